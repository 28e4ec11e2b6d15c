"""pds4-tools, with scaling on, gets the physical values, fills and units that the source defines."""

import io
import struct
from dataclasses import replace
from unittest.mock import ANY

import numpy as np
import pds4_tools
import pytest
from astropy.io import fits as astropy_fits

from pdsgate.migrate.plan import arrays, record, tables, unpacked
from pdsgate.migrate.plan import files as contents
from pdsgate.migrate.plan import masks as codes
from pdsgate.tables import read_table
from tests.support import fits
from tests.support.migration import attempt, carry, checked, write_cells, write_product, write_table
from tests.support.pds3_labels import block, column, lines, table_of

LOW_12 = "2#0000111111111111#"


def physical(new):
    """Each array and field by its name, with None for a fill."""
    found = {}
    for structure in pds4_tools.read(str(new.folder / "new.xml"), quiet=True):
        if structure.is_array() and "riginal" not in structure.meta_data["name"]:
            found[structure.meta_data["name"]] = structure.as_masked().data.tolist()
        for field in structure.as_masked().fields if structure.is_table() else ():
            found[field.meta_data["name"]] = field.tolist()
    return found


def warnings_of(new):
    own = (found for found in new.result.findings if found.severity == "warning" and found.object)
    return "\n".join(found.message for found in own)


def refusal(path):
    (found,) = attempt(path).result.findings
    return found.code, found.message


def group(name, **keywords):
    return lines(f"GROUP = {name}", lines(**keywords), f"END_GROUP = {name}")


def image(folder, stored, dtype=">i2", *, outside="", **keywords):
    """One line, in each band."""
    stored = np.array(stored, dtype)
    kind = {"i": "INTEGER", "u": "UNSIGNED_INTEGER"}.get(stored.dtype.kind)
    order = "LSB" if dtype[0] == "<" else "MSB"
    shape = {
        "LINES": 1,
        "LINE_SAMPLES": stored.size // keywords.get("BANDS", 1),
        "SAMPLE_TYPE": f"{order}_{kind}" if kind else {"LSB": "PC_REAL", "MSB": "IEEE_REAL"}[order],
        "SAMPLE_BITS": 8 * stored.itemsize,
    }
    return write_product(folder, stored.tobytes(), lines(block("IMAGE", **shape | keywords), outside))


def banded(folder, order="BAND_SEQUENTIAL", **keywords):
    stored = [1, 3, 2, 4] if order == "SAMPLE_INTERLEAVED" else [1, 2, 3, 4]
    return image(folder, stored, BANDS=2, BAND_STORAGE_TYPE=order, **keywords)


@pytest.mark.parametrize("order", ["BAND_SEQUENTIAL", "LINE_INTERLEAVED", "SAMPLE_INTERLEAVED"])
def test_each_band_keeps_its_own_scaling_unit_and_fill(tmp_path, order):
    meaning = {
        "SCALING_FACTOR": "(0.5, 100.0)",
        "OFFSET": 1,
        "UNIT": "(K, METER)",
        "MISSING_CONSTANT": "(4, 3)",
    }
    new = carry(banded(tmp_path, order, **meaning))
    assert physical(new) == {"IMAGE_BAND_1": [[1.5, 2.0]], "IMAGE_BAND_2": [[None, 401.0]]}
    assert (new.texts("unit"), new.texts("missing_constant")) == (["K", "m"], ["4", "3"])
    assert new.result.data == ("rewritten" if order == "SAMPLE_INTERLEAVED" else "unchanged")


def test_bands_that_agree_stay_one_array(tmp_path):
    new = carry(banded(tmp_path, SCALING_FACTOR="(2.0, 2.0)"))
    assert physical(new) == {"IMAGE": [[[2.0, 4.0]], [[6.0, 8.0]]]}


