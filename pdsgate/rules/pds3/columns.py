"""The names, numbers and display formats of columns."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

from pdsgate.labels.odl.remarks import excerpt
from pdsgate.labels.odl.values import number
from pdsgate.model.findings import Severity
from pdsgate.model.layout import Field, Group, Layout
from pdsgate.model.objects import Storage, Table
from pdsgate.model.types import Kind
from pdsgate.rules.pds3.subjects import first_of
from pdsgate.rules.registry import Problem, rule

_UNUSED = re.compile(r"SPARE|FILL|RESERVED|UNUSED|PAD|BLANK|N/A|NOT.USED", re.IGNORECASE)
_FORTRAN = re.compile(r"\(?\d*(?:\dP)?([AIFEDGLZOB])[SN]?(\d{1,6})(?:\.\d+(?:E\d+)?)?\)?", re.IGNORECASE)
_LETTERS = {Kind.TEXT_INTEGER: "IG", Kind.TEXT_REAL: "FEDG", Kind.STRING: "A", Kind.ANY_TIME: "A"}


def _once(layout: Layout, check: Callable[[Layout], Iterator[Problem]]) -> Iterator[Problem]:
    problems = layout.compiled.get(check)
    if not isinstance(problems, tuple):
        problems = layout.compiled[check] = tuple(first_of(check(layout)))
    return iter(problems)


def _siblings(members: tuple[Field | Group, ...]) -> Iterator[list[Field]]:
    yield [member for member in members if isinstance(member, Field)]
    for member in members:
        if isinstance(member, Group):
            yield from _siblings(member.members)


@rule("column.name", Severity.WARNING, source="Planetary Science Data Dictionary, COLUMN")
def awkward_names(table: Table) -> Iterator[Problem]:
    """Two columns have the same NAME, or a NAME is blank or a number.

    The text is kept, and a repeat is read as NAME_2, NAME_3 and so on. Columns that are plainly
    unused, such as SPARE, may repeat.
    """
    return _once(table.layout, _awkward_names)


def _awkward_names(layout: Layout) -> Iterator[Problem]:
    for fields in _siblings(layout.members):
        seen: set[str] = set()
        for field in fields:
            stated, at = field.said.get("name"), field.place("name")
            if field.name in seen and not _UNUSED.search(field.name):
                yield Problem(f"more than one column is named {excerpt(field.name)}", at)
            elif stated and not stated.text.strip("\"' "):
                yield Problem(f"a column's NAME is blank; it is read as {field.name}", at)
            elif field.name[0] <= "9" and number(field.name) is not None:
                yield Problem(f"the NAME {excerpt(field.name)} is a number", at)
            seen.add(field.name)


@rule("column.number", Severity.WARNING, source="Planetary Science Data Dictionary, COLUMN_NUMBER")
def numbers_out_of_order(table: Table) -> Iterator[Problem]:
    """COLUMN_NUMBER does not rise from each column to the next.

    Values are found by START_BYTE, so they are read rightly. A repeated or falling number often
    shows where a column was pasted in or left out.
    """
    return _once(table.layout, _numbers_out_of_order)


def _numbers_out_of_order(layout: Layout) -> Iterator[Problem]:
    for fields in _siblings(layout.members):
        for before, field in pairwise(fields):
            # Each format file may count from 1 again.
            is_comparable = before.origin.file == field.origin.file
            if is_comparable and before.number and field.number is not None and field.number <= before.number:
                subject = f"{field.keyword('number')} of {excerpt(field.name)}"
                yield Problem(f"{subject} is {field.number}, after {before.number}", field.place("number"))


@rule("column.display-format", Severity.INFO, source="Planetary Science Data Dictionary, FORMAT")
def unsuitable_formats(table: Table) -> Iterator[Problem]:
    """The FORMAT of a text column does not suit its type or its width.

    FORMAT is only a hint for display. Values are read by DATA_TYPE, START_BYTE and BYTES.
    """
    return _once(table.layout, _unsuitable_formats) if table.storage is Storage.TEXT else iter(())


def _unsuitable_formats(layout: Layout) -> Iterator[Problem]:
    for column in layout.columns:
        field = column.field
        if not field.display_format or field.type.kind not in _LETTERS:
            continue
        parts = _FORTRAN.fullmatch(field.display_format)
        if parts is None:
            fault = "which is not a Fortran format such as I5 or F8.3"
        elif parts[1].upper() not in _LETTERS[field.type.kind]:
            fault = f"which does not suit {excerpt(field.type.name)}"
        elif int(parts[2]) != field.size:
            fault = f"but its values have {field.size} bytes"
        else:
            continue
        message = f"FORMAT of {excerpt(field.name)} is {excerpt(field.display_format)}, {fault}"
        yield Problem(message, field.place("display_format"))
