"""Recognise a PDS3 label and load it as a product, with the config's overrides applied."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

from pdsgate.labels.folders import label_spelling
from pdsgate.labels.odl.parser import parse_bytes, parse_file
from pdsgate.labels.odl.remarks import Remarks, excerpt
from pdsgate.labels.odl.source import MAX_LABEL_BYTES
from pdsgate.labels.odl.tree import Block, Document, Statement
from pdsgate.labels.pds3.files import gather, heap_files, unnamed_headers
from pdsgate.labels.pds3.identity import is_data_product, read_identity, repeatable_values
from pdsgate.labels.pds3.includes import splice
from pdsgate.labels.pds3.locating import LabelLoading, locate_references
from pdsgate.labels.pds3.objects import build_files
from pdsgate.labels.pds3.pairing import ObjectEntry, pair
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.errors import LimitError
from pdsgate.model.facts import (
    VolumeFacts,
)
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.options import Override, Reading
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family, ParsedLabel, Product, is_detached
from pdsgate.storage import Location
from pdsgate.storage.checksums import new_md5


class Overrider:
    """Applied before splicing, so that a pointer can be changed, and again to what was spliced in."""

    def __init__(self, job: LabelLoading) -> None:
        self.job = job
        self.wanted = [override for override in job.reading.options.overrides if self._matches(override)]
        self.replaced: dict[Block, Block] = {}
        self._used: set[Override] = set()

    def _matches(self, override: Override) -> bool:
        label, root = self.job.label, self.job.reading.root
        path = label_spelling(label.relative_to(root) if label.is_relative_to(root) else label)
        pattern = override.pattern.upper()
        spellings = {pattern, pattern.replace("**/", "")}
        names = (path,) if "/" in pattern else (path, label_spelling(label.name))
        return any(fnmatchcase(name, spelling) for name in names for spelling in spellings)

    def before_splicing(self, root: Block) -> Block:
        for override in self.wanted:
            if override.keyword.startswith("^"):
                root = self._apply(root, override, override.within)
        return root

    def after_splicing(self, root: Block) -> Block:
        for override in self.wanted:
            if override not in self._used:
                root = self._apply(root, override, override.within)
            if override not in self._used:
                message = (
                    f"the override of {override.keyword} finds no {' / '.join(override.within)} in this label"
                )
                self.job.remarks.warn("label.override", message, root.origin)
        return root

    def _apply(self, block: Block, override: Override, within: tuple[str, ...]) -> Block:
        """Each name of ``within`` may lie at any depth below the one before it."""
        if not within:
            return self._copy(block, self._set(block, override))
        entries: list[Statement | Block] = [
            self._apply(entry, override, within[1:] if _is_named(entry, within[0]) else within)
            if isinstance(entry, Block)
            else entry
            for entry in block.entries
        ]
        unchanged = all(new is old for new, old in zip(entries, block.entries, strict=True))
        return block if unchanged else self._copy(block, entries)

    def _set(self, block: Block, override: Override) -> list[Statement | Block]:
        key = override.keyword.upper()
        old = block.keywords.get(key)
        new = (old or block.opener)._replace(key=key, text=override.value.strip())
        was = f"the label says {excerpt(old.text)}" if old else "the label has none"
        message = f"{key} is read as {excerpt(new.text)}, as the configuration asks; {was}"
        change = Change(Aspect.KEYWORD, old.text if old else None, new.text, key, line=new.origin.line)
        self.job.remarks.inform("label.override", message, new.origin, changes=(change,))
        self._used.add(override)
        kept = [
            entry for entry in block.entries if isinstance(entry, Block) or entry.key != key or entry is old
        ]
        return [new if entry is old else entry for entry in kept] if old else [*kept, new]

    def _copy(self, block: Block, entries: list[Statement | Block]) -> Block:
        copy = block.emptied()
        for entry in entries:
            copy.add(entry)
        self.replaced[copy] = self.replaced.get(block, block)
        return copy


def _is_named(block: Block, name: str) -> bool:
    name = name.upper()
    stated = block.keywords.get("NAME")
    return (
        block.name == name or block.name.endswith(f"_{name}") or bool(stated and stated.words.upper() == name)
    )


@dataclass(eq=False)
class Pds3Label(ParsedLabel):
    """The ``source`` of a PDS3 product whose label could be parsed."""

    document: Document  # the label's own text
    formats: tuple[Document, ...]
    root: Block  # with format files spliced in and overrides applied
    entries: tuple[ObjectEntry, ...]  # each data object with its pointer and class
    is_complete: bool  # False if a format file could not be spliced in
    patched: frozenset[Location] = frozenset()  # the files whose text was repaired, and is not as on disk

    @cached_property
    def keywords(self) -> Mapping[str, str]:
        return {key: statement.words for key, statement in self.root.keywords.items()}


def load_pds3(path: Location, reading: Reading) -> Product:
    """Load a PDS3 label as a product.

    Whatever is wrong with the label comes back as the product's findings.
    """
    try:
        patched = reading.overlay.get(path) if reading.overlay else None
        document = parse_file(path) if patched is None else parse_bytes(patched, path)
    except OSError as error:
        return _unreadable(path, "file.missing", f"{path.name} cannot be read: {error.strerror}")
    if document.abandoned:
        return _bare(path, document.findings)
    if (cut := _cut_short(document)) is not None:
        return _bare(path, cut)
    try:
        return _product(LabelLoading(document, reading))
    except LimitError as limit:
        return _unreadable(path, "input.limit", f"{path.name} is past a limit: {limit}")


def _product(job: LabelLoading) -> Product:
    document = job.document
    job.remarks.adopt(document.findings)
    overrider = Overrider(job)
    spliced = splice(job, overrider.before_splicing(document.root))
    root = overrider.after_splicing(spliced.root)

    def is_incomplete(block: Block) -> bool:
        if block is document.root:
            return bool(spliced.incomplete)
        return overrider.replaced.get(block, block) in spliced.incomplete

    contents = pair(root, job.remarks)
    holdings = gather(job, contents)
    files = (*build_files(job, holdings, is_incomplete), *heap_files(job, holdings))
    files += tuple(unnamed_headers(job, files))
    locate_references(job, contents.references)
    is_data = is_data_product(contents.entries)
    detached = is_detached(job.label, files)
    if document.truncated and detached and job.label.size() > MAX_LABEL_BYTES:
        raise LimitError(f"a detached label may have {MAX_LABEL_BYTES >> 20} MB")
    return Product(
        path=job.label,
        family=Family.PDS3,
        standard="pds3",
        files=files,
        identity=read_identity(root),
        findings=job.remarks.findings(),
        includes=tuple(job.includes),
        absent=tuple(job.finder.absent),
        volume_facts=VolumeFacts(
            keywords=repeatable_values(root),
            respelled=job.finder.respelled,
            objects=tuple(dict.fromkeys(child.name for child in root.children)),
            is_data=is_data,
            label_md5=_digest(document) if is_data and detached and not job.reading.overlay else None,
        ),
        source=Pds3Label(
            document,
            tuple(job.formats),
            root,
            tuple(contents.entries),
            not spliced.incomplete,
            frozenset(job.reading.overlay),
        ),
    )


def _digest(document: Document) -> str | None:
    """Of the label's file, if its text is its bytes: a volume's survey then need not open it again."""
    source = document.source
    if (
        document.truncated
        or source.encoding != "latin-1"
        or source.marked
        or source.counted
        or source.lone_returns
    ):
        return None
    return new_md5(source.text.encode("latin-1")).hexdigest()


def _cut_short(document: Document) -> tuple[Finding, ...] | None:
    """A label without END is whole only if it has closed all its objects, and has one."""
    if document.ended or (document.root.children and not document.open_at_end):
        return None
    errors = tuple(finding for finding in document.findings if finding.severity is Severity.ERROR)
    if errors:
        return errors[:2]
    remarks = Remarks()
    file = document.source.file
    message = f"{file.name} ends without END and describes no object: it is cut short, or is no PDS3 label"
    remarks.error("label.syntax", message, Origin(file, document.source.text.rstrip().count("\n") + 1))
    return remarks.findings()


def _unreadable(path: Location, code: str, message: str) -> Product:
    return _bare(path, (Finding.at(Origin(path), code, Severity.ERROR, message),))


def _bare(path: Location, findings: tuple[Finding, ...]) -> Product:
    return Product(path=path, family=Family.PDS3, standard="pds3", findings=findings)
