"""The MESSENGER EPPS profile, with each error of its format document planted in turn."""

import re
from datetime import date

import numpy as np
import pytest

from pdsgate.validator import validate
from tests.support.epps import KINDS, write_every_kind, write_product


def swap(path, old, new):
    content = path.read_bytes()
    assert old.encode() in content
    path.write_bytes(content.replace(old.encode(), new.encode()))


def restate(product, keyword, value):
    text, count = re.subn(
        rf"(?m)^{keyword} = [^\r]*", f"{keyword} = {value}", product.label.read_bytes().decode()
    )
    assert count == 1
    product.label.write_bytes(text.encode())


def put(product, row, name, value):
    """Overwrite one cell, and return its offset."""
    column = next(column for column in product.kind.columns if column.name == name)
    cell = f"{value:{column.size}}".encode() if product.kind.text else value.to_bytes(column.size)
    with product.data.open("r+b") as stream:
        offset = stream.seek(row * product.kind.row_bytes + column.start)
        stream.write(cell)
    return offset


def findings(product, **options):
    (result,) = validate(product.label, **options).products
    return [
        found for found in result.findings if found.severity != "info" or "profile" in found.code or found.row
    ]


def told(product, **options):
    return [(found.severity.value, found.code) for found in findings(product, **options)]


def line_of(path, text):
    return next(n for n, line in enumerate(path.read_text().splitlines(), 1) if text in line)


def test_all_16_types_pass(tmp_path):
    assert [findings(product) for product in write_every_kind(tmp_path)] == [[]] * 16


@pytest.mark.parametrize("kind", KINDS)
def test_every_type_is_held_against_its_layout(tmp_path, kind):
    product = write_product(tmp_path, kind)
    swap(product.fmt, f"NAME = {product.kind.columns[-1].name}\r", "NAME = OTHER\r")
    (finding,) = findings(product)
    assert (finding.severity, finding.code) == ("error", "profile.layout")
    assert (finding.file, finding.line) == (product.fmt.name, line_of(product.fmt, "OTHER"))


@pytest.mark.parametrize("data_type", ["LSB_UNSIGNED_INTEGER", "MSB_INTEGER"])
def test_a_wrong_type_in_every_column_is_one_error(tmp_path, data_type):
    product = write_product(tmp_path, "FIPS_SCAN")
    swap(product.fmt, "MSB_UNSIGNED_INTEGER", data_type)
    assert [(found.code, found.count) for found in findings(product) if found.severity == "error"] == [
        ("profile.layout", 7)
    ]


def test_the_columns_of_another_type_are_named(tmp_path):
    product = write_product(tmp_path, "FIPS_SCAN")
    restate(product, "STANDARD_DATA_PRODUCT_ID", "FIPS_MED_SPECTRA")
    assert "the columns are those of FIPS_SCAN, not of FIPS_MED_SPECTRA" in [
        f.message for f in findings(product)
    ]


def test_the_profile_applies_by_data_set_or_by_request(tmp_path):
    product = write_product(tmp_path, "FIPS_SCAN")
    swap(product.fmt, "STOP_RATE", "HALT_RATE")
    restate(product, "DATA_SET_ID", '"OTHER-DATA-V1.0"')
    assert told(product) == []
    assert told(product, spec="messenger-epps") == [
        ("warning", "profile.keyword"),
        ("error", "profile.layout"),
    ]


@pytest.mark.parametrize(("spec", "severity"), [(None, "warning"), ("messenger-epps", "error")])
def test_an_unknown_type(tmp_path, spec, severity):
    product = write_product(tmp_path, "FIPS_SCAN")
    restate(product, "STANDARD_DATA_PRODUCT_ID", "FIPS_OTHER")
    swap(product.label, "FIPS_R", "FIPS_X")
    product.data.rename(product.data.with_name(product.data.name.replace("_R", "_X")))
    assert (severity, "profile.unknown") in told(product, spec=spec)


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("EPS_HI_HOUSEKEEPING", "TOF_STOP_CDF", "TOF_STOP_CFD"),
        ("EPS_SUMMARY_SPECTRA", "SW_MULTIHIT", "SW_MULTIHIT_A"),
        ("EPPS_LONG_STATUS", "MACRO_BLOCKS", "FREE_MACRO_BLOCKS"),
        ("EPPS_LONG_STATUS", "5V_PWR", "5_V_PWR"),
        ("EPPS_LONG_STATUS", "SPHD", "SHPD"),
        ("EPPS_STATUS", "SPARE\r\n  COLUMN_NUMBER = 53", "SPARE_2\r\n  COLUMN_NUMBER = 53"),
    ],
)
def test_either_spelling_of_an_undecided_name_passes(tmp_path, kind, old, new):
    product = write_product(tmp_path, kind)
    swap(product.fmt, old, new)
    assert told(product) == []


