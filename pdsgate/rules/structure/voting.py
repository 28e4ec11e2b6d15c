"""Choose among the theories of a conflict: the number that the others outvote is the wrong one."""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

from pdsgate.model.objects import Array, DataObject
from pdsgate.model.product import DataFile, Family
from pdsgate.rules.structure import codes
from pdsgate.rules.structure.conflicts import Conflict, Symptom, find_conflicts
from pdsgate.rules.structure.offsets import file_theories, offset_theories
from pdsgate.rules.structure.pointers import record_size
from pdsgate.rules.structure.probe import Probe
from pdsgate.rules.structure.shapes import (
    columns_end,
    end_of,
    has_row_ends,
    is_fixed_table,
    line_bytes,
    rounded_up,
)
from pdsgate.rules.structure.theories import Theory, size_theories
from pdsgate.rules.structure.verdicts import is_cut
from pdsgate.rules.structure.wording import listed

MAX_THEORIZED_OBJECTS = 200  # in a file with more, conflicts are reported as they stand
_MAX_STRAYS = 32
_ROWS_BEYOND_CHANCE = 8  # leftover bytes seldom divide by a count this large


class _Rank(NamedTuple):
    """What a theory leaves unexplained. The lowest wins."""

    grave: int
    other: int  # padding apart
    lacking_votes: int
    padding: int


class _Tried(NamedTuple):
    rank: _Rank
    theory: Theory


def best_theory(
    file: DataFile, conflict: Conflict, conflicts: list[Conflict], probe: Probe, family: Family, intact: bool
) -> Theory | None:
    """Its edits are kept only if it leaves no rival."""
    if len(file.objects) > MAX_THEORIZED_OBJECTS or conflict.symptom is Symptom.SIZE:
        return None
    known, votes_before = {other.key for other in conflicts}, _votes(file)
    cut = conflict.symptom in (Symptom.BEYOND, Symptom.OVERRUN) and is_cut(file, probe)
    tried: dict[object, _Tried] = {}
    for theory in _theories(file, conflict, probe, family, intact):
        left = find_conflicts(theory.file, probe)
        votes = _votes(theory.file) + theory.support
        if not _resolves(theory, conflict, left, known):
            continue
        if cut and (not theory.edits or any(other.symptom is Symptom.SIZE for other in left)):
            continue
        if conflict.symptom is Symptom.SLACK and not _is_convincing(theory, conflict, votes - votes_before):
            continue
        key = theory.edits or theory.problem.message
        sure = theory.stands_alone or not _leaves_its_object_in_doubt(theory, left, known)
        tried.setdefault(
            key, _Tried(_rank(theory, left, votes), theory if sure else theory._replace(edits=()))
        )
    if not tried:
        return None
    best, *rivals = sorted(tried.values(), key=lambda entry: entry.rank)
    equal = 3 if best.theory.outvotes else 1
    ties = [entry.theory for entry in rivals if entry.rank[:equal] == best.rank[:equal]]
    return _in_doubt(best.theory, ties) if ties else best.theory


def _rank(theory: Theory, left: list[Conflict], votes: int) -> _Rank:
    if theory.stands_alone and not has_row_ends(theory.item):
        return _Rank(0, 0, -votes, 0)
    grave = sum(other.is_grave for other in left)
    padding = sum(other.is_padding and not other.is_grave for other in left)
    return _Rank(grave, len(left) - grave - padding, -votes, padding)


def _leaves_its_object_in_doubt(theory: Theory, left: list[Conflict], known: Container[object]) -> bool:
    return theory.item is not None and any(
        other.is_grave or not (other.is_padding or other.key in known)
        for other in left
        if other.item is theory.item or (other.other is theory.item and other.symptom is Symptom.OVERLAP)
    )


