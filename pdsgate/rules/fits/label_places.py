"""Where a PDS3 label puts its objects, against where the FITS headers put them."""

from collections.abc import Iterator

from pdsgate.labels.fits.cards import CARD_BYTES
from pdsgate.labels.fits.units import FitsFile, Unit
from pdsgate.model.findings import Severity
from pdsgate.model.objects import Array, ByteStream, DataObject, Table
from pdsgate.model.origin import Edit, Origin
from pdsgate.model.product import DataFile
from pdsgate.rules.fits.label_shapes import has_shape
from pdsgate.rules.registry import Problem
from pdsgate.rules.structure.pointers import repoint
from pdsgate.rules.structure.wording import with_fix


def misplaced(file: DataFile, fits: FitsFile) -> Iterator[Problem]:
    data = [item for item in file.objects if isinstance(item, Table | Array) and item.length]
    headers = [item for item in file.objects if is_fits_header(item)]
    claims = _claims(data, fits)
    strays = [item for item in data if item not in claims and _is_charted(item, fits)]
    for item in strays:
        taken = {unit.number for unit in claims.values()}
        unit = _meant(item, strays, [unit for unit in fits.units if unit.number not in taken])
        if unit:
            claims[item] = unit
        yield _moved(file, fits, item, unit)
    for header in headers:
        yield from _header_problems(file, fits, header, claims)
    if not strays and all(type(item) is not DataObject for item in file.objects):
        yield from _unlabelled(file, fits)


def is_fits_header(item: DataObject) -> bool:
    return isinstance(item, ByteStream) and "FITS" in (item.standard or "").upper()


def _is_charted(item: DataObject, fits: FitsFile) -> bool:
    """Nothing is known of what lies before the first FITS header, or under one that is unusable."""
    if fits.complete:
        return item.offset >= fits.units[0].header.offset
    return any(unit.header.offset <= item.offset < unit.end for unit in fits.units)


def _claims(data: list[Table | Array], fits: FitsFile) -> dict[DataObject, Unit]:
    """The objects that are well placed: at the start of a unit's data, or a part within them."""
    claims: dict[DataObject, Unit] = {}
    whole: set[int] = set()
    for item in data:
        if not (unit := fits.unit_with_data_at(item.offset)):
            continue
        if item.offset > unit.data_offset:
            is_sound = item.offset + (item.length or 0) <= unit.data_end and not has_shape(item, unit)
        elif has_shape(item, unit):
            is_sound = unit.number not in whole  # several objects may point at one by mistake
            whole.add(unit.number)
        else:
            is_sound = not any(
                has_shape(item, other) and not _is_pointed_at(other, data) for other in fits.units
            )
        if is_sound:
            claims[item] = unit
    return claims


def _is_pointed_at(unit: Unit, data: list[Table | Array]) -> bool:
    return any(item.offset == unit.data_offset and has_shape(item, unit) for item in data)


def _meant(item: Table | Array, strays: list[Table | Array], free: list[Unit]) -> Unit | None:
    """The one free unit of the object's shape; or the first, if as many objects await one."""
    fitting = [unit for unit in free if has_shape(item, unit)]
    waiting = [other for other in strays[strays.index(item) :] if fitting and has_shape(other, fitting[0])]
    return fitting[0] if fitting and len(fitting) == len(waiting) else None


def _moved(file: DataFile, fits: FitsFile, item: DataObject, meant: Unit | None) -> Problem:
    message = f"{item.name} is put at offset {item.offset:,}, {_whereabouts(item.offset, fits)}"
    edits: tuple[Edit, ...] = ()
    if meant:
        part, offset = (
            ("header", meant.header.offset) if is_fits_header(item) else ("data", meant.data_offset)
        )
        message += f"; it belongs at {offset:,}, with the {part} of {meant.title}"
        edits = repoint(file, item, offset)
    return with_fix(Problem(message, item.place("offset"), object=item.name), edits)


def _whereabouts(offset: int, fits: FitsFile) -> str:
    for unit in fits.units:
        if unit.header.offset <= offset < unit.end:
            part = "header" if offset < unit.data_offset else "data" if offset < unit.data_end else "padding"
            return f"in the FITS {part} of {unit.title}"
    return "past the last FITS unit"


def _header_problems(
    file: DataFile, fits: FitsFile, item: DataObject, claims: dict[DataObject, Unit]
) -> Iterator[Problem]:
    unit = next((unit for unit in fits.units if unit.header.offset == item.offset), None)
    if unit is None and _is_charted(item, fits):
        # A label lists a header just before its data.
        following = file.objects[file.objects.index(item) + 1 :][:1]
        unit = claims.get(following[0]) if following else None
        yield _moved(file, fits, item, unit)
    elif unit and item.length is not None:
        used = unit.header.end_card + CARD_BYTES - item.offset
        ends = (other.header.end for other in fits.units if other.header.offset > item.offset)
        if not used <= item.length <= unit.header.end - item.offset and item.offset + item.length not in ends:
            length = unit.header.end - item.offset
            message = (
                f"{item.name} has {item.length:,} bytes, but the FITS header of {unit.title} has {length:,}"
            )
            edit = Edit(item.place("stated_length"), item.keyword("stated_length"), str(length))
            yield with_fix(Problem(message, edit.origin, Severity.WARNING, object=item.name), (edit,))


def _unlabelled(file: DataFile, fits: FitsFile) -> Iterator[Problem]:
    spans = [(item.offset, item.offset + (item.length or 1)) for item in file.objects]
    left_out = [
        unit
        for unit in fits.units
        if unit.data_bytes
        and not any(start < unit.data_end and stop > unit.data_offset for start, stop in spans)
    ]
    for unit in left_out[:1]:
        message = f"the label leaves out {unit.title} of {file.name}, with {unit.data_bytes:,} bytes of data"
        yield Problem(message, Origin(fits.path), Severity.WARNING, unit.header.offset, count=len(left_out))
