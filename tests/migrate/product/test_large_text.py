"""The check sums up a large table's text for the migration. A last row that differs must still count."""

from dataclasses import replace
from pathlib import Path

import pytest

from pdsgate.decoding.blocks import BLOCK_BYTES
from pdsgate.migrate.plan import text_survey
from pdsgate.model.options import Options
from pdsgate.rules.product import check_product
from tests.support.loading import loaded
from tests.support.migration import Carried, checked, migrate_product, request_in, write_product, write_table
from tests.support.pds3_labels import block, column

TYPES = {"N": "ASCII_INTEGER", "T": "TIME", "S": "CHARACTER"}
USUAL = {"N": "12", "T": "2001-02-03T04:05:06Z", "S": "w" * 2000}  # long rows are few, and soon migrated
INTEGER, UTC, TEXT = "ASCII_Integer", "ASCII_Date_Time_YMD_UTC", "ASCII_String"
ROWS = BLOCK_BYTES // len(USUAL["S"]) + 100


def fixed(folder, last, rows=ROWS, **more):
    def row(cells):
        return f"{cells['N']:>4} {cells['T']:20} {cells['S']:2000}\r\n".encode("latin-1")

    places = {"N": (1, 4), "T": (6, 20), "S": (27, 2000)}
    columns = (column(name, TYPES[name], *places[name], **more.get(name, {})) for name in TYPES)
    return write_table(folder, [row(USUAL)] * (rows - 1) + [row(USUAL | last)], *columns)


def delimited(folder, last, rows=ROWS, end="\r\n"):
    lines = [",".join(USUAL.values()) + "\r\n"] * (rows - 1) + [",".join((USUAL | last).values()) + end]
    fields = (
        block("FIELD", NAME=name, DATA_TYPE=TYPES[name], BYTES=len(USUAL[name]), FIELD_NUMBER=number)
        for number, name in enumerate(TYPES, 1)
    )
    sheet = block("SPREADSHEET", *fields, ROWS=rows, ROW_BYTES=2100, FIELDS=3, FIELD_DELIMITER="COMMA")
    return write_product(folder, "".join(lines).encode("latin-1"), sheet, RECORD_TYPE="STREAM")


def migrated(source):
    request = request_in(Path(source.product.path).parent, cross_check=False)
    return Carried(migrate_product(source, request), Path(request.folder))


def as_without_summary(label):
    """Migrate a product, and make sure that reading all its text again gives the same."""
    source = checked(label)
    files = tuple(replace(file, text_summaries={}) for file in source.product.files)
    new, reread = migrated(source), migrated(source._replace(product=replace(source.product, files=files)))
    assert new.result.labels, new.result.findings
    assert (new.result.files, new.result.findings) == (reread.result.files, reread.result.findings)
    return new


@pytest.mark.parametrize("write", [fixed, delimited])
@pytest.mark.parametrize(
    ("last", "types"),
    [
        ({}, [INTEGER, UTC, TEXT]),
        ({"N": ""}, [INTEGER, UTC, TEXT]),
        ({"N": "1."}, ["ASCII_Real", UTC, TEXT]),
        ({"T": "2001-02-03T04:05:06"}, [INTEGER, "ASCII_Date_Time_YMD", TEXT]),
        ({"T": "2016-12-31T23:59:60"}, [INTEGER, "ASCII_Date_Time_YMD", TEXT]),
        ({"T": "2001-034T04:05:06Z"}, [INTEGER, TEXT, TEXT]),
        ({"S": "caf\xc3\xa9"}, [INTEGER, UTC, "UTF8_String"]),
    ],
)
def test_the_last_row_has_its_say_on_the_types(tmp_path, write, last, types):
    assert as_without_summary(write(tmp_path, last)).texts("data_type") == types


@pytest.mark.parametrize(
    ("last", "end"),
    [({}, "\n"), ({}, ""), ({}, ",\r\n"), ({"S": '"a\r\nb"'}, "\r\n"), ({"S": '"a""b"'}, "\r\n")],
)
def test_a_last_record_that_pds4_cannot_describe_is_rewritten(tmp_path, last, end):
    assert as_without_summary(delimited(tmp_path, last, end=end)).result.data == "rewritten"


@pytest.mark.parametrize(("cell", "maxima"), [('"12"', ["2", "20", "2000"]), ("123", ["20", "2000"])])
def test_the_last_record_has_its_say_on_the_widths(tmp_path, cell, maxima):
    assert as_without_summary(delimited(tmp_path, {"N": cell})).texts("maximum_field_length") == maxima


@pytest.mark.parametrize(("cell", "formats"), [("1", ["%4d"]), ("1 ", [])])
def test_the_last_row_has_its_say_on_a_format(tmp_path, cell, formats):
    new = as_without_summary(fixed(tmp_path, {"N": cell}, N={"FORMAT": '"I4"'}))
    assert new.texts("field_format") == formats


def test_plain_text_is_not_read_again_for_its_types(tmp_path, monkeypatch):
    read, rows = text_survey.table_batches, []
    monkeypatch.setattr(
        text_survey, "table_batches", lambda *table: (rows.append(b.first_row) or b for b in read(*table))
    )
    assert migrated(checked(fixed(tmp_path, {}))).result.data == "unchanged"
    assert set(rows) == {0}


@pytest.mark.parametrize("write", [fixed, delimited])
@pytest.mark.parametrize(("rows", "every", "summaries"), [(ROWS, 1, 1), (ROWS, 2, 0), (ROWS - 200, 1, 0)])
def test_only_a_large_table_that_is_checked_whole_is_summed_up(tmp_path, write, rows, every, summaries):
    options = Options(every_nth_row=every)
    (file,) = check_product(loaded(write(tmp_path, {}, rows), options), options).product.files
    assert len(file.text_summaries) == summaries
