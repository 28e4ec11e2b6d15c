"""Binary values: the PDS4 type with the same bytes, or else the nearest that holds them."""

from typing import Any

import numpy as np

from pdsgate.labels.pds4.types import SIZES, TYPES
from pdsgate.migrate.product.cells.recipe import Recipe
from pdsgate.migrate.product.meaning import retyped
from pdsgate.migrate.product.notes import RefusalError, Remarks
from pdsgate.model.layout import Field
from pdsgate.model.types import DataType, Kind
from pdsgate.records.blocks import Block
from pdsgate.records.numbers import INTEGER_KINDS, Values, decode, stored_dtype
from pdsgate.rules.migration import CONVERTED, REWRITTEN

WIDEST_INTEGER = 8

_TYPE_OF_DTYPE = {stored_dtype(TYPES[name], size): TYPES[name] for name, size in SIZES.items()}
_BIT_STRING = TYPES["UnsignedBitString"]


def pds4_type(dtype: np.dtype[Any]) -> DataType:
    return _TYPE_OF_DTYPE[dtype]


def to_cells(values: Values, dtype: np.dtype[Any]) -> Block:
    return np.ascontiguousarray(values, dtype).view(np.uint8).reshape(-1, dtype.itemsize)


def is_bit_string(field: Field) -> bool:
    """Whether the field is more a run of bits than a number that PDS4 could have."""
    if field.type.kind is Kind.SPARE or (field.type.kind in INTEGER_KINDS and field.size > WIDEST_INTEGER):
        return True
    is_odd = stored_dtype(field.type, field.size) is None
    return is_odd and field.type.kind is Kind.BIT_STRING and not field.type.little_endian


def binary_recipe(field: Field, say: Remarks) -> Recipe:
    return _bit_string(field, say) if is_bit_string(field) else number_recipe(field, say)


def number_recipe(field: Field, say: Remarks) -> Recipe:
    if (dtype := stored_dtype(field.type, field.size)) is not None:
        if field.type.kind is Kind.BOOLEAN:
            say.add(CONVERTED, "PDS4 has no binary boolean, so it is an unsigned integer; 0 is false")
        return Recipe(retyped(field, pds4_type(dtype), field.size, say))
    wide = decode(np.zeros((1, field.size), np.uint8), field.type).dtype.newbyteorder(">")
    if wide not in _TYPE_OF_DTYPE:
        raise RefusalError(f"{field.name}: no PDS4 number holds a {field.size}-byte {field.type.name}")
    new = retyped(field, pds4_type(wide), wide.itemsize, say)
    say.add(REWRITTEN, f"PDS4 has no {field.size}-byte {field.type.name}; rewritten as {new.type.name}")
    return Recipe(new, lambda cells: to_cells(decode(cells, field.type), wide))


def _bit_string(field: Field, say: Remarks) -> Recipe:
    signed = field.type.kind in (Kind.SIGNED, Kind.SIGNED_BIT_STRING)
    new = retyped(field, TYPES["SignedBitString"] if signed else _BIT_STRING, field.size, say)
    if field.type.kind is not Kind.BIT_STRING:
        say.add(CONVERTED, f"a {field.size}-byte {field.type.name} is described as a bit string")
    if not field.type.little_endian:
        return Recipe(new)
    say.add(REWRITTEN, "a PDS4 bit string begins with its highest bit, so the bytes are reversed")
    return Recipe(new, lambda cells: cells[:, ::-1])
