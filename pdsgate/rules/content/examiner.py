"""The exact verdict on the cells of one column, bit field or array."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.layout import Field, Quantity
from pdsgate.model.objects import Storage
from pdsgate.model.product import Family
from pdsgate.model.types import Kind
from pdsgate.records import text as texts
from pdsgate.records.blocks import Block
from pdsgate.records.conformance import DECIMAL_KINDS, STRING_KINDS, Flaw, alike, flaws
from pdsgate.records.constants import holds_constant, stored_value, with_bit_mask
from pdsgate.records.numbers import decode
from pdsgate.records.numerals import SPACE, Flags, Numerals
from pdsgate.records.reals import size_bound
from pdsgate.records.times import parse_time
from pdsgate.rules.content import limits
from pdsgate.rules.content.formats import formats_of, number_misfits, text_misfits
from pdsgate.rules.content.tally import Fault, Hit

RESERVED_OPERAND, BAD_BCD = "reserved-operand", "not-bcd"
STAND_IN = Fault("field.stand-in", "stand-in")
CROWDED = Fault("field.stand-in", "crowded")  # ordinary values come near it, so it may be one of them

# What PDS3 writes for N/A and UNK where no constant is declared.
_INTEGER_STAND_INS = {
    (Kind.SIGNED, 2): (-32768, 32767),
    (Kind.UNSIGNED, 2): (65533, 65534),
    (Kind.SIGNED, 4): (-2147483648, 2147483647),
    (Kind.UNSIGNED, 4): (4294967293, 4294967294),
}
_REAL_STAND_IN = 1e32
_VAX = (Kind.VAX_REAL, Kind.VAXG_REAL)


class Examiner:
    """``storage`` is that of the table, or None for an array."""

    def __init__(self, quantity: Quantity, family: Family, storage: Storage | None) -> None:
        self.quantity = quantity
        self.kind = kind = quantity.type.kind
        self.bounds = limits.bounds_of(quantity)
        self.periods = limits.periods_of(quantity)
        field = quantity if isinstance(quantity, Field) else None
        self.formats = formats_of(field, storage) if field and storage and family is Family.PDS4 else ()
        self.stand_ins = _stand_ins(field) if field and storage and family is Family.PDS3 else ()
        self.tolerated = _tolerated(family, storage)
        self.nul_ends_text = family is Family.FITS
        self.nul_pads_text = storage is Storage.BINARY
        # Some patterns of these types are no number, so they need a look even where they have no limits.
        self.has_invalid_patterns = field is not None and (kind is Kind.BCD or kind in _VAX)
        self._is_slow_real = field is not None and kind in (*_VAX, Kind.IBM_REAL) and not field.type.complex

        self.low = max((bounds.low for bounds in self.bounds), default=-math.inf)
        self.high = min((bounds.high for bounds in self.bounds), default=math.inf)
        if self.stand_ins and kind is not Kind.TEXT_REAL:
            least, greatest = self.stand_ins
            reach = 1 if isinstance(least, int) else _REAL_STAND_IN * 1e-5
            self.low = max(self.low, least + reach) if least < 0 else self.low
            self.high = min(self.high, (greatest if least < 0 else least) - reach)

    @property
    def is_bounded(self) -> bool:
        """Whether some values need a closer look: those outside ``low`` and ``high``."""
        return (self.low, self.high) != (-math.inf, math.inf)

    def examine(self, cells: Block) -> Iterator[Hit]:
        """The faults among ``[n, size]`` cells."""
        if self.kind.is_text:
            return self._examine_text(cells)
        if self._is_slow_real and size_bound(cells, self.quantity.type) <= min(-self.low, self.high):
            return iter(())
        return self.examine_values(decode(cells, self.quantity.type), cells)

    def examine_values(self, values: NDArray[Any], cells: Block | None = None) -> Iterator[Hit]:
        if self.has_invalid_patterns:
            invalid = np.isnan(values) if self.kind in _VAX else getattr(values, "mask", None)
            if invalid is not None and invalid.any():
                kind = RESERVED_OPERAND if self.kind in _VAX else BAD_BCD
                yield from _hit("field.value", kind, invalid & ~holds_constant(self.quantity, values, cells))
        if not self.is_bounded:
            return
        masked = with_bit_mask(values, self.quantity.bit_mask)
        if (
            self.low <= np.fmin.reduce(masked, None).item()
            and np.fmax.reduce(masked, None).item() <= self.high
        ):
            return
        exempt = holds_constant(self.quantity, values, cells) | getattr(values, "mask", False)
        yield from self._examine_range(np.asarray(masked), exempt)

    def _examine_range(self, values: NDArray[Any], exempt: Flags) -> Iterator[Hit]:
        if self.kind.is_binary_real:
            exempt = exempt | self._near_constant(values)
        for kind, breaking in limits.breaches(values, self.bounds, exempt):
            yield from _hit("field.range", kind, breaking, values)
        if self.stand_ins:
            yield from self._find_stand_ins(values, exempt)

    def _near_constant(self, values: NDArray[Any]) -> Flags:
        """A label may give the largest real, say, to six figures only."""
        near = np.zeros(values.shape, np.bool_)
        for constant in self.quantity.constants:
            if isinstance(constant.value, float) and (reach := limits.rounding(constant.value)):
                with np.errstate(all="ignore"):
                    near |= np.abs(values.astype(np.float64) - constant.value) <= reach
        return near

    def _find_stand_ins(self, values: NDArray[Any], exempt: Flags) -> Iterator[Hit]:
        least, greatest = self.stand_ins
        if isinstance(least, float):
            found = (np.abs(values) > greatest * (1 - 1e-6)) & (np.abs(values) < greatest * (1 + 1e-6))
        else:
            found = (values == least) | (values == greatest)
        yield from _hit(*STAND_IN, found & ~exempt, values)
        if isinstance(least, int) and found.any():
            others = values[~found & ~exempt]
            if not len(others) or limits.outside(others, -greatest // 2, greatest // 2).any():
                yield from _hit(*CROWDED, found)

    def _examine_text(self, cells: Block) -> Iterator[Hit]:
        cells = self._without_padding(cells)
        wants_values = (
            self.quantity.constants or self.bounds or (self.stand_ins and (cells | 33 == 101).any())
        )
        values = texts.decode_text(cells, self.kind) if wants_values else None
        constant = (
            np.zeros(len(cells), np.bool_) if values is None else holds_constant(self.quantity, values, cells)
        )
        regular = ~constant
        flawed: defaultdict[Flaw, Flags] = defaultdict(lambda: np.zeros(len(cells), np.bool_))
        for flaw, where in flaws(cells, self.kind):
            flawed[flaw][where] = True
        for flaw, flags in flawed.items():
            if flaw is not Flaw.CONTROL:
                regular &= ~flags
            if flaw not in self.tolerated:
                yield from _hit("field.value", flaw, flags & ~constant)
        if values is not None and limits.is_numeric(self.quantity):
            yield from self._examine_range(np.asarray(values), constant | getattr(values, "mask", False))
        if self.periods:
            yield from self._examine_times(cells, constant)
        if self.formats and regular.any():
            yield from self._examine_formats(cells, regular)

    def _without_padding(self, cells: Block) -> Block:
        if cells.all():
            return cells
        if self.nul_ends_text and self.kind in STRING_KINDS:
            padding = np.logical_or.accumulate(cells == 0, axis=1)
        elif self.nul_pads_text:
            padding = np.logical_and.accumulate(((cells == 0) | (cells == SPACE))[:, ::-1], axis=1)[:, ::-1]
        else:
            return cells
        return np.where(padding, np.uint8(SPACE), cells)

    def _examine_times(self, cells: Block, exempt: Flags) -> Iterator[Hit]:
        breaking = np.zeros((len(self.periods), len(cells)), np.bool_)
        for text, where in alike(cells):
            if moment := parse_time(text.strip(texts.STRAYS)):
                breaking[:, where] = [[period.excludes(moment)] for period in self.periods]
        for period, flags in zip(self.periods, breaking, strict=True):
            yield from _hit("field.range", period.kind, flags & ~exempt)

    def _examine_formats(self, cells: Block, regular: Flags) -> Iterator[Hit]:
        numerals = Numerals(texts.to_letters(cells)) if self.kind in DECIMAL_KINDS else None
        for form in self.formats:
            for kind, misfit in number_misfits(form, numerals) if numerals else text_misfits(form, cells):
                yield from _hit("field.format", f"{form.attribute} {kind}", misfit & regular)


def _hit(code: str, kind: str, flags: Flags, values: NDArray[Any] | None = None) -> Iterator[Hit]:
    if len(where := np.flatnonzero(flags)):
        yield Hit(Fault(code, kind), where, None if values is None else values[where])


def _stand_ins(field: Field) -> tuple[int | float, ...]:
    """None where the label shows that it knows how to declare one."""
    kind = field.type.kind
    if field.bit_fields or field.bit_mask is not None or field.type.complex:
        return ()
    if any(stored_value(constant, field) is not None for constant in field.constants):
        return ()
    if kind.is_binary_real or kind is Kind.TEXT_REAL:
        return -_REAL_STAND_IN, _REAL_STAND_IN
    return _INTEGER_STAND_INS.get((kind, field.size), ())


def _tolerated(family: Family, storage: Storage | None) -> frozenset[Flaw]:
    if family is Family.PDS4:
        return frozenset({Flaw.BLANK, Flaw.CONTROL})
    if family is Family.FITS:
        return frozenset({Flaw.BLANK, Flaw.SPELLING, Flaw.FORTRAN})
    return frozenset({Flaw.SPELLING, Flaw.BLANK} if storage is Storage.DELIMITED else {Flaw.SPELLING})
