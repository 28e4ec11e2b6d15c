"""Each test spoils the label or the data on their way to disk, and expects the proof to notice."""

import os
import re
import struct
from dataclasses import replace
from pathlib import Path

import pytest

from pdsgate.decoding import binary as numbers
from pdsgate.labels.pds4.objects import TYPES
from pdsgate.migrate import product as migration
from pdsgate.migrate.cross_check import output
from pdsgate.migrate.plan import fields as binary
from pdsgate.migrate.plan import files as contents
from pdsgate.migrate.plan import groups as arrangement
from pdsgate.migrate.plan import meaning, tables
from pdsgate.migrate.proof import objects as proof
from pdsgate.migrate.write import new_file, sources, staging
from pdsgate.migrate.write.label import LabelWriter
from tests.support.legacy.numbers import vax_f
from tests.support.migration import OPTIONS, attempt, carry, write_cells, write_product, write_table
from tests.support.pds3_labels import block, column, table_of

MEANING = {"SCALING_FACTOR": 0.5, "OFFSET": 3, "MISSING_CONSTANT": 99, "UNIT": "KM"}


def kept_table(folder):
    rows = [struct.pack(">iI", -n, n) for n in (1, 2, 3)]
    return write_table(
        folder, rows, column("X", "MSB_INTEGER", 1, 4, **MEANING), column("Y", "MSB_INTEGER", 5, 4)
    )


def rewritten_table(folder):
    rows = [struct.pack(">i", -n) + vax_f(n) for n in (1, 2, 3)]
    return write_table(
        folder, rows, column("X", "MSB_INTEGER", 1, 4, **MEANING), column("Y", "VAX_REAL", 5, 4)
    )


def picture(folder, prefix=0):
    shape = {"LINES": 2, "LINE_SAMPLES": 3, "LINE_PREFIX_BYTES": prefix}
    data = b"".join(bytes(prefix) + struct.pack(">3i", -n, 2 * n, 3 * n) for n in (1, 5)) + bytes(4)
    return write_product(
        folder, data, block("IMAGE", SAMPLE_TYPE="MSB_INTEGER", SAMPLE_BITS=32, **shape, **MEANING)
    )


def rewritten_picture(folder):
    return picture(folder, prefix=2)


def square_picture(folder):
    shape = {"LINES": 2, "LINE_SAMPLES": 2, "SAMPLE_TYPE": "UNSIGNED_INTEGER", "SAMPLE_BITS": 8}
    return write_product(folder, bytes([1, 2, 3, 4]), block("IMAGE", **shape))


def series(folder):
    spacing = {
        "SAMPLING_PARAMETER_NAME": "T",
        "SAMPLING_PARAMETER_INTERVAL": 2,
        "MINIMUM_SAMPLING_PARAMETER": 0,
    }
    return write_table(folder, [b"1\r\n", b"2\r\n"], column("X", "ASCII_INTEGER", 1, 1), **spacing)


def two_tables(folder):
    tables = (table_of([b"1\r\n"], column("X", "ASCII_INTEGER", 1, 1), name=f"{name}_TABLE") for name in "AB")
    return write_product(folder, b"1\r\n2\r\n", *tables, starts=[0, 3])


def spreadsheet(folder):
    fields = (block("FIELD", NAME=f"F{n}", DATA_TYPE="ASCII_REAL", FIELD_NUMBER=n, BYTES=3) for n in (1, 2))
    sheet = block("SPREADSHEET", *fields, ROWS=2, ROW_BYTES=9, FIELDS=2, FIELD_DELIMITER="COMMA")
    return write_product(folder, b"1.5,2\r\n3,4.5\r\n", sheet, RECORD_TYPE="STREAM")


def items(folder):
    return write_cells(folder, "MSB_INTEGER", [bytes(range(6))], ITEMS=3, ITEM_BYTES=2)


def text_table(folder):
    return write_cells(folder, "ASCII_REAL", ["10.5", " UNK", "-2.0"])


def spoil_label(monkeypatch, pattern, replacement):
    write = LabelWriter.write

    def spoiled(self, *parts):
        text, changes = re.subn(pattern, replacement, write(self, *parts).decode(), count=1)
        assert changes == 1
        return text.encode()

    monkeypatch.setattr(LabelWriter, "write", spoiled)


def assert_disproved(label):
    new = attempt(label, cross_check=False)
    assert [finding.code for finding in new.result.findings] == ["migrate.proof"]
    assert (new.result.labels, list(new.folder.iterdir())) == ((), [])


