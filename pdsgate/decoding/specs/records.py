"""Records that have been found: one alone, or many as arrays."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdsgate.decoding.blocks import Block
from pdsgate.decoding.specs.values import Array, Mask, Values, simplified
from pdsgate.model.spec import MAX_RECORD_BYTES, Order, ShorterRecord

Pieces = tuple[tuple[int, int], ...]  # where each segment begins: in the record, and in the file

_FACTS = 8


class Record(NamedTuple):
    number: int  # from 1
    offset: int  # of its framing
    step: int  # in the order
    round: int  # of the outermost open-ended group
    sure: bool  # False after damage, until the order itself shows where we are
    data: bytes
    pieces: Pieces


class Records:
    """Records in the order of the file, with an array for each of their facts.

    The first byte of each lies at one of the ``origins`` in the file, and at one of the ``starts`` in
    ``data``. ``segments`` has the pieces of those that are divided, by their numbers.
    """

    def __init__(self, facts: Array, data: Block, segments: Mapping[int, Pieces]) -> None:
        self._facts, self.data, self.segments = facts, data, segments
        self.numbers, self.offsets, self.steps, self.rounds, self.sure = facts[:5]
        self.origins, self.sizes, self.starts = facts[5:]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Records":
        listed = [(*record[:5], record.pieces[0][1], len(record.data), 0) for record in records]
        facts = np.array(listed, np.int64).reshape(-1, _FACTS).T
        facts[-1] = np.cumsum(facts[-2]) - facts[-2]
        data = np.frombuffer(b"".join([record.data for record in records]), np.uint8)
        return cls(facts, data, {each.number: each.pieces for each in records if len(each.pieces) > 1})

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        parts = [part for part in parts if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else cls.of([])
        contents = [part.data[part.starts[0] : part.starts[-1] + part.sizes[-1]] for part in parts]
        shifts = np.cumsum([0, *map(len, contents[:-1])]) - [part.starts[0] for part in parts]
        facts = np.concatenate([part._facts for part in parts], axis=1)
        facts[-1] += np.repeat(shifts, [len(part) for part in parts])
        segments = {number: pieces for part in parts for number, pieces in part.segments.items()}
        return cls(facts, np.concatenate(contents), segments)

    def __len__(self) -> int:
        return len(self.numbers)

    def only(self, wanted: slice | Mask) -> "Records":
        facts = (
            self._facts[:, wanted]
            if isinstance(wanted, slice)
            else self._facts.take(np.flatnonzero(wanted), axis=1)
        )
        return Records(facts, self.data, self.segments)

    def record(self, place: int) -> Record:
        number, offset, step, round_, sure, origin, size, start = self._facts[:, place].tolist()
        data, pieces = self.data[start : start + size].tobytes(), self.segments.get(number, ((0, origin),))
        return Record(number, offset, step, round_, bool(sure), data, pieces)


def rows_at(data: Block, starts: Array, size: int) -> Block:
    """Return ``[starts, size]`` bytes. Those past the end of the data are zeros."""
    if (lacking := int(starts.max(initial=0)) + size - len(data)) > 0:
        data = np.concatenate([data, np.zeros(lacking, np.uint8)])
    # A row is copied far sooner as one item than as its bytes.
    rows: Array = np.ndarray((len(data) - size + 1,), f"V{size}", data, strides=(1,))
    return rows[starts].view(np.uint8).reshape(len(starts), size)


def items_at(data: Block, starts: Array, size: int) -> Array:
    """Return each of ``rows_at`` as one item, of the type that is quickest to compare."""
    return rows_at(data, starts, size).view(f"u{size}" if size in (1, 2, 4, 8) else f"V{size}")[:, 0]


def _at_full_size(stored: Block, shorter: ShorterRecord) -> Block:
    """``[records, bytes]``, with zeros in the place of the bytes that they lack."""
    full = np.zeros((len(stored), shorter.size + sum(size for _, size in shorter.lacks)), np.uint8)
    start = added = 0
    for offset, size in (*shorter.lacks, (full.shape[1], 0)):
        full[:, start:offset] = stored[:, start - added : offset - added]
        start, added = offset + size, added + size
    return full


def _lacking_before(starts: Array, shorter: ShorterRecord) -> Array:
    """How many bytes the stored record lacks before these places in the full one."""
    offsets, sizes = np.array([(0, 0), *shorter.lacks]).T
    run = np.searchsorted(offsets, starts, "right") - 1
    return np.asarray((np.cumsum(sizes) - sizes)[run] + np.minimum(starts - offsets[run], sizes[run]))


class RecordArrays:
    """Records of one kind, as its tables see them."""

    def __init__(self, records: Records, order: Order, shorter: Sequence[ShorterRecord]) -> None:
        self._records, self._order = records, order
        self.numbers, self.offsets, self.rounds = records.numbers, records.offsets, records.rounds
        self.sizes = records.sizes
        self._shorter = [each for each in shorter if each.size in self.sizes]
        self.full_sizes, self._starts, self._bytes = self.sizes.copy(), records.starts.copy(), records.data
        for each in self._shorter:
            alike = np.flatnonzero(self.sizes == each.size)
            full = _at_full_size(rows_at(records.data, records.starts[alike], each.size), each)
            self.full_sizes[alike] = full.shape[1]
            self._starts[alike] = len(self._bytes) + full.shape[1] * np.arange(len(full))
            self._bytes = np.concatenate([self._bytes, full.ravel()])
        self._indexes: dict[str, Values] = {}

    def cut(self, records: Array, starts: Array, size: int) -> Block:
        """Return ``[rows, size]`` bytes, each row from a start within a record, and zeros past its end."""
        rows, present = rows_at(self._bytes, self._starts[records] + starts, size), self.full_sizes[records]
        if len(short := np.flatnonzero(starts + size > present)):
            kept = np.repeat(np.array([0xFF, 0], np.uint8), size)
            rows[short] &= rows_at(kept, size - (present - starts)[short].clip(0), size)
        return rows

    def file_offsets(self, records: Array, starts: Array) -> Array:
        stored = starts
        for shorter in self._shorter:
            stored = stored - (self.sizes[records] == shorter.size) * _lacking_before(starts, shorter)
        if not self._records.segments:
            return np.asarray(self._records.origins[records] + stored)
        (places, offsets), wanted = self._pieces, 2 * MAX_RECORD_BYTES * records + stored
        piece = np.searchsorted(places, wanted, "right") - 1
        return np.asarray(offsets[piece] + wanted - places[piece])

    @cached_property
    def _pieces(self) -> Array:
        """Where each segment begins: in the records if they lay far apart, and in the file."""
        segments, origins = self._records.segments, self._records.origins.tolist()
        pieces = [
            (2 * MAX_RECORD_BYTES * place + within, offset)
            for place, number in enumerate(self.numbers.tolist())
            for within, offset in segments.get(number) or [(0, origins[place])]
        ]
        return np.array(pieces, np.int64).reshape(-1, 2).T

    def index(self, name: str) -> Values:
        """The place of each record in a group of the order."""
        if name == self._order.round_index:
            return Values(self.rounds[:, None]).spread(len(self.rounds))
        if name not in self._indexes:
            places = np.array([step.indexes.get(name, -1) for step in self._order.steps])[self._records.steps]
            known = (self._records.sure == 1) & (places >= 0)
            self._indexes[name] = Values(places[:, None], simplified(known[:, None]))
        return self._indexes[name]
