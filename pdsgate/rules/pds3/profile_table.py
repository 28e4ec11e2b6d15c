"""Hold a PDS3 table, and its rows, against the layout that its profile gives it."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from pdsgate.labels.profiles.comparison import Difference, differences
from pdsgate.labels.profiles.pds3_layouts import Pds3Profile, TableType, slot_of
from pdsgate.model.findings import Severity
from pdsgate.model.layout import Layout
from pdsgate.model.objects import Table
from pdsgate.model.product import Product
from pdsgate.rules.pds3.profiled import profiled
from pdsgate.rules.profiles.clock import Clock
from pdsgate.rules.profiles.listed import CodeColumns, Codes, code_columns
from pdsgate.rules.registry import Context, Problem, also
from pdsgate.rules.scanning import Scanner, scans

_ATTRIBUTES = {"name": "name", "form": "type", "offset": "offset"}


class _Compared(NamedTuple):
    differences: list[Difference]
    codes: list[CodeColumns]


def _compared(layout: Layout, known: TableType) -> _Compared:
    """Done once for all the products that share a format file."""
    if known not in layout.compiled:
        found = differences([slot_of(column) for column in layout.columns], known.columns, packed=False)
        layout.compiled[known] = _Compared(
            found, [] if found else code_columns(layout.columns, known.value_lists)
        )
    return cast(_Compared, layout.compiled[known])


@also("profile.layout")
def departures(product: Product, context: Context) -> Iterator[Problem]:
    if not (found := profiled(product, context.options.spec)) or not (known := found.type):
        return
    if any(finding.severity is Severity.ERROR for finding in product.findings):
        return  # a label that disagrees with its own bytes has a better finding already
    table = found.table
    wrong = _compared(table.layout, known).differences
    if wrong and (other := _type_of(table.layout, found.profile)):
        yield Problem(f"the columns are those of {other.name}, not of {known.name}", table.origin)
        return
    for difference in wrong:
        yield _problem(difference, table, known)
    if not wrong and table.stride not in known.row_bytes:
        message = (
            f"the rows have {table.stride:,} bytes, but those of {known.name} have {known.row_bytes[0]:,}"
        )
        yield Problem(message, table.place("row_bytes"), object=table.name)


def _type_of(layout: Layout, profile: Pds3Profile) -> TableType | None:
    return next((known for known in profile.types.values() if not _compared(layout, known).differences), None)


def _problem(difference: Difference, table: Table, known: TableType) -> Problem:
    columns = table.layout.columns
    column = columns[min(difference.position, len(columns) - 1)] if columns else None
    missing = difference.wanted if difference.aspect == "missing" else None
    return Problem(
        f"in {known.name}, {difference.message}",
        column.field.place(_ATTRIBUTES.get(difference.aspect, "name")) if column else table.origin,
        object=table.name,
        column=missing.name if missing else column and column.name,
        count=difference.among,
    )


@scans
def profiled_rows(table: Table, context: Context) -> Iterator[Scanner]:
    path = context.file and context.file.path
    found = profiled(context.product, context.options.spec)
    if not path or not found or not (known := found.type) or not table.length or table.column_major:
        return
    if (table.name, table.offset, table.length) != (found.table.name, found.table.offset, found.table.length):
        return  # the rows are not those that the label promises
    compared = _compared(table.layout, known)
    if not compared.differences and context.options.check_content:
        yield Clock(path, table, table.layout.columns[0], regular=not known.events, shared=known.events)
        if compared.codes:
            yield Codes(path, table, compared.codes)


@also("field.range")
def unlisted_codes(codes: Codes) -> Iterator[Problem]:
    return codes.problems()


@also("record.sequence")
def rows_out_of_step(clock: Clock, context: Context) -> Iterator[Problem]:
    resets = 0
    if "back" in clock.steps and (found := profiled(context.product, context.options.spec)):
        first, last = found.counts
        resets = last.partition - first.partition if first and last else 0
    return clock.sequence_problems(max(resets, 0))


@also("profile.span")
def rows_span(clock: Clock, context: Context) -> Iterator[Problem]:
    if not (found := profiled(context.product, context.options.spec)):
        return
    ends = (("first", 0, clock.first), ("last", (clock.table.rows or 1) - 1, clock.last))
    for stated, (which, row, held) in zip(found.counts, ends, strict=True):
        if held is not None and stated and stated.seconds != held:
            evidence = f"the {which} row's {clock.column.name} is {held}"
            yield clock.problem(f"{stated.statement.key} is {stated.seconds}, but {evidence}", row)
