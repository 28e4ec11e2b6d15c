"""Judge a table's layout once for all the products that share it, and find what can still be read."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from pdsgate.model.findings import Finding
from pdsgate.model.layout import Field, Group, Layout
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import Family
from pdsgate.model.types import DataType, Kind
from pdsgate.records.blocks import MAX_ROW_BYTES
from pdsgate.rules.registry import RULES, Context, Problem, apply
from pdsgate.rules.structure.containers import mend
from pdsgate.rules.structure.coverage import is_inside
from pdsgate.rules.structure.extents import over_the_terminator
from pdsgate.rules.structure.holding import is_error
from pdsgate.rules.structure.row import Member, Row, compiled, with_fields

_SPARE = DataType("N/A", Kind.SPARE)


class Judged(NamedTuple):
    row: Row  # with the layout as it was meant
    readable: Layout | None  # the same columns, the faulty ones as spares that nothing reads
    findings: tuple[Finding, ...]

    @property
    def is_sound(self) -> bool:
        return self.readable is self.row.layout


def judge_layout(table: Table, context: Context) -> Judged:
    width = table.row_bytes or 0
    terminator = len(table.row_end or b"") if table.storage is Storage.TEXT and not table.suffix_bytes else 0
    shape = (width, table.storage, table.prefix_bytes, terminator, context.product.family)
    if table.storage is not Storage.DELIMITED and table.stride > MAX_ROW_BYTES:
        message = f"rows of {table.stride:,} bytes are past the limit of {MAX_ROW_BYTES:,}"
        problem = Problem(message, table.place("row_bytes"), object=table.name)
        return Judged(Row(table.layout, *shape), None, (RULES["input.limit"].finding(problem),))
    key = ("judged", shape)
    judged = compiled(table.layout, key, lambda: _judge(Row(table.layout, *shape), context))
    if not judged.findings:
        return judged
    return judged._replace(findings=tuple(replace(found, object=table.name) for found in judged.findings))


def _judge(row: Row, context: Context) -> Judged:
    findings: list[Finding] = []
    if context.product.family is Family.PDS3 and row.storage is not Storage.DELIMITED:
        layout, problems = mend(row)
        row = replace(row, layout=layout)
        findings += map(RULES["column.extent"].finding, problems)
    findings += apply(row, context)
    findings = _with_sizes_first(findings)
    errors = [finding for finding in findings if is_error(finding)]
    faulty = {name for finding in errors for name in finding.details.get("columns", ())}
    if row.storage is not Storage.DELIMITED:
        faulty.update(column.name for column in row.layout.columns if not is_inside(column, row.width))
    if not faulty and (long := over_the_terminator(row)):
        text_end = row.width - row.terminator
        clipped = with_fields(row.layout, lambda f: replace(f, size=text_end - f.offset) if f in long else f)
        row = replace(row, layout=clipped)
    return Judged(row, _without(row, faulty) if faulty else row.layout, tuple(findings))


def _with_sizes_first(findings: list[Finding]) -> list[Finding]:
    """A size that its type never has explains the overlap that a change of that very size would mend."""
    for cause in [found for found in findings if found.code == "column.type" and is_error(found)]:
        for effect in [found for found in findings if len(found.edits) == 1]:
            if effect.edits[0].origin.line == cause.line and str(effect.edits[0].origin.file) == cause.file:
                fixed = replace(cause, fix=effect.fix, edits=effect.edits)
                findings = [fixed if found is cause else found for found in findings if found is not effect]
                break
    return findings


def _without(row: Row, faulty: Collection[str]) -> Layout:
    """Faulty columns stay in the layout, so that those with repeated names keep their numbers."""
    keeps_place = row.storage is Storage.DELIMITED

    def spared(member: Member) -> Member:
        names = row.names(member)
        if isinstance(member, Field):
            if not any(name in faulty for name in names):
                return member
            items = member.items if keeps_place else None
            return Field(origin=member.origin, name=member.name, type=_SPARE, size=1, items=items)
        group: Group = replace(member, members=tuple(map(spared, member.members)))
        if keeps_place or not all(name in faulty for name in names):
            return group
        return replace(group, offset=0, stride=1, repetitions=1)

    return Layout(tuple(map(spared, row.layout.members)))
