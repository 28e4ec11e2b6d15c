"""Faults in pointers, in the shapes of images and qubes, and in checksums."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

from pdsgate.rules.layout import records
from tests.support.faults import (
    BINARY,
    BINARY_COLUMNS,
    TEXT,
    TEXT_COLUMNS,
    TEXT_TABLE,
    at,
    attached_product,
    checked,
    findings,
    fixes,
    image,
    label,
    misstate,
    only_error,
    only_warning,
    scene,
    text_product,
    write,
)
from tests.support.pds3_labels import block, column, table

PICTURE = scene().tobytes()


def image_product(folder, data=PICTURE, **more):
    return write(folder, data, image(**more), record=120, records=len(data) // 120)


def three_tables(folder):
    counts = {"A_TABLE": 2, "B_TABLE": 13, "C_TABLE": 5}
    tables = [table("BINARY", rows, 14, *BINARY_COLUMNS, name=name) for name, rows in counts.items()]
    pointers = {"A_TABLE": at(1), "B_TABLE": at(3), "C_TABLE": at(16)}
    return write(folder, BINARY, *tables, record=14, records=20, pointers=pointers)


def prefixed_image(folder, padding=b""):
    lines = b"".join(b"%4d" % number + line.tobytes() for number, line in enumerate(scene()))
    prefixes = table(
        "BINARY", 40, 4, column("N", "CHARACTER", 1, 4), name="LINE_PREFIX_TABLE", ROW_SUFFIX_BYTES=120
    )
    pointers = {"IMAGE": at(1), "LINE_PREFIX_TABLE": at(1)}
    objects = image(LINE_PREFIX_BYTES=4), prefixes
    return write(folder, lines + padding, *objects, record=124, records=40, pointers=pointers)


@pytest.mark.parametrize("product", [image_product, three_tables, prefixed_image, attached_product])
def test_the_sound_products_are_quiet(tmp_path, product):
    assert findings(product(tmp_path)) == []


@pytest.mark.parametrize(("name", "wrong"), [("A", 9), ("B", 2), ("B", 4), ("C", 15), ("C", 17), ("C", 99)])
def test_a_wrong_pointer_is_blamed_and_not_its_neighbours(tmp_path, name, wrong):
    path = three_tables(tmp_path)
    right = misstate(path, f"^{name}_TABLE", at(wrong))
    assert f"^{name}_TABLE" in only_error(path, "object.extent").message
    assert fixes(path) == [f"^{name}_TABLE = {right}"]


@pytest.mark.parametrize(("name", "wrong", "rival"), [("A", 2, "ROWS is 2"), ("B", 8, "^C_TABLE")])
def test_two_fixes_that_would_both_do_are_both_named_and_neither_is_made(tmp_path, name, wrong, rival):
    path = three_tables(tmp_path)
    misstate(path, f"^{name}_TABLE", at(wrong))
    error = only_error(path, "object.extent")
    assert f"^{name}_TABLE" in error.message
    assert rival in error.message
    assert (error.fix, fixes(path)) == (None, [])


@pytest.mark.parametrize("nth", range(3))
@pytest.mark.parametrize("step", [-1, 1])
def test_a_wrong_count_is_blamed_and_not_the_next_pointer(tmp_path, nth, step):
    path = three_tables(tmp_path)
    right = int(misstate(path, "ROWS", 0, nth))
    misstate(path, "ROWS", right + step, nth)
    only_error(path, "table.row-count")
    assert fixes(path) == [f"ROWS = {right}"]


def test_pointers_that_count_from_zero(tmp_path):
    path = three_tables(tmp_path)
    for name, place in (("A", 0), ("B", 2), ("C", 15)):
        misstate(path, f"^{name}_TABLE", at(place))
    assert 1 <= len(findings(path, "error")) <= 2
    assert sorted(fixes(path)) == [f"^A_TABLE = {at(1)}", f"^B_TABLE = {at(3)}", f"^C_TABLE = {at(16)}"]


def test_an_added_line_is_not_taken_for_pointers_that_count_from_zero(tmp_path):
    path = prefixed_image(tmp_path, b"  40" + bytes(range(120)))
    assert findings(path)
    assert fixes(path) == []


def test_a_byte_offset_that_counts_from_zero(tmp_path):
    header = block("HEADER", BYTES=7, HEADER_TYPE="TEXT")
    pointers = {"HEADER": at("1 <BYTES>"), "TABLE": at("7 <BYTES>")}
    path = write(tmp_path, b"Title\r\n" + TEXT, header, TEXT_TABLE, pointers=pointers)
    assert "count from 1" in only_error(path, "object.extent").message
    assert fixes(path) == [f"^TABLE = {at('8 <BYTES>')}"]


def test_a_byte_offset_without_its_unit(tmp_path):
    path = write(
        tmp_path, b"-" * 24 + b"\r\n" + TEXT, TEXT_TABLE, record=26, records=21, pointers={"TABLE": at(27)}
    )
    only_error(path, "object.extent")
    assert fixes(path) == [f"^TABLE = {at('27 <BYTES>')}"]


@pytest.mark.parametrize("wrong", [13, 15, 7, 28])
def test_a_wrong_record_length_that_moves_every_object(tmp_path, wrong):
    path = three_tables(tmp_path)
    misstate(path, "RECORD_BYTES", wrong)
    only_error(path, "file.size")
    assert fixes(path) == ["RECORD_BYTES = 14"]


@pytest.mark.parametrize("wrong", [9, 12])
def test_a_spreadsheet_that_starts_in_the_middle_of_a_line(tmp_path, wrong):
    fields = [block("FIELD", NAME=name, DATA_TYPE="ASCII_INTEGER", BYTES=4) for name in "AB"]
    sheet = block("SPREADSHEET", *fields, ROWS=3, ROW_BYTES=11, FIELDS=2, FIELD_DELIMITER='"COMMA"')
    header = block("HEADER", BYTES=7, HEADER_TYPE="TEXT")
    pointers = {"HEADER": at("1 <BYTES>"), "SPREADSHEET": at(f"{wrong} <BYTES>")}
    path = write(tmp_path, b"Title\r\n" + b"1234,5678\r\n" * 3, header, sheet, pointers=pointers)
    only_error(path, "object.extent")
    assert fixes(path) == [f"^SPREADSHEET = {at('8 <BYTES>')}"]


def test_a_pointer_into_the_attached_label(tmp_path):
    path = attached_product(tmp_path)
    misstate(path, "^TABLE", 21)
    only_error(path, "object.extent")
    assert fixes(path) == ["^TABLE = 51"]


def test_a_pointer_and_an_object_of_different_names(tmp_path):
    path = text_product(tmp_path, pointers={"FLUX_TABLE": '"DATA.DAT"'})
    only_warning(path, "pointer.unpaired")


def test_a_described_object_that_is_absent(tmp_path):
    second = table("ASCII", 5, 26, *TEXT_COLUMNS, name="MORE_TABLE")
    pointers = {"TABLE": at(1), "MORE_TABLE": at(21)}
    path = write(tmp_path, TEXT, TEXT_TABLE, second, record=26, records=20, pointers=pointers)
    assert only_error(path, "object.extent").object == "MORE_TABLE"
    assert checked(path).unreadable == {"MORE_TABLE"}
    assert fixes(path) == []


def test_a_pointer_without_an_object_leaves_the_rest_readable(tmp_path):
    pointers = {"HISTORY": at(1), "TABLE": at(2)}
    path = text_product(tmp_path, b"-" * 24 + b"\r\n" + TEXT, records=21, pointers=pointers)
    only_warning(path, "pointer.unpaired")
    assert "TABLE" not in checked(path).unreadable


def test_a_pointer_to_a_document_is_not_taken_for_data(tmp_path):
    pointers = {"IMAGE": '"DATA.DAT"', "CONTEXT_DESC": '"X.TXT"'}
    path = write(tmp_path, PICTURE, image(), record=120, records=40, pointers=pointers)
    assert [found.severity for found in findings(path)] == ["warning"]


def test_pixels_that_look_like_text_after_an_attached_label(tmp_path):
    described = image(2000, 2000, SAMPLE_BITS=8)
    text = label(described, record=2000, records=2001, pointers={"IMAGE": 2}, LABEL_RECORDS=1)
    (path := tmp_path / "A.IMG").write_bytes(text.encode().ljust(2000) + b"A" * 4_000_000)
    assert findings(path) == []


def test_the_image_of_an_untidy_label_is_still_checked(tmp_path):
    path = image_product(tmp_path)
    for keyword, value in (
        ("DATA_SET_ID", ""),
        ("INSTRUMENT_NAME", "A Four Word Name"),
        ("START_TIME", "1989-08-24T00:00:00z"),
    ):
        misstate(path, keyword, value)
    assert findings(path, "error") == []
    path.with_suffix(".DAT").write_bytes(PICTURE[:-1])
    only_error(path, "file.size")


def test_unsigned_samples_that_are_called_signed_are_suspected(tmp_path):
    ramp = 32768 + 9000 * np.sin(np.arange(60) / 5 + np.arange(40)[:, None] / 7)
    only_warning(image_product(tmp_path, ramp.astype(">u2").tobytes()), "field.sign")


def test_a_mistyped_file_name(tmp_path):
    path = text_product(tmp_path, pointers={"TABLE": '"DATA.TAB"'})
    only_error(path, "file.missing")
    assert fixes(path) == ['^TABLE = "DATA.DAT"']


def test_a_file_of_another_size_is_not_taken_for_the_missing_one(tmp_path):
    assert fixes(text_product(tmp_path, TEXT[:260], pointers={"TABLE": '"DATA.TAB"'})) == []


@pytest.mark.parametrize(
    ("keyword", "wrong"),
    [
        *(("LINES", lines) for lines in (39, 41, 20, 80)),
        *(("LINE_SAMPLES", samples) for samples in (59, 61, 30, 120)),
        *(("SAMPLE_BITS", bits) for bits in (12, 17)),
    ],
)
def test_a_wrong_size_of_an_image(tmp_path, keyword, wrong):
    path = image_product(tmp_path)
    right = misstate(path, keyword, wrong)
    assert f"{keyword} is {wrong}" in only_error(path, "object.extent").message
    assert fixes(path) in ([], [f"{keyword} = {right}"])


def test_the_likeness_of_lines_gives_their_length_where_records_do_not(tmp_path):
    path = write(tmp_path, PICTURE, image(samples=59), record=480, records=10)
    assert "LINE_SAMPLES is 59" in only_error(path, "object.extent").message
    assert fixes(path) == ["LINE_SAMPLES = 60"]


def test_a_trailer_after_an_image_is_no_line_of_it(tmp_path):
    trailer = np.random.default_rng(2).bytes(120)
    only_warning(image_product(tmp_path, PICTURE + trailer), "file.undescribed")


def test_a_cut_image_is_not_given_fewer_lines(tmp_path):
    path = write(tmp_path, PICTURE[:2400], image(), record=120, records=40)
    only_error(path, "file.size")
    assert fixes(path) == []


def test_bands_that_the_label_leaves_out(tmp_path):
    data = PICTURE + (scene() // 3).astype(">i2").tobytes() * 2
    path = image_product(tmp_path, data, BANDS=2, BAND_STORAGE_TYPE="BAND_SEQUENTIAL")
    assert "BANDS is 2" in only_error(path, "object.extent").message


def test_swapped_lines_and_samples(tmp_path):
    path = image_product(tmp_path, lines=60, samples=40)
    only_error(path, "object.extent")
    assert fixes(path) == ["LINES = 40", "LINE_SAMPLES = 60"]


@pytest.mark.parametrize("padding", [b"", bytes(1000)], ids=["exact", "padded"])
@pytest.mark.parametrize(
    ("keyword", "wrong"),
    [("LINES", 20), ("LINES", 41), ("ROWS", 30), ("LINE_SAMPLES", 59), ("ROW_SUFFIX_BYTES", 100)],
)
def test_an_image_and_its_prefix_table_must_agree(tmp_path, keyword, wrong, padding):
    path = prefixed_image(tmp_path, padding)
    right = misstate(path, keyword, wrong)
    (error,) = findings(path, "error")
    assert f"{keyword} is {wrong}" in error.message
    assert fixes(path) in ([], [f"{keyword} = {right}"])


@pytest.mark.parametrize("core", ["(60, 40, 2)", "(60, 40, 4)", "(61, 40, 3)"])
def test_a_wrong_size_of_a_qube(tmp_path, core):
    qube = block(
        "QUBE",
        AXES=3,
        AXIS_NAME="(SAMPLE, LINE, BAND)",
        CORE_ITEMS=core,
        CORE_ITEM_BYTES=2,
        CORE_ITEM_TYPE="MSB_INTEGER",
    )
    path = write(tmp_path, PICTURE * 3, qube, record=120, records=120)
    assert f"CORE_ITEMS = {core}" in only_error(path, "object.extent").message


def test_a_sum_that_shows_the_byte_order(tmp_path):
    path = image_product(tmp_path, CHECKSUM=int(scene().sum()))
    assert findings(path) == []
    misstate(path, "SAMPLE_TYPE", "LSB_INTEGER")
    assert "object.checksum" in [error.code for error in findings(path, "error")]
    assert fixes(path) == ["SAMPLE_TYPE = MSB_INTEGER"]
    only_warning(image_product(tmp_path, CHECKSUM=12345), "object.checksum")


def test_the_md5_in_an_attached_label_covers_the_data(tmp_path):
    digest = f'"{hashlib.md5(TEXT).hexdigest()}"'
    text = label(
        TEXT_TABLE, record=26, records=70, pointers={"TABLE": 51}, LABEL_RECORDS=50, MD5_CHECKSUM=digest
    )
    path = attached_product(tmp_path, text)
    assert findings(path) == []
    path.write_bytes(path.read_bytes().replace(b"119.25", b"119.26"))
    only_error(path, "file.checksum")


def test_compressed_data_is_not_checked_and_says_so(tmp_path):
    path = image_product(tmp_path, PICTURE[:600], ENCODING_TYPE='"HUFFMAN_FIRST_DIFFERENCE"')
    assert only_warning(path, "data.compressed").unchecked


def test_a_variable_length_record_that_is_cut(tmp_path):
    data = b"".join(b"\x0e\0" + BINARY[n : n + 14] for n in range(0, len(BINARY), 14))
    described = table("BINARY", 20, 14, *BINARY_COLUMNS)
    keywords = {"record": 14, "records": 20, "RECORD_TYPE": "VARIABLE_LENGTH"}
    assert findings(write(tmp_path, data, described, **keywords)) == []
    assert only_error(write(tmp_path, data[:-3], described, **keywords), "file.records").offset == 19 * 16


@pytest.mark.parametrize("counted_bytes", [1, 7, 40, 1 << 20])
def test_lines_are_measured_across_the_parts_that_are_counted(tmp_path, monkeypatch, counted_bytes):
    monkeypatch.setattr(records, "_COUNTED_BYTES", counted_bytes)
    data = b"one\r\n" + b"x" * 38 + b"\r\nthree\r\n"
    text = block("TEXT", note='"A note."', publication_date="2001-01-01")
    assert findings(write(tmp_path, data, text, record=40, records=3, RECORD_TYPE="STREAM")) == []
    too_few = write(tmp_path, data, text, record=40, records=2, RECORD_TYPE="STREAM")
    assert only_warning(too_few, "file.records").details["found"] == 3
    too_short = write(tmp_path, data, text, record=30, records=3, RECORD_TYPE="STREAM")
    assert fixes(too_short) == ["RECORD_BYTES = 40"]


def test_a_sound_file_is_read_once(tmp_path):
    def bytes_read():
        return int(Path("/proc/self/io").read_text().split()[1])

    data = TEXT * 20_000
    described = table("ASCII", 400_000, 26, *TEXT_COLUMNS)
    digest = f'"{hashlib.md5(data).hexdigest()}"'
    path = write(tmp_path, data, described, record=26, records=400_000, MD5_CHECKSUM=digest)
    assert findings(path) == []
    try:
        before = bytes_read()
    except OSError:
        pytest.skip("this system does not count the bytes that a process reads")
    checked(path)
    assert len(data) <= bytes_read() - before < len(data) + 100_000