def _in_doubt(theory: Theory, rivals: list[Theory]) -> Theory:
    claims = [rival.problem.message.partition(", but ")[0].partition(", which ")[0] for rival in rivals]
    message = f"{theory.problem.message}; or else the mistake is that {listed(claims, ', or ')}"
    return theory._replace(problem=replace(theory.problem, message=message), edits=())


def _theories(
    file: DataFile, conflict: Conflict, probe: Probe, family: Family, intact: bool
) -> Iterator[Theory]:
    items = [item for item in (conflict.item, conflict.other) if item is not None]
    if family is not Family.PDS3:
        yield from _outvoted_by_the_bytes(file, conflict, probe, intact)
        return
    for item in items:
        yield from size_theories(file, item, probe, intact)
    for item in dict.fromkeys([*items, *_fitting_the_gap(file, conflict)]):
        yield from offset_theories(file, item, probe)
    yield from file_theories(file, probe)


def _outvoted_by_the_bytes(
    file: DataFile, conflict: Conflict, probe: Probe, intact: bool
) -> Iterator[Theory]:
    """Other descriptions state each size once, so it takes row ends, columns or an image's lines."""
    item = conflict.other if conflict.symptom is Symptom.OVERLAP else conflict.item
    if item is None:
        return
    for theory in size_theories(file, item, probe, intact):
        fixed = theory.item
        if conflict.symptom is Symptom.OUT_OF_STEP:
            is_shown = theory.rule is not codes.ROW_COUNT
        elif is_fixed_table(fixed):
            is_filled = has_row_ends(fixed) or fixed.row_bytes == columns_end(fixed.layout)
            is_shown = theory.rule is codes.ROW_BYTES and is_filled
        else:
            is_shown = theory.support > 0
        if is_shown:
            yield theory
    if conflict.symptom is Symptom.OUT_OF_STEP:
        yield from offset_theories(file, item, probe)


def _fitting_the_gap(file: DataFile, conflict: Conflict) -> list[DataObject]:
    """Bytes that are left over may be those of an object whose pointer leads elsewhere."""
    gap = conflict.stop - rounded_up(conflict.start, file)
    fitting = [item for item in file.objects if item.length and rounded_up(item.length, file) == gap]
    return fitting[-_MAX_STRAYS:]


def _resolves(theory: Theory, conflict: Conflict, left: list[Conflict], known: Container[object]) -> bool:
    stays = any(other.key == conflict.key for other in left)
    if theory.stands_alone and conflict.symptom is not Symptom.SLACK:
        return not (stays and has_row_ends(conflict.item))
    if stays:
        return False
    return all(other.key in known for other in left if other.is_grave)


def _is_convincing(theory: Theory, conflict: Conflict, gain: int) -> bool:
    """A few bytes left over are harmless in themselves, so an error needs more than that they fit."""
    if theory.rule is codes.ROW_BYTES and is_fixed_table(conflict.item):
        rows = conflict.item.rows or 0
        return (gain > 0 and rows > 1) or (gain == 0 and rows >= _ROWS_BEYOND_CHANCE)
    if theory.item is not None and theory.item.name != getattr(conflict.item, "name", None):
        return gain > 1 and not conflict.is_padding
    return gain > 0 and (theory.item is None or theory.item.length != getattr(conflict.item, "length", 0))


def _votes(file: DataFile) -> int:
    """How many of the description's numbers bear each other out."""
    ends = {end for item in file.objects if (end := end_of(item, file))}
    starts = {0, *ends, *(rounded_up(end, file) for end in ends)}
    return sum((item.offset in starts) + _line_votes(file, item) for item in file.objects)


def _line_votes(file: DataFile, item: DataObject) -> int:
    if isinstance(item, Array):
        return int(line_bytes(item) == (record_size(file) or 0))
    if not is_fixed_table(item):
        return 0
    spare = (item.row_bytes or 0) - columns_end(item.layout)
    columns = -2 if spare < 0 else int(spare in (0, len(item.row_end or b"")))
    return (item.stride == record_size(file)) + columns