def test_a_qube_is_scaled_by_its_band_bins_and_keeps_its_suffix(tmp_path):
    qube = block(
        "QUBE",
        group("BAND_BIN", BAND_BIN_BASE="(10.0, 20.0)", BAND_BIN_MULTIPLIER="(0.5, 0.25)"),
        AXES=3,
        AXIS_NAME="(SAMPLE,LINE,BAND)",
        CORE_ITEMS="(2,1,2)",
        CORE_ITEM_BYTES=2,
        CORE_ITEM_TYPE="MSB_INTEGER",
        CORE_BASE=0.0,
        CORE_MULTIPLIER=1.0,
        CORE_NULL=-32768,
        SUFFIX_ITEMS="(1,0,0)",
        SUFFIX_BYTES=4,
        SAMPLE_SUFFIX_NAME="DARK",
        SAMPLE_SUFFIX_ITEM_TYPE="MSB_INTEGER",
        SAMPLE_SUFFIX_MULTIPLIER=3,
    )
    new = carry(write_product(tmp_path, struct.pack(">2hi2hi", 2, -32768, 7, 4, 8, 9), qube))
    assert physical(new) == {
        "QUBE_BAND_1": [[11.0, None]],
        "QUBE_BAND_2": [[21.0, 22.0]],
        "DARK": [[21], [27]],
    }


@pytest.mark.parametrize(
    ("stated", "values", "units"),
    [
        (group("D", RADIANCE_SCALING_FACTOR="0.5 <W/m**2>", RADIANCE_OFFSET=1.0), [2.0, 3.0], ["W/m**2"]),
        (lines(SCALING_FACTOR=0.25), [0.5, 1.0], []),
        (group("D", RADIANCE_SCALING_FACTOR='"N/A"', RADIANCE_OFFSET='"NULL"'), [2, 4], []),
        (group("D", RADIANCE_SCALING_FACTOR=-9.99e31, RADIANCE_OFFSET=-9.99e31), [2, 4], []),
        (group("D", RADIANCE_SCALING_FACTOR=0.0, RADIANCE_OFFSET=0.0), [2, 4], []),
        (group("D", DERIVED_IMAGE_TYPE="RANGE_MAP", RADIANCE_SCALING_FACTOR=0.5), [2, 4], []),
    ],
)
def test_scaling_that_stands_outside_the_object(tmp_path, stated, values, units):
    new = carry(image(tmp_path, [2, 4], outside=stated))
    assert (physical(new), new.texts("unit")) == ({"IMAGE": [values]}, units)
    assert "RADIANCE_SCALING_FACTOR" not in new.said("dropped") or values == [2, 4]


@pytest.mark.parametrize(
    "keywords",
    [
        {"SCALING_FACTOR": "(1.0, 2.0, 3.0)"},
        {"SCALING_FACTOR": '"SEE TEXT"'},
        {"SCALING_FACTOR": 2.0, "CORE_MULTIPLIER": 3.0},
        {"SAMPLE_BIT_MASK": '"LOW BITS"'},
    ],
)
def test_a_scaling_or_mask_that_cannot_be_understood_refuses_the_product(tmp_path, keywords):
    code, message = refusal(banded(tmp_path, **keywords))
    assert code == "migrate.refused"
    assert "physical values of IMAGE are not known" in message


@pytest.mark.parametrize(
    ("keyword", "is_reported"),
    [("X:DN_SCALE", True), ("BAD_PIXEL_VALUE", True), ("MISSING_LINES", False), ("SCALING_FACTOR", False)],
)
def test_an_unknown_keyword_that_looks_like_a_scale_or_fill_is_a_warning(tmp_path, keyword, is_reported):
    findings = checked(image(tmp_path, [1], **{keyword: 3})).findings
    assert [found.severity for found in findings if found.code == "keyword.unapplied"] == [
        "warning"
    ] * is_reported


