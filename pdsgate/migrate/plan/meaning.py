"""Carry what stored values mean into PDS4: unit, scaling, constants and limits."""

import math
import struct
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache, partial

import numpy as np

from pdsgate.decoding.special_constants import integer_range, stored_value
from pdsgate.decoding.text import REAL
from pdsgate.labels.pds3.pointers import PLACEHOLDERS
from pdsgate.migrate.parts import Notes, NoteTaker, RefusalError, constant_change, with_notes
from pdsgate.migrate.plan.units import pds4_unit
from pdsgate.migrate.write.elements import meaningful, short_ascii
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.datatypes import DataType, Kind
from pdsgate.model.layout import BitField, Constant, Field, Quantity
from pdsgate.model.units import pds4_spelling
from pdsgate.rules.codes.migration import CONVERTED, DROPPED, INFERRED, UNIT_KEPT

IN_DESCRIPTION = "in the description"  # what becomes of a value that PDS4 has no attribute for
# Products that share a format file get the very same new fields, and so can share all that is made of them.
KEPT_FIELDS = 4096

# The roles that a second constant of the same role, or a stand-in for a word, may fall back on.
SPARE_ROLES = (
    "missing_constant",
    "unknown_constant",
    "invalid_constant",
    "error_constant",
    "not_applicable_constant",
)
BITS_IN_DESCRIPTION = "the bit fields are listed in the description, as PDS allows no packed data"
_EXACT_DIGITS, _EXACT_BYTES = 15, 6  # any such integer is a double
_JAVA_PLAIN = (Decimal("0.001"), 10**7)  # Java prints other reals with an exponent


def _holds_numbers(data_type: DataType) -> bool:
    kind = data_type.kind
    return kind.is_text_number if kind.is_text else kind is not Kind.EBCDIC


def retyped(source: Field, data_type: DataType, size: int, note_taker: NoteTaker) -> Field:
    """The field in a PDS4 type. What PDS4 has no attribute for joins the description."""
    field, notes = _retyped_once(source, data_type, size, note_taker.item, note_taker.column)
    note_taker.notes.extend(notes)
    return field


@lru_cache(maxsize=KEPT_FIELDS)
def _retyped_once(
    source: Field, data_type: DataType, size: int, item: str | None, column: str | None
) -> tuple[Field, Notes]:
    return with_notes(partial(_retyped, source, data_type, size), item, column)


def _retyped(source: Field, data_type: DataType, size: int, note_taker: NoteTaker) -> Field:
    if source.unreadable:
        raise RefusalError(f"the physical values of {source.name} are not known: {source.unreadable}")
    unit = pds4_unit(source.unit)
    if unit and pds4_spelling(unit) is None:
        note_taker.add(UNIT_KEPT, f'the unit "{unit}" has no sure spelling in PDS4, so it is left as it was')
    elif unit and unit != source.unit:
        note_taker.add(
            CONVERTED, "the unit is spelled in PDS4's style", Change(Aspect.UNIT, source.unit, unit)
        )
    remarks = [source.description, *_remarks(source, note_taker)]
    is_numeric = _holds_numbers(data_type)
    if not is_numeric and (scaling := _scaling(source)):
        note_taker.warn(
            DROPPED,
            "text cannot be scaled, so the scaling is only in the description",
            Change(Aspect.SCALING, scaling, IN_DESCRIPTION),
        )
        remarks.append(scaling)
    factor, offset = _terms(source) if is_numeric else (None, None)
    field = Field(
        origin=source.origin,
        name=source.name,
        type=data_type,
        size=size,
        unit=unit,
        description=paragraphs(*remarks),
        scaling_factor=factor,
        value_offset=offset,
    )
    if not (source.constants or source.valid_minimum or source.valid_maximum):
        return field
    return replace(
        field,
        constants=_constants(source, field, note_taker),
        valid_minimum=_limit(source.valid_minimum, source, field, note_taker),
        valid_maximum=_limit(source.valid_maximum, source, field, note_taker),
    )


def scaled_as_item(field: Field, item: Field, note_taker: NoteTaker) -> Field:
    """A PDS4 field with the scaling and unit of one item of the source's column."""
    note_taker.add(
        CONVERTED, "the items differ in scaling or unit, so each is a field of its own: NAME_1, ..."
    )
    own = retyped(item, field.type, field.size, note_taker)
    return with_matchable_reals(
        replace(
            field,
            unit=own.unit,
            scaling_factor=own.scaling_factor,
            value_offset=own.value_offset,
        )
    )


def _terms(source: Field) -> tuple[int | float | None, int | float | None]:
    """Whole terms are written as reals where pds4-tools would choose an integer type that is too narrow.

    It does so if a term is negative, and it makes no room for the special constants.
    """
    terms = source.scaling_factor, source.value_offset
    is_exact = source.size <= (_EXACT_DIGITS if source.type.kind.is_text else _EXACT_BYTES)
    if not is_exact or any(isinstance(term, float) for term in terms):
        return terms
    limit = 256**_EXACT_BYTES if source.constants and _scale_of(source) != (1, 0) else 0
    factor, offset = (float(term) if term and -(256**_EXACT_BYTES) < term < limit else term for term in terms)
    return factor, offset


