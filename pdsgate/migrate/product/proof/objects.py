"""Compare each object of the output with its source. Every function returns the values compared.

Where the output file is the source's byte for byte (``identical``), and both descriptions put a
column's cells at the same bytes with the same type, its values are equal without being decoded.
"""

import codecs
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path

import numpy as np

from pdsgate.migrate.product.cells.survey import cells_of
from pdsgate.migrate.product.notes import Remarks
from pdsgate.migrate.product.parts import Link, Part
from pdsgate.migrate.product.proof import reference
from pdsgate.migrate.product.proof.meaning import compare_meaning
from pdsgate.migrate.product.proof.rounding import Rounding
from pdsgate.migrate.product.proof.values import differing, disproof, in_step, read_alike
from pdsgate.migrate.xml.areas import StoredFile
from pdsgate.model.layout import Column
from pdsgate.model.objects import Array, DataObject, Sampling, Storage, Table
from pdsgate.model.product import DataFile, Records
from pdsgate.records.arrays import array_cells
from pdsgate.records.blocks import Block, content_blocks
from pdsgate.records.delimited import LF, count_fields, field_numbers
from pdsgate.records.numbers import Values
from pdsgate.records.rows import table_batches

_COMPARED_BYTES = 256 << 10  # two such buffers stay in the processor's cache
_NAME_LETTERS = 60


def prove_file(file: DataFile, stored: StoredFile, copy_of: Path | None) -> None:
    """The label's size and checksum are those of the bytes on disk. A copy has its source's."""
    assert file.path is not None
    md5 = stored.md5
    if copy_of:
        _prove_copy(copy_of, file.path)
    else:
        with file.path.open("rb") as stream:
            md5 = hashlib.file_digest(stream, partial(hashlib.md5, usedforsecurity=False)).hexdigest()
    if (file.name, file.size, file.md5) != (stored.name, file.path.stat().st_size, md5):
        raise disproof(f"{stored.name} has another name, size or checksum")


def _prove_copy(source: Path, copy: Path) -> None:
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
    if table.sampling and not _same_sampling(source.sampling, table.sampling):
        raise disproof(f"{source.name} is sampled otherwise than in the source", object=source.name)
    assert isinstance(part.target, Table)
    if _types(table) != _types(part.target) or table.row_end != part.target.row_end:
        raise disproof(f"{source.name} has other fields or line ends than were written", object=source.name)
    columns = {column.name: column for column in table.layout.columns}
    pairs = [(link, _linked(link, columns)) for link in part.links]
    for link, column in pairs:
        compare_meaning(link.column.field, column.field, link.column.name)
    if identical and Storage.DELIMITED in (source.storage, table.storage):
        identical = _same_records(source, file, table)
    unsettled = [pair for pair in pairs if not (identical and _same_cells(source, table, *pair))]
    if unsettled:
        ours = (
            [cells_of(batch, link.column)[:, *link.selection] for link, _ in unsettled]
            for batch in table_batches(part.file, source)
        )
        theirs = ([batch.raw(column) for _, column in unsettled] for batch in table_batches(file, table))
        _compare_cells(unsettled, in_step(ours, theirs, source.name), say)
    return (source.rows or 0) * sum(column.cells for _, column in pairs)


def _same_sampling(source: Sampling | None, output: Sampling) -> bool:
    return source is not None and (source.first, source.interval) == (output.first, output.interval)


def _types(table: Table) -> list[str]:
    return [column.field.type.name for column in table.layout.columns]


def _is_named_after(name: str, original: str) -> bool:
    """A name may have been respelled, cut short or numbered."""
    new, old = (re.sub("[^a-z0-9]", "", text.lower()) for text in (name, original))
    return new.startswith(old[:_NAME_LETTERS]) or not original.isascii()


def _linked(link: Link, columns: dict[str, Column]) -> Column:
    shape = tuple(
        size for size, at in zip(link.column.shape, link.selection, strict=True) if isinstance(at, slice)
    )
    if (column := columns.get(link.field)) is None or column.shape != shape:
        raise disproof(f"there is no field {link.field} of the source's shape", column=link.column.name)
    if link.field != link.column.name and not _is_named_after(link.field, link.column.field.name):
        raise disproof(f"{link.column.name} is called {link.field}", column=link.column.name)
    return column