def test_a_companding_table_is_carried_and_not_applied(tmp_path):
    stated = group("SETTING", **{"MRO:LOOKUP_CONVERSION_TABLE": "((0, 9), (10, 40))"})
    new = carry(image(tmp_path, [0, 1], ">u1", outside=stated))
    assert physical(new) == {"IMAGE": [[0, 1]]}
    assert "MRO:LOOKUP_CONVERSION_TABLE = ((0, 9), (10, 40))" in new.texts("Array_2D_Image/description")[0]


@pytest.mark.parametrize(
    ("dtype", "mask", "stored", "values"),
    [
        (">u2", LOW_12, [0xF005, 1], [10, 2]),
        ("<u2", LOW_12, [0xF005, 1], [10, 2]),
        (">i2", "16#FFF0#", [-1, 0x1F], [-32, 32]),
        (">i2", "0000111111111111", [-1, 1], [8190, 2]),
        (">u1", "2#11111110#", [255, 2], [508, 4]),
    ],
)
def test_an_image_with_masked_bits_set_is_rewritten(tmp_path, dtype, mask, stored, values):
    new = carry(image(tmp_path, stored, dtype, SAMPLE_BIT_MASK=mask, SCALING_FACTOR=2))
    assert physical(new) == {"IMAGE": [values]}
    assert "bit mask" in warnings_of(new)


def test_a_mask_that_changes_nothing_but_a_fill_leaves_the_bytes(tmp_path):
    new = carry(image(tmp_path, [5, 0xFFFF], ">u2", SAMPLE_BIT_MASK=LOW_12, MISSING_CONSTANT=65535))
    assert (physical(new), new.result.data, warnings_of(new)) == ({"IMAGE": [[5, None]]}, "unchanged", "")


def test_a_mask_does_not_apply_to_reals(tmp_path):
    new = carry(image(tmp_path, [-1.5], ">f4", SAMPLE_BIT_MASK=LOW_12))
    assert (physical(new), new.result.data) == ({"IMAGE": [[-1.5]]}, "unchanged")


def test_packed_samples_are_masked(tmp_path):
    shape = {"LINES": 1, "LINE_SAMPLES": 2, "SAMPLE_TYPE": "MSB_INTEGER", "SAMPLE_BITS": 12}
    new = carry(write_product(tmp_path, b"\xff\xf0\x13", block("IMAGE", **shape, SAMPLE_BIT_MASK="16#FFC#")))
    assert physical(new) == {"IMAGE": [[-4, 16]]}


def masked_table(folder):
    columns = (
        column("A", "MSB_UNSIGNED_INTEGER", 1, 2, BIT_MASK=LOW_12, SCALING_FACTOR=2, MISSING_CONSTANT=65535),
        column("B", "LSB_INTEGER", 3, 3, BIT_MASK="16#00FFFF#"),
        column("C", "UNSIGNED_INTEGER", 6, 2, ITEMS=2, ITEM_BYTES=1, BIT_MASK="2#1111#"),
    )
    return write_table(folder, [b"\xf0\x05\1\0\xff\x12\x34", b"\xff\xff\2\0\0\1\2"], *columns)


def test_columns_are_masked(tmp_path):
    assert physical(carry(masked_table(tmp_path))) == {"A": [10, None], "B": [1, 2], "C": [[2, 4], [1, 2]]}


def test_a_mask_never_erases_a_bit_column_or_another_column(tmp_path):
    flag = block("BIT_COLUMN", NAME="FLAG", BIT_DATA_TYPE="BOOLEAN", START_BIT=1, BITS=1)
    word = column("X", "MSB_BIT_STRING", 1, 2, flag, BIT_MASK=LOW_12)
    assert physical(carry(write_table(tmp_path, [b"\x80\1"], word))) == {"X": [1], "FLAG": [1]}
    flag = block("BIT_COLUMN", NAME="FLAG", BIT_DATA_TYPE="BOOLEAN", START_BIT=1, BITS=2, BIT_MASK=2)
    word = column("X", "MSB_BIT_STRING", 1, 2, flag, BIT_MASK=LOW_12)
    assert "would erase FLAG" in refusal(write_table(tmp_path, [b"\x80\1"], word))[1]
    columns = column("X", "MSB_INTEGER", 1, 2, BIT_MASK=LOW_12), column("Y", "MSB_INTEGER", 1, 1)
    assert "would change Y" in refusal(write_table(tmp_path, [b"\x80\1"], *columns))[1]


