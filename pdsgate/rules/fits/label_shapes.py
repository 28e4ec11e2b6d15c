"""The shapes and types that a PDS3 label gives, against those in the FITS headers."""

from collections.abc import Iterator
from itertools import islice
from math import isclose, prod

from pdsgate.labels.fits.columns import BINARY_TYPES, FitsColumn
from pdsgate.labels.fits.objects import LETTERS
from pdsgate.labels.fits.units import FitsFile, Unit
from pdsgate.model.findings import Severity
from pdsgate.model.layout import Column, Field
from pdsgate.model.objects import Array, Table
from pdsgate.model.origin import Edit
from pdsgate.model.product import DataFile
from pdsgate.model.types import DataType, Kind
from pdsgate.rules.registry import Problem
from pdsgate.rules.structure.wording import with_fix

_INTEGERS = (Kind.SIGNED, Kind.UNSIGNED, Kind.BOOLEAN, Kind.BIT_STRING, Kind.SIGNED_BIT_STRING)
_MAX_TOLD = 3  # columns of one table


def has_shape(item: Table | Array, unit: Unit) -> bool:
    if isinstance(item, Table):
        return unit.is_table and unit.axes == (item.stride, item.rows)
    same_cells = unit.kind == "IMAGE" and item.element.size * 8 == abs(unit.bitpix)
    return same_cells and bool(unit.axes) and _long_axes(item.shape) == _long_axes(unit.axes[::-1])


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def misdescribed(file: DataFile, fits: FitsFile) -> Iterator[Problem]:
    for item in file.objects:
        unit = fits.unit_with_data_at(item.offset)
        if (
            not isinstance(item, Table | Array)
            or not item.length
            or not unit
            or item.offset != unit.data_offset
        ):
            continue
        if not has_shape(item, unit) and any(has_shape(item, other) for other in fits.units):
            continue  # it is the pointer that is wrong
        # The label then describes a part of the unit, or of a copy that was cut short.
        is_part = unit.data_end > fits.size or any(
            unit.data_offset < other.offset < unit.data_end for other in file.objects
        )
        if isinstance(item, Array) and unit.kind == "IMAGE":
            yield from _array_problems(item, unit, is_part)
        elif isinstance(item, Table) and unit.is_table:
            yield from _table_problems(item, unit, is_part)


def _array_problems(array: Array, unit: Unit, is_part: bool) -> Iterator[Problem]:
    data_type, size = BINARY_TYPES[LETTERS[unit.bitpix]]
    element, stated = array.element, f"BITPIX = {unit.bitpix}"
    if element.size != size or not _is_alike(element, data_type):
        message = f"{array.name} is {element.size}-byte {element.type.name}, but {unit.title} has {stated}"
        yield Problem(message, element.place("type" if element.size == size else "size"), object=array.name)
        return
    if not is_part and array.is_contiguous and not has_shape(array, unit):
        theirs, ours = (" x ".join(map(str, shape)) for shape in (unit.axes, array.shape[::-1]))
        message = f"{array.name} is {ours}, fastest axis first, but {unit.title} is {theirs}"
        is_regrouped = prod(array.shape) == prod(unit.axes) and len(array.shape) != len(unit.axes)
        is_regrouped = is_regrouped and _long_axes(array.shape)[-1:] == _long_axes(unit.axes)[:1]
        severity = Severity.WARNING if is_regrouped else None
        yield with_fix(
            Problem(message, array.place("lines"), severity, object=array.name), _axis_edits(array, unit)
        )
    elif doubt := _calibration(element, data_type, unit, "BSCALE", "BZERO"):
        yield Problem(f"{array.name} {doubt}", element.place("type"), Severity.WARNING, object=array.name)


def _axis_edits(array: Array, unit: Unit) -> tuple[Edit, ...]:
    if len(unit.axes) != 2 or len(array.axes) != 2 or not {"lines", "line_samples"} <= array.said.keys():
        return ()
    sizes = zip(("line_samples", "lines"), array.shape[::-1], unit.axes, strict=True)
    return tuple(
        Edit(array.place(name), array.keyword(name), str(new)) for name, old, new in sizes if old != new
    )


