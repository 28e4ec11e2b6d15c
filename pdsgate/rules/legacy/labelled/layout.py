"""Compare a label's rows and columns with the records and fields that a spec finds in the same bytes.

A label may cut the bytes more coarsely than the spec, as raw words, or more finely. Neither is a fault.
"""

import re
from collections import Counter
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pdsgate.decoding.specs.rows import RecordBatch
from pdsgate.model.datatypes import DataType, Kind
from pdsgate.model.findings import Severity
from pdsgate.model.layout import Column
from pdsgate.model.objects import Array, DataObject, Storage, Table
from pdsgate.model.product import DataFile, Records
from pdsgate.model.spec import Framing, Span, SpecTable
from pdsgate.model.wording import listed
from pdsgate.rules.registry import Problem

SAMPLE_ROWS = 16  # of each table. A column disagrees if it does so in most of them

_INTEGERS = (Kind.SIGNED, Kind.UNSIGNED)
_WIDEST_NUMBER = 16


class _LayoutDifference(Enum):
    """The gravest first."""

    PLACE = auto()
    BYTE_ORDER = auto()
    TYPE = auto()
    NAME = auto()
    SIGN = auto()


class _Placed(NamedTuple):
    """One stored value of the spec, at an offset of the file."""

    start: int
    stop: int
    span: Span
    type: DataType
    table: SpecTable


class _Disagreement(NamedTuple):
    difference: _LayoutDifference
    column: Column
    row_start: int
    field: _Placed


class _LabelledRows(NamedTuple):
    """A table of the label, or the lines of an array."""

    item: DataObject
    starts: range  # of the first rows that lie within the sample, prefixes included
    lead: int  # from there to where a column's offset counts
    columns: tuple[Column, ...]


def layout_problems(file: DataFile, unreadable: frozenset[str], sample: RecordBatch) -> Iterator[Problem]:
    """Compare a label's layout with a spec's.

    ``sample`` holds the first records. Objects that are ``unreadable`` have been reported already.
    """
    if file.record_type is Records.VARIABLE:  # its offsets do not count the lengths between records
        return
    records = _Sample(sample)
    if not any(isinstance(item, Table | Array) for item in file.objects):
        yield from _record_length(file, records)
    for item in file.objects:
        if item.name in unreadable or (rows := _rows_of(item, records)) is None:
            continue
        if problem := _out_of_step(rows, records):
            yield problem
        else:
            yield from _column_problems(rows, records)
    sample.release()


class _Sample:
    """Where the first records and their fields lie in the file."""

    def __init__(self, batch: RecordBatch) -> None:
        self.item, records = batch.item, list(map(batch.records.record, range(len(batch.records))))
        self.name = self.item.name
        self.record_starts = np.array([record.offset for record in records])
        self.record_sizes = [len(record.data) for record in records]
        self.start, self.stop = records[0].offset, records[-1].offset + len(records[-1].data)
        self._bytes = bytearray(records[-1].pieces[-1][1] + len(records[-1].data) - self.start)
        for record in records:
            for (within, offset), (end, _) in zip(
                record.pieces, (*record.pieces[1:], (None, 0)), strict=True
            ):
                piece = record.data[within:end]
                self._bytes[offset - self.start : offset - self.start + len(piece)] = piece
        self._fields: list[tuple[Span, DataType, SpecTable]] = []
        starts = [np.zeros(0, np.int64)]
        for table in self.item.spec.tables_of(self.item.form):
            if table.hidden or not batch.has(table.record):
                continue
            rows = batch.rows(table.name)
            if len(rows):
                for span in table.spans:
                    stored = span.stored
                    if stored.gather or stored.type.kind is Kind.SPARE:
                        continue
                    items = np.arange(stored.items or 1) * stored.stride
                    within = (rows.start[:, None] + stored.offset + items).ravel()
                    holders = np.repeat(rows.record, len(items))
                    first = rows.records.file_offsets(holders, within)
                    last = rows.records.file_offsets(holders, within + stored.size - 1)
                    starts.append(first[last - first == stored.size - 1])  # not those that a segment cuts
                    self._fields.append((span, batch.chosen.get(stored.type.name, stored.type), table))
        owners = np.repeat(np.arange(len(self._fields)), [len(each) for each in starts[1:]])
        order = np.argsort(joined := np.concatenate(starts), kind="stable")
        self._starts, self._owners = joined[order], owners[order]
        self._widest = max((span.stored.size for span, _, _ in self._fields), default=0)
        self._named: dict[str, list[int]] = {}
        for owner, (span, _, _) in enumerate(self._fields):
            for name in dict.fromkeys(map(_plain, (span.name, *(part.name for part in span.bit_fields)))):
                self._named.setdefault(name, []).append(owner)

    def overlapping(self, start: int, stop: int) -> list[_Placed]:
        low, high = np.searchsorted(self._starts, (start - self._widest + 1, stop))
        return [field for place in range(low, high) if (field := self._placed(place)).stop > start]

    def named(self, name: str, start: int, stop: int) -> list[_Placed]:
        """The fields of this name that begin within a range."""
        if not (owners := self._named.get(_plain(name))):
            return []
        low, high = np.searchsorted(self._starts, (start, stop))
        return [
            self._placed(low + place) for place in np.flatnonzero(np.isin(self._owners[low:high], owners))
        ]

    def _placed(self, place: int) -> _Placed:
        start, (span, data_type, table) = int(self._starts[place]), self._fields[self._owners[place]]
        return _Placed(start, start + span.stored.size, span, data_type, table)

    def has_top_bit(self, field: _Placed) -> bool:
        return self._bytes[(field.stop - 1 if field.type.little_endian else field.start) - self.start] > 127

    def record_at(self, offset: int) -> int:
        return int(np.searchsorted(self.record_starts, offset, "right")) - 1


