"""Scan the elements of an array."""

from collections.abc import Iterator
from functools import partial
from math import prod

import numpy as np

from pdsgate.model.objects import Array
from pdsgate.model.types import Kind
from pdsgate.records.arrays import Picker, element_offset
from pdsgate.records.blocks import Block, DataError
from pdsgate.records.conformance import nonconforming
from pdsgate.records.numbers import decodable
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.tally import Hit, Spot, Subject, Tallies
from pdsgate.rules.registry import Context
from pdsgate.rules.scanning import Scanner, scans

_SAMPLE_ELEMENTS = 1 << 14
_EXAMINED_ELEMENTS = 1 << 17


class ArrayScanner(Tallies):
    unit = 1

    def __init__(self, array: Array, context: Context, is_part: bool) -> None:
        super().__init__(array, context)
        self.array = array
        self.picker = Picker(array)
        self.start = self.picker.start
        self.stop: int | None = self.picker.stop
        self.every = max(context.options.every_nth_row, 1)
        self.examiner = examiner = Examiner(array.element, self.family, None)
        self.examines = examiner.kind.is_text or examiner.is_bounded or examiner.has_invalid_patterns
        self.is_part = is_part
        self.seen = 0
        # Elements from the middle, away from blank borders, for a look at their byte order and sign.
        self.sample: Block | None = None
        self.middle = max(prod(array.shape) - _SAMPLE_ELEMENTS, 0) // 2

    def feed(self, block: Block, offset: int) -> None:
        if self.sample is not None and not self.examines:
            return
        for cells in self.picker.cells(block):
            if self.array.element_bits is not None:
                values = self.picker.values(cells)
                self._enter(self.examiner.examine_values(values), values.view(np.uint8))
                self.seen += len(values)
                continue
            count = prod(cells.shape[:-1])
            if self.sample is None and self.seen + count > self.middle:
                start = min(self.middle - self.seen, max(count - _SAMPLE_ELEMENTS, 0))
                self.sample = cells.reshape(count, -1)[start : start + _SAMPLE_ELEMENTS].copy()
            if self.examines:
                self._examine(cells.reshape(count, -1))
            else:
                self.seen += count

    def _examine(self, cells: Block) -> None:
        examiner = self.examiner
        for start in range(0, len(cells), _EXAMINED_ELEMENTS):
            part = cells[start : start + _EXAMINED_ELEMENTS]
            if not examiner.kind.is_text or examiner.bounds or nonconforming(part, examiner.kind).any():
                self._enter(examiner.examine(part), part)
            self.seen += len(part)

    def _enter(self, hits: Iterator[Hit], cells: Block) -> None:
        for hit in hits:
            if self.every > 1:
                wanted = (self.seen + hit.places) // self.array.axes[-1].size % self.every == 0
                hit = Hit(hit.fault, hit.places[wanted], None if hit.values is None else hit.values[wanted])
            if len(hit.places):
                first = partial(self._spot, self.seen + int(hit.places[0]))
                self.enter(
                    Subject(None, self.array.element),
                    hit,
                    self.seen + hit.places,
                    first,
                    cells[hit.places[0]],
                )

    def _spot(self, place: int) -> Spot:
        index = tuple(map(int, np.unravel_index(place, self.array.shape)))
        return Spot(place, element_offset(self.array, place), index)


@scans
def array_elements(array: Array, context: Context) -> Iterator[Scanner]:
    if not context.options.check_content:
        return
    for part in (array, *array.parts):
        element = part.element
        if part.axes and element.type.kind is not Kind.SPARE and decodable(element.type, element.size):
            try:
                yield ArrayScanner(part, context, part is not array)
            except DataError:  # an axis of no length, say, which is for the structure rules
                continue
