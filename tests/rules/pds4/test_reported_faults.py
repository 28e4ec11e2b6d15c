"""Faults that users of NASA validate have reported."""

import math
import struct

from pdsgate.tables import read_table
from tests.support import pds4
from tests.support.pds4 import field, product, table, xml
from tests.support.pds4_checks import codes, only


def packed(length, *spans, count=None):
    bits = [
        xml("Field_Bit", name=f"b{start}", start_bit_location=start, stop_bit_location=stop, data_type=kind)
        for start, stop in spans
        for kind in ["UnsignedBitString"]
    ]
    inner = xml("Packed_Data_Fields", *bits, bit_fields=count or len(bits))
    return field("Binary", "packed", "UnsignedBitString", 1, length, inner)


def test_a_wrong_record_length_is_one_error(tmp_path, schemas):
    rows = b"".join(b"%94d\r\n" % number for number in range(50))
    layout = table("Character", 50, 95, field("Character", "n", "ASCII_Integer", 1, 94))
    found = only(product(tmp_path, layout, data=rows), schemas)
    assert (found.code, found.severity) == ("table.row-bytes", "error")
    assert "95" in found.message
    assert "96" in found.message


def test_extra_rows_are_reported(tmp_path, schemas):
    found = only(product(tmp_path, data=pds4.ROWS + pds4.ROWS[:22]), schemas)
    assert "2 undescribed rows" in found.message


def test_a_header_that_runs_into_the_table(tmp_path, schemas):
    header = xml("Header", name="heading", offset=0, object_length=30, parsing_standard_id="7-Bit ASCII Text")
    label = product(tmp_path, header, pds4.two_columns(offset=20), data=b"#" * 18 + b"\r\n" + pds4.ROWS)
    found = only(label, schemas)
    assert (found.code, found.severity) == ("object.extent", "error")
    assert "heading" in found.message
    assert "rows" in found.message


def test_overlapping_fields_are_one_error(tmp_path, schemas):
    fields = field("Character", "a", "ASCII_Integer", 1, 5), field("Character", "b", "ASCII_Integer", 4, 5)
    label = product(tmp_path, table("Character", 20, 10, *fields), data=b"12345678\r\n" * 20)
    assert codes(label, schemas) == ["error column.overlap"]


def test_a_line_break_in_a_delimited_field(tmp_path, schemas):
    fields = field("Delimited", "n", "ASCII_Integer"), field("Delimited", "note", "ASCII_String")
    label = product(tmp_path, table("Delimited", 3, None, *fields), data=b'1,a\r\n2,"b\r\nc"\r\n3,d\r\n')
    found = only(label, schemas)
    assert (found.code, found.severity, found.row, found.column) == ("field.quoting", "error", 2, "note")


def test_a_constant_need_not_be_of_the_type(tmp_path, schemas):
    time = field("Character", "t", "ASCII_Time", 1, 8, xml("Special_Constants", missing_constant="99:99:99"))
    label = product(tmp_path, table("Character", 2, 10, time), data=b"12:00:00\r\n99:99:99\r\n")
    assert codes(label, schemas) == []


def test_nan_is_a_binary_real_but_no_ascii_real(tmp_path, schemas):
    layout = table("Binary", 3, 8, field("Binary", "x", "IEEE754MSBDouble", 1, 8))
    assert codes(product(tmp_path, layout, data=struct.pack(">3d", 1, math.nan, math.inf)), schemas) == []
    assert codes(product(tmp_path, data=pds4.ROWS.replace(b"3.75", b" NaN")), schemas) == [
        "error field.value"
    ]


def test_bit_fields_that_start_late_in_a_group(tmp_path, schemas):
    def label(count):
        group = pds4.group("Binary", 2, 1, 12, packed(6, (37, 40), (41, 48), count=count))
        return product(tmp_path, table("Binary", 1, 12, group), data=bytes(range(12)))

    assert codes(label(2), schemas) == []
    assert "error table.column-count" in codes(label(3), schemas)


def test_a_bit_field_that_touches_nine_bytes(tmp_path, schemas):
    value = 2**61 - 12345
    data = (0xF << 68 | value << 7 | 0x7F).to_bytes(9)
    label = product(tmp_path, table("Binary", 1, 9, packed(9, (5, 65))), data=data)
    assert codes(label, schemas) == []
    assert read_table(label).filter(like="b5").iloc[0].tolist() == [value]