def test_a_mask_on_text_is_refused_only_if_it_changes_a_number(tmp_path):
    assert physical(carry(write_cells(tmp_path, "ASCII_INTEGER", ["15"], BIT_MASK="2#1111#"))) == {"X": [15]}
    assert "bit mask" in refusal(write_cells(tmp_path, "ASCII_INTEGER", ["16"], BIT_MASK="2#1111#"))[1]


def test_fill_codes_under_other_names_are_spread_over_the_roles(tmp_path):
    fills = {
        "INVALID_TYPE": '("SATURATION", "MINUS", "DUMMY_DEFECT", "OTHER")',
        "INVALID_VALUE": "(-20000, -21000, -22000, -23000)",
        "OUT_OF_IMAGE_BOUNDS_VALUE": -30000,
    }
    new = carry(image(tmp_path, [-20000, -21000, -22000, -23000, -30000, 4], SCALING_FACTOR=0.5, **fills))
    assert (physical(new), new.result.data) == ({"IMAGE": [[None] * 5 + [2.0]]}, "unchanged")
    assert new.texts("saturated_constant") == ["-20000"]


SEVEN_CODES = {"INVALID_VALUE": "(-1, -2, -3, -4, -5, -6, -7)"}


@pytest.mark.parametrize("dtype", [">i2", "<f4"])
def test_codes_for_which_pds4_has_no_role_are_merged(tmp_path, dtype):
    new = carry(image(tmp_path, [-1, -5, -6, -7, 8], dtype, **SEVEN_CODES))
    assert physical(new) == {"IMAGE": [[None] * 4 + [8]]}
    assert "too few kinds" in warnings_of(new)


def test_surplus_codes_in_text_are_refused_only_if_they_occur(tmp_path):
    new = carry(write_cells(tmp_path, "ASCII_INTEGER", ["-5", " 1"], **SEVEN_CODES))
    assert physical(new) == {"X": [None, 1]}
    assert (
        "more special constants" in refusal(write_cells(tmp_path, "ASCII_INTEGER", ["-6"], **SEVEN_CODES))[1]
    )


NULL_SINGLE = struct.unpack(">f", bytes.fromhex("FF7FFFFB"))[0]


@pytest.mark.parametrize(
    ("dtype", "stored", "stated", "written"),
    [
        (">f4", NULL_SINGLE, "4286578683", "-3.4028227E38"),
        ("<f4", NULL_SINGLE, "-8388613", "-3.4028227E38"),
        ("<f4", NULL_SINGLE, "16#FF7FFFFB#", "-3.4028227E38"),
        (">f4", NULL_SINGLE, "-3.4028226550889045e+38", "-3.4028227E38"),
        (">f4", NULL_SINGLE, "-3.40282E+38", "-3.4028227E38"),
        (">f4", 1e32, "1.E32", "1.0E32"),
        (">f8", -1e-5, "-0.00001", "-1.0E-5"),
        (">f8", -9999, "-9999", "-9999.0"),
        (">f8", 1e7, "10000000", "1.0E7"),
        (">f8", 0.001, "1E-3", "0.001"),
        (">i2", -32768, "32768", "-32768"),
        (">u2", 65535, "-1", "65535"),
    ],
)
def test_a_fill_is_spelled_so_that_readers_match_it(tmp_path, dtype, stored, stated, written):
    new = carry(image(tmp_path, [stored, 2], dtype, MISSING_CONSTANT=stated))
    assert (physical(new), new.texts("missing_constant")) == ({"IMAGE": [[None, 2]]}, [written])


