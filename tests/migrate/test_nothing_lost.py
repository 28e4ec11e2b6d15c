"""Every byte that a migrated product needs is in the output, or the run says that it is not."""

import os
import struct

import pytest

from pdsgate.migrate import job, migrate
from pdsgate.validator import validate
from tests.support import fits
from tests.support.deliveries import COLUMNS, write_table
from tests.support.environment import run_pdsgate
from tests.support.migration import write_product
from tests.support.pds3_labels import block, column, table_of
from tests.support.runs import codes, edit

KERNEL = b"DAF/SPK " + bytes(range(256))
IDENTITY = b"PDS_VERSION_ID = PDS3\r\nPRODUCT_ID = ORBIT_V2.BSP\r\nTARGET_NAME = MARS\r\n"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def copies(out, content):
    """The files of the output that have these bytes, and that a label names."""
    labels = b"".join(path.read_bytes() for path in out.rglob("*.xml"))
    files = (path for path in out.rglob("*") if path.is_file() and path.read_bytes() == content)
    return [path.name for path in files if f"<file_name>{path.name}<".encode() in labels]


def messages(report, code, severity):
    findings = (found for product in report.products for found in product.findings)
    return " ".join(found.message for found in findings if (found.code, found.severity) == (code, severity))


def pointing_table(folder, file="DATA.DAT"):
    rows = [struct.pack(">i", 0)]
    pointer = column("SPECTRUM", "MSB_INTEGER", 1, 4, VAR_RECORD_TYPE="Q15", VAR_ITEM_BYTES=2)
    return write_product(folder, rows[0], table_of(rows, pointer), file=file)


@pytest.mark.parametrize("whole_folder", [True, False])
@pytest.mark.parametrize(
    ("file", "heap"),
    [
        ("DATA.DAT", "DATA.VAR"),
        ("DATA.DAT", "data.var"),
        ("DATA.DAT", "DATA.VAR;1"),
        ("RAD.TAB", "RAD.VAR"),
        ("RAD.TAB", "DATA.VAR"),
    ],
)
def test_the_file_that_columns_point_into_goes_with_its_table(source, out, file, heap, whole_folder):
    label = pointing_table(source, file)
    (source / heap).write_bytes(records := b"looks like caf\xe9 text\r\n")
    report = migrate(source if whole_folder else label, out)
    assert (report.exit_status, report.extra["other_files"]) == (0, [])
    assert len(copies(out, records)) == 1
    assert "VAR_RECORD_TYPE = Q15" in (out / report.products[0].outputs[0]).read_text()


def test_an_absent_file_that_columns_point_into_is_a_warning_until_it_arrives(source, out, tmp_path):
    pointing_table(source)
    assert ".VAR file" in messages(migrate(source, out, ledger=tmp_path / "l"), "migrate.dropped", "warning")
    (source / "DATA.VAR").write_bytes(b"\0\2\1\2\0\2")
    assert messages(migrate(source, out, ledger=tmp_path / "l"), "migrate.dropped", "warning") == ""
    assert copies(out, b"\0\2\1\2\0\2") == ["DATA.VAR"]


@pytest.mark.parametrize("whole_folder", [True, False])
@pytest.mark.parametrize("objects", ["", block("SPICE_KERNEL", KERNEL_TYPE="EPHEMERIS")])
@pytest.mark.parametrize(
    ("label", "kernel"), [("A.LBL", "A.BSP"), ("a.bsp.lbl", "a.bsp"), ("A.LBL", "orbit_v2.bsp")]
)
def test_a_label_without_a_pointer_takes_its_file_along(source, out, label, kernel, objects, whole_folder):
    (source / label).write_bytes(IDENTITY + objects.encode() + b"END\r\n")
    (source / kernel).write_bytes(KERNEL)
    report = migrate(source if whole_folder else source / label, out)
    assert (copies(out, KERNEL), report.extra["other_files"]) == ([kernel], [])
    assert "<Product_SPICE_Kernel" in (out / report.products[0].outputs[0]).read_text()


def test_a_label_without_a_pointer_leaves_another_product_alone(source, out):
    (source / "A.LBL").write_bytes(IDENTITY + b"END\r\n")
    (source / "A.FITS").write_bytes(fits.primary() + fits.table([("X", "1B")], b"\1", 1))
    products = migrate(source, out).products
    assert {each.path: len(each.outputs) for each in products} == {"A.FITS": 1, "A.LBL": 1}