def _same_records(source: Table, file: DataFile, table: Table) -> bool:
    """Whether two delimited tables over the same bytes are cut into the same fields."""
    ours, theirs = (
        (t.storage, t.offset, t.delimiter, count_fields(t.layout.members)) for t in (source, table)
    )
    if ours != theirs or table.length is None:
        return False
    blocks = content_blocks(file, table.offset, table.offset + table.length)
    return sum(int(np.count_nonzero(block == LF)) for block in blocks) == table.rows


def _same_cells(source: Table, table: Table, link: Link, column: Column) -> bool:
    if source.storage is Storage.DELIMITED:
        numbers = field_numbers(source.layout)[link.column.name], field_numbers(table.layout)[column.name]
        return np.array_equal(*numbers) and read_alike(
            replace(link.column.field, size=column.field.size), column.field
        )
    if source.column_major or source.ragged:
        return False
    steps = list(zip(link.selection, link.column.strides, strict=True))
    start = source.offset + source.prefix_bytes + link.column.offset
    start += sum(at * stride for at, stride in steps if isinstance(at, int))
    strides = tuple(stride for at, stride in steps if isinstance(at, slice))
    return (start, source.stride, strides) == (
        table.offset + column.offset,
        table.stride,
        column.strides,
    ) and read_alike(link.column.field, column.field)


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
            differ = differing(old, field, new, column.field, narrowed=link.narrowed)
            if differ.any():
                first = row + int(np.argwhere(differ)[0, 0]) + 1
                raise disproof(f"{name} differs from the source", object=say.item, column=name, row=first)
            roundings[link.column].feed(old, new, column.field)
        row += len(ours[0])
    for column, rounding in roundings.items():
        rounding.report(say.about(column.name))


def _prove_array(
    part: Part, source: Array, file: DataFile, array: Array, say: Remarks, identical: bool
) -> int:
    if array.shape != source.shape:
        raise disproof(f"{source.name} has the shape {array.shape}, not {source.shape}", object=source.name)
    for old, new in zip(source.axes, array.axes, strict=True):
        if not _is_named_after(new.name, old.name):
            raise disproof(f"{source.name} has the axis {new.name} for {old.name}", object=source.name)
    compare_meaning(source.element, array.element, source.name)
    in_place = identical and source.is_contiguous and source.offset + source.lead == array.offset
    if source.element_bits is not None:
        is_equal = _same_samples(part.file, source, file, array)
    else:
        is_settled = in_place and read_alike(source.element, array.element)
        is_equal = is_settled or _same_elements(part.file, source, file, array, say)
    if not is_equal:
        raise disproof(f"{source.name} differs from the source", object=source.name)
    return prod(source.shape)


def _same_elements(old_file: DataFile, source: Array, file: DataFile, array: Array, say: Remarks) -> bool:
    rounding = Rounding(source.element)
    ours = ([cells] for cells in array_cells(old_file, source))
    theirs = ([cells] for cells in array_cells(file, array))
    for (old,), (new,) in in_step(ours, theirs, source.name):
        if differing(old, source.element, new, array.element).any():
            return False
        rounding.feed(old, new, array.element)
    rounding.report(say)
    return True


def _same_samples(old_file: DataFile, source: Array, file: DataFile, array: Array) -> bool:
    """Of an array whose samples are not whole bytes."""
    bits, count = source.element_bits or 0, source.shape[-1]
    ours = (
        [reference.unpacked(lines, bits, count, source.element.type)]
        for lines in array_cells(old_file, source)
    )
    theirs = ([cells] for cells in array_cells(file, array))
    pairs = in_step(ours, theirs, source.name)
    return all(reference.are_samples(old, new, array.element.type) for (old,), (new,) in pairs)


def _prove_stream(part: Part, file: DataFile, item: DataObject, identical: bool) -> None:
    source = part.source
    if identical and (source.offset, source.length) == (item.offset, item.length):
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
