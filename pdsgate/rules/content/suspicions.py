"""Binary numbers that look like noise as they are declared, and like data when read another way."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Column, Field
from pdsgate.model.objects import Table
from pdsgate.model.product import Family
from pdsgate.model.types import Kind
from pdsgate.records.blocks import Block
from pdsgate.records.constants import holds_constant
from pdsgate.records.numbers import decode
from pdsgate.records.rows import fits_row
from pdsgate.rules.content.arrays import ArrayScanner
from pdsgate.rules.content.cells import FixedScanner
from pdsgate.rules.content.rivals import has_rivals, other_sign, swapped, type_name
from pdsgate.rules.content.tally import Tallies
from pdsgate.rules.registry import Problem, also, rule

_LEAST_SAMPLE = 16
_NAMES_SHOWN = 4
_LABELLED = (Family.PDS3, Family.PDS4)  # elsewhere the format itself fixes the order


class _Ends(NamedTuple):
    """Columns of one kind and size, and where their most and least significant bytes lie in a row."""

    columns: list[Column]
    tops: NDArray[np.intp]
    bottoms: NDArray[np.intp]


@rule("field.byte-order", Severity.WARNING, source="PDS3 Standards Reference, data types")
def columns_in_the_other_order(scanner: FixedScanner) -> Iterator[Problem]:
    """Numbers look like noise in their stated byte order, and like measurements in the other.

    Reals have wild exponents, or the most significant byte of integers jumps about while the least
    significant one creeps. No size check can see this fault, and the bytes cannot prove it: it is a
    suspicion, drawn from a sample. Look at the values with `pdsgate show`. Where stated extremes
    confirm it, `field.range` says so instead.
    """
    sample = scanner.sample
    if sample is None or len(sample) < _LEAST_SAMPLE or scanner.family not in _LABELLED:
        return
    reals: list[Column] = []
    integers: list[Column] = []
    in_order = 0
    for columns, tops, bottoms in _ends(scanner.table):
        backward, forward = _verdicts(columns[0].field, sample.T[tops], sample.T[bottoms])
        real = columns[0].field.type.kind is Kind.IEEE_REAL
        (reals if real else integers).extend(columns[at] for at in np.flatnonzero(backward))
        in_order += int(np.count_nonzero(forward))
    # A packed word can look like this by itself, so integers count only as the greater part.
    suspects = reals + integers if len(reals) + len(integers) > in_order else reals
    suspects = sorted(
        (each for each in suspects if not _is_explained(scanner, each.field)), key=lambda c: c.offset
    )
    if suspects:
        names = [column.name for column in suspects]
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        yield _problem(scanner, suspects[0].field, ", ".join(names[:_NAMES_SHOWN]) + more, names)


@also("field.byte-order")
def elements_in_the_other_order(scanner: ArrayScanner) -> Iterator[Problem]:
    field, cells = scanner.array.element, _usable_sample(scanner)
    if cells is not None and field.size > 1:
        top, bottom = _end_bytes(field)
        if _verdicts(field, cells.T[[top]], cells.T[[bottom]])[0][0]:
            yield _problem(scanner, field, scanner.array.name, [])


@rule("field.sign", Severity.WARNING, source="PDS3 Standards Reference, data types")
def elements_of_the_other_sign(scanner: ArrayScanner) -> Iterator[Problem]:
    """Neighbouring samples jump between the two ends of their type, as from 127 to -128.

    Read with the other sign they are smooth, so the array is probably unsigned where its label says
    signed, or the reverse. This is a suspicion, drawn from a sample.
    """
    field, cells = scanner.array.element, _usable_sample(scanner)
    if cells is None or field.type.kind is Kind.IEEE_REAL or field.size > 4:
        return
    rival = other_sign(field.type)
    stated, other = (decode(cells, data_type).astype(np.int64) for data_type in (field.type, rival))
    leap = 7 << 8 * field.size - 3  # seven eighths of the whole range
    jumps = np.flatnonzero(np.abs(np.diff(stated)) > leap)
    ends = np.sort([stated[jumps], stated[jumps + 1]], axis=0)
    varied = min(len(set(end.tolist())) for end in ends) >= 3  # not just saturation beside a fill value
    if varied and 20 * np.count_nonzero(np.abs(np.diff(other)) > leap) < len(jumps) - 4:
        yield Problem(
            f"{scanner.array.name} jumps between the ends of {field.type.name} ({stated[jumps[0]]} beside "
            f"{stated[jumps[0] + 1]}), but is smooth as {type_name(rival, field.size, scanner.family)}",
            field.place("type"),
            object=scanner.array.name,
        )


def _usable_sample(scanner: ArrayScanner) -> Block | None:
    field = scanner.array.element
    is_mixture = scanner.is_part or scanner.array.axes[-1].name.lower() == "byte"  # of unknown fields
    cells = None if is_mixture else scanner.sample
    if (
        cells is None
        or scanner.family not in _LABELLED
        or not has_rivals(field)
        or _is_explained(scanner, field)
    ):
        return None
    if field.constants:
        cells = cells[~holds_constant(field, decode(cells, field.type), cells)]
    return cells if len(cells) >= _LEAST_SAMPLE else None


def _is_explained(tallies: Tallies, field: Field) -> bool:
    """Whether ``field.range``, which comes first, has named the other reading already."""
    return field in tallies.misread


def _problem(tallies: Tallies, field: Field, what: str, columns: list[str]) -> Problem:
    rival = type_name(swapped(field.type), field.size, tallies.family)
    return Problem(
        f"the values of {what} look like noise in the stated byte order, and like measurements in the other: "
        f"{field.type.name} may be {rival}",
        field.place("type"),
        object=tallies.item.name,
        column=columns[0] if columns else None,
        details={"columns": columns} if columns else {},
    )


def _end_bytes(field: Field) -> tuple[int, int]:
    return (field.size - 1, 0) if field.type.little_endian else (0, field.size - 1)


def _ends(table: Table) -> list[_Ends]:
    key = (_ends, table.prefix_bytes, table.stride)
    found = table.layout.compiled.get(key)
    if not isinstance(found, list):
        alike: defaultdict[tuple[bool, int], list[Column]] = defaultdict(list)
        for column in table.layout.columns:
            if column.field.size > 1 and has_rivals(column.field) and fits_row(table, column):
                real = column.field.type.kind is Kind.IEEE_REAL
                alike[real, column.field.size if real else min(column.field.size, 4)].append(column)
        found = table.layout.compiled[key] = [
            _Ends(
                columns,
                *np.array([np.add(_end_bytes(c.field), table.prefix_bytes + c.offset) for c in columns]).T,
            )
            for columns in alike.values()
        ]
    return found


def _verdicts(field: Field, tops: Block, bottoms: Block) -> tuple[NDArray[Any], NDArray[Any]]:
    """For ``[columns, samples]`` of end bytes: which columns look reversed, and which clearly do not."""
    count = tops.shape[1]
    if field.type.kind is Kind.IEEE_REAL:
        wild_tops, wild_bottoms = _wild(tops, field.size), _wild(bottoms, field.size)
        tame = (20 * wild_bottoms <= count) & (4 * np.count_nonzero(bottoms, axis=1) > count)
        # Round numbers end in zeros, so reversed they all become the tiniest of reals.
        tiny = ~tops.any(axis=1)
        varied = np.count_nonzero(tops[:, 1:] != tops[:, :-1], axis=1) * 2 > count
        return tame & (tiny | (varied & (4 * wild_tops > count))), (wild_tops == 0) & (
            4 * wild_bottoms > count
        )
    rough_tops, rough_bottoms = _roughness(tops), _roughness(bottoms)
    backward = (rough_tops > 8 * rough_bottoms) & (2 * rough_tops >= count)
    if backward.any():
        distinct = np.count_nonzero(np.diff(np.sort(tops, axis=1), axis=1), axis=1)
        # One byte of data in the top of two is common, and looks just the same.
        backward &= (distinct >= min(count // 2, 24)) & ((rough_bottoms > 0) | (field.size > 2))
    return backward, rough_bottoms > 4 * rough_tops


def _wild(ends: Block, size: int) -> NDArray[Any]:
    """How many would be the first byte of a real beyond about 1E±17 (or 1E±38, for a double), but not 0."""
    exponents = ends & np.uint8(0x7F)
    reach = 28 if size == 4 else 8
    wild = (exponents - np.uint8(64 - reach) >= 2 * reach) & (exponents != 0)
    return np.asarray(wild.sum(axis=1))


def _roughness(ends: Block) -> NDArray[Any]:
    steps = (ends[:, 1:] - ends[:, :-1]).view(np.int8)
    return np.add.reduce(np.abs(steps).view(np.uint8), axis=1, dtype=np.int64)  # type: ignore[no-any-return]
