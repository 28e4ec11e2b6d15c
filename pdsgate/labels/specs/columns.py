"""The columns of a table: stored fields, their bit fields, and derived values."""

from collections.abc import Iterator

from pdsgate.labels.specs import types
from pdsgate.labels.specs.checks import CHECK_KEYS
from pdsgate.labels.specs.expressions import INTEGER, REAL, TEXT, TRUTH, Names, Sort
from pdsgate.labels.specs.layouts import Conventions, Entry
from pdsgate.labels.specs.source import Section
from pdsgate.model.spec import MAX_RECORD_BYTES, Bits, Derived, SpecColumn, Stored
from pdsgate.model.types import DataType, Kind

DERIVING_KEYS = ("value", "time", "date")

_COLUMN_KEYS = ("name", "type", "unit", "about", "hidden", *CHECK_KEYS)
_STORED_KEYS = ("at", "size", "byte_order", "items", "stride", "gather", "bits", "keep_bytes", *_COLUMN_KEYS)
_BIT_KEYS = ("bit", "items", *_COLUMN_KEYS)
_DERIVED_KEYS = (*DERIVING_KEYS, "milliseconds", "size", *_COLUMN_KEYS)
_MOST_BITS = {"unsigned": 64, "signed": 64, "bcd": 72}
_BYTE = DataType("unsigned", Kind.UNSIGNED)


def read_stored(entry: Entry, conventions: Conventions, follows: int) -> Stored:
    """Without ``at``, a field begins where the one before it ended: at ``follows``."""
    field = entry.section
    field.allow("a field", _STORED_KEYS)
    name = field.choice("type", [*types.TYPES, *conventions.choices], "unsigned")
    size = field.number("size", conventions.address_bytes)
    options = [option.name for option in conventions.choices.get(name, ())] or [name]
    only_bits = "bits" in field and "name" not in field
    if not only_bits and not all(size in types.TYPES[option][1] for option in options):
        field.refuse(f"there is no {name} of {size} bytes", "size")
    kind = types.TYPES[name][0] if name in types.TYPES else Kind.UNKNOWN
    if "name" not in field and not only_bits and kind is not Kind.SPARE:
        field.refuse("name is missing")
    if "bits" in field and (kind not in (Kind.UNSIGNED, Kind.SIGNED) or "items" in field):
        field.refuse("only a single integer has bits; a bit field may have items of its own", "bits")
    stored = Stored(
        entry.base + conventions.offset(field, max(follows - entry.base, 0)),
        size,
        DataType(name, kind, field.little_endian(conventions.little_endian)),
        field.number("items") if "items" in field else None,
        field.number("stride", size, least=size) if "items" in field else 0,
        _gather(field, size),
    )
    if stored.end > MAX_RECORD_BYTES:
        field.refuse(f"the field ends past the limit of {MAX_RECORD_BYTES:,} bytes for a record")
    return stored


def _gather(field: Section, size: int) -> tuple[int, int] | None:
    if "gather" not in field:
        return None
    gather = field.section("gather")
    gather.allow("gather", ("take", "every"))
    take = gather.number("take", 1)
    if size % take or "items" in field:
        field.refuse("a gathered field has no items, and its size is a multiple of take", "gather")
    return take, gather.number("every", least=take)


def stored_columns(
    field: Section, stored: Stored, conventions: Conventions
) -> Iterator[tuple[Section, SpecColumn]]:
    """The field itself if it has a name, the bytes that are kept beside it, and its bit fields."""
    if "name" in field and stored.type.kind is not Kind.SPARE:
        yield field, _column(field, stored, types.output_of(stored.type.kind, 8 * stored.size), stored.items)
    if field.get("keep_bytes", bool, False):
        if stored.items or stored.gather:
            field.refuse("keep_bytes is for a field of one piece", "keep_bytes")
        about = f"The bytes of {field.name()} as they are stored."
        kept = field.inner({"name": f"{field.name()}_BYTES", "about": about})
        raw = Stored(stored.offset, 1, _BYTE, stored.size, 1)
        yield kept, _column(kept, raw, types.integer_output(Kind.UNSIGNED, 8), stored.size)
    for part in field.sections("bits"):
        bits = _bits(part, stored.size, conventions)
        yield (
            part,
            _column(
                part, stored._replace(bits=bits), types.output_of(bits.type.kind, bits.width), bits.items
            ),
        )


def _bits(part: Section, size: int, conventions: Conventions) -> Bits:
    part.allow("a bit field", _BIT_KEYS)
    stated = part.either("bit", int, list)
    ends = [stated, stated] if isinstance(stated, int) else part.listed("bit", int)
    if len(ends) != 2:
        part.refuse("bit must be one bit's number, or the first and the last: [3, 7]", "bit")
    low, high = sorted(end - conventions.first_bit for end in ends)
    if low < 0 or high >= 8 * size:
        last = conventions.first_bit + 8 * size - 1
        part.refuse(
            f"bit {stated} lies outside its field, which has bits {conventions.first_bit} to {last}", "bit"
        )
    items = part.number("items") if "items" in part else None
    count, left_over = divmod(high - low + 1, items or 1)
    name = part.choice("type", _MOST_BITS, "unsigned")
    if left_over or count > _MOST_BITS[name]:
        part.refuse(f"the bits must divide evenly into items of at most {_MOST_BITS[name]}", "bit")
    start = low if conventions.bits_from_top else 8 * size - 1 - high
    return Bits(start, count, DataType(name, types.TYPES[name][0]), items)


def derived_column(field: Section, names: Names) -> tuple[SpecColumn, Sort]:
    field.allow("a derived column", _DERIVED_KEYS)
    key, *others = (key for key in DERIVING_KEYS if key in field)
    if others or ("milliseconds" in field and key != "date"):
        field.refuse("a derived column has a value, a time, or a date with or without milliseconds")
    value, sort = names.read(field.get(key, str), field, key)
    if sort.kind == TEXT:
        field.refuse(f"{key} must come to a number", key)
    if "milliseconds" in field:
        names.number(field.get(key, str), field, key)
        text = field.get("milliseconds", str)
        source = Derived(value, names.number(text, field, "milliseconds"))
        _, sort = names.read(f"({field.get(key, str)}) + ({text})", field, "milliseconds")
        return _column(field, source, types.TIME, None), sort
    output = {"time": types.TIME, "date": types.DATE}.get(key) or _derived_output(field, sort)
    return _column(field, Derived(value), output, sort.items), sort


def _derived_output(field: Section, sort: Sort) -> types.Output:
    usual = {TRUTH: "unsigned", INTEGER: "signed", REAL: "ieee_real"}[sort.kind]
    name = field.choice("type", ("unsigned", "signed", "ieee_real"), usual)
    kind, sizes = types.TYPES[name]
    size = field.number("size", 1 if sort.kind == TRUTH and name == usual else 8)
    if size not in sizes:
        field.refuse(f"there is no {name} of {size} bytes", "size")
    return types.output_of(kind, 8 * size)


def _column(field: Section, source: Stored | Derived, output: types.Output, items: int | None) -> SpecColumn:
    return SpecColumn(
        origin=field.origin,
        name=field.name(),
        source=source,
        type=output.type,
        size=output.size,
        items=items,
        unit=field.optional("unit", str),
        description=field.optional("about", str),
        hidden=field.get("hidden", bool, False),
    )


def stored_sort(column: SpecColumn) -> Sort:
    return Sort({Kind.STRING: TEXT, Kind.IEEE_REAL: REAL}.get(column.type.kind, INTEGER), column.items)