@pytest.mark.parametrize(
    ("keyword", "value"),
    [("INSTRUMENT_ID", "EPPS"), ("DATA_SET_ID", '"MESS-E/V/H/SW-EPPS-2-FIPS-RAWDATA-V1.0"')],
)
def test_other_readings_of_a_keyword_pass(tmp_path, keyword, value):
    product = write_product(tmp_path, "FIPS_SCAN", day=date(2012, 1, 1))
    restate(product, keyword, value)
    assert told(product) == []


@pytest.mark.parametrize(("day", "expected"), [(18, []), (17, [("info", "profile.name")])])
def test_a_changeover_day_belongs_to_both_sides(tmp_path, day, expected):
    assert told(write_product(tmp_path, "EPS_LORES_SPECTRA", day=date(2008, 8, day))) == expected


@pytest.mark.parametrize(("pad", "expected"), [(1, []), (2, [("error", "profile.layout")])])
def test_long_status_rows_may_have_one_pad_byte(tmp_path, pad, expected):
    product = write_product(tmp_path, "EPPS_LONG_STATUS", md5=False)
    swap(product.data, "\r\n", " " * pad + "\r\n")
    swap(product.label, "_BYTES = 549", f"_BYTES = {549 + pad}")
    assert told(product) == expected


@pytest.mark.parametrize(
    ("keyword", "value", "code"),
    [
        ("PRODUCT_ID", '"EPPS2005121EDR_TAB"', "profile.keyword"),
        ("PRODUCT_TYPE", '"EDR"', "profile.keyword"),
        ("PRODUCT_VERSION_ID", '"V2"', "profile.keyword"),
        ("STOP_TIME", "2005-05-01T00:01:00", "profile.span"),
    ],
)
def test_a_misprint_of_the_sample_labels_is_found_on_its_line(tmp_path, keyword, value, code):
    product = write_product(tmp_path, "EPPS_STATUS")
    restate(product, keyword, value)
    (finding,) = [found for found in findings(product) if found.code.startswith("profile")]
    assert (finding.code, finding.line) == (code, line_of(product.label, f"{keyword} = {value}"))


@pytest.mark.parametrize(
    ("kind", "in_format", "old", "new"),
    [
        ("EPPS_STATUS", False, "FORMAT = ASCII", "FORMAT = BINARY"),
        ("EPPS_STATUS", False, "DATA_SET_ID = {", 'DATA_SET_ID = "MESS-EDR-EPPS-STATUS"\r\nDATA_SET_ID = {'),
        ("EPPS_STATUS", False, "INSTRUMENT_ID", f'MD5_CHECKSUM = "{"abc123" * 4}"\r\nINSTRUMENT_ID'),
        ("EPPS_LONG_STATUS", False, "_BYTES = 549", "_BYTES = 550"),
        ("EPPS_STATUS", True, "84\r\n  BYTES = 3", "84\r\n  BYTES = 5"),
        ("EPPS_STATUS", True, "  ITEM_OFFSET = 5\r\n", ""),
        ("EPPS_STATUS", True, "ITEM_BYTES = 3", "ITEM_BYTES = 1"),
        ("EPPS_STATUS", True, "LVPS_P12_I", '"LVPS_P12 _I"'),
        ("EPS_HI_HOUSEKEEPING", False, "COLUMNS = 34", "COLUMNS = 33"),
    ],
)
def test_a_misprint_of_the_layouts_is_found(tmp_path, kind, in_format, old, new):
    product = write_product(tmp_path, kind, md5=False)
    swap(product.fmt if in_format else product.label, old, new)
    found = findings(product)
    assert (product.fmt if in_format else product.label).name in {finding.file for finding in found}
    assert sum(finding.severity == "error" for finding in found) <= 2


