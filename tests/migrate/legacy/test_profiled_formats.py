"""Every ISO layout and EPPS type migrates to valid labels, through which the encoder's values are read."""

import numpy as np
import pds4_tools

from pdsgate.migrate import migrate
from tests.support import epps, iso
from tests.support.iso_document import read_document


def migrated(folder, schemas):
    """The data objects of each product, by the name of its source."""
    report = migrate(folder / "in", folder / "out", schemas=schemas, jobs=1)
    products = list(report.products)
    assert report.exit_status == 0
    assert [found.message for product in products for found in product.findings if found.unchecked] == []
    assert {product.extra["data"] for product in products} == {"unchanged"}
    for product in products:
        objects = pds4_tools.read(str(folder / "out" / product.outputs[0]), quiet=True, no_scale=True)
        yield product.path, [each for each in objects if not each.is_header()]


def assert_same(found, written, name):
    for values, wanted in zip(found, written, strict=True):
        assert np.array_equal(np.asarray(values).reshape(wanted.shape), wanted), name


def test_every_iso_layout(tmp_path, shared, schemas):
    (tmp_path / "in").mkdir()
    written = {}
    for number, layout in enumerate(read_document(shared / "specs" / "iso-data-products.txt")[1]):
        content, written[f"{layout.code}_{number}.fits"] = iso.encode(layout)
        (tmp_path / "in" / f"{layout.code}_{number}.fits").write_bytes(content)
    for name, objects in migrated(tmp_path, schemas):
        found = [values for each in objects for values in (each.fields if each.is_table() else [each.data])]
        assert_same(found, written.pop(name), name)
    assert written == {}


def test_every_epps_type(tmp_path, schemas):
    written = {product.label.name: product for product in epps.write_every_kind(tmp_path / "in")}
    for name, (table,) in migrated(tmp_path, schemas):
        assert_same(table.fields, written.pop(name).values.values(), name)
    assert written == {}
