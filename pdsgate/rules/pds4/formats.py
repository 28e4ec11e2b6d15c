"""The signs in the formats of fields."""

from collections.abc import Iterator

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Layout
from pdsgate.model.objects import Table
from pdsgate.model.types import Kind
from pdsgate.rules.registry import Problem, rule


@rule("column.format", Severity.ERROR, source="PDS4 Standards Reference, 4B.1.2")
def forbidden_signs(table: Table) -> Iterator[Problem]:
    """A format has a flag that PDS4 forbids for its type.

    `+` asks for a sign, so it is for numbers only. `-` asks for left justification, so it is for text only.
    """
    compiled = table.layout.compiled
    if __name__ not in compiled:
        compiled[__name__] = list(_problems(table.layout))
    yield from compiled[__name__]  # type: ignore[misc]


def _problems(layout: Layout) -> Iterator[Problem]:
    for column in layout.columns:
        field = column.field
        kind = field.type.kind
        is_number = kind.is_text_number or not kind.is_text or kind in (Kind.BASE2, Kind.BASE8, Kind.BASE16)
        for attribute in ("display_format", "validation_format"):
            text = getattr(field, attribute) or ""
            flag = "-" if is_number else "+"
            if text.startswith("%" + flag) and not (is_number and text.endswith("s")):
                keyword = field.keyword(attribute)
                yield Problem(
                    f"{keyword} of {column.name} is {text}, but {field.type.name} may not have {flag}",
                    field.place(attribute),
                    column=column.name,
                    fix=f"<{keyword}>{text.replace(flag, '', 1)}</{keyword}>",
                )