@pytest.mark.parametrize("dry_run", [True, False])
@pytest.mark.parametrize("objects", ["", block("SPICE_KERNEL", KERNEL_TYPE="EPHEMERIS")])
def test_a_label_without_a_pointer_is_refused_if_its_file_is_absent(source, out, objects, dry_run):
    (source / "A.LBL").write_bytes(IDENTITY + objects.encode() + b"END\r\n")
    (source / "OTHER.BSP").write_bytes(KERNEL)
    report = migrate(source, out, dry_run=dry_run)
    assert (report.exit_status, report.products[0].outputs) == (1, ())
    assert "no data to migrate" in messages(report, "migrate.refused", "error")


def test_the_real_kernel_beside_a_label_without_a_pointer_is_migrated(shared, out):
    folder = shared / "corpus" / "wild" / "ominas-spk-labels"
    migrate(folder, out)
    assert len(copies(out, next(folder.glob("*.bsp")).read_bytes())) == 1


@pytest.mark.parametrize("whole_folder", [True, False])
@pytest.mark.parametrize("name", ["HOW.XML", "FLUX.XML", "HOW.LBLX", "HOW.XSD", "HOW.BIN", "BUNDLE.XML"])
def test_a_document_that_a_label_names_is_carried_over(source, out, name, whole_folder):
    label = write_table(source, preamble=f'^DESCRIPTION = "{name}"\n')
    (source / name).write_bytes(text := b"<?xml version='1.0'?>\r\n<how>Count the protons.</how>\r\n")
    report = migrate(source if whole_folder else label, out)
    assert (report.exit_status, len(copies(out, text))) == (0, 1)


def rewritten_product(folder, tail):
    rows = [b"1.5D1\r\n"]
    write_product(folder, rows[0] + tail, table_of(rows, column("X", "ASCII_REAL", 1, 5)))
    return rows[0] + tail


def test_the_original_of_a_rewritten_file_stays_in_its_product(source, out):
    original = rewritten_product(source, b"\1\2 calibration")
    report = migrate(source, out)
    assert (report.products[0].extra["data"], copies(out, original)) == ("rewritten", ["DATA.DAT"])
    assert messages(report, "migrate.dropped", "warning") == ""


@pytest.mark.parametrize(("tail", "is_lost"), [(b"\1\2 calibration", True), (b"\0\0  \r\n", False)])
def test_without_originals_bytes_that_are_no_padding_are_a_warning(source, out, tmp_path, tail, is_lost):
    original = rewritten_product(source, tail)
    (config := tmp_path / "pdsgate.toml").write_text('[data]\noriginals = "drop"\n')
    report = migrate(source, out, config=config)
    assert (report.exit_status, copies(out, original)) == (0, [])
    assert ("more than padding" in messages(report, "migrate.dropped", "warning")) == is_lost


@pytest.mark.parametrize("length", [99, 101, 199, 201, 245])
def test_products_whose_long_names_begin_alike_are_all_migrated(source, out, length):
    for number in range(12):
        name = f"{'L' * length}{number:02}"
        write_table(source, name)
        edit(source / f"{name}.TAB", "0.125", f"0.1{number:02}")
    report = migrate(source, out)
    assert (report.exit_status, len({each.extra["lidvid"] for each in report.products})) == (0, 12)
    assert [len(copies(out, path.read_bytes())) for path in source.glob("*.TAB")] == [1] * 12
    assert codes(validate(out), "error") == []


@pytest.mark.parametrize("stage", ["check_product", "migration_steps"])
@pytest.mark.parametrize(
    ("name", "old", "new"), [("FLUX.LBL", "NEPTUNE", "JUPITER"), ("C.FMT", "ORBIT", "ROUND")]
)
def test_a_label_that_is_edited_after_it_was_read_is_refused(source, out, monkeypatch, stage, name, old, new):
    write_table(source, columns='^STRUCTURE = "C.FMT"\n')
    (source / "C.FMT").write_text(COLUMNS)
    step = getattr(job, stage)

    def edit_first(*given, **named):
        before = (source / name).stat()
        edit(source / name, old, new)
        os.utime(source / name, ns=(before.st_atime_ns, before.st_mtime_ns))
        return step(*given, **named)

    monkeypatch.setattr(job, stage, edit_first)
    report = migrate(source, out, jobs=1)
    assert (report.exit_status, report.products[0].outputs) == (1, ())
    assert f"{name} has changed" in messages(report, "migrate.refused", "error")


@pytest.mark.parametrize("more", [[], ["--dry-run"]])
def test_the_last_line_counts_the_files_left_out(source, out, more):
    write_table(source)
    for name in ("NOTES.BAK", "CORE.BIN"):
        (source / name).write_bytes(b"\1\2")
    assert "; 2 files left out" in run_pdsgate("migrate", source, out, *more).stdout.splitlines()[-1]
