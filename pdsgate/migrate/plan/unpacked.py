"""Give a second table to the bit columns that have a scaling or a fill, or that a mask hides."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod

import numpy as np

from pdsgate.decoding.binary import decode_bits
from pdsgate.decoding.blocks import BLOCK_BYTES, Block
from pdsgate.decoding.tables import table_batches
from pdsgate.migrate.names import UniqueNames
from pdsgate.migrate.parts import BitLink, Notes, Part, RefusalError
from pdsgate.migrate.plan.fields import pds4_type, to_cells
from pdsgate.migrate.plan.groups import MAX_FIELDS
from pdsgate.migrate.plan.masks import can_be_unpacked, is_masked_out
from pdsgate.migrate.plan.meaning import has_own_meaning, retyped
from pdsgate.migrate.plan.record import field_name
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.datatypes import Kind
from pdsgate.model.layout import Field, Layout
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import DataFile
from pdsgate.rules.codes.migration import CONVERTED


def plan_unpacked(part: Part, notes: Notes) -> Part | None:
    """The table that goes with this part, if it needs one. The part itself keeps the whole words."""
    table = part.source
    if not isinstance(table, Table) or not (links := tuple(_links(table))):
        return None
    name, fields, length = f"{table.name}_BIT_COLUMNS", [], 0
    for link in links:
        note_taker = notes.about(table.name).about(link.bits.name)
        note_taker.add(
            CONVERTED,
            f"its word does not give PDS4 readers its values, so it is also a field of {name}",
            Change(Aspect.LAYOUT, "bit column", "field"),
        )
        source = link.bits.as_field()
        new = retyped(source, pds4_type(_dtype(source)), source.size, note_taker)
        fields.append(replace(new, name=link.field, offset=length))
        length += new.size
    target = Table(
        origin=table.origin,
        name=name,
        kind="Table_Binary",
        offset=0,
        description=f"Bit columns of {table.name} as whole numbers, row for row.",
        storage=Storage.BINARY,
        layout=Layout(tuple(fields)),
        rows=table.rows,
        row_bytes=length,
    )
    return Part(
        file=part.file,
        source=replace(table, name=name),
        target=target,
        in_place=False,
        size=target.length or 0,
        blocks=lambda: _blocks(part.file, table, links, length),
        bit_links=links,
    )


def _links(table: Table) -> Iterator[BitLink]:
    names, count = UniqueNames(), 0
    for column in table.layout.columns:
        for bits in filter(can_be_unpacked, column.field.bit_fields):
            if not (has_own_meaning(bits) or is_masked_out(bits, column.field)):
                continue
            shape = column.shape if bits.items is None else (*column.shape, bits.items)
            if (count := count + prod(shape)) > MAX_FIELDS:
                raise RefusalError(f"{bits.name} could only be unpacked as over {MAX_FIELDS:,} fields")
            for index in np.ndindex(shape):
                item = index[-1] if bits.items else 0
                one = replace(bits, start=bits.start + item * (bits.item_stride or bits.bits), items=None)
                name = "_".join([bits.name, *(str(at + 1) for at in index)])
                name = names.take(field_name(name))
                yield BitLink(name, column, index[: len(column.shape)], one)


def _dtype(field: Field) -> np.dtype[np.integer]:
    return np.dtype(f">{'i' if field.type.kind is Kind.SIGNED else 'u'}{field.size}")


def _blocks(file: DataFile, table: Table, links: tuple[BitLink, ...], length: int) -> Iterator[Block]:
    dtypes = [_dtype(link.bits.as_field()) for link in links]
    step = max(BLOCK_BYTES // length, 1)
    for batch in table_batches(file, table):
        words = [batch.raw(link.column)[:, *link.selection] for link in links]
        for start in range(0, batch.rows, step):
            cells = [
                to_cells(decode_bits(each[start : start + step], link.column.field.type, link.bits), dtype)
                for link, each, dtype in zip(links, words, dtypes, strict=True)
            ]
            yield np.hstack(cells).reshape(-1)
