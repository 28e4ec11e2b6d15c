"""Write small PDS3 products, migrate one at a time, and read the result with pds4-tools."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pds4_tools
from lxml import etree

from pdsgate.migrate.product import migration_steps
from pdsgate.migrate.request import Migrated, ProductRequest
from pdsgate.migrate.steps import to_the_end
from pdsgate.migrate.write.areas import NO_INVESTIGATION
from pdsgate.model.options import Options
from pdsgate.model.results import (
    ContextReference,
    ProductContext,
)
from pdsgate.rules.product import check_product
from pdsgate.storage import Location
from tests.support.environment import SHARED
from tests.support.loading import loaded
from tests.support.pds3_labels import column, label, save, table_of

# With the mirror at hand, every label that a test writes is validated against the schemas too.
OPTIONS = Options(offline=True, schemas=SHARED / "schemas" if SHARED.is_dir() else None)
UNAVAILABLE = () if SHARED.is_dir() else ("schema.unavailable", "context.unavailable")
CONTEXT = ProductContext(
    (NO_INVESTIGATION,), (ContextReference("Probe", "Host"),), (), (ContextReference("Mars", "Planet"),)
)


def migrate_product(source, request):
    return to_the_end(migration_steps(source, request))


def write_product(folder, data, *objects, starts=None, file="DATA.DAT", **keywords):
    """A detached label for one file. ``starts`` has each object's offset, from 0."""
    names = [text.split()[2] for text in objects]
    pointers = {
        f"^{name}": f'("{file}", {start + 1} <BYTES>)'
        for name, start in zip(names, starts or [0] * len(names), strict=True)
    }
    identity = {"DATA_SET_ID": "P-M-X-2-V1.0", "PRODUCT_ID": "P1"}
    text = label(*objects, **identity | keywords | pointers)
    save(folder / file, data)
    return save(folder / "DATA.LBL", text.replace("\n", "\r\n").encode())


def write_table(folder, rows, *columns, **more):
    return write_product(folder, b"".join(rows), table_of(rows, *columns, **more))


def write_cells(folder, data_type, cells, **more):
    """A table of one column, X. Cells given as text make a text table."""
    rows = [f"{cell}\r\n".encode("latin-1") if isinstance(cell, str) else cell for cell in cells]
    return write_table(folder, rows, column("X", data_type, 1, len(cells[0]), **more))


@dataclass
class Carried:
    result: Migrated
    folder: Path

    @cached_property
    def structures(self):
        return pds4_tools.read(str(self.folder / "new.xml"), quiet=True, no_scale=True)

    @cached_property
    def tree(self):
        return etree.fromstring((self.folder / "new.xml").read_bytes().replace(b' xmlns="', b' ns="'))

    def texts(self, path):
        return [element.text for element in self.tree.iterfind(f".//{path}")]

    def values(self, name):
        """A field of the first table that has it, or an array."""
        for structure in self.structures:
            if structure.is_array() and structure.meta_data["name"] == name:
                return np.asarray(structure.data).tolist()
            for field in structure.fields if structure.is_table() else ():
                if field.meta_data["name"] == name:
                    return (np.char.strip(field) if field.dtype.kind == "U" else field).tolist()
        raise KeyError(name)

    def found(self, code):
        return [finding for finding in self.result.findings if finding.code == f"migrate.{code}"]

    def said(self, code):
        return "\n".join(finding.message for finding in self.found(code))

    def data(self):
        """The bytes of the first file."""
        return (self.folder / self.texts("file_name")[0]).read_bytes()


def checked(path):
    return check_product(loaded(path, OPTIONS), OPTIONS)


def request_in(parent, **more):
    folder = Location.of(parent).new_subfolder()
    usual = {"context": CONTEXT, "options": OPTIONS, "cross_check": True, "publication_year": 2024}
    return ProductRequest(folder=folder, stem="new", lid="urn:nasa:pds:trial:data:new", **usual | more)


def attempt(path, **more):
    request = request_in(path.parent, **more)
    return Carried(migrate_product(checked(path), request), Path(request.folder))


def carry(path, **more):
    """Migrate a product that must succeed, and whose output must then validate."""
    source = checked(path)
    assert [found.message for found in source.findings if found.severity == "error"] == []
    request = request_in(path.parent, **more)
    return valid(Carried(migrate_product(source, request), Path(request.folder)))


def valid(carried):
    assert carried.result.labels[:1] == ("new.xml",), carried.result.findings
    faults = [found for found in checked(carried.folder / "new.xml").findings if found.severity != "info"]
    assert [found.message for found in faults if found.code not in UNAVAILABLE] == []
    return carried
