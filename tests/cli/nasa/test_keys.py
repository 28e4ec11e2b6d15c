"""Each kind of fault gets NASA validate's key, and its verdict."""

import pytest

from pdsgate.cli.nasa import keys
from pdsgate.rules.registry import all_rules
from tests.support import pds4
from tests.support.pds4 import ROWS, array, field, group, product, table, two_columns, xml


def text(kind, cell, *children, **more):
    layout = table(
        "Character", 1, len(cell) + 2, field("Character", "x", kind, 1, len(cell), *children, **more)
    )
    return lambda folder: product(folder, layout, data=cell + b"\r\n")


def delimited(data, records=1, **more):
    fields = field("Delimited", "a", "ASCII_Integer"), field("Delimited", "b", "ASCII_String", **more)
    return lambda folder: product(folder, table("Delimited", records, None, *fields), data=data)


def image(*children, data=b"\1\2\3\4", edits=None):
    return lambda folder: product(folder, array("UnsignedByte", (2, 2), *children), data=data, edits=edits)


def grouped(length, kind="UnsignedByte", size=1):
    layout = table("Binary", 1, 8, group("Binary", 2, 1, length, field("Binary", "x", kind, 1, size)))
    return lambda folder: product(folder, layout, data=bytes(8))


def edited(edits):
    return lambda folder: product(folder, edits=edits)


def encoded(*arguments):
    return lambda folder: pds4.browse(folder, *arguments)


AT_MOST_3, VALID_TO_3 = xml("Field_Statistics", maximum=3), xml("Special_Constants", valid_maximum=3)
ERRORS = [
    ("label.schema", edited({"</title>": ""})),
    ("label.schema", edited({"<title>A test product</title>": ""})),
    ("label.schematron", edited({">Planet<": ">Plant<"})),
    ("label.unresolvable_resource", edited({"1O00.xsd": "9999.xsd"})),
    ("label.filesize_mismatch", edited({">33<": ">34<"})),
    ("label.invalid_object_definition", edited({"<fields>2": "<fields>3"})),
    ("label.table_definition_problem", lambda folder: product(folder, two_columns(records=9))),
    ("label.table_definition_problem", grouped(3)),
    ("label.table_definition_problem", grouped(4)),
    ("label.table_definition_problem", grouped(4, "SignedMSB4", 4)),
    ("validation.invalid_field_value", edited({"<logical_identifier>": "<logical_identifier>\n"})),
    ("validation.invalid_field_value", delimited(b'1,"a"b"\r\n')),
    ("table.missing_CRLF", delimited(b"1,a\n")),
    ("table.missing_CRLF", lambda folder: product(folder, data=ROWS.replace(b"\r", b" "))),
    ("table.missing_LF", edited({pds4.CRLF: "Line-Feed"})),
    ("table.record_length_mismatch", lambda folder: product(folder, data=ROWS.replace(b"\r", b" \r"))),
    ("table.records_mismatch", delimited(b"1,a\r\n", records=2)),
    ("table.records_mismatch", delimited(b"")),
    ("table.fields_mismatch", delimited(b"1,a\r\n2\r\n3,c\r\n", records=3)),
    ("table.field_value_overlap", edited({'location unit="byte">5': 'location unit="byte">3'})),
    ("table.bad_field_read", edited({'length unit="byte">5': 'length unit="byte">50'})),
    ("table.field_value_data_type_mismatch", text("ASCII_Integer", b"1.5")),
    ("table.field_value_data_type_mismatch", text("ASCII_Integer", b"9" * 19)),
    ("table.field_value_too_long", delimited(b"1,abc\r\n", maximum_field_length=2)),
    ("table.field_value_format_precision_mismatch", text("ASCII_Real", b"1.25", validation_format="%4.1f")),
    ("table.field_value_format_specifier_mismatch", text("ASCII_Real", b"1.25", validation_format="%4d")),
    ("table.field_value_not_right_justified", text("ASCII_Integer", b"+1 ", validation_format="%+3d")),
    ("table.field_value_not_left_justified", text("ASCII_String", b"  a", validation_format="%-3s")),
    ("table.field_value_out_of_min_max_range", text("ASCII_Integer", b"4", AT_MOST_3)),
    ("table.field_value_not_a_number", text("ASCII_Integer", b"x", AT_MOST_3)),
    (
        "table.field_value_not_a_datetime",
        text("ASCII_Date_YMD", b"April", xml("Special_Constants", valid_maximum="2011-04-01")),
    ),
    ("array.bad_file_read", image(data=b"\1")),
    ("array.value_out_of_min_max_range", image(xml("Object_Statistics", maximum=3))),
    ("array.value_out_of_scaled_min_max_range", image(xml("Object_Statistics", maximum_scaled_value=3))),
    ("file.name_has_invalid_characters", lambda folder: product(folder).rename(folder / "a#.xml")),
    ("file.unallowed_base_name", lambda folder: product(folder).rename(folder / "con.xml")),
    ("file.not_jpeg_compliant", encoded("a.jpg", b"words", "JPEG")),
    ("file.not_png_compliant", encoded("a.png", b"words", "PNG")),
    ("file.not_wav_compliant", encoded("a.wav", b"words", "WAV", "Encoded_Audio")),
    ("file.not_mp4_m4a_compliant", encoded("a.mp4", b"words", "MP4/H.264", "Encoded_Video")),
    ("inventory.duplicate_lidvid", lambda folder: pds4.collection(folder, *[pds4.member("a")] * 2)),
]
WARNINGS = [
    ("warning.label.schematron", edited({">Instrument<": ">Spacecraft<"})),
    ("warning.label.bad_schematypens", edited({"dsdl/schematron": "other"})),
    ("warning.label.missing_schematypens", edited({"schematypens": "language"})),
    ("warning.label.missing_schematron_spec", edited({"schematypens": "language"})),
    ("warning.label.missing_schematron_spec", edited({"xml-model": "other"})),
    ("warning.label.schema", edited({"1O00.xsd": "1N00.xsd"})),
    (
        "warning.table.field_value_format_precision_mismatch",
        text("ASCII_Real", b"1.25", field_format="%4.1f"),
    ),
    (
        "warning.table.field_value_out_of_special_constant_min_max_range",
        text("ASCII_Integer", b"4", VALID_TO_3),
    ),
    ("warning.array.value_out_of_special_constant_min_max_range", image(VALID_TO_3)),
    ("warning.array.invalid_special_constant", image(xml("Special_Constants", missing_constant=-1))),
    ("warning.file.not_html_mimetype", lambda folder: pds4.document(folder, "a.txt", b"words", "HTML")),
    ("warning.file.reserved_name_mismatch", lambda folder: product(folder).rename(folder / "bundle_a.xml")),
    ("error.validation.file_naming_problem", encoded("a.bin", b"GIF89a", "GIF")),
]