FAULTS = {
    "offset": ('(<offset unit="byte">)0', r"\g<1>1"),
    "type": ("SignedMSB4", "IEEE754MSBSingle"),
    "sign": ("SignedMSB4", "UnsignedMSB4"),
    "byte order": ("SignedMSB4", "SignedLSB4"),
    "scale": ("<scaling_factor>0.5", "<scaling_factor>5"),
    "value offset": ("<value_offset>3</value_offset>", ""),
    "constant": ("<missing_constant>99", "<missing_constant>98"),
    "invented constant": ("</missing_constant>", "</missing_constant><error_constant>1</error_constant>"),
    "unit": ("<unit>km", "<unit>m"),
    "checksum": ("<md5_checksum>[0-9a-f]{8}", "<md5_checksum>00000000"),
    "file size": ('(<file_size unit="byte">)', r"\g<1>1"),
    "length": ("<(records|elements)>3", r"<\1>2"),
}


@pytest.mark.parametrize("product", [kept_table, rewritten_table, picture, rewritten_picture])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_label_is_caught(tmp_path, monkeypatch, product, fault):
    spoil_label(monkeypatch, *FAULTS[fault])
    assert_disproved(product(tmp_path))


@pytest.mark.parametrize(
    ("product", "pattern", "replacement"),
    [
        (kept_table, '(<field_location unit="byte">)5', r"\g<1>1"),
        (kept_table, '(<record_length unit="byte">)8', r"\g<1>9"),
        (kept_table, "<name>Y", "<name>Z"),
        (kept_table, "(?s)<Field_Binary>.*?</Field_Binary>", ""),
        (kept_table, "(?s)<Table_Binary>.*</Table_Binary>", ""),
        (square_picture, "(?s)(<axis_name>)Line(.*<axis_name>)Sample", r"\1Sample\2Line"),
        (square_picture, "(?s)(<sequence_number>)1(.*<sequence_number>)2", r"\g<1>2\g<2>1"),
        (series, "(<sampling_parameter_interval>)2", r"\g<1>4"),
        (spreadsheet, "(?s)(<name>)F1(.*<name>)F2", r"\1F2\2F1"),
        (spreadsheet, "Comma", "Semicolon"),
        (spreadsheet, '(<object_length unit="byte">)14', r"\g<1>11"),
        (spreadsheet, '(<offset unit="byte">)0', r"\g<1>2"),
        (series, "ASCII_Integer", "ASCII_String"),
        (series, "Carriage-Return Line-Feed", "Line-Feed"),
        (text_table, '(<field_length unit="byte">)4', r"\g<1>3"),
        (text_table, "ASCII_Real", "ASCII_Integer"),
        (text_table, "<unknown_constant>-999", "<unknown_constant>-2"),
    ],
)
def test_a_wrong_field_is_caught(tmp_path, monkeypatch, product, pattern, replacement):
    spoil_label(monkeypatch, pattern, replacement)
    assert_disproved(product(tmp_path))


@pytest.mark.parametrize("block_bytes", [5, 1000], ids=["hashed meanwhile", "hashed first"])
def test_a_checksum_that_the_writer_got_wrong_is_caught(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(proof, "_HASHED_BYTES", block_bytes)
    label = rewritten_table(tmp_path)
    assert carry(label).result.data == "rewritten"
    spoil(monkeypatch, new_file.NewFile, "extend", lambda file: file._md5.update(b"x") or file)
    assert_disproved(label)


@pytest.mark.parametrize("product", [kept_table, rewritten_table, picture, rewritten_picture, text_table])
def test_a_flipped_bit_in_the_output_is_caught(tmp_path, monkeypatch, product):
    load = migration.load_pds4

    def flip_then_load(path, reading):
        written = load(path, reading)
        data = bytearray(Path(written.files[0].path).read_bytes())
        data[1] ^= 1
        written.files[0].path.write_bytes(data)
        return written

    monkeypatch.setattr(migration, "load_pds4", flip_then_load)
    assert_disproved(product(tmp_path))


def spoil(monkeypatch, owner, name, change):
    """Put a fault into the plan itself, so that the label and the data agree with it."""
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: change(honest(*given, **named)))


def swap_names(nodes):
    return [replace(node, name=other.name) for node, other in zip(nodes, nodes[::-1], strict=True)]


