"""What the values of a field or an array element mean: type, scaling, constants and limits."""

import re
from typing import Any

from pdsgate.labels.pds4.document import Node, local_name, number, text_of
from pdsgate.labels.pds4.types import data_type
from pdsgate.model.layout import Constant, Scalar
from pdsgate.model.types import DataType, Kind

_BASED = re.compile(r"0[xX](?P<hex>[0-9a-fA-F]+)|0[bB](?P<bits>[01]+)|(?P<base>2|8|16)#(?P<digits>\w+)#")
_BASES = {Kind.BASE2: 2, Kind.BASE8: 8, Kind.BASE16: 16}
_NOT_FINITE = {"nan", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"}
_LIMITS = ("valid_minimum", "valid_maximum")
_EXTREMES = {
    "minimum": "minimum",
    "maximum": "maximum",
    "minimum_scaled_value": "scaled_minimum",
    "maximum_scaled_value": "scaled_maximum",
}


def quantity(node: Node, owner: Node | None = None) -> dict[str, Any]:
    """The arguments that every ``Quantity`` takes. An array, the ``owner``, holds its element's limits."""
    owner = owner or node
    stored = data_type(node.text("data_type", "type") or "")
    return {
        "origin": node.origin,
        "said": node.said,
        "type": stored,
        "unit": node.text("unit"),
        "description": node.text("description"),
        "scaling_factor": node.number("scaling_factor", "scaling_factor"),
        "value_offset": node.number("value_offset", "value_offset"),
        "display_format": node.text("field_format", "display_format"),
        "validation_format": node.text("validation_format", "validation_format"),
        "number": node.optional_count("field_number", "number"),
        **_constants(owner.child("Special_Constants"), stored, node),
        **_statistics(owner.child("Field_Statistics") or owner.child("Object_Statistics"), stored, node),
    }


def _constants(block: Node | None, stored: DataType, node: Node) -> dict[str, Any]:
    if block is None:
        return {}
    found = {}
    for element in block.element.iterchildren("{*}*"):
        role = local_name(element)
        block.text(role, role)
        if text := text_of(element):
            found[role] = _constant(role, text, stored)
    node.said.update(block.said)
    limits = {role: found.pop(role) for role in _LIMITS if role in found}
    return {"constants": tuple(found.values()), **limits}


def _constant(role: str, text: str, stored: DataType) -> Constant:
    kind = stored.kind
    if kind.is_text and not kind.is_text_number and kind not in _BASES:
        return Constant(role, text, text)
    if (based := _based_integer(text, _BASES.get(kind))) is not None:
        return Constant(role, based, text, is_bit_pattern=not kind.is_text)
    if kind.is_binary_real and text.lower() in _NOT_FINITE:
        return Constant(role, float(text), text)
    value = number(text)
    return Constant(role, text if value is None else value, text)


def _based_integer(text: str, own_base: int | None) -> int | None:
    """``0xFF``, ``16#FF#`` or ``0b101``; or bare digits, in a type that has a base of its own."""
    try:
        if own_base and "#" not in text:
            return int(text, own_base)
        if match := _BASED.fullmatch(text):
            return int(match["digits"], int(match["base"])) if match["base"] else int(text, 0)
    except ValueError:
        pass
    return None


def _statistics(block: Node | None, stored: DataType, node: Node) -> dict[str, Any]:
    if block is None:
        return {}
    found: dict[str, Scalar | None] = {}
    for name, attribute in _EXTREMES.items():
        if text := block.text(name, attribute):
            found[attribute] = text if stored.kind.is_time else number(text)
    if mask := block.text("bit_mask", "bit_mask"):
        found["bit_mask"] = _based_integer(mask, 2)
    node.said.update(block.said)
    return found