def paragraphs(*texts: str | None) -> str | None:
    return "\n\n".join(text for text in texts if text and text.strip()) or None


def _constant_value(constant: Constant, source: Field, target: Field) -> int | float | bytes | None:
    """What a constant of the source is as a value of the target; None if no cell can equal it."""
    value = stored_value(constant, target if target.type.kind.is_text else source)
    return value if isinstance(value, bytes) != _holds_numbers(target.type) and value != b"" else None


def roles_needed(source: Field) -> set[str]:
    """Those of its constants, and a spare one for each constant that repeats a role."""
    roles = {constant.role for constant in source.constants}
    return roles.union(
        [role for role in SPARE_ROLES if role not in roles][: len(source.constants) - len(roles)]
    )


def _constants(source: Field, target: Field, note_taker: NoteTaker) -> tuple[Constant, ...]:
    carried: dict[str, Constant] = {}
    displaced = []
    for constant in source.constants:
        if (
            new := _noted(constant, _respelled(constant, source, target), note_taker)
            or _unscaled(constant, source, note_taker)
        ) is None:
            tell = note_taker.add if constant.text.upper() in PLACEHOLDERS else note_taker.warn
            tell(
                DROPPED,
                f"the {constant.role} {constant.text} is no constant of this type, so it is left out",
                constant_change(constant, None),
            )
        elif carried.setdefault(new.role, new).value != new.value:
            displaced.append(new)
    for constant in displaced:
        if any(known.value == constant.value for known in carried.values()):
            continue
        if role := next((role for role in SPARE_ROLES if role not in carried), None):
            note_taker.add(
                CONVERTED,
                f"a second {constant.role}, {constant.text}, is declared as the {role}",
                constant_change(constant, None),
                Change(Aspect.CONSTANT, None, constant.text, role),
            )
            carried[role] = constant._replace(role=role)
        else:
            note_taker.warn(
                DROPPED,
                f"PDS4 has no place for a further {constant.role}, {constant.text}",
                constant_change(constant, None),
            )
    return tuple(carried.values())


def _noted(stated: Constant, new: Constant | None, note_taker: NoteTaker) -> Constant | None:
    if new and new.text != stated.text.strip("'\""):
        note_taker.add(
            CONVERTED,
            "a constant is spelled so that PDS4 readers match it",
            constant_change(stated, new.text),
        )
    return new


def surplus_constants(source: Field, target: Field) -> dict[Constant, Constant]:
    """Each constant for which the target had no role left, with the one that has its role."""
    if len(source.constants) <= len(SPARE_ROLES):
        return {}
    declared = {constant.role: constant for constant in target.constants}
    values = [stored_value(constant, target) for constant in target.constants]
    respelled = filter(None, (_respelled(constant, source, target) for constant in source.constants))
    return {new: declared[new.role] for new in respelled if stored_value(new, target) not in values}


def _unscaled(constant: Constant, source: Field, note_taker: NoteTaker) -> Constant | None:
    """Some labels give 444.4 for an integer that is scaled by 0.01, where PDS4 wants 44440."""
    factor, offset = _scale_of(source)
    if source.type.kind not in (Kind.SIGNED, Kind.UNSIGNED) or isinstance(constant.value, str) or not factor:
        return None
    if constant.is_bit_pattern:
        return None
    if not (abs(constant.value) < 1e300 and math.isfinite(stored := (constant.value - offset) / factor)):
        return None
    new = Constant(constant.role, round(stored), str(round(stored)))
    if stored_value(new, source) is None or not math.isclose(offset + factor * round(stored), constant.value):
        return None
    words = f"no stored value can equal the {constant.role} {constant.text}, so it is taken as a scaled one"
    note_taker.warn(INFERRED, f"{words} and declared as {new.text}", constant_change(constant, new.text))
    return new


def _limit(limit: Constant | None, source: Field, target: Field, note_taker: NoteTaker) -> Constant | None:
    if limit is None:
        return None
    new = (
        _noted(limit, _respelled(limit, source, target), note_taker) if _holds_numbers(target.type) else None
    )
    if new is None:
        tell = note_taker.add if _excludes_nothing(limit, source) else note_taker.warn
        tell(
            DROPPED,
            f"the {limit.role} {limit.text} is no number of this type, so it is left out",
            constant_change(limit, None),
        )
    return new


def _excludes_nothing(limit: Constant, source: Field) -> bool:
    ends = integer_range(source)
    if ends is None or isinstance(limit.value, str):
        return False
    return limit.value <= ends[0] if limit is source.valid_minimum else limit.value >= ends[1]


