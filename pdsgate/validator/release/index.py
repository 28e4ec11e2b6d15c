"""The labels of one release, and the source of each product. A scratch database keeps memory flat."""

import json
import os
from collections.abc import Iterator

from pdsgate.labels.loading import HEAD_BYTES
from pdsgate.labels.pds4 import looks_like_pds4
from pdsgate.labels.pds4.document import LabelError
from pdsgate.model.errors import UsageError
from pdsgate.model.names import PDS4_LABELS, plain_name, version_key
from pdsgate.model.release import EarlierProduct
from pdsgate.reports.saved import saved_products
from pdsgate.storage import Location, PathLike
from pdsgate.storage.database import scratch_database
from pdsgate.storage.location import fetching_ahead
from pdsgate.validator.release.labels import ReleasedFile, ReleasedLabel, read_label
from pdsgate.validator.targets import locate_targets
from pdsgate.validator.walking import walk

MIGRATION_REPORT = "migration-report.json"

_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE labels (path BLOB PRIMARY KEY, lid TEXT, class TEXT, record TEXT);
CREATE INDEX labels_by_lid ON labels (lid);
CREATE TABLE files (place BLOB, lid TEXT, md5 TEXT);
CREATE INDEX files_by_place ON files (place);
CREATE INDEX files_by_md5 ON files (md5);
CREATE TABLE products (lid TEXT PRIMARY KEY, path BLOB, plain_path BLOB, name BLOB, record TEXT);
CREATE INDEX products_by_path ON products (plain_path);
CREATE INDEX products_by_name ON products (name);
"""


def locate_release(path: PathLike) -> Location:
    """The folder of a release that the user names by its folder, its archive or its bundle label."""
    (place,) = locate_targets([path])
    if not (place.is_dir() or plain_name(place.name).endswith(PDS4_LABELS)):
        raise UsageError(f"the previous release {os.fspath(path)} is no folder and no PDS4 label")
    return place if place.is_dir() else place.parent


def plain_path(path: str) -> str:
    """Copies of one volume differ in letter case, and in a CD-ROM's version numbers."""
    return "/".join(map(plain_name, path.split("/")))


class ReleaseIndex:
    def __init__(self, root: Location) -> None:
        self.root = root
        self.unreadable: list[tuple[Location, str]] = []  # labels and folders, each with the cause
        self._run = scratch_database(_SCHEMA, self).execute
        if not root.is_dir():
            return
        for folder in walk(
            root, lambda found: self.unreadable.append((Location(found.file or root), found.message))
        ):
            labels = (folder.path / name for name in folder.files if plain_name(name).endswith(PDS4_LABELS))
            for label in fetching_ahead(labels, Location):
                self._read(label)

    def _read(self, path: Location) -> None:
        try:
            if not looks_like_pds4(path.read(HEAD_BYTES)):
                return
            label, _ = read_label(self.root, path.relative_to(self.root))
        except (LabelError, OSError) as error:
            self.unreadable.append((path, str(getattr(error, "strerror", error))))
            return
        if not (label.lid and label.version):
            self.unreadable.append((path, "it has no logical_identifier or no version_id"))
            return
        row = (os.fsencode(label.path), label.lid, label.product_class, json.dumps(label))
        self._run("INSERT INTO labels VALUES (?, ?, ?, ?)", row)
        self._run("INSERT INTO files VALUES (?, ?, '')", (os.fsencode(label.path.lower()), label.lid))
        for file in label.files:
            place = os.fsencode(label.place_of(file).lower())
            self._run("INSERT INTO files VALUES (?, ?, ?)", (place, label.lid, file.md5))

    def _labels(self, clauses: str, *values: object) -> Iterator[ReleasedLabel]:
        for (record,) in self._run(f"SELECT record FROM labels {clauses}", values):
            path, md5, lid, version, kind, files, history = json.loads(record)
            named = tuple(ReleasedFile(*file) for file in files)
            yield ReleasedLabel(Location(path), md5, lid, version, kind, named, history)

    def versions_of(self, lid: str) -> list[ReleasedLabel]:
        """The lowest first. A provider may keep earlier versions beside the latest."""
        return sorted(self._labels("WHERE lid = ?", lid), key=lambda label: version_key(label.version))

    def latest(self, lid: str) -> ReleasedLabel | None:
        return next(reversed(self.versions_of(lid)), None)

    def labels(self, product_class: str | None = None) -> Iterator[ReleasedLabel]:
        """The latest version of each product, by LID."""
        query = "SELECT DISTINCT lid FROM labels WHERE class = coalesce(?, class) ORDER BY lid"
        return (self.versions_of(lid)[-1] for (lid,) in self._run(query, (product_class,)))

    def label_at(self, path: str) -> ReleasedLabel | None:
        return next(self._labels("WHERE path = ?", os.fsencode(path)), None)

    def holders_of(self, place: str) -> set[str]:
        """The LIDs of the products that have a label or file at this place, in any letter case."""
        return {
            lid
            for (lid,) in self._run("SELECT lid FROM files WHERE place = ?", (os.fsencode(place.lower()),))
        }

    def file_with(self, md5: str) -> Location | None:
        """A file of which a label states this checksum."""
        for (lid,) in self._run("SELECT lid FROM files WHERE md5 = ?", (md5,)):
            for label in self.versions_of(lid):
                for file in label.files:
                    if file.md5 == md5 and (path := self.inside(label.place_of(file))):
                        return path
        return None

    def inside(self, place: Location) -> Location | None:
        """The file at this place, unless it is missing or lies outside the release."""
        path = self.root / place
        return path if path.is_file() and path.is_inside(self.root) else None

    # The sources, which only a migration's report tells

    def read_sources(self, report: Location | None = None) -> None:
        """Raises ``UsageError`` if the report is damaged. A bundle may have none."""
        report = report or self.root / MIGRATION_REPORT
        if not report.is_file():
            return
        for product in saved_products(report):
            if not product.lidvid and (label := self.label_at(product.label)):
                product = product._replace(lidvid=label.lidvid)
            if product.lidvid:
                self.add_product(product)

    def add_product(self, product: EarlierProduct) -> None:
        plain = plain_path(product.path)
        keys = map(os.fsencode, (product.path, plain, Location(plain).name))
        row = (product.lid, *keys, json.dumps(product.to_json()))
        self._run("INSERT OR REPLACE INTO products VALUES (?, ?, ?, ?, ?)", row)

    def _products(self, clauses: str, *values: object) -> Iterator[EarlierProduct]:
        rows = self._run(f"SELECT record FROM products {clauses}", values)
        return (EarlierProduct.from_json(json.loads(record)) for (record,) in rows)

    def products(self) -> Iterator[EarlierProduct]:
        """Also those that have left the bundle, whose identifiers stay theirs."""
        return self._products("ORDER BY lid")

    def product_with(self, lid: str) -> EarlierProduct | None:
        return next(self._products("WHERE lid = ?", lid), None)

    def products_from(self, path: str) -> list[EarlierProduct]:
        """Those with this source path in any spelling: first the exact, and first what is in the bundle."""
        clauses = """WHERE plain_path = ?
            ORDER BY path != ?, NOT EXISTS (SELECT 1 FROM labels WHERE labels.lid = products.lid), lid"""
        return list(self._products(clauses, os.fsencode(plain_path(path)), os.fsencode(path)))

    def products_named(self, name: str) -> Iterator[EarlierProduct]:
        return self._products("WHERE name = ? ORDER BY lid", os.fsencode(plain_name(name)))