def test_the_fill_of_a_scaled_single_is_still_matched(tmp_path):
    new = carry(image(tmp_path, [1e32, 2], ">f4", MISSING_CONSTANT="1.0E32", SCALING_FACTOR=0.5))
    assert physical(new) == {"IMAGE": [[None, 1.0]]}


def test_a_real_constant_of_text_integers_is_matched(tmp_path):
    new = carry(write_cells(tmp_path, "ASCII_INTEGER", ["-99", "  1"], MISSING_CONSTANT="-99.0"))
    assert physical(new) == {"X": [None, 1]}


@pytest.mark.parametrize(
    ("keywords", "is_warning"),
    [
        ({"MISSING_CONSTANT": -9999}, True),
        ({"VALID_MAXIMUM": 7.5}, True),
        ({"VALID_MAXIMUM": 4095}, False),
        ({"MISSING_CONSTANT": '"N/A"'}, False),
    ],
)
def test_a_lost_constant_or_limit_is_a_warning(tmp_path, keywords, is_warning):
    assert bool(warnings_of(carry(image(tmp_path, [1], ">u1", **keywords)))) == is_warning


def test_blank_digits_of_a_time_are_zeros(tmp_path):
    columns = (
        column(name, "ASCII_INTEGER", 1 + 2 * at, 2) for at, name in enumerate(["HOUR", "MINUTE", "SECOND"])
    )
    new = carry(write_table(tmp_path, [b"    59\r\n", b"   100\r\n", b" 10203\r\n"], *columns))
    assert physical(new) == {"HOUR": [0, 0, 1], "MINUTE": [0, 1, 2], "SECOND": [59, 0, 3]}
    assert new.texts("missing_constant") == []


@pytest.mark.parametrize(
    ("stored", "cards"),
    [
        (np.array([-32768, 5], "i2"), {"BSCALE": 0.5, "BZERO": 10.0, "BLANK": -32768}),
        (np.array([-32768, 32767], "i2"), {"BZERO": 32768}),
        (np.array([128, 255], "u1"), {"BZERO": -128}),
        (np.array([-(2**63), 5], "i8"), {"BZERO": 2**63}),
        (np.array([-(2**63), 5], "i8"), {"BZERO": float(2**63)}),
        (np.array([1.5, 2], "f4"), {"BSCALE": 2.0}),
    ],
)
def test_a_fits_image_reads_as_astropy_reads_it(tmp_path, stored, cards):
    content = fits.primary(stored[None], BUNIT="K", **cards)
    (path := tmp_path / "A.FITS").write_bytes(content)
    expected = np.ma.masked_invalid(astropy_fits.getdata(io.BytesIO(content), uint=True)).tolist()
    new = carry(path)
    assert (physical(new), new.texts("unit")) == ({"PRIMARY": expected}, ["K"])


def test_a_fits_column_keeps_its_scaling_and_null(tmp_path):
    cards = {"TSCAL1": 0.5, "TZERO1": 100, "TNULL1": -1, "EXTNAME": "T"}
    (path := tmp_path / "A.FITS").write_bytes(
        fits.primary() + fits.table([("A", "1I")], b"\0\2\xff\xff", 2, **cards)
    )
    assert physical(carry(path)) == {"A": [101.0, None]}


def test_a_heap_of_unlike_scaled_arrays_is_refused(tmp_path):
    arrays = [astropy_fits.Column(name, "PI()", array=[[1, 2]]) for name in "AB"]
    unit = astropy_fits.BinTableHDU.from_columns(arrays)
    unit.header["TUNIT1"], unit.header["TNULL2"] = "K", 2
    unit.writeto(path := tmp_path / "A.FITS")
    assert "differ in type, scaling or null" in refusal(path)[1]