@pytest.mark.parametrize(
    "name",
    ["FIPS_V2008233EDR V1.DAT", "FIPP_V2008233EDR_V1.DAT", "FIPS_V2008233EDR.dat", "FIPS_V2008234EDR_V1.DAT"],
)
def test_a_wrong_file_name(tmp_path, name):
    product = write_product(tmp_path, "FIPS_HIRES_PROTON_V")
    swap(product.label, product.data.name, name)
    product.data.rename(tmp_path / name)
    (finding,) = [found for found in findings(product) if found.code == "profile.name"]
    assert (finding.severity, finding.line) == ("warning", line_of(product.label, "^TABLE"))


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("EPS_PULSE_HEIGHT", "HEAVY_DISC_1", 11),
        ("EPS_PULSE_HEIGHT", "EVENT_ID", 60_000),
        ("FIPS_PULSE_HEIGHT", "STEP_NUM", 2**32 - 1),
        ("FIPS_SCAN", "FIPS_SCANTYPE", 8),
        ("EPPS_LONG_STATUS", "FIPS_STAT_MODE", 5),
        ("EPS_HI_HOUSEKEEPING", "BIAS_SET", -1),
        ("FIPS_HI_HOUSEKEEPING", "MON_DS_HV", 16384),
    ],
)
def test_an_unlisted_value_is_found_at_its_offset(tmp_path, kind, name, value):
    product = write_product(tmp_path, kind, md5=False)
    offset, _ = put(product, 4, name, value), put(product, 9, name, value)
    assert [(f.code, f.offset, f.row, f.column, f.count) for f in findings(product)] == [
        ("field.range", offset, 5, name, 2)
    ]


def test_99_stands_for_no_scan_type(tmp_path):
    product = write_product(tmp_path, "FIPS_MED_SPECTRA", md5=False)
    put(product, 0, "FIPS_SCANTYPE", 99)
    assert told(product) == []


@pytest.mark.parametrize("kind", ["FIPS_SCAN", "EPPS_STATUS"])
@pytest.mark.parametrize("step", [-7, 0])
def test_a_count_that_does_not_advance(tmp_path, kind, step):
    product = write_product(tmp_path, kind, md5=False)
    offset = put(product, 5, "MET", product.clock(4) + step)
    first = findings(product)[0]
    assert (first.severity, first.code, first.offset, first.row) == ("warning", "record.sequence", offset, 6)


def test_order_is_followed_across_blocks(tmp_path):
    product = write_product(tmp_path, "EPS_PULSE_HEIGHT", rows=130_000, md5=False)
    row = (4 << 20) // 36
    for at in (row, row + 1):
        put(product, at, "MET", product.clock(row) - 50 - at + row)
    assert [(found.code, found.row, found.count) for found in findings(product)] == [
        ("record.sequence", row + 1, 2)
    ]


def test_a_gap_is_reported(tmp_path):
    product = write_product(tmp_path, "FIPS_SCAN", md5=False)
    rows = np.frombuffer(product.data.read_bytes(), np.uint8).reshape(12, -1)
    product.data.write_bytes(np.delete(rows, 5, axis=0).tobytes())
    swap(product.label, "S = 12\r", "S = 11\r")
    assert [(found.severity, found.code, found.row) for found in findings(product)] == [
        ("info", "record.sequence", 6)
    ]


def test_rows_outside_the_labels_counts(tmp_path):
    product = write_product(tmp_path, "FIPS_SCAN", md5=False)
    offset = put(product, 11, "MET", product.clock(11) + 9)
    assert [(found.code, found.offset) for found in findings(product)] == [("profile.span", offset)]


def test_the_clock_may_start_again_in_a_new_partition(tmp_path):
    product = write_product(tmp_path, "EPS_SCAN_RATES", day=date(2013, 1, 8), md5=False)
    for row in range(6, 12):
        put(product, row, "MET", 300 * row)
    restate(product, "SPACECRAFT_CLOCK_START_COUNT", f'"1/{product.clock(0)}"')
    restate(product, "SPACECRAFT_CLOCK_STOP_COUNT", '"2/0000003300"')
    assert told(product) == []


def test_the_profile_adds_nothing_to_a_file_cut_short(tmp_path):
    product = write_product(tmp_path, "FIPS_SCAN", md5=False)
    product.data.write_bytes(product.data.read_bytes()[: -product.kind.row_bytes])
    assert [severity for severity, _ in told(product)] == ["error"]
