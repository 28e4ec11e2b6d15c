"""The classes of a file area to tables, arrays and byte streams."""

from typing import Any

from pdsgate.labels.pds4.document import PDS, LabelError, Node, local_name
from pdsgate.labels.pds4.layouts import layout_of
from pdsgate.labels.pds4.quantities import quantity
from pdsgate.labels.pds4.types import FIELD_DELIMITERS, RECORD_DELIMITERS, SIZES
from pdsgate.model.layout import Field
from pdsgate.model.objects import Array, Axis, ByteStream, Content, DataObject, Sampling, Storage, Table
from pdsgate.model.types import Kind

MAX_AXES = 32

_RECORDS = {
    "Record_Character": Storage.TEXT,
    "Record_Binary": Storage.BINARY,
    "Record_Delimited": Storage.DELIMITED,
}


def data_object(node: Node, name: str) -> DataObject:
    """Told apart by what they hold, so that every subclass of a table or an array is one too."""
    kind = local_name(node.element)
    common = {
        "origin": node.origin,
        "said": node.said,
        "name": name,
        "kind": kind,
        "offset": node.count("offset", "offset"),
        "description": node.text("description"),
        "md5": (node.text("md5_checksum", "md5") or "").lower() or None,
    }
    for record_name, storage in _RECORDS.items():
        if record := node.child(record_name):
            return _table(node, record, storage, common)
    if kind.startswith(("Table", "Inventory")):
        raise node.fault("it describes no record")
    return _array(node, common) if kind.startswith("Array") else _byte_stream(node, kind, common)


def _table(node: Node, record: Node, storage: Storage, common: dict[str, Any]) -> Table:
    delimited = storage is Storage.DELIMITED
    if delimited:
        row_bytes = record.optional_count("maximum_record_length", "row_bytes")
    else:
        row_bytes = record.count("record_length", "row_bytes", least=1)
    if not len(record.element) or not (layout := layout_of(record.element)).members:
        raise node.fault("its record has no field")
    table = Table(
        storage=storage,
        layout=layout,
        rows=node.count("records", "rows"),
        row_bytes=row_bytes,
        row_end=None if storage is Storage.BINARY else _named(node, "record_delimiter", "row_end"),
        delimiter=_named(node, "field_delimiter", "delimiter") if delimited else None,
        stated_length=node.optional_count("object_length", "stated_length"),
        stated_fields=record.optional_count("fields", "stated_fields"),
        stated_groups=record.optional_count("groups", "stated_groups"),
        sampling=_sampling(node.child("Uniformly_Sampled")),
        **common,
    )
    node.said.update(record.said)
    return table


def _delimiter(text: str | None) -> bytes | None:
    """Information model 1.0 wrote ``carriage_return line_feed`` and ``horizontal_tab``."""
    words = (text or "").lower()
    return RECORD_DELIMITERS.get(words.replace("_", "-")) or FIELD_DELIMITERS.get(words.replace("_", " "))


def _named(node: Node, name: str, into: str) -> bytes:
    text = node.text(name, into)
    if (delimiter := _delimiter(text)) is None:
        raise node.fault(f"PDS4 has no {name} called '{text}'" if text else f"it has no {name}", name)
    return delimiter


def _sampling(node: Node | None) -> Sampling | None:
    if node is None:
        return None
    return Sampling(
        node.text("sampling_parameter_name") or "",
        node.text("sampling_parameter_unit"),
        node.number("sampling_parameter_interval"),
        node.number("first_sampling_parameter_value"),
        node.number("last_sampling_parameter_value"),
    )


def _array(node: Node, common: dict[str, Any]) -> Array:
    meaning = quantity(node.need("Element_Array"), owner=node)
    stored = meaning["type"]
    if stored.name not in SIZES and stored.kind not in (Kind.BIT_STRING, Kind.SIGNED_BIT_STRING):
        raise node.fault(f"an array cannot be of data_type '{stored.name}'", "Element_Array")
    element = Field(name=common["name"], size=SIZES.get(stored.name, 1), **meaning)
    axes: list[Axis] = []
    extent = element.size
    for axis in reversed(_axis_nodes(node)):
        axes.insert(0, Axis(axis.text("axis_name") or "", axis.count("elements", least=1), extent))
        extent *= axes[0].size
    return Array(element=element, axes=tuple(axes), extent=extent, **common)


def _axis_nodes(node: Node) -> list[Node]:
    """Slowest first, which is the order of their sequence numbers."""
    axes = [Node(element, node.origin.file) for element in node.element.iterchildren(PDS + "Axis_Array")]
    if len(axes) > MAX_AXES:
        raise LabelError("input.limit", f"an array has more than {MAX_AXES} axes", node.origin.line)
    if (stated := node.count("axes", least=1)) != len(axes):
        raise node.fault(f"axes is {stated}, but it has {len(axes)} Axis_Array", "axes")
    return sorted(axes, key=lambda axis: axis.count("sequence_number"))


def _byte_stream(node: Node, kind: str, common: dict[str, Any]) -> ByteStream:
    if kind.endswith("Header"):
        content = Content.HEADER
    elif kind.startswith("Encoded") or node.text("encoding_type") == "Binary":
        content = Content.ENCODED
    else:
        content = Content.TEXT
    return ByteStream(
        content=content,
        stated_length=node.optional_count("object_length", "stated_length"),
        standard=node.text("encoding_standard_id", "standard")
        or node.text("parsing_standard_id", "standard"),
        row_end=_delimiter(node.text("record_delimiter", "row_end")),
        **common,
    )