def _respelled(constant: Constant, source: Field, target: Field) -> Constant | None:
    value = _constant_value(constant, source, target)
    if value is None:
        return None
    if isinstance(value, bytes):
        text = short_ascii(value.decode("latin-1"))
        return Constant(constant.role, text, text) if text.encode() == value else None
    same_format = target.type.kind.is_text or (source.type.kind, source.size) == (
        target.type.kind,
        target.size,
    )
    is_limit = constant.role.startswith("valid_")
    if target.type.kind is Kind.IEEE_REAL and (
        not math.isfinite(value) or (same_format and constant.is_bit_pattern and (is_limit or not value))
    ):
        # A NaN has no decimal, and minus zero as a decimal would match zero too.
        bits = constant.value if same_format and constant.is_bit_pattern else _bits(value, target)
        return Constant(constant.role, bits, f"16#{bits:X}#", is_bit_pattern=True)
    if not math.isfinite(value):
        return None
    if target.type.kind is Kind.TEXT_INTEGER and isinstance(value, float) and value.is_integer():
        value = int(value)  # pds4-tools matches no real against integers
    text = repr(value)
    if isinstance(value, float):
        as_stated = (is_limit or target.type.kind.is_text) and REAL.fullmatch(constant.text.encode())
        text = constant.text.upper() if same_format and as_stated else _real_text(value, target, is_limit)
    new = Constant(constant.role, value, text)
    return None if stored_value(new, target) is None else new


def with_matchable_reals(field: Field) -> Field:
    """A PDS4 field, with its real constants spelled so that readers match them."""
    if field.type.kind is not Kind.IEEE_REAL:
        return field
    pairs = ((known, _respelled(known, field, field)) for known in field.constants)
    return replace(
        field, constants=tuple(new if new and not new.is_bit_pattern else old for old, new in pairs)
    )


def _real_text(value: float, target: Field, is_limit: bool) -> str:
    """As Java prints the number, since NASA's validate matches a real constant by that text.

    A single has its shortest digits, unless readers will widen it before they compare.
    """
    is_single = target.type.kind is Kind.IEEE_REAL and target.size == 4
    is_short = is_single and not is_limit and _scale_of(target) == (1, 0)
    digits = Decimal(str(np.float32(value)) if is_short else repr(value))
    if not value or _JAVA_PLAIN[0] <= abs(digits) < _JAVA_PLAIN[1]:
        return f"{digits:f}"
    first, *rest = map(str, digits.normalize().as_tuple().digits)
    return f"{'-' * (value < 0)}{first}.{''.join(rest) or 0}E{digits.adjusted()}"


def _bits(value: float, target: Field) -> int:
    return int.from_bytes(struct.pack(">f" if target.size == 4 << target.type.complex else ">d", value))


def _remarks(source: Field, note_taker: NoteTaker) -> Iterator[str]:
    extremes = {
        "minimum": source.minimum,
        "maximum": source.maximum,
        "scaled minimum": source.scaled_minimum,
        "scaled maximum": source.scaled_maximum,
    }
    if stated := [f"{name} {value}" for name, value in extremes.items() if value is not None]:
        changes = (
            Change(Aspect.KEYWORD, str(value), IN_DESCRIPTION, name)
            for name, value in extremes.items()
            if value is not None
        )
        note_taker.add(CONVERTED, "the stated minimum and maximum are given in the description", *changes)
        yield f"The source states: {', '.join(stated)}."
    if source.bit_mask is not None and source.bit_mask != (1 << 8 * source.size) - 1:
        yield f"The source states the bit mask 2#{source.bit_mask:b}#."
    if source.calibration:
        note_taker.add(
            CONVERTED,
            "the calibration keywords are given in the description, and are not applied",
            Change(Aspect.KEYWORD, "; ".join(source.calibration), IN_DESCRIPTION),
        )
        yield f"Calibration that is not applied to these values: {'; '.join(source.calibration)}."
    if source.bit_fields:
        tell = note_taker.warn if any(map(has_own_meaning, source.bit_fields)) else note_taker.add
        names = ", ".join(bits.name for bits in source.bit_fields)
        tell(CONVERTED, BITS_IN_DESCRIPTION, Change(Aspect.LAYOUT, f"bit fields {names}", IN_DESCRIPTION))
        yield "Bit fields, counting from 1 at the most significant bit of the value:"
        yield from map(_bit_field, source.bit_fields)


def has_own_meaning(bits: BitField) -> bool:
    return bool(_scaling(bits) or bits.constants)


def _bit_field(bits: BitField) -> str:
    place = f"bits {bits.start + 1}-{bits.start + bits.bits}" if bits.bits > 1 else f"bit {bits.start + 1}"
    if bits.items:
        place += f", the first of {bits.items} items, {bits.item_stride or bits.bits} bits apart"
    facts = [place, bits.type.name, meaningful(bits.unit), *(f"{c.role} {c.text}" for c in bits.constants)]
    sentences = (f"{bits.name} ({'; '.join(filter(None, facts))}).", bits.description, _scaling(bits))
    return " ".join(filter(None, sentences))


def _scale_of(quantity: Quantity) -> tuple[int | float, int | float]:
    factor = 1 if quantity.scaling_factor is None else quantity.scaling_factor
    return factor, quantity.value_offset or 0


def _scaling(quantity: Quantity) -> str | None:
    factor, offset = _scale_of(quantity)
    return None if (factor, offset) == (1, 0) else f"Value = {offset} + {factor} * stored value."
