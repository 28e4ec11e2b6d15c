"""Compare stored values, and what they mean."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from pdsgate.migrate.product.cells.binary import decimal_error
from pdsgate.migrate.product.meaning import constant_value, holds_numbers, scale_of
from pdsgate.migrate.product.notes import RefusalError, Remarks
from pdsgate.model.layout import Constant, Field
from pdsgate.model.types import Kind
from pdsgate.records import text as texts
from pdsgate.records.blocks import Block
from pdsgate.records.constants import stored_value
from pdsgate.records.numbers import Values, decode, stored_dtype
from pdsgate.records.numerals import Flags
from pdsgate.records.reals import real_error
from pdsgate.rules.migration import PRECISION, PROOF

_BIT_STRINGS = (Kind.BIT_STRING, Kind.SIGNED_BIT_STRING)


def disproof(message: str, **where: Any) -> RefusalError:
    return RefusalError(f"read through the new label, {message}", PROOF, **where)


def in_step(
    ours: Iterable[Sequence[Values]], theirs: Iterable[Sequence[Values]], name: str
) -> Iterator[tuple[Sequence[Values], Sequence[Values]]]:
    """Cut two streams of batches, each a sequence of arrays of one length, at the same places."""
    waiting = iter(theirs)
    right: Sequence[Values] = (np.empty(0),)
    for left in ours:
        while len(left[0]):
            if not len(right[0]) and not (right := next(waiting, ())):
                raise disproof(f"{name} is shorter than in the source")
            count = min(len(left[0]), len(right[0]))
            if count:
                yield [part[:count] for part in left], [part[:count] for part in right]
            left, right = [part[count:] for part in left], [part[count:] for part in right]
    if len(right[0]) or any(len(rest[0]) for rest in waiting):
        raise disproof(f"{name} is longer than in the source")


def read_alike(source: Field, output: Field) -> bool:
    """Whether equal bytes are sure to be equal values."""
    if source.size != output.size:
        return False
    if output.type.kind.is_text_number:
        return source.type.kind in (output.type.kind, Kind.TEXT_INTEGER)
    if output.type.kind.is_text:
        return source.type.kind.is_text
    dtype = stored_dtype(source.type, source.size)
    return dtype is not None and dtype == stored_dtype(output.type, output.size)


def unequal(ours: Values, theirs: Values) -> Flags:
    """NaN equals NaN here, and a cell without a value equals nothing."""
    if np.iscomplexobj(ours) and np.iscomplexobj(theirs):
        return unequal(ours.real, theirs.real) | unequal(ours.imag, theirs.imag)
    with np.errstate(invalid="ignore"):
        differ = (ours != theirs) & ((ours == ours) | (theirs == theirs))
    return np.asarray(np.ma.filled(differ, True))


def differing(ours: Block, source: Field, theirs: Block, output: Field, *, narrowed: bool = False) -> Flags:
    """Which of the source's cells the output's cells do not give back."""
    kind = output.type.kind
    if kind in _BIT_STRINGS and ours.shape == theirs.shape:
        return np.asarray(((ours[..., ::-1] if source.type.little_endian else ours) != theirs).any(axis=-1))
    if kind.is_text_number and source.type.kind.is_text_number:
        return _differing_numerals(ours, source, theirs, output)
    if (
        kind.is_text
        and not kind.is_text_number
        and (source.type.kind.is_text or source.type.kind is Kind.EBCDIC)
    ):
        readable = texts.ebcdic_to_latin1(ours) if source.type.kind is Kind.EBCDIC else ours
        return _differing_texts(readable, theirs, texts.STRAYS if narrowed else texts.PADDING)
    if kind.is_text or not holds_numbers(source.type) or source.type.kind.is_text:
        return np.ones(ours.shape[:-1], np.bool_)
    return unequal(decode(ours, source.type), decode(theirs, output.type))


def _differing_texts(ours: Block, theirs: Block, padding: bytes) -> Flags:
    old, new = texts.trimmed(ours, padding), texts.trimmed(theirs, padding)
    differ = np.asarray(old != new)
    pairs = zip(old[differ].tolist(), new[differ].tolist(), strict=True)
    differ[differ] = [before.decode("latin-1").encode() != after for before, after in pairs]
    return differ


def _differing_numerals(ours: Block, source: Field, theirs: Block, output: Field) -> Flags:
    """A cell without a number must have become a constant, and no number may equal a new constant."""
    kind = output.type.kind
    old = texts.decode_text(ours, kind if kind is Kind.TEXT_REAL else source.type.kind)
    new = texts.decode_text(theirs, kind)
    if kind is not Kind.TEXT_REAL and new.dtype.kind not in "iu":
        return np.ones(old.shape, np.bool_)
    wordy = np.ma.getmaskarray(old) | np.isinf(np.ma.getdata(old).astype(float))
    declared = _numbers(output.constants, output)
    invented = declared - _numbers(source.constants, output)
    differ = unequal(old, new) | np.isin(np.ma.getdata(old), list(invented))
    if wordy.any():
        stands_in = np.isin(np.ma.getdata(new), list(declared)) & ~np.ma.getmaskarray(new)
        both_blank = (texts.trimmed(ours) == b"") & (texts.trimmed(theirs) == b"")
        differ[wordy] = ~(stands_in | both_blank)[wordy]
    return differ


def _numbers(constants: Iterable[Constant], field: Field) -> set[int | float]:
    return {value for known in constants if isinstance(value := stored_value(known, field), int | float)}


def compare_meaning(source: Field, output: Field, name: str) -> None:
    """Scaling, special constants and valid limits."""
    if output.type.kind in _BIT_STRINGS and source.type.kind.is_text:
        return
    is_numeric = holds_numbers(output.type)
    if is_numeric and scale_of(source) != scale_of(output):
        raise disproof(f"{name} has the scaling {scale_of(output)}, not {scale_of(source)}")
    declared = {known.role: stored_value(known, output) for known in _all_constants(output)}
    stated = [
        (known.role, value)
        for known in (_all_constants(source) if is_numeric else source.constants)
        if (value := constant_value(known, source, output)) is not None
    ]
    for role, value in dict(reversed(stated)).items():
        if not _same_constant(value, declared.get(role), source):
            raise disproof(f"{name} has lost its {role}, {value!r}")
    for role, found in declared.items() if not output.type.kind.is_text else ():
        if not any(_same_constant(value, found, source) for _, value in stated):
            raise disproof(f"{name} has a {role}, {found!r}, that the source lacks")


def _all_constants(field: Field) -> tuple[Constant, ...]:
    return (*field.constants, *filter(None, (field.valid_minimum, field.valid_maximum)))


def _same_constant(stated: object, found: object, source: Field) -> bool:
    if isinstance(stated, float) and isinstance(found, float):
        both_nan = math.isnan(stated) and math.isnan(found)
        return both_nan or math.isclose(stated, found, rel_tol=decimal_error(source) * 1.001)
    return stated == found


class Rounding:
    """The most that was lost where reals of a foreign format became doubles."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.relative = self.absolute = 0.0
        self.rounded = self.not_numbers = 0

    def feed(self, cells: Block) -> None:
        if not decimal_error(self.field):
            return
        data_type = self.field.type._replace(complex=False)
        reals = cells.reshape(-1, self.field.size // (1 + self.field.type.complex))
        values = decode(reals, data_type)
        self.not_numbers += int(np.isnan(values).sum())
        if reals.shape[1] == 4:
            return
        errors = real_error(reals, data_type)
        if np.isinf(errors).any():
            raise RefusalError(f"{self.field.name} holds a value too large for any PDS4 real")
        lossy = errors > 0
        self.rounded += int(lossy.sum())
        self.relative = max(self.relative, float(errors.max(initial=0)))
        self.absolute = max(self.absolute, float((errors[lossy] * np.abs(values[lossy])).max(initial=0)))

    def report(self, say: Remarks) -> None:
        if self.rounded:
            words = f"rounded to the nearest double; the largest error is {self.relative:.1e} of the value"
            errors = {"largest_error": self.absolute, "largest_relative_error": self.relative}
            say.add(PRECISION, words, count=self.rounded, details=errors)
        if self.not_numbers:
            words = f"patterns that are no {self.field.type.name} number became NaN"
            say.add(PRECISION, words, count=self.not_numbers)
