"""What an object's stored values mean: units, scaling, special constants and limits."""

from collections.abc import Mapping
from typing import Any

from pdsgate.labels.odl.remarks import excerpt
from pdsgate.labels.odl.tree import Statement
from pdsgate.labels.pds3.pointers import PLACEHOLDERS
from pdsgate.labels.pds3.reader import Reader, listed, number_in, spelled_number
from pdsgate.model.layout import Constant, Scalar
from pdsgate.model.types import DataType, Kind

SATURATIONS = {
    "LOW_REPR_SATURATION": "low_representation_saturation",
    "LOW_INSTR_SATURATION": "low_instrument_saturation",
    "HIGH_REPR_SATURATION": "high_representation_saturation",
    "HIGH_INSTR_SATURATION": "high_instrument_saturation",
}
_ROLES: Mapping[str, str] = {
    "MISSING_CONSTANT": "missing_constant",
    "INVALID_CONSTANT": "invalid_constant",
    "UNKNOWN_CONSTANT": "unknown_constant",
    "NOT_APPLICABLE_CONSTANT": "not_applicable_constant",
    "NULL_CONSTANT": "missing_constant",
    "INFINITY_CONSTANT": "saturated_constant",
    "NULL": "missing_constant",
    "CORE_NULL": "missing_constant",
    **SATURATIONS,
    **{f"CORE_{key}": role for key, role in SATURATIONS.items()},
}
_CONSTANT_KEYS = frozenset({*_ROLES, "MISSING", "INVALID"})
_LIMIT_KEYS = frozenset(
    spelling
    for limit in ("MINIMUM", "MAXIMUM")
    for spelling in (limit, f"VALID_{limit}", f"DERIVED_{limit}", f"{limit}_VALUE")
)


def read_meaning(reader: Reader, stored: DataType, mask_key: str = "BIT_MASK") -> dict[str, Any]:
    """Keyword arguments for a ``Quantity``."""
    meaning: dict[str, Any] = {
        "unit": reader.text("UNIT", "unit"),
        "description": reader.text("DESCRIPTION"),
        "display_format": reader.text("FORMAT", "display_format"),
        "scaling_factor": scaling(reader, "SCALING_FACTOR", "scaling_factor"),
        "value_offset": scaling(reader, "OFFSET", "value_offset"),
    }
    if isinstance(mask := reader.number(mask_key, "bit_mask"), int) and mask > 0:
        meaning["bit_mask"] = mask
    if not _CONSTANT_KEYS.isdisjoint(reader.has):
        meaning["constants"] = _constants(reader, stored)
    if not _LIMIT_KEYS.isdisjoint(reader.has):
        meaning |= _limits(reader, stored)
    return meaning


def scaling(reader: Reader, key: str, attribute: str) -> int | float | None:
    statement = reader.find(key, attribute)
    if statement is None or (value := number_in(statement)) is not None:
        return value if statement else None
    values = {spelled_number(item) for item in listed(statement)}
    if len(values) == 1 and None not in values:
        return values.pop()  # the same for every band or item
    if statement.words.upper() not in PLACEHOLDERS:
        message = (
            f"{key} of {reader.title} is {excerpt(statement.text)}, not one number, so it is not applied"
        )
        reader.remarks.warn("keyword.value", message, statement.origin, key)
    return None


def constant(role: str, text: str, stored: DataType) -> Constant | None:
    """None if a value of that type can never be this, as a binary number is never N/A."""
    holds_words = stored.kind.is_text or stored.kind is Kind.EBCDIC
    if holds_words and not stored.kind.is_text_number:
        return Constant(role, text, text)
    value = spelled_number(text)
    if value is None:
        return Constant(role, text, text) if holds_words and text else None
    return Constant(role, value, text, "#" in text and not holds_words and value >= 0)


def _constants(reader: Reader, stored: DataType) -> tuple[Constant, ...]:
    found: list[Constant] = []
    for key, role in _ROLES.items():
        if statement := reader.find(key, role):
            items = listed(statement) if statement.text[:1] in "({" else [_single(statement)]
            found += filter(None, (constant(role, item, stored) for item in items))
    return tuple(dict.fromkeys(found))


def _single(statement: Statement) -> str:
    words = statement.words
    return words if statement.text[0] in "\"'" and statement.text[-1] != ">" else listed(statement)[0]


def _limits(reader: Reader, stored: DataType) -> dict[str, Any]:
    limits: dict[str, Any] = {}
    for end in ("minimum", "maximum"):
        key = end.upper()
        limits[f"valid_{end}"] = limit(reader, f"VALID_{key}", f"valid_{end}", stored)
        extreme = limit(reader, key, end, stored)
        value: Scalar | None = extreme.value if extreme else None
        limits[end] = None if extreme and extreme.is_bit_pattern and stored.kind.is_binary_real else value
        limits[f"scaled_{end}"] = reader.number(f"DERIVED_{key}", f"scaled_{end}")
    return limits


def limit(reader: Reader, key: str, role: str, stored: DataType) -> Constant | None:
    statement = reader.find(key, role)
    items = listed(statement) if statement else []
    if len(items) != 1 or items[0].upper() in PLACEHOLDERS:
        return None
    bound = constant(role, items[0], stored)
    return None if bound and stored.kind.is_text_number and isinstance(bound.value, str) else bound