def _table_problems(table: Table, unit: Unit, is_part: bool) -> Iterator[Problem]:
    row_bytes, rows = unit.axes
    if table.stride != row_bytes:
        if table.length != row_bytes * rows and not is_part:  # one FITS row may be several of the label's
            value = row_bytes - table.prefix_bytes - table.suffix_bytes
            yield _wrong_number(table, "row_bytes", value, f"{unit.title} has NAXIS1 = {row_bytes}")
    elif table.rows != rows and not is_part:
        yield _wrong_number(table, "rows", rows, f"{unit.title} has NAXIS2 = {rows}")
    elif unit.kind == "BINTABLE" and unit.columns:
        yield from _column_problems(table, unit)


def _wrong_number(table: Table, attribute: str, value: int, evidence: str) -> Problem:
    edit = Edit(table.place(attribute), table.keyword(attribute), str(value))
    message = f"{edit.keyword} of {table.name} is {getattr(table, attribute)}, but {evidence}"
    return with_fix(Problem(message, edit.origin, object=table.name), (edit,))


def _column_problems(table: Table, unit: Unit) -> Iterator[Problem]:
    errors, doubts = [], []
    for column in table.layout.columns:
        start = table.prefix_bytes + column.offset
        held = next((held for held in unit.columns if held.offset <= start < held.end), None)
        if held is None or column.field.type.kind in (Kind.SPARE, Kind.UNKNOWN):
            continue
        if not _reads(column, start, held):
            ours = f"{column.field.size}-byte {column.field.type.name} from byte {start + 1}"
            errors.append(
                (column, f"is {ours}, but FITS has {held.name} as {held.form} from byte {held.offset + 1}")
            )
        elif doubt := _calibration(
            column.field, held.type, unit, f"TSCAL{held.number}", f"TZERO{held.number}"
        ):
            doubts.append((column, doubt))
    for found, severity in ((errors, Severity.ERROR), (doubts, Severity.WARNING)):
        told = len(found) if len(found) < _MAX_TOLD else 1
        for column, complaint in islice(found, told):
            at, count = column.field.place("type"), len(found) if told < len(found) else None
            yield Problem(
                f"{column.name} {complaint}", at, severity, object=table.name, column=column.name, count=count
            )


def _reads(column: Column, start: int, held: FitsColumn) -> bool:
    """Bytes, bits and characters may be taken in any way; a number only whole."""
    if held.size == 1 or held.type.kind is Kind.STRING or held.heap_letter:
        return True
    size = held.size // 2 if held.type.complex and not column.field.type.complex else held.size
    return (
        column.field.size == size and not (start - held.offset) % size and _is_alike(column.field, held.type)
    )


def _is_alike(field: Field, stored: DataType) -> bool:
    if field.type.little_endian and field.size > 1:
        return False
    return field.type.kind in _INTEGERS if stored.kind in _INTEGERS else field.type.kind is stored.kind


def _calibration(field: Field, stored: DataType, unit: Unit, scale: str, zero: str) -> str | None:
    """How the label's values differ from those that a FITS reader gives, if they do."""
    if field.type.kind not in (Kind.SIGNED, Kind.UNSIGNED, Kind.IEEE_REAL) or stored.name in (
        "A",
        "L",
        "X",
        "P",
        "Q",
    ):
        return None
    pairs = ((scale, field.scaling_factor, 1), (zero, field.value_offset, 0))
    for keyword, ours, default in pairs:
        theirs = unit.header.number(keyword)
        if not isclose(
            default if ours is None else ours, default if theirs is None else theirs, rel_tol=1e-4
        ):
            stated = "none" if ours is None else ours
            held = f"no {keyword}" if theirs is None else f"{keyword} = {theirs}"
            return f"has {held} in FITS, but the label gives {stated}"
    if field.type.kind is not stored.kind and field.size == BINARY_TYPES[stored.name][1]:
        sign = "signed" if stored.kind is Kind.SIGNED else "unsigned"
        return f"is {field.type.name} in the label, but FITS stores it {sign}: large values read differently"
    return None
