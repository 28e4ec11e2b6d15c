"""With --cross-check, pdr reads the source, and what it cannot confirm is said."""

import struct
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pdsgate.migrate import migrate
from pdsgate.model.layout import Layout
from pdsgate.reports.text import write_text
from tests.support import fits
from tests.support.deliveries import written
from tests.support.legacy import odr
from tests.support.legacy.numbers import vax_f
from tests.support.migration import (
    Carried,
    carry,
    checked,
    migrate_product,
    request_in,
    write_cells,
    write_product,
    write_table,
)
from tests.support.pds3_labels import block, column

SCALING = {"SCALING_FACTOR": 0.1, "OFFSET": 3}


def binary_table(folder):
    rows = [struct.pack(">h2H", -n, n, 2 * n) + vax_f(n / 4) + "AB".encode("cp037") for n in (1, 2, 3)]
    return write_table(
        folder,
        rows,
        column("X", "MSB_INTEGER", 1, 2, **SCALING),
        column("PAIR", "MSB_UNSIGNED_INTEGER", 3, 4, ITEMS=2, ITEM_BYTES=2),
        column("REAL", "VAX_REAL", 7, 4),
        column("WORD", "EBCDIC_CHARACTER", 11, 2),
    )


def text_table(folder):
    rows = [b"10.5 abc 007\r\n", b" UNK N/A 012\r\n", b"-0.1 de  100\r\n"]
    columns = column("X", "ASCII_REAL", 1, 4), column("W", "CHARACTER", 6, 3), column("N", "CHARACTER", 10, 3)
    return write_table(folder, rows, *columns)


def picture(folder):
    shape = {"LINES": 2, "LINE_SAMPLES": 3, "BANDS": 4, "BAND_STORAGE_TYPE": "SAMPLE_INTERLEAVED"}
    image = block("IMAGE", SAMPLE_TYPE="MSB_INTEGER", SAMPLE_BITS=16, **shape, **SCALING)
    return write_product(folder, np.arange(24, dtype=">i2").tobytes(), image)


def masked_picture(folder):
    shape = {"LINES": 1, "LINE_SAMPLES": 2, "SAMPLE_BIT_MASK": "2#00001111#"}
    image = block("IMAGE", SAMPLE_TYPE="UNSIGNED_INTEGER", SAMPLE_BITS=8, **shape, **SCALING)
    return write_product(folder, b"\xf1\x02", image)


def scaled_by_band(folder):
    shape = {"LINES": 2, "LINE_SAMPLES": 3, "BANDS": 2, "BAND_STORAGE_TYPE": "LINE_INTERLEAVED"}
    scaling = {"SCALING_FACTOR": "(2, 3)", "OFFSET": "(1, 5)"}
    image = block("IMAGE", SAMPLE_TYPE="UNSIGNED_INTEGER", SAMPLE_BITS=8, **shape, **scaling)
    return write_product(folder, bytes(range(1, 13)), image)


def fits_file(folder):
    pixels = np.arange(-3, 3, dtype=np.int16).reshape(2, 3)
    (path := folder / "A.FITS").write_bytes(fits.primary(pixels, BZERO=32768) + fits.counts_table())
    return path


def remarks(new):
    return [found.message for code in ("source-differs", "source-unread") for found in new.found(code)]


@pytest.mark.parametrize(
    "product", [binary_table, text_table, picture, masked_picture, scaled_by_band, fits_file]
)
def test_pdr_reads_in_the_source_what_the_product_holds(tmp_path, product):
    assert remarks(carry(product(tmp_path), cross_check_source=True)) == []


def misread(label, change):
    """Migrate as if the label's reader had erred. The writer and the proof then agree on the error."""
    source = checked(label)
    (file,) = source.product.files
    (item,) = file.objects
    if hasattr(item, "layout"):
        first, *rest = item.layout.members
        item = replace(item, layout=Layout((change(first), *rest)))
    else:
        item = replace(item, element=change(item.element))
    product = replace(source.product, files=(replace(file, objects=(item,)),))
    request = request_in(label.parent, cross_check_source=True)
    return Carried(migrate_product(source._replace(product=product), request), Path(request.folder))


def other_byte_order(field):
    return replace(field, type=field.type._replace(little_endian=True))


def cut_short(field):
    return replace(field, size=3)


def other_scaling(field):
    return replace(field, scaling_factor=0.2)


@pytest.mark.parametrize(
    ("product", "change"),
    [
        (binary_table, other_byte_order),
        (binary_table, other_scaling),
        (picture, other_byte_order),
        (picture, other_scaling),
        (text_table, cut_short),
    ],
)
def test_a_misread_label_is_a_warning_and_the_output_stays(tmp_path, product, change):
    new = misread(product(tmp_path), change)
    assert [found.severity for found in new.found("source-differs")] == ["warning"]
    assert new.result.labels == ("new.xml",)


def test_what_pdr_cannot_read_is_named(tmp_path):
    new = carry(write_cells(tmp_path, "VAX_REAL", [vax_f(1.5) + bytes(4)]), cross_check_source=True)
    assert new.said("source-unread").startswith("TABLE: not cross-checked in the source: pdr cannot read it")


def test_a_file_that_a_spec_describes_is_not_given_to_pdr(tmp_path):
    (path := tmp_path / "SOURCE.DAT").write_bytes(odr.encode(records=2).data)
    assert "only a spec describes" in carry(path, cross_check_source=True).said("source-unread")


@pytest.mark.parametrize("cross_check", [False, True])
def test_the_terminal_says_that_pdr_is_not_installed(tmp_path, monkeypatch, cross_check):
    monkeypatch.setitem(sys.modules, "pdr", None)
    (source := tmp_path / "source").mkdir()
    report = migrate(binary_table(source), tmp_path / "out", cross_check=cross_check, jobs=1)
    assert report.exit_status == 0
    assert ("pdr is not installed" in written(write_text, report)) == cross_check


def test_pdr_is_not_asked_about_a_label_that_was_repaired(tmp_path):
    (source := tmp_path / "source").mkdir()
    label = write_table(source, [b"12\r\n"] * 9, column("X", "ASCII_INTEGER", 1, 2), ROW_BYTES=2)
    report = migrate(label, tmp_path / "out", cross_check=True, repair=True, jobs=1)
    assert "without its repairs" in written(write_text, report)
