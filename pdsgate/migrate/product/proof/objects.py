"""Compare each object of the output with its source. Every function returns the values compared.

Where the output file is the source's byte for byte (``identical``), and both descriptions put a
column's cells at the same bytes with the same type, its values are equal without being decoded.
"""

import codecs
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from pathlib import Path

import numpy as np

from pdsgate.migrate.product.cells.survey import cells_of
from pdsgate.migrate.product.notes import Remarks
from pdsgate.migrate.product.parts import Link, Part
from pdsgate.migrate.product.proof.values import (
    Rounding,
    compare_meaning,
    differing,
    disproof,
    in_step,
    read_alike,
    unequal,
)
from pdsgate.model.layout import Column
from pdsgate.model.objects import Array, DataObject, Storage, Table
from pdsgate.model.product import DataFile, Records
from pdsgate.records.arrays import array_blocks, array_cells
from pdsgate.records.blocks import Block, content_blocks
from pdsgate.records.numbers import Values
from pdsgate.records.rows import table_batches

_COMPARED_BYTES = 256 << 10  # two such buffers stay in the processor's cache


def prove_copy(source: Path, copy: Path) -> None:
    ours, theirs = bytearray(_COMPARED_BYTES), bytearray(_COMPARED_BYTES)
    with source.open("rb") as old, copy.open("rb") as new:
        while True:
            lengths = old.readinto(ours), new.readinto(theirs)
            if lengths[0] != lengths[1] or ours != theirs:
                raise disproof(f"{copy.name} is not a true copy of {source.name}")
            if not lengths[0]:
                return


def prove_part(part: Part, file: DataFile, item: DataObject, say: Remarks, *, identical: bool) -> int:
    if isinstance(part.source, Table) and isinstance(item, Table):
        return _prove_table(part, part.source, file, item, say, identical)
    if isinstance(part.source, Array) and isinstance(item, Array):
        return _prove_array(part, part.source, file, item, say, identical)
    if isinstance(part.source, Table | Array) or isinstance(item, Table):
        raise disproof(f"{part.source.name} has become a {item.kind}")
    _prove_stream(part, file, item, identical)
    return 0


def _prove_table(
    part: Part, source: Table, file: DataFile, table: Table, say: Remarks, identical: bool
) -> int:
    if table.rows != source.rows:
        raise disproof(f"{source.name} has {table.rows} rows, not {source.rows}", object=source.name)
    columns = {column.name: column for column in table.layout.columns}
    pairs = [(link, _linked(link, columns)) for link in part.links]
    for link, column in pairs:
        compare_meaning(link.column.field, column.field, link.column.name)
    unsettled = [pair for pair in pairs if not (identical and _same_cells(source, table, *pair))]
    if unsettled:
        ours = (
            [cells_of(batch, link.column)[:, *link.selection] for link, _ in unsettled]
            for batch in table_batches(part.file, source)
        )
        theirs = ([batch.raw(column) for _, column in unsettled] for batch in table_batches(file, table))
        _compare_cells(unsettled, in_step(ours, theirs, source.name), say)
    return (source.rows or 0) * sum(column.cells for _, column in pairs)


def _linked(link: Link, columns: dict[str, Column]) -> Column:
    shape = tuple(
        size for size, at in zip(link.column.shape, link.selection, strict=True) if isinstance(at, slice)
    )
    if (column := columns.get(link.field)) is None or column.shape != shape:
        raise disproof(f"there is no field {link.field} of the source's shape", column=link.column.name)
    return column


def _same_cells(source: Table, table: Table, link: Link, column: Column) -> bool:
    if source.storage is Storage.DELIMITED or source.column_major or source.ragged:
        return False
    steps = list(zip(link.selection, link.column.strides, strict=True))
    start = source.offset + source.prefix_bytes + link.column.offset
    start += sum(at * stride for at, stride in steps if isinstance(at, int))
    strides = tuple(stride for at, stride in steps if isinstance(at, slice))
    return (
        table.storage is not Storage.DELIMITED
        and (start, source.stride, strides) == (table.offset + column.offset, table.stride, column.strides)
        and read_alike(link.column.field, column.field)
    )


def _compare_cells(
    pairs: Sequence[tuple[Link, Column]],
    batches: Iterable[tuple[Sequence[Block], Sequence[Block]]],
    say: Remarks,
) -> None:
    roundings = {link.column: Rounding(link.column.field) for link, _ in pairs}
    row = 0
    for ours, theirs in batches:
        for (link, column), old, new in zip(pairs, ours, theirs, strict=True):
            field, name = link.column.field, link.column.name
            roundings[link.column].feed(old)
            differ = differing(old, field, new, column.field, narrowed=link.narrowed)
            if differ.any():
                first = row + int(np.argwhere(differ)[0, 0]) + 1
                raise disproof(f"{name} differs from the source", object=say.item, column=name, row=first)
        row += len(ours[0])
    for column, rounding in roundings.items():
        rounding.report(say.about(column.name))


def _prove_array(
    part: Part, source: Array, file: DataFile, array: Array, say: Remarks, identical: bool
) -> int:
    if array.shape != source.shape:
        raise disproof(f"{source.name} has the shape {array.shape}, not {source.shape}", object=source.name)
    compare_meaning(source.element, array.element, source.name)
    in_place = identical and source.is_contiguous and source.offset + source.lead == array.offset
    if not (in_place and read_alike(source.element, array.element)):
        ours = ([values] for values in array_blocks(part.file, source))
        theirs = ([values] for values in array_blocks(file, array))
        if any(unequal(old, new).any() for (old,), (new,) in in_step(ours, theirs, source.name)):
            raise disproof(f"{source.name} differs from the source", object=source.name)
        _report_rounding(part.file, source, say)
    return prod(source.shape)


def _report_rounding(file: DataFile, array: Array, say: Remarks) -> None:
    rounding = Rounding(array.element)
    for cells in array_cells(file, array) if array.element.type.kind.is_binary_real else ():
        rounding.feed(cells)
    rounding.report(say)


def _prove_stream(part: Part, file: DataFile, item: DataObject, identical: bool) -> None:
    source = part.source
    if identical and source.offset == item.offset and item.length in (source.length, None):
        return
    ours = content_blocks(part.file, source.offset, source.offset + (source.length or 0))
    theirs = content_blocks(file, item.offset, item.length and item.offset + item.length)
    framed = part.file.record_type is Records.VARIABLE
    if _digest(ours, part.encoding, framed) != _digest(theirs, part.encoding and "utf-8", framed):
        raise disproof(f"{source.name} differs from the source", object=source.name)


def _digest(blocks: Iterator[Values], encoding: str | None, framed: bool) -> bytes:
    """Of the bytes; or of the characters, less the line ends that stand in for record lengths."""
    digest = hashlib.sha256()
    if encoding is None:
        for block in blocks:
            digest.update(block.data)
    else:
        for text in codecs.iterdecode(map(bytes, blocks), encoding):
            digest.update(text.encode().translate(None, b"\r\n" if framed else b""))
    return digest.digest()
