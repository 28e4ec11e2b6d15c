"""The shipped profiles agree with themselves, and can be printed."""

import re

import pytest

from pdsgate.labels.fits.columns import binary_column
from pdsgate.labels.profiles.describe import describe
from pdsgate.labels.profiles.fits_layouts import fits_profile
from pdsgate.labels.profiles.pds3_layouts import pds3_profile
from pdsgate.model.errors import UsageError

ISO = [layout for known in fits_profile("iso").layouts.values() for layout in known]


def test_the_columns_of_each_binary_iso_table_fill_its_row():
    tables = [layout for layout in ISO if layout.kind == "BINTABLE" and layout.row_bytes]
    ends = [binary_column(1, "", one.columns[-1].form, one.columns[-1].offset).end for one in tables]
    assert ends == [layout.row_bytes for layout in tables]
    assert len(tables) > 200


def test_no_iso_keyword_or_column_name_is_too_long():
    names = [name for one in ISO for slot in one.columns for name in slot.names]
    assert max(map(len, names + [keyword.name for one in ISO for keyword in one.keywords])) == 8


@pytest.mark.parametrize(
    ("value", "code"),
    [
        ("LSPD48300512", "LSPD"),
        ("LSP48300512", "LSP"),
        ("SC02A", "SC02A"),
        ("pc1dark", "PC1DARK"),
        ("SC", None),
    ],
)
def test_the_longest_code_wins(value, code):
    assert fits_profile("iso").code_of(value) == code


@pytest.mark.parametrize(
    ("name", "part", "line"),
    [
        ("iso", None, "PC2FLAT photometer flat fields by filter: array, 4 x 5 x 2, BITPIX -32"),
        ("iso", "swaa", "4 SWAAFLUX 1E [Jy]"),
        ("iso", "CMOS", "ARRAY NJ"),
        (
            "messenger-epps",
            None,
            "EPPS_LONG_STATUS ASCII table, 103 columns in 549 or 550 bytes; files ELONG",
        ),
        ("messenger-epps", "FIPS_SCAN", "4 FIPS_SCANTYPE 2-byte MSB_UNSIGNED_INTEGER values 0..7"),
    ],
)
def test_describe(name, part, line):
    assert line in [" ".join(text.split()) for text in describe(name, part)]


def test_describing_an_unknown_type():
    with pytest.raises(UsageError, match="iso has no type NONE"):
        list(describe("iso", "NONE"))


def test_the_epps_columns_are_the_688_that_the_document_prints(shared):
    text = " ".join((shared / "specs" / "messenger-epps-edr.txt").read_text("utf-8").split())
    sections = re.split(r" 8\.\d+ \S+ Table Fields The following", text)[1:]
    row = re.compile(r"(\d+) (\d+)(?: ?X ?(\d+))? (?:MSB.Unsigned.Integer|ASCII.Integer) (\w+)", re.I)
    pairs = [
        (known.name, printed, slot)
        for section, known in zip(sections, pds3_profile("messenger-epps").types.values(), strict=True)
        for printed, slot in zip(row.findall(section), known.columns, strict=True)
    ]
    unlike = [
        (kind, name)
        for kind, (start, size, items, name), slot in pairs
        if (int(start) - 1, True) != (slot.offset, slot.is_called(name))
        or {size, items} - {"", *re.findall(r"\d+", slot.form)}
    ]
    assert (len(pairs), unlike) == (688, [("EPPS_STATUS", "WATCH_DATA"), ("EPPS_STATUS", "MAC_REJECT")])
