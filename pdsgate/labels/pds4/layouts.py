"""Record_Character, Record_Binary and Record_Delimited to a ``Layout``."""

from lxml import etree

from pdsgate.labels.pds4.document import PDS, Element, LabelError, Node
from pdsgate.labels.pds4.quantities import quantity
from pdsgate.model.layout import BitField, Field, Group, Layout
from pdsgate.model.sharing import OWN_LABEL

MAX_GROUP_DEPTH = 24
_KEPT_LAYOUT_BYTES = 2 << 20  # of label text; what is compiled from it is some tens of times larger

_FORMS = ("Character", "Binary", "Delimited")
_FIELDS = {f"{PDS}Field_{form}" for form in _FORMS}
_GROUPS = {f"{PDS}Group_Field_{form}" for form in _FORMS}
_BIT_LIMITS = (("start_bit_location", "start_bit"), ("stop_bit_location", "stop_bit"))  # today's, and the old

_Key = tuple[bytes, int | None, int | None]
_layouts: dict[_Key, Layout] = {}


def layout_of(record: Element) -> Layout:
    """Labels that spell a record alike, on the same lines, share its layout and what is compiled from it."""
    key = (etree.tostring(record, with_tail=False), record.sourceline, record[-1].sourceline)
    if (layout := _layouts.get(key)) is None:
        layout = Layout(_members(record, depth=0))
        if sum(len(text) for text, _, _ in tuple(_layouts)) > _KEPT_LAYOUT_BYTES:
            _layouts.clear()
        _layouts[key] = layout
    return layout


def _members(parent: Element, depth: int) -> tuple[Field | Group, ...]:
    if depth > MAX_GROUP_DEPTH:
        raise LabelError(
            "input.limit", f"groups are nested more than {MAX_GROUP_DEPTH} deep", parent.sourceline
        )
    return tuple(
        _field(Node(child, OWN_LABEL)) if child.tag in _FIELDS else _group(Node(child, OWN_LABEL), depth)
        for child in parent.iterchildren(*_FIELDS, *_GROUPS)
    )


def _is_delimited(node: Node) -> bool:
    return str(node.element.tag).endswith("Delimited")


def _field(node: Node) -> Field:
    if _is_delimited(node):
        offset, size = 0, node.optional_count("maximum_field_length", "size") or 0
    else:
        offset = node.count("field_location", "offset", least=1) - 1
        size = node.count("field_length", "size", least=1)
    bit_fields: tuple[BitField, ...] = ()
    stated_bit_fields = None
    if packed := node.child("Packed_Data_Fields"):
        stated_bit_fields = packed.optional_count("bit_fields", "stated_bit_fields")
        node.said.update(packed.said)
        elements = packed.element.iterchildren(PDS + "Field_Bit")
        bit_fields = tuple(_bit_field(Node(element, OWN_LABEL)) for element in elements)
    return Field(
        name=node.text("name", "name") or "unnamed",
        offset=offset,
        size=size,
        bit_fields=bit_fields,
        stated_bit_fields=stated_bit_fields,
        **quantity(node),
    )


def _bit_field(node: Node) -> BitField:
    start_name, stop_name = (
        old if node.text(old) and not node.text(new) else new for new, old in _BIT_LIMITS
    )
    start = node.count(start_name, "start", least=1)
    stop = node.count(stop_name, "bits", least=start)
    name = node.text("name", "name") or "unnamed"
    return BitField(name=name, start=start - 1, bits=stop - start + 1, **quantity(node))


def _group(node: Node, depth: int) -> Group:
    repetitions = node.count("repetitions", "repetitions", least=1)
    offset, length = 0, None
    if not _is_delimited(node):
        offset = node.count("group_location", "offset", least=1) - 1
        length = node.count("group_length", "stated_length", least=1)
        node.said["stride"] = node.said["stated_length"]
    return Group(
        origin=node.origin,
        said=node.said,
        name=node.text("name") or "",
        offset=offset,
        stride=(length or 0) // repetitions,
        repetitions=repetitions,
        members=_members(node.element, depth + 1),
        description=node.text("description"),
        stated_length=length,
        stated_fields=node.optional_count("fields", "stated_fields"),
        stated_groups=node.optional_count("groups", "stated_groups"),
    )
