"""Types against their sizes."""

from collections.abc import Iterator

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Field
from pdsgate.model.objects import Array, Storage
from pdsgate.model.product import Family
from pdsgate.model.types import DataType, Kind
from pdsgate.rules.registry import Context, Problem, also, rule
from pdsgate.rules.structure.row import Row
from pdsgate.rules.structure.wording import counted, listed

_INTEGERS = (Kind.SIGNED, Kind.UNSIGNED, Kind.BOOLEAN)
_SIZES = {
    **dict.fromkeys(_INTEGERS, (1, 2, 4, 8)),
    Kind.IEEE_REAL: (4, 8, 10),
    Kind.VAX_REAL: (4, 8, 16),
    Kind.VAXG_REAL: (8,),
    Kind.IBM_REAL: (4, 8),
}


def usual_sizes(data_type: DataType) -> tuple[int, ...]:
    """Empty if the type comes in any size."""
    return tuple(size * (1 + data_type.complex) for size in _SIZES.get(data_type.kind, ()))


def allowed_sizes(data_type: DataType, family: Family) -> tuple[int, ...]:
    if family is Family.PDS4:
        from pdsgate.labels.pds4.types import SIZES  # with it comes lxml, which PDS3 does without

        return (SIZES[data_type.name],) if data_type.name in SIZES else ()
    return usual_sizes(data_type)


def type_fault(field: Field, family: Family) -> tuple[str, str, Severity] | None:
    """What is wrong, the attribute to blame, and how much it matters."""
    if field.type.kind is Kind.UNKNOWN:
        return f"{field.name} has the type {field.type.name}, which does not exist", "type", Severity.ERROR
    sizes = allowed_sizes(field.type, family)
    if not sizes or field.size in sizes:
        return None
    allowed = " or ".join(filter(None, (", ".join(map(str, sizes[:-1])), str(sizes[-1]))))
    size = counted(field.size, "byte")
    if said := field.said.get("size"):
        size += f" ({said.keyword} = {said.text[:20]})"
    message = f"{field.name} has {size}, but its type {field.type.name} takes {allowed}"
    is_readable = field.type.kind in _INTEGERS and family is not Family.PDS4
    return message, "size", Severity.WARNING if is_readable else Severity.ERROR


@rule("column.type", Severity.ERROR, source="PDS3 Standards Reference, 3; PDS4 Standards Reference, 5")
def impossible_types(row: Row, context: Context) -> Iterator[Problem]:
    """A column or an array has a type that does not exist, or a size that its type never has.

    An integer of an odd width, such as 3 bytes, can still be read and is a warning in PDS3. Also
    raised when stated limits or a checksum show that the byte order or the sign is wrong.
    """
    alike: dict[tuple[object, ...], list[Field]] = {}
    for column in row.layout.columns:
        field = column.field
        is_sized = row.storage is not Storage.DELIMITED or field.type.kind is Kind.UNKNOWN
        if is_sized and type_fault(field, context.product.family):
            size = None if field.type.kind is Kind.UNKNOWN else field.size
            alike.setdefault((field.type, size), []).append(field)
    for first, *others in alike.values():
        fault = type_fault(first, context.product.family)
        assert fault is not None
        message, attribute, severity = fault
        if others:
            message += f"; so too {listed([field.name for field in others])}"
        names = row.names(first, *others)
        yield Problem(message, first.place(attribute), severity, column=names[0], details={"columns": names})


@also("column.type")
def impossible_element(array: Array, context: Context) -> Iterator[Problem]:
    element = array.element
    if array.compression or (array.element_bits and element.type.kind in _INTEGERS):
        return
    if fault := type_fault(element, context.product.family):
        message, attribute, severity = fault
        yield Problem(message, element.place(attribute), severity, object=array.name)
