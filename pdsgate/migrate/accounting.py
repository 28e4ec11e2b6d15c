"""Account for the source files that are no product's label or data."""

from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import NamedTuple

from pdsgate.migrate.bundle.naming import suggested_collection
from pdsgate.model.names import PDS4_LABELS, plain_name, plain_stem
from pdsgate.model.results import ProductResult
from pdsgate.validator.walking import joined, walk

_DOCUMENTS = (".txt", ".asc", ".cat", ".pdf", ".htm", ".html", ".md", ".doc", ".docx", ".ps", ".tex")


class OtherFile(NamedTuple):
    path: str
    fate: str | None  # None: it is yet to be carried over as a document
    reason: str = ""


class Accounts:
    def __init__(self, source: Path) -> None:
        self._source = source
        # Hashes of paths: a million files must not cost a million strings.
        self._in_products: set[int] = set()
        self._kept: set[int] = set()
        self._included: set[int] = set()
        self._failed_stems: set[int] = set()

    def note(self, result: ProductResult, *, migrated: bool) -> None:
        self._in_products.update(map(hash, (result.path, *(file.path for file in result.files))))
        self._included.update(map(hash, result.includes))
        if not migrated:
            self._failed_stems.add(hash(_stem(result.path)))
        elif "sources" in result.extra:
            self._kept.update(hash(source["path"]) for source in result.extra["sources"])
        else:  # a dry run
            self._kept.update(hash(path) for path in result.includes if plain_name(path).endswith(".fmt"))

    def others(self) -> Iterator[OtherFile]:
        for folder in walk(self._source) if self._source.is_dir() else ():
            for name in folder.files:
                if hash(path := joined(folder.path, name)) not in self._in_products:
                    yield self._fate(path)
            for name in folder.passed_over:
                yield OtherFile(joined(folder.path, name), "left out", "it is litter, a link or a device")

    def _fate(self, path: str) -> OtherFile:
        name = plain_name(path)
        if hash(path) in self._kept:
            return OtherFile(path, "carried over", "it is kept with each product that uses it")
        if name.endswith(".fmt"):
            return OtherFile(path, "left out", "no migrated product uses this format file")
        if name.endswith(PDS4_LABELS):
            return OtherFile(path, "left out", "it is XML, and no PDS3 label names it")
        if hash(_stem(path)) in self._failed_stems:
            return OtherFile(path, "left out", "it has the name of a product that was not migrated")
        folders = PurePath(path).relative_to(self._source).parts[:-1]
        if (
            name.endswith(_DOCUMENTS)
            or hash(path) in self._included
            or suggested_collection(folders) == "document"
        ):
            return OtherFile(path, None)
        return OtherFile(path, "left out", "nothing describes it")


def _stem(path: str) -> tuple[str, str]:
    folder, name = PurePath(path).parent, PurePath(path).name
    return str(folder), plain_stem(name)
