"""Constants and limits that no cell of their type can hold."""

from collections.abc import Iterator

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Constant, Quantity
from pdsgate.model.objects import Array, Table
from pdsgate.model.product import Family
from pdsgate.model.types import Kind
from pdsgate.records.constants import constant_text, integer_range, stored_value
from pdsgate.rules.content import limits
from pdsgate.rules.registry import Context, Problem, also, rule

_NO_VALUE = (b"N/A", b"UNK", b"NULL", b"")


@rule(
    "field.constant",
    Severity.WARNING,
    source="PDS4 Special_Constants; PDS3 data dictionary, MISSING_CONSTANT",
)
def column_constants(table: Table, context: Context) -> Iterator[Problem]:
    """A special constant, or a stated extreme, is a value that its binary type cannot hold.

    No cell can equal -9999 in an unsigned byte, so the cells that it was meant to mark pass for
    measurements. Either the constant is a scaled value, or the type has the wrong sign or size.
    """
    key = (column_constants, context.product.family)
    found = table.layout.compiled.get(key)
    if not isinstance(found, list):
        found = table.layout.compiled[key] = [
            (column.name, quantity, *fault)
            for column in table.layout.columns
            for quantity in (column.field, *column.field.bit_fields)
            if (fault := _unheld(quantity, context.product.family))
        ]
    for name, quantity, attribute, text in found:
        yield _problem(quantity, attribute, text, quantity.name, table.name, name)


@also("field.constant")
def element_constants(array: Array, context: Context) -> Iterator[Problem]:
    if fault := _unheld(array.element, context.product.family):
        yield _problem(array.element, *fault, array.name, array.name, None)


def _problem(
    quantity: Quantity, attribute: str, text: str, name: str, item: str, column: str | None
) -> Problem:
    held = integer_range(quantity)
    return Problem(
        f"{quantity.keyword(attribute)} of {name} is {text}, which {quantity.type.name} cannot hold"
        + (f": its values run from {held[0]} to {held[1]}" if held else ""),
        quantity.place(attribute),
        object=item,
        column=column,
    )


def _unheld(quantity: Quantity, family: Family) -> tuple[str, str] | None:
    """The first such attribute, and its text."""
    kind = quantity.type.kind
    if kind.is_text or not limits.is_numeric(quantity):
        return None
    for constant in quantity.constants:
        if stored_value(constant, quantity) is None and (family is Family.PDS4 or _is_value(constant)):
            return constant.role, constant.text
    held = integer_range(quantity)
    if (
        held
        and kind in (Kind.SIGNED, Kind.UNSIGNED)
        and not (quantity.scaling_factor or quantity.value_offset)
    ):
        for attribute in limits.ATTRIBUTES[limits.STATISTICS]:
            limit = getattr(quantity, attribute)
            if isinstance(limit, int | float) and not held[0] <= limit <= held[1]:
                return attribute, limits.stated(quantity, attribute) or ""
    return None


def _is_value(constant: Constant) -> bool:
    return constant_text(constant).upper() not in _NO_VALUE
