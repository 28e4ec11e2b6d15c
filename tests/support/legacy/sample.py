"""What an encoder hands back: the bytes, what each record stores and where, and planted faults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any, Literal, NamedTuple

from .numbers import pack_bits


class Span(NamedTuple):
    """The bytes of a record that hold a field, and its bits within them when read as one integer."""

    start: int
    size: int
    shift: int
    width: int


@dataclass
class Record:
    """One record, or one repeated part of a record (a spin, a logical record).

    ``values`` are the numbers and text as stored, without padding. ``derived`` are the times (naive UTC) and
    physical values that a reader should work out. ``key`` places the record in the file's hierarchy.
    """

    kind: str
    order: Literal["big", "little"]
    key: dict[str, int] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict, repr=False)
    derived: dict[str, Any] = field(default_factory=dict, repr=False)
    spans: dict[str, Span] = field(default_factory=dict, repr=False)
    body: bytearray = field(default_factory=bytearray, repr=False)
    parts: list[tuple[int, "Record"]] = field(default_factory=list, repr=False)
    positions: Sequence[int] = field(default=(), repr=False)
    frame_offset: int = 0

    @property
    def offset(self) -> int:
        """File offset of the first data byte; ``frame_offset`` is that of any framing before it."""
        return self.positions[0]

    def offset_of(self, name: str) -> int:
        """File offset of a field, or of the byte or word that holds a bit field."""
        return self.positions[self.spans[name].start]

    def place(self, positions: Sequence[int], frame_offset: int) -> list["Record"]:
        """Note the file offset of every byte, and return this record followed by its parts."""
        self.positions, self.frame_offset = positions, frame_offset
        placed = [self]
        for start, part in self.parts:
            placed += part.place(positions[start : start + len(part.body)], positions[start])
        return placed

    def expect(self, offset: int) -> None:
        """Hold the layout written so far against an offset that the document prints."""
        assert len(self.body) == offset, f"{self.kind}: at offset {len(self.body)}, expected {offset}"

    def put(self, name: str, value: Any, stored: bytes) -> None:
        assert name not in self.values, f"{self.kind}: two fields named {name}"
        self.values[name] = value
        self.spans[name] = Span(len(self.body), len(stored), 0, 8 * len(stored))
        self.body += stored

    def integer(self, name: str, size: int, value: int) -> None:
        self.put(name, value, value.to_bytes(size, self.order, signed=value < 0))

    def integers(self, size: int, **values: int) -> None:
        for name, value in values.items():
            self.integer(name, size, value)

    def array(self, name: str, size: int, values: Sequence[int]) -> None:
        self.put(name, list(values), b"".join(value.to_bytes(size, self.order) for value in values))

    def ascii(self, name: str, size: int, text: str) -> None:
        assert len(text) <= size, f"{self.kind}: {name} is too long"
        self.put(name, text.strip(), text.ljust(size).encode("ascii"))

    def bits(self, *fields: tuple[str | None, int, int], whole: str | None = None) -> None:
        """Append ``(name, width, value)`` bit fields, most significant first; a name of None is unused bits.

        ``whole`` also records the undivided number under that name.
        """
        shift = sum(width for _, width, _ in fields)
        size, odd_bits = divmod(shift, 8)
        assert not odd_bits, f"{self.kind}: {fields} do not fill whole bytes"
        number = pack_bits([(width, value) for _, width, value in fields])
        for name, width, value in fields:
            shift -= width
            if name:
                assert name not in self.values, f"{self.kind}: two fields named {name}"
                self.values[name] = value
                self.spans[name] = Span(len(self.body), size, shift, width)
        if whole:
            self.put(whole, number, number.to_bytes(size, "big"))
        else:
            self.body += number.to_bytes(size, "big")

    def spare(self, size: int, rng: Random | None = None) -> None:
        """Append unused bytes: noise if given a generator, since a reader must never check them."""
        self.body += rng.randbytes(size) if rng else bytes(size)

    def include(self, part: "Record") -> None:
        self.parts.append((len(self.body), part))
        self.body += part.body


class Fault(NamedTuple):
    """A damaged file, the offset at which the damage must be reported, and the record it lies in.

    ``offset`` is the field's for a bad value, and the record's ``frame_offset`` for a bad record.
    """

    data: bytes
    offset: int
    record: Record


@dataclass
class Sample:
    """A sound file and its records in file order, each followed by its parts."""

    data: bytes = field(repr=False)
    records: list[Record] = field(repr=False)
    options: dict[str, Any] = field(default_factory=dict)

    def of(self, kind: str) -> list[Record]:
        return [record for record in self.records if record.kind == kind]

    def column(self, kind: str, name: str) -> list[Any]:
        """A stored or derived value of every record of a kind that has it."""
        rows = (record.values | record.derived for record in self.of(kind))
        return [row[name] for row in rows if name in row]

    def plant(self, record: Record, name: str, value: int | bytes) -> Fault:
        """Overwrite one field, even one that straddles two segments, with a number or with raw bytes."""
        start, size, shift, width = record.spans[name]
        if isinstance(value, int):
            order = record.order if width == 8 * size else "big"
            old = int.from_bytes(record.body[start : start + size], order)
            new = old & ~((1 << width) - 1 << shift) | pack_bits([(width, value)]) << shift
            value = new.to_bytes(size, order)
        data = bytearray(self.data)
        for position, byte in zip(record.positions[start : start + size], value, strict=True):
            data[position] = byte
        return Fault(bytes(data), record.offset_of(name), record)

    def cut(self, record: Record) -> Fault:
        """End the file in the middle of a record."""
        return Fault(self.data[: record.positions[len(record.body) // 2]], record.frame_offset, record)


Planter = Callable[[Sample], Fault]


def overwrite(choose: Callable[[Sample], Record], name: str, value: int | bytes) -> Planter:
    """Make a planter that puts a fixed value in one field of the record that ``choose`` picks."""
    return lambda sample: sample.plant(choose(sample), name, value)


def last(kind: str) -> Callable[[Sample], Record]:
    return lambda sample: sample.of(kind)[-1]


def concatenate(records: list[Record], **options: Any) -> Sample:
    """Lay records end to end with no framing."""
    data, placed = bytearray(), []
    for record in records:
        placed += record.place(range(len(data), len(data) + len(record.body)), len(data))
        data += record.body
    return Sample(bytes(data), placed, options)
