"""Turn a table's columns into the members of a PDS4 record. No data are read, so like tables share it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pdsgate.migrate.names import UniqueNames
from pdsgate.migrate.parts import Link, NoteTaker
from pdsgate.migrate.plan import groups as arrangement
from pdsgate.migrate.plan.groups import Leaf, Node, leaves
from pdsgate.migrate.plan.meaning import IN_DESCRIPTION, scaled_as_item
from pdsgate.migrate.plan.text_survey import Trim
from pdsgate.migrate.write.elements import short_text
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.layout import Column, Field, Group, Layout
from pdsgate.model.objects import Storage, Table
from pdsgate.model.origin import Origin
from pdsgate.rules.codes.migration import CONVERTED, DROPPED

_NAME_LENGTH = 240  # leaves room within PDS4's 255 for a number


class RecordShape(NamedTuple):
    nodes: Sequence[Node]
    trims: Mapping[Column, Trim]  # of each column that gets a field
    hidden: Mapping[str, str]  # for a column, one that lies within it
    remarks: Sequence[str]  # for the table's description


def record_shape(
    table: Table, columns: Sequence[Column], found: Mapping[str, Trim], note_taker: NoteTaker
) -> RecordShape:
    """Arrange the columns, less the bytes that were ``found`` to be no part of their values."""
    space = table.stride - table.prefix_bytes - len(table.row_end or b"")
    inputs = (columns, found, table.prefix_bytes, None if table.storage is Storage.DELIMITED else space)
    return note_taker.reusing(
        table.layout.compiled, RecordShape, inputs, lambda apart: _shape(table.layout, *inputs, apart)
    )


def _shape(
    layout: Layout,
    columns: Sequence[Column],
    found: Mapping[str, Trim],
    prefix_bytes: int,
    space: int | None,
    note_taker: NoteTaker,
) -> RecordShape:
    """Delimited fields have no places, and so no ``space`` to fit into."""
    hidden: dict[str, str] = {}
    remarks: list[str] = []

    def hide(inner: Node, outer: Node) -> None:
        for leaf in leaves([inner]):
            hidden.update({around.column.name: leaf.column.name for around in leaves([outer])})
            remarks.append(_note_hidden(leaf, outer, prefix_bytes, note_taker))

    for column in (column for column in columns if column.name in found):
        size, words = column.field.size, "the field is narrowed to leave out its quotes, comma or line end"
        change = Change(Aspect.WIDTH, size, size - sum(found[column.name]))
        note_taker.about(column.name).add(CONVERTED, words, change)
    trims = {column.name: found.get(column.name, (0, 0)) for column in columns}
    nodes = arrangement.nodes_of(layout, trims)
    if space is not None:
        nodes = arrangement.arranged(nodes, space, hide)
        _note_lone_items(nodes, note_taker)
    kept = {leaf.column: trims[leaf.column.name] for leaf in leaves(nodes)}
    return RecordShape(nodes, kept, hidden, remarks)


def _note_lone_items(nodes: Sequence[Node], note_taker: NoteTaker) -> None:
    for leaf in leaves(nodes):
        if not leaf.column.field.item_scales and any(isinstance(choice, int) for choice in leaf.index):
            words = "no PDS4 group fits round the items, so each is a field of its own: NAME_1, NAME_2, ..."
            note_taker.about(leaf.column.name).add(CONVERTED, words)


def _note_hidden(leaf: Leaf, outer: Node, prefix_bytes: int, note_taker: NoteTaker) -> str:
    """Return what the table's description is to say of it."""
    field, start = leaf.column.field, prefix_bytes + leaf.column.offset + 1
    words = f"shares bytes with {outer.name}, which PDS4 forbids; it is only in the table's description"
    note_taker.about(leaf.column.name).warn(DROPPED, words, Change(Aspect.NAME, field.name, IN_DESCRIPTION))
    place = f"{field.size} bytes of {field.type.name} from byte {start} of the source's row"
    return f"{leaf.name} lies within {outer.name}: {place}. {field.description or ''}"


def field_name(name: str) -> str:
    return short_text(name)[:_NAME_LENGTH].strip() or "FIELD"


class RecordMembers:
    """Gives each field its name and place, and links it to the cells that it is to hold."""

    def __init__(
        self, shape: RecordShape, fields: Mapping[Column, Field], origin: Origin, note_taker: NoteTaker
    ) -> None:
        self._trims, self._fields, self._origin, self._note_taker = shape.trims, fields, origin, note_taker
        self.names = UniqueNames()
        self.links: list[Link] = []

    def of(self, nodes: Sequence[Node], *, sized: bool = True) -> Iterator[Field | Group]:
        for node in nodes:
            if isinstance(node, Leaf):
                yield self._field(node, sized)
            else:
                yield Group(
                    origin=self._origin,
                    name=node.name,
                    description=node.description,
                    offset=node.offset,
                    stride=node.stride,
                    repetitions=node.count,
                    members=tuple(self.of(node.members, sized=sized)),
                )

    def _field(self, leaf: Leaf, sized: bool) -> Field:
        column, name = leaf.column, self.names.take(field_name(leaf.name))
        field, note_taker = self._fields[column], self._note_taker.about(column.name)
        if name != column.field.name:
            words = "the field has another name, since PDS4 wants a short one that no other field has"
            note_taker.add(CONVERTED, words, Change(Aspect.NAME, column.field.name, name))
        self.links.append(Link(name, column, leaf.index, any(self._trims[column])))
        if column.field.item_scales and isinstance(item := leaf.index[-1], int):
            field = scaled_as_item(field, column.field.item(item), note_taker)
        # A delimited field's stated maximum is kept only if the values respect it.
        size = leaf.size if sized or field.size <= leaf.size else 0
        return replace(field, name=name, offset=leaf.offset, size=size)
