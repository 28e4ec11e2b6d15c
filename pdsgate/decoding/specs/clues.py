"""Weigh the clues to a record at many places at once."""

from functools import lru_cache

import numpy as np

from pdsgate.decoding.blocks import Block
from pdsgate.decoding.specs.records import items_at, rows_at
from pdsgate.decoding.specs.values import Array, Mask
from pdsgate.model.spec import Clue

_LONGEST_NUMBER = 8  # a longer clue is costly, so it is left until the others have decided most places


def has_evidence(clues: tuple[Clue, ...], least: int, data: Block, starts: Array) -> Mask:
    """Whether the clues weigh ``least`` or more at each start. The data must hold them all."""
    reached = np.full(len(starts), least <= 0)
    undecided, lacking = np.arange(len(starts)), np.full(len(starts), least)
    untried = sum(clue.weight for clue in clues)
    for clue in sorted(clues, key=lambda clue: clue.size > _LONGEST_NUMBER):
        if not len(undecided):
            break
        lacking -= clue.weight * _fits(clue, data, starts[undecided] + clue.offset)
        untried -= clue.weight
        reached[undecided[lacking <= 0]] = True
        still = np.flatnonzero((lacking > 0) & (lacking <= untried))
        undecided, lacking = undecided[still], lacking[still]
    return reached


def _fits(clue: Clue, data: Block, places: Array) -> Mask:
    """What ``Clue.fits`` says, at many places."""
    if clue.equals is not None:
        items = items_at(data, places, clue.size)
        return np.asarray(items == np.frombuffer(clue.equals, items.dtype))
    if clue.each_of is not None:
        is_foreign = np.ones(256, bool)
        is_foreign[list(clue.each_of)] = False
        if len(places) * clue.size <= len(data):
            return np.asarray(~is_foreign[rows_at(data, places, clue.size)].any(axis=1))
        foreign_before = np.append(0, np.cumsum(is_foreign[data]))
        return np.asarray(foreign_before[places + clue.size] == foreign_before[places])
    numbers = _numbers(data, places, clue.size, clue.little_endian) & clue.mask % 2**64
    # A number lies in a range if an odd count of the bounds is no greater.
    return np.asarray(_bounds(clue.ranges).searchsorted(numbers, "right") & 1 == 1)


def _numbers(data: Block, places: Array, size: int, little_endian: bool) -> Array:
    if size in (1, 2, 4, 8):
        stored = f"{'<' if little_endian else '>'}u{size}"
        return items_at(data, places, size).view(stored).astype(np.uint64)
    numbers: Array = np.zeros(len(places), np.uint64)
    for at in reversed(range(size)) if little_endian else range(size):
        numbers = numbers << 8 | data[at:][places]
    return numbers


@lru_cache(maxsize=256)
def _bounds(ranges: tuple[tuple[int, int], ...]) -> Array:
    """The first number of each run of ranges, and the one after its last."""
    bounds: list[int] = []
    for low, high in sorted((max(low, 0), high) for low, high in ranges if max(low, 0) <= high):
        if bounds and low <= bounds[-1]:
            bounds[-1] = max(bounds[-1], high + 1)
        else:
            bounds += low, high + 1
    return np.array([bound for bound in bounds if bound < 2**64], np.uint64)
