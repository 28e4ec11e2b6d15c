"""FITS values reach the user, and PDS4, as other readers see them."""

import numpy as np
import pds4_tools
import pytest
from astropy.io import fits as astropy_fits

from pdsgate.migrate import migrate
from pdsgate.tables import read_table
from tests.support.fits import counts_table, primary
from tests.support.iso import PHOTOMETER, encode
from tests.support.iso_document import read_document

CUBE = np.arange(48, dtype=np.float32).reshape(2, 4, 6)
COLUMNS = {
    "NAME": ("6A", np.array(["Io", "Europa"])),
    "UNSIGNED": ("I", np.array([1, 65535], np.uint16)),
    "BIG": ("K", np.array([-(2**62), 2**62])),
    "WAVE": ("C", np.array([1 + 2j, 3 - 4j], np.complex64)),
    "PLANE": ("24E", CUBE),
    "LEVEL": ("D", np.array([0.1, np.nan])),
}


@pytest.fixture
def varied(tmp_path):
    columns = [
        astropy_fits.Column(
            name,
            form,
            array=array,
            bzero=32768 if name == "UNSIGNED" else None,
            dim="(6,4)" if name == "PLANE" else None,
        )
        for name, (form, array) in COLUMNS.items()
    ]
    columns.append(astropy_fits.Column("FLAG", "L", array=[True, False]))
    lists = astropy_fits.Column("LIST", "PJ()", array=[np.array([7, 8, 9]), np.array([10])])
    text = astropy_fits.Column("DEPTH", "F8.3", unit="km", array=[1.5, -20.25])
    astropy_fits.HDUList(
        [
            astropy_fits.PrimaryHDU(np.array([[0, 40_000, 65_535]], np.uint16)),
            astropy_fits.BinTableHDU.from_columns(columns, name="MOONS"),
            astropy_fits.ImageHDU(CUBE, name="CUBE"),
            astropy_fits.TableHDU.from_columns([text], name="DEPTHS"),
            astropy_fits.BinTableHDU.from_columns([lists], name="LISTS"),
        ]
    ).writeto(tmp_path / "varied.fits", checksum=True)
    return tmp_path / "varied.fits"


def structures(label, **options):
    return [one for one in pds4_tools.read(str(label), quiet=True, **options) if not one.is_header()]


def migrated(source, out, **options):
    (product,) = migrate(source, out, **options).products
    assert (product.status, product.extra["data"]) == ("passed", "unchanged"), product.findings
    return out / product.outputs[0]


def test_read_table_gives_astropys_values(varied):
    moons = read_table(varied, "MOONS")
    for name in ("NAME", "UNSIGNED", "BIG", "WAVE", "LEVEL"):
        np.testing.assert_array_equal(moons[name].to_numpy(COLUMNS[name][1].dtype), COLUMNS[name][1])
    np.testing.assert_array_equal(moons.filter(like="PLANE").to_numpy().ravel(), CUBE.ravel())
    assert read_table(varied, "DEPTHS")["DEPTH"].tolist() == [1.5, -20.25]


def test_every_kind_of_unit_migrates_with_its_bytes_unchanged(varied, tmp_path, schemas):
    label = migrated(varied, tmp_path / "out", schemas=schemas, cross_check=True)
    pixels, moons, cube, depths, lists, heap = structures(label)
    assert pixels.data.tolist() == [[0, 40_000, 65_535]]
    for name, (_, values) in COLUMNS.items():
        np.testing.assert_array_equal(moons[name], values)
    assert moons["FLAG"].tolist() == ["T", "F"]
    np.testing.assert_array_equal(cube.data, CUBE)
    assert (depths["DEPTH"].tolist(), depths["DEPTH"].meta_data["unit"]) == ([1.5, -20.25], "km")
    assert [heap.data[start // 4 :][:count].tolist() for count, start in lists["LIST"]] == [[7, 8, 9], [10]]
    assert label.with_suffix(".fits").read_bytes() == varied.read_bytes()


def test_random_groups_are_a_table(tmp_path):
    groups = astropy_fits.GroupData(CUBE, parnames=["U"], pardata=[np.array([5.0, 6.0])], bitpix=-32)
    astropy_fits.GroupsHDU(groups).writeto(tmp_path / "groups.fits")
    table = read_table(tmp_path / "groups.fits")
    assert table["U"].tolist() == [5, 6]
    np.testing.assert_array_equal(table.filter(like="DATA").to_numpy().ravel(), CUBE.ravel())


def test_a_table_without_rows_migrates(tmp_path, schemas):
    (tmp_path / "empty.fits").write_bytes(primary() + counts_table(rows=0))
    assert migrated(tmp_path / "empty.fits", tmp_path / "out", schemas=schemas).is_file()


def test_an_iso_label_has_the_mission_and_the_times(tmp_path):
    (tmp_path / "pper48300512.fits").write_bytes(encode(PHOTOMETER).content)
    text = migrated(tmp_path / "pper48300512.fits", tmp_path / "out").read_text()
    assert "Infrared Space Observatory" in text
    assert "<start_date_time>1997-03-14T10:20:30Z<" in text
    assert "<stop_date_time>1997-03-14T11:20:30Z<" in text


def test_every_iso_layout_migrates_and_reads_back(shared, schemas, tmp_path):
    _, layouts = read_document(shared / "specs" / "iso-data-products.txt")
    (tmp_path / "in").mkdir()
    written = {}
    for number, layout in enumerate(layouts):
        name = f"{layout.code.lower()}-{number}.fits"
        written[name] = encode(layout, rows=2, seed=number)
        (tmp_path / "in" / name).write_bytes(written[name].content)
    report = migrate(tmp_path / "in", tmp_path / "out", schemas=schemas, jobs=1)
    assert [(one.path, one.findings) for one in report.products if one.extra["data"] != "unchanged"] == []
    assert (report.summary.passed, report.summary.errors) == (len(layouts), 0)
    for product in report.products:
        found = structures(tmp_path / "out" / product.outputs[0], no_scale=True)
        read = [field for one in found for field in (one.fields if one.is_table() else [one.data])]
        assert len(read) == len(written[product.path].values), product.path
        for field, values in zip(read, written[product.path].values, strict=True):
            np.testing.assert_array_equal(field, values, err_msg=product.path)