@pytest.mark.parametrize(("key", "make"), ERRORS, ids=[key for key, _ in ERRORS])
def test_errors(nasa, tmp_path, key, make):
    result = nasa(make(tmp_path))
    assert f"error.{key}" in result.keys
    assert result.status == 1


@pytest.mark.parametrize(("key", "make"), WARNINGS, ids=[key for key, _ in WARNINGS])
def test_warnings(nasa, tmp_path, key, make):
    result = nasa(make(tmp_path))
    assert key in result.keys
    assert result.status == 0


def test_any_m4a_file_gets_its_warning(nasa, tmp_path):
    label = pds4.browse(tmp_path, "a.m4a", b"\0\0\0\x0cftypM4A ", "M4A/AAC", "Encoded_Audio")
    assert "warning.validation.content_validation_not_yet_supported" in nasa(label).keys


def test_an_absolute_folder_is_an_error_even_when_data_are_skipped(nasa, tmp_path):
    label = pds4.document(tmp_path, "a.txt", b"words", "7-Bit ASCII Text")
    path = "<directory_path_name>/parts/</directory_path_name>"
    pds4.write(label, label.read_text(), {"<document_standard": f"{path}<document_standard"})
    assert "error.directory.unallowed_name" in nasa(label, "-D").keys


def test_the_paths_of_a_transfer_manifest_pass(nasa, tmp_path):
    for cell in (b"/data/a.xml", b"data/2011/a.b.xml", b"/a.xml"):
        assert nasa(text("ASCII_File_Specification_Name", cell)(tmp_path)).keys == []


def test_only_codes_that_exist_are_mapped():
    assert {*keys._PLAIN, *keys._BY_KIND, *keys._CHOSEN} <= set(all_rules())