def _plain(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", name.upper())


def _rows_of(item: DataObject, records: _Sample) -> _LabelledRows | None:
    if isinstance(item, Table) and item.storage is not Storage.DELIMITED:
        if item.ragged or item.column_major or not item.row_bytes:
            return None
        stride, count, lead, columns = item.stride, item.rows or 0, item.prefix_bytes, item.layout.columns
    elif isinstance(item, Array) and item.axes and item.element_bits is None:
        stride, count, lead = item.axes[0].stride, item.axes[0].size, item.lead
        columns = (Column(item.name, item.element, 0, item.shape, (), ()),)
    else:
        return None
    if stride <= 0 or item.offset < records.start:
        return None
    starts = range(item.offset, min(item.offset + count * stride, records.stop), stride)
    return _LabelledRows(item, starts[:SAMPLE_ROWS], lead, columns) if starts else None


def _record_length(file: DataFile, records: _Sample) -> Iterator[Problem]:
    """A label that describes no data may still state a length of records."""
    if file.record_type is not Records.FIXED or not file.record_bytes or records.start:
        return
    size, *other_sizes = set(records.record_sizes)
    if not other_sizes and records.item.form.prefix is None and file.record_bytes % size:
        yield Problem(
            f"{file.keyword('record_bytes')} is {file.record_bytes}, but the {records.name} records "
            f"of {file.name} have {size} bytes",
            file.place("record_bytes"),
            Severity.WARNING,
        )


def _out_of_step(rows: _LabelledRows, records: _Sample) -> Problem | None:
    """Rows with columns of their own should all begin at the same place of a record."""
    item, stride = rows.item, rows.starts.step
    if len(rows.columns) < 2 or records.item.form.framing is Framing.UNKNOWN:
        return None
    holders = [records.record_at(start) for start in rows.starts]
    places = [start - int(records.record_starts[at]) for start, at in zip(rows.starts, holders, strict=True)]
    is_part = any(table.repeat and table.size == stride for table in records.item.spec.tables.values())
    if len(set(places)) == 1 or (is_part and len(set(holders)) < len(holders)):
        return None
    record_end = records.record_starts[holders[0]] + records.record_sizes[holders[0]]
    if item.length is not None and item.offset + item.length <= record_end:
        return None
    row = next(row for row, place in enumerate(places) if place != places[0])
    size = records.record_sizes[holders[row]]
    return Problem(
        f"the rows of {item.name}, {stride} bytes apart, are out of step with the {records.name} records: "
        f"row {row + 1} begins at byte {places[row] + 1} of a record of {size} bytes, "
        f"and row 1 at byte {places[0] + 1} of {'it' if holders[row] == holders[0] else 'another'}",
        item.place("offset" if stride % size == 0 else "row_bytes"),
        object=item.name,
    )


def _column_problems(rows: _LabelledRows, records: _Sample) -> Iterator[Problem]:
    """One problem for the errors and one for the warnings, since many columns share a cause."""
    found = [each for column in rows.columns if (each := _disagreement(column, rows, records))]
    found.sort(key=lambda each: each.difference.value)
    errors = [each for each in found if _is_sure(each, records)]
    if not (shown := errors or found):
        return
    groups = (
        [errors]
        if errors
        else [[each for each in shown if each.difference is it] for it in _LayoutDifference]
    )
    for first, *others in filter(None, groups):
        names = [each.column.name for each in others]
        more = f"; {listed(names)} disagree{'s' * (len(names) == 1)} too" if names else ""
        is_misplaced = first.difference in (_LayoutDifference.PLACE, _LayoutDifference.NAME)
        yield Problem(
            _spell(first, records.name) + more,
            first.column.field.place("offset" if is_misplaced else "type"),
            None if errors else Severity.WARNING,
            object=rows.item.name,
            column=first.column.name,
            count=1 + len(others),
            details={"spec": records.name, "columns": [first.column.name, *names]},
        )


def _disagreement(column: Column, rows: _LabelledRows, records: _Sample) -> _Disagreement | None:
    starts = [start for start in rows.starts if start + rows.lead + column.offset < records.stop]
    found = [each for start in starts if (each := _in_row(column, start, rows, records))]
    for difference, count in Counter(each.difference for each in found).items():
        alike = [each for each in found if each.difference is difference]
        if difference is _LayoutDifference.SIGN:  # of no account while both read the same numbers
            alike = [each for each in alike if records.has_top_bit(each.field)]
        if alike and 2 * count > len(starts):
            return alike[0]
    return None


def _in_row(column: Column, row: int, rows: _LabelledRows, records: _Sample) -> _Disagreement | None:
    """How the column's first cell differs from the fields that lie in its bytes."""
    base, size = row + rows.lead, column.field.size
    start = base + column.offset
    differences = []
    if 0 < size <= _WIDEST_NUMBER and _is_number(column.field.type):
        fields = records.overlapping(start, start + size)
        twins = [field for field in fields if (field.start, field.stop) == (start, start + size)]
        differences = [(_compared(column, start, field), field) for field in twins or fields]
        if twins and any(difference is None for difference, _ in differences):
            differences = []  # a spec may read the same bytes in several ways
    namesakes = [] if column.shape else records.named(column.field.name, row, row + rows.starts.step)
    if namesakes and not any(field.start < start + size and start < field.stop for field in namesakes):
        differences.append((_LayoutDifference.NAME, namesakes[0]))
    found = [
        _Disagreement(difference, column, base, field) for difference, field in differences if difference
    ]
    return min(found, key=lambda each: each.difference.value, default=None)


def _is_number(data_type: DataType) -> bool:
    return data_type.kind in _INTEGERS or (data_type.kind.is_binary_real and not data_type.complex)


def _compared(column: Column, start: int, field: _Placed) -> _LayoutDifference | None:
    ours, theirs, stop = column.field.type, field.type, start + column.field.size
    is_twin = (field.start, field.stop) == (start, stop)
    is_inside, covers = (
        field.start <= start and stop <= field.stop,
        start <= field.start and field.stop <= stop,
    )
    if not is_twin and ours.kind.is_binary_real:
        return _LayoutDifference.PLACE
    if not _is_number(theirs):
        return (
            _LayoutDifference.TYPE
            if is_twin and (ours.kind.is_binary_real or theirs.kind.is_text_number)
            else None
        )
    if not (is_inside or covers or column.shape or field.span.bit_fields):
        return _LayoutDifference.PLACE
    if is_twin and ours.kind is not theirs.kind and (ours.kind.is_binary_real or theirs.kind.is_binary_real):
        return None if column.shape and ours.kind in _INTEGERS else _LayoutDifference.TYPE
    has_order = theirs.kind in (*_INTEGERS, Kind.IEEE_REAL) and (is_twin or theirs.kind in _INTEGERS)
    if is_inside and stop - start > 1 and has_order and ours.little_endian != theirs.little_endian:
        return _LayoutDifference.BYTE_ORDER
    if is_twin and ours.kind is not theirs.kind and not field.span.bit_fields:
        return _LayoutDifference.SIGN
    return None


def _is_sure(found: _Disagreement, records: _Sample) -> bool:
    if found.difference in (_LayoutDifference.NAME, _LayoutDifference.SIGN):
        return False
    if found.field.span.guess or found.field.table.guess or records.item.spec.guess:
        return False
    # What a form guesses leaves the places that its clues confirm, but may be about types.
    return found.difference is not _LayoutDifference.TYPE or not records.item.form.guess


def _spell(found: _Disagreement, spec: str) -> str:
    column, field = found.column, found.field
    if found.difference in (_LayoutDifference.PLACE, _LayoutDifference.NAME):
        ours = _bytes(column.offset, column.field.size)
        theirs = _bytes(field.start - found.row_start, field.stop - field.start)
        name = "a field of that name" if found.difference is _LayoutDifference.NAME else field.span.name
        return f"{column.name} is in {ours} of the row, but {spec} has {name} in {theirs}"
    order = "little-endian" if field.type.little_endian else "big-endian"
    described = order if found.difference is _LayoutDifference.BYTE_ORDER else field.type.name
    return (
        f"{column.name} is {column.field.type.name}, but {spec} reads {field.span.name} there as {described}"
    )


def _bytes(offset: int, size: int) -> str:
    return f"byte {offset + 1}" if size == 1 else f"bytes {offset + 1}-{offset + size}"