def test_the_proof_catches_a_mask_that_is_ignored(tmp_path, monkeypatch):
    for module in (arrays, tables):
        monkeypatch.setattr(module, "recoded", lambda recipe, *_: recipe)
    assert refusal(image(tmp_path, [0x1001], SAMPLE_BIT_MASK=LOW_12))[0] == "migrate.proof"
    assert refusal(image(tmp_path, [-7], **SEVEN_CODES))[0] == "migrate.proof"
    assert refusal(masked_table(tmp_path))[0] == "migrate.proof"
    assert refusal(write_cells(tmp_path, "ASCII_INTEGER", ["16"], BIT_MASK="2#1111#"))[0] == "migrate.proof"
    assert refusal(write_cells(tmp_path, "ASCII_INTEGER", ["-6"], **SEVEN_CODES))[0] == "migrate.proof"


def test_the_proof_catches_a_wrong_mask(tmp_path, monkeypatch):
    monkeypatch.setattr(codes, "value_mask", lambda *_: 0xFF)
    assert refusal(image(tmp_path, [0x1101], SAMPLE_BIT_MASK=LOW_12))[0] == "migrate.proof"


@pytest.mark.parametrize(
    "fault",
    [
        lambda file, array, say: [arrays.plan_array(file, array, say)],
        lambda file, array, say: arrays.plan_bands(file, replace(array, bands=array.bands[:1]), say),
    ],
)
def test_the_proof_catches_bands_that_are_lost_or_left_unscaled(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(contents, "plan_bands", fault)
    assert refusal(banded(tmp_path, SCALING_FACTOR="(0.5, 100.0)"))[0] == "migrate.proof"


BY_ITEM = {"ITEMS": 2, "SCALING_FACTOR": "(0.5, 10)", "UNIT": "(K, METER)", "MISSING_CONSTANT": 9}


@pytest.mark.parametrize(
    ("data_type", "rows"),
    [("MSB_INTEGER", [b"\0\1\0\2", b"\0\x09\0\4"]), ("ASCII_INTEGER", [b" 1 2\r\n", b" 9 4\r\n"])],
)
def test_each_item_of_a_column_keeps_its_own_scaling(tmp_path, data_type, rows):
    label = write_table(tmp_path, rows, column("X", data_type, 1, 4, ITEM_BYTES=2, **BY_ITEM))
    new = carry(label)
    assert (physical(new), new.texts("unit")) == ({"X_1": [0.5, None], "X_2": [20, 40]}, ["K", "m"])
    assert new.result.data == "unchanged"
    frame = read_table(label)
    assert frame.to_dict("list") == {"X_0": [0.5, 9], "X_1": [20, 40]}
    assert frame.attrs["fields"]["X"]["scaling_factor"] == (0.5, 10)


def test_each_item_of_a_delimited_field_keeps_its_own_scaling(tmp_path):
    field = block(
        "FIELD", NAME="X", DATA_TYPE="ASCII_INTEGER", FIELD_NUMBER=1, BYTES=3, ITEM_BYTES=1, **BY_ITEM
    )
    sheet = block("SPREADSHEET", field, ROWS=1, ROW_BYTES=5, FIELDS=1, FIELD_DELIMITER="COMMA")
    assert physical(carry(write_product(tmp_path, b"1,2\r\n", sheet))) == {"X_1": [0.5], "X_2": [20]}


def test_the_proof_catches_items_that_are_left_unscaled(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "scaled_as_item", lambda field, *_: field)
    label = write_table(tmp_path, [b"\1\2"], column("X", "MSB_INTEGER", 1, 2, ITEM_BYTES=1, **BY_ITEM))
    assert refusal(label)[0] == "migrate.proof"


def test_a_mission_s_own_keywords_outside_the_object(tmp_path):
    stated = group("MEX:DTM", **{"MEX:DTM_MISSING_DN": -32768, "MEX:DTM_SCALING_FACTOR": 0.5})
    assert physical(carry(image(tmp_path, [-32768, 3], outside=stated))) == {"IMAGE": [[None, 1.5]]}


@pytest.mark.parametrize(("limit", "is_refused"), [(16, False), (15, True)])
def test_the_limit_on_passes_over_interleaved_bands(tmp_path, monkeypatch, limit, is_refused):
    monkeypatch.setattr(arrays, "MAX_BAND_PASS_BYTES", limit)
    label = banded(tmp_path, "LINE_INTERLEAVED", LINES=2, LINE_SAMPLES=1, SCALING_FACTOR="(1, 2)")
    assert ("past the limit" in attempt(label).said("refused")) == is_refused


@pytest.mark.parametrize(
    ("keywords", "values", "units"),
    [
        ({"MISSING_CONSTANT": '"0xFFFF"'}, [2, 4, None], []),
        ({"MISSING_CONSTANT": '"-1, 4"'}, [2, None, None], []),
        ({"SCALING_FACTOR": 2, "OFFSET": 1, "MISSING_CONSTANT": -32768}, [5, 9, -1], []),
        ({"SCALING_FACTOR": "0.5 <K/DN>"}, [1, 2, -0.5], ["K"]),
        ({"ODY:SAMPLE_UNIT": "K"}, [2, 4, -1], ["K"]),
        ({"UNIT": "METER", "SCALING_FACTOR": "0.5 <M>", "OFFSET": "0 <KM>"}, [1, 2, -0.5], ["m"]),
        ({"UNIT": "DN", "outside": "RADIANCE_SCALING_FACTOR = 0.5"}, [1, 2, -0.5], []),
        ({"outside": block("DERIVED_IMAGE_PARMS", RADIANCE_SCALING_FACTOR=0.5)}, [1, 2, -0.5], []),
    ],
)
def test_other_spellings_of_a_fill_a_scaling_or_a_unit(tmp_path, keywords, values, units):
    new = carry(image(tmp_path, [2, 4, -1], **keywords))
    assert physical(new) == {"IMAGE": [values]}
    assert new.texts("Element_Array/unit") == units


@pytest.mark.parametrize(
    "keywords",
    [
        {"MISSING_CONSTANT": '"-1 (no data)"'},
        {"SCALING_FACTOR": 0.0, "OFFSET": 0.0},
        {"FILLVALUE": 4},
        {"SCALNG_FACTOR": 4},
        {"OFSETT": 4},
        {"outside": group("DERIVED_IMAGE_PARMS", **{"MER:RADIANCE_SCALING_FACTOR": 0.5})},
        {"outside": group("IMAGE_DATA", MISSING_CONSTANT=4)},
    ],
)
def test_what_is_not_applied_is_a_warning(tmp_path, keywords):
    path = image(tmp_path, [2, 4, -1], **keywords)
    assert [found.code for found in checked(path).findings].count("keyword.unapplied") == 1
    assert physical(carry(path)) == {"IMAGE": [[2, 4, -1]]}


def test_a_scaling_beside_a_table_is_a_warning(tmp_path):
    described = table_of([b"\1"], column("X", "MSB_INTEGER", 1, 1))
    path = write_product(tmp_path, b"\1", described, SCALING_FACTOR=2)
    assert "keyword.unapplied" in [found.code for found in checked(path).findings]


def test_an_offset_in_another_unit_refuses_the_product(tmp_path):
    code, message = refusal(image(tmp_path, [2], SCALING_FACTOR="0.5 <M>", OFFSET="1737.4 <KM>"))
    assert code == "migrate.refused"
    assert "but the values are in M" in message


def test_an_array_gives_its_meaning_to_its_element(tmp_path):
    element = block("ELEMENT", NAME="E", DATA_TYPE="MSB_INTEGER", BYTES=1, OFFSET=1)
    array = block("ARRAY", element, NAME="A", AXES=1, AXIS_ITEMS=2, SCALING_FACTOR=2, MISSING_CONSTANT=9)
    assert physical(carry(write_product(tmp_path, b"\3\x09", array))) == {"ARRAY": [7, None]}


@pytest.mark.parametrize(
    ("cards", "keywords", "values", "units"),
    [
        ({"BSCALE": 0.5, "BZERO": 10, "BLANK": -1, "BUNIT": "K"}, {}, [-16374, None, 16393.5], ["K"]),
        ({"BSCALE": 0.5, "BUNIT": "K"}, {"SCALING_FACTOR": 1.0}, [-32768, -1, 32767], []),
        ({"BZERO": 32768}, {"SAMPLE_TYPE": "MSB_UNSIGNED_INTEGER"}, [0, 32767, 65535], []),
        (
            {"BZERO": 32768},
            {"SAMPLE_TYPE": "MSB_UNSIGNED_INTEGER", "MISSING_CONSTANT": 0},
            [None, 32767, 65535],
            [],
        ),
    ],
)
def test_a_fits_header_supplies_what_its_pds3_label_omits(tmp_path, cards, keywords, values, units):
    shape = {"LINES": 1, "LINE_SAMPLES": 3, "SAMPLE_TYPE": "MSB_INTEGER", "SAMPLE_BITS": 16}
    content = fits.primary(np.array([[-32768, -1, 32767]], "i2"), **cards)
    path = write_product(tmp_path, content, block("IMAGE", **shape | keywords), starts=[2880], file="A.FIT")
    new = attempt(path)
    assert physical(new) == {"IMAGE": [values]}
    assert new.texts("Element_Array/unit") == units


def test_a_fits_column_supplies_what_its_pds3_label_omits(tmp_path):
    rows = [b"\0\3", b"\x80\0"]
    content = fits.primary() + fits.table([("V", "1I")], b"".join(rows), 2, TZERO1=32768, TNULL1=-32768)
    described = table_of(rows, column("V", "MSB_INTEGER", 1, 2))
    path = write_product(tmp_path, content, described, starts=[5760])
    assert physical(attempt(path)) == {"V": [32771, None]}


def bit_columns(folder, data_type="MSB_BIT_STRING", order=">"):
    def bits(name, kind, start, size, **more):
        return block("BIT_COLUMN", NAME=name, BIT_DATA_TYPE=kind, START_BIT=start, BITS=size, **more)

    members = lines(
        bits("V", "MSB_INTEGER", 1, 5, SCALING_FACTOR=0.5, OFFSET=1, MISSING_CONSTANT="2#10000#"),
        bits("FLAG", "BOOLEAN", 6, 1),
        bits("N", "MSB_UNSIGNED_INTEGER", 7, 10, ITEMS=2, ITEM_BITS=5, SCALING_FACTOR=10),
    )
    rows = [struct.pack(f"{order}H", word) for word in (0b11101_1_00011_11111, 0b10000_0_00000_00001)]
    described = block("COLUMN", members, NAME="W", DATA_TYPE=data_type, START_BYTE=1, BYTES=2)
    return write_table(folder, rows, described), b"".join(rows)


@pytest.mark.parametrize(("data_type", "order"), [("MSB_BIT_STRING", ">"), ("LSB_BIT_STRING", "<")])
def test_scaled_bit_columns_get_a_table_beside_the_kept_words(tmp_path, data_type, order):
    path, data = bit_columns(tmp_path, data_type, order)
    new = carry(path)
    assert physical(new) == {"W": [0xEC7F, 0x8001], "V": [-0.5, None], "N_1": [30, 0], "N_2": [310, 10]}
    assert new.data() == data


def test_the_proof_catches_a_bit_column_that_is_unpacked_wrongly(tmp_path, monkeypatch):
    right = unpacked.decode_bits
    monkeypatch.setattr(unpacked, "decode_bits", lambda *arguments: abs(right(*arguments)))
    assert refusal(bit_columns(tmp_path)[0]) == ("migrate.proof", ANY)