PLANNING_FAULTS = {
    "column dropped": (kept_table, tables.TablePlanner, "_described_columns", lambda columns: columns[:1]),
    "item dropped": (items, arrangement, "nodes_of", lambda nodes: [replace(nodes[0], count=2)]),
    "names swapped": (kept_table, arrangement, "nodes_of", swap_names),
    "table dropped": (two_tables, contents, "_measured", lambda found: list(found)[:1]),
    "table moved": (two_tables, contents, "_measured", lambda found: [replace(t, offset=0) for t in found]),
    "row dropped": (kept_table, contents, "_measured", lambda found: [replace(t, rows=2) for t in found]),
    "prefix dropped": (rewritten_picture, contents, "_plan", lambda parts: list(parts)[:1]),
    "constant dropped": (kept_table, meaning, "_constant_value", lambda _: None),
    "constant changed": (rewritten_picture, meaning, "_constant_value", lambda value: value + 1),
    "byte order": (kept_table, binary, "pds4_type", lambda _: TYPES["SignedLSB4"]),
    "decoder": (rewritten_table, numbers, "decode_real", lambda values: values * 4),
}


@pytest.mark.parametrize("fault", PLANNING_FAULTS)
def test_a_mistake_that_writer_and_reader_share_is_caught(tmp_path, monkeypatch, fault):
    product, *spoiled = PLANNING_FAULTS[fault]
    spoil(monkeypatch, *spoiled)
    assert_disproved(product(tmp_path))


def long_column(folder):
    return write_cells(folder, "VAX_REAL", [vax_f(1.5)] * 1000)


def packed_picture(folder):
    shape = {"LINES": 9, "LINE_SAMPLES": 100, "SAMPLE_TYPE": "UNSIGNED_INTEGER", "SAMPLE_BITS": 4}
    return write_product(folder, bytes(450), block("IMAGE", **shape))


@pytest.mark.parametrize(
    ("product", "decoder"), [(long_column, "decode_real"), (packed_picture, "extract_bits")]
)
def test_a_decoder_that_errs_in_one_value_of_many_is_caught(tmp_path, monkeypatch, product, decoder):
    def with_the_last_wrong(values):
        values.flat[values.size - 1 :] += 1
        return values

    spoil(monkeypatch, numbers, decoder, with_the_last_wrong)
    assert_disproved(product(tmp_path))


def test_a_source_that_is_changed_and_backdated_meanwhile_is_refused(tmp_path, monkeypatch):
    label, data = kept_table(tmp_path), tmp_path / "DATA.DAT"
    copy = staging.Staging.copy

    def change_then_copy(self, source, wanted, sources):
        if source == str(data):
            sources.digest(source)
            before = data.stat()
            while data.stat().st_ctime_ns == before.st_ctime_ns:
                data.write_bytes(bytes(before.st_size))
            os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))
        return copy(self, source, wanted, sources)

    monkeypatch.setattr(staging.Staging, "copy", change_then_copy)
    assert "changed" in attempt(label).said("refused")


def test_a_source_that_changes_meanwhile_is_refused(tmp_path, monkeypatch):
    unaltered = sources.Sources.unaltered

    def grow_then_look(self):
        with (tmp_path / "DATA.DAT").open("ab") as file:
            file.write(b"more")
        return unaltered(self)

    monkeypatch.setattr(sources.Sources, "unaltered", grow_then_look)
    assert "changed" in attempt(kept_table(tmp_path)).said("refused")


@pytest.mark.parametrize(("product", "reader"), [(kept_table, "decode"), (picture, "array_blocks")])
def test_the_cross_check_notices_when_the_readers_disagree(tmp_path, monkeypatch, product, reader):
    honest = getattr(output, reader)
    off_by_one = {
        "decode": lambda *given: honest(*given) + 1,
        "array_blocks": lambda *given: (values + 1 for values in honest(*given)),
    }
    monkeypatch.setattr(output, reader, off_by_one[reader])
    assert attempt(product(tmp_path)).found("cross-check")


def test_a_label_that_breaks_the_schemas_is_refused(tmp_path, schemas):
    new = attempt(kept_table(tmp_path), processing_level="Cooked")
    assert "Cooked" in new.said("invalid") or "cooked" in new.said("invalid")
    assert list(new.folder.iterdir()) == []


def test_absent_schemas_are_one_warning(tmp_path):
    new = carry(kept_table(tmp_path), options=replace(OPTIONS, schemas=None))
    assert [(found.severity, found.unchecked) for found in new.found("not-validated")] == [("warning", False)]
