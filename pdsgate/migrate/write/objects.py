"""Write objects of the model that already have PDS4's classes, types and shape."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

from pdsgate.labels.pds4.objects import FIELD_DELIMITERS, RECORD_DELIMITERS
from pdsgate.migrate.write.dictionaries import new_element
from pdsgate.migrate.write.elements import Element, add, add_bytes, add_optional, short_ascii, short_text
from pdsgate.model.datatypes import Kind
from pdsgate.model.layout import BitField, Field, Group
from pdsgate.model.objects import Array, ByteStream, DataObject, Sampling, Storage, Table

# In the order that the schema wants.
_CONSTANT_ROLES = (
    "saturated_constant",
    "missing_constant",
    "error_constant",
    "invalid_constant",
    "unknown_constant",
    "not_applicable_constant",
    "valid_maximum",
    "high_instrument_saturation",
    "high_representation_saturation",
    "valid_minimum",
    "low_instrument_saturation",
    "low_representation_saturation",
)


class Statistics(NamedTuple):
    """The statistics of a field or an array as text, in the order that the schema wants."""

    maximum: str | None = None
    minimum: str | None = None
    mean: str | None = None
    standard_deviation: str | None = None
    maximum_scaled_value: str | None = None
    minimum_scaled_value: str | None = None


FieldStatistics = Mapping[Field, Statistics]  # of the fields of tables, and the elements of arrays


def add_object(area: Element, item: DataObject, identifier: str, statistics: FieldStatistics) -> None:
    element = add(area, item.kind)
    add_optional(element, "name", short_text(item.name))
    add(element, "local_identifier", identifier)
    add_bytes(element, "offset", item.offset)
    if isinstance(item, Table):
        _fill_table(element, item, statistics)
    elif isinstance(item, Array):
        _fill_array(element, item)
        _add_statistics(element, "Object_Statistics", statistics.get(item.element))
    else:
        assert isinstance(item, ByteStream)
        _fill_stream(element, item)


def _delimiter_name(names: dict[str, bytes], delimiter: bytes | None) -> str:
    return next(name.title() for name, known in names.items() if known == delimiter)


def _fill_stream(element: Element, stream: ByteStream) -> None:
    if stream.stated_length:
        add_bytes(element, "object_length", stream.stated_length)
    encoded, is_kernel = stream.kind.startswith("Encoded_"), stream.kind == "SPICE_Kernel"
    add(
        element,
        "encoding_standard_id" if encoded else "parsing_standard_id",
        "SPICE" if is_kernel else stream.standard,
    )
    add_optional(element, "description", stream.description)
    if is_kernel:
        for tag, word in zip(("kernel_type", "encoding_type"), (stream.standard or "").split(), strict=True):
            add(element, tag, word)
    elif stream.kind == "Stream_Text":
        add(element, "record_delimiter", _delimiter_name(RECORD_DELIMITERS, stream.row_end))


def _fill_table(element: Element, table: Table, statistics: FieldStatistics) -> None:
    flavour = table.kind.removeprefix("Table_")
    if table.storage is Storage.DELIMITED:
        if table.stated_length:
            add_bytes(element, "object_length", table.stated_length)
        add(element, "parsing_standard_id", "PDS DSV 1")
        add_optional(element, "description", table.description)
        add(element, "records", table.rows)
    else:
        add(element, "records", table.rows)
        add_optional(element, "description", table.description)
    if table.storage is not Storage.BINARY:
        add(element, "record_delimiter", _delimiter_name(RECORD_DELIMITERS, table.row_end))
    if table.storage is Storage.DELIMITED:
        add(element, "field_delimiter", _delimiter_name(FIELD_DELIMITERS, table.delimiter))
    if table.sampling:
        _add_sampling(element, table.sampling)
    layout = table.layout
    inputs = table.storage, flavour, table.stride, [statistics.get(column.field) for column in layout.columns]
    record = layout.compiled.latest(_record, inputs, lambda: _record(table, flavour, statistics))
    element.append(copy(record))  # lxml copies all below it too


def _record(table: Table, flavour: str, statistics: FieldStatistics) -> Element:
    record = new_element(f"Record_{flavour}")
    _add_counts(record, table.layout.members)
    if table.storage is not Storage.DELIMITED:
        add_bytes(record, "record_length", table.stride)
    _add_members(record, table.layout.members, flavour, statistics)
    return record


def _add_sampling(table: Element, sampling: Sampling) -> None:
    element = add(table, "Uniformly_Sampled")
    add(element, "sampling_parameter_name", short_ascii(sampling.name))
    add(element, "sampling_parameter_interval", sampling.interval)
    add(element, "sampling_parameter_unit", short_ascii(sampling.unit or "none"))
    add(element, "first_sampling_parameter_value", sampling.first)
    add(element, "last_sampling_parameter_value", sampling.last)
    add(element, "sampling_parameter_scale", "Linear")


def _add_counts(parent: Element, members: Sequence[Field | Group]) -> None:
    fields = sum(isinstance(member, Field) for member in members)
    add(parent, "fields", fields)
    add(parent, "groups", len(members) - fields)


def _add_members(
    parent: Element, members: Sequence[Field | Group], flavour: str, statistics: FieldStatistics
) -> None:
    fields = groups = 0
    for member in members:
        if isinstance(member, Field):
            fields += 1
            _add_field(parent, member, fields, flavour, statistics)
        else:
            groups += 1
            _add_group(parent, member, groups, flavour, statistics)


def _add_group(parent: Element, group: Group, number: int, flavour: str, statistics: FieldStatistics) -> None:
    element = add(parent, f"Group_Field_{flavour}")
    add_optional(element, "name", short_text(group.name))
    add(element, "group_number", number)
    add(element, "repetitions", group.repetitions)
    _add_counts(element, group.members)
    add_optional(element, "description", group.description)
    if flavour != "Delimited":
        add_bytes(element, "group_location", group.offset + 1)
        add_bytes(element, "group_length", group.repetitions * group.stride)
    _add_members(element, group.members, flavour, statistics)


def _add_field(parent: Element, field: Field, number: int, flavour: str, statistics: FieldStatistics) -> None:
    element = add(parent, f"Field_{flavour}")
    add(element, "name", field.name)
    add(element, "field_number", number)
    if flavour != "Delimited":
        add_bytes(element, "field_location", field.offset + 1)
    add(element, "data_type", field.type.name)
    if field.size:
        add_bytes(element, "maximum_field_length" if flavour == "Delimited" else "field_length", field.size)
    add_optional(element, "field_format", field.display_format)
    _add_scale(element, field)
    add_optional(element, "description", field.description)
    _add_constants(element, field)
    _add_statistics(element, "Field_Statistics", statistics.get(field))
    if field.bit_fields:
        _add_bit_fields(element, field.bit_fields)


def _add_statistics(parent: Element, tag: str, statistics: Statistics | None) -> None:
    if statistics and any(statistics):
        element = add(parent, tag)
        for name, text in statistics._asdict().items():
            add_optional(element, name, text)


def _add_bit_fields(parent: Element, bit_fields: Sequence[BitField]) -> None:
    packed = add(parent, "Packed_Data_Fields")
    add(packed, "bit_fields", len(bit_fields))
    for number, bits in enumerate(bit_fields, 1):
        element = add(packed, "Field_Bit")
        add(element, "name", short_text(bits.name) or f"BITS_{number}")
        add(element, "field_number", number)
        add(element, "start_bit_location", bits.start + 1)
        add(element, "stop_bit_location", bits.start + bits.bits)
        is_signed = bits.type.kind in (Kind.SIGNED, Kind.SIGNED_BIT_STRING)
        add(element, "data_type", "SignedBitString" if is_signed else "UnsignedBitString")
        _add_scale(element, bits)
        add_optional(element, "description", bits.description)


def _add_scale(parent: Element, field: Field | BitField) -> None:
    add_optional(parent, "unit", field.unit)
    add_optional(parent, "scaling_factor", field.scaling_factor)
    add_optional(parent, "value_offset", field.value_offset)


def _add_constants(parent: Element, field: Field) -> None:
    texts = {constant.role: constant.text for constant in field.constants}
    for role, limit in (("valid_minimum", field.valid_minimum), ("valid_maximum", field.valid_maximum)):
        if limit:
            texts[role] = limit.text
    if texts:
        element = add(parent, "Special_Constants")
        for role in sorted(texts, key=_CONSTANT_ROLES.index):
            add(element, role, texts[role])


def _fill_array(element: Element, array: Array) -> None:
    add(element, "axes", len(array.axes))
    add(element, "axis_index_order", "Last Index Fastest")
    add_optional(element, "description", array.description)
    values = add(element, "Element_Array")
    add(values, "data_type", array.element.type.name)
    _add_scale(values, array.element)
    for number, axis in enumerate(array.axes, 1):
        entry = add(element, "Axis_Array")
        add(entry, "axis_name", short_ascii(axis.name))
        add(entry, "elements", axis.size)
        add(entry, "sequence_number", number)
    _add_constants(element, array.element)
