"""The rules' explanations, for the terminal and for the manual."""

import textwrap
from collections.abc import Sequence
from itertools import groupby

from pdsgate.rules.registry import Rule

_INTRODUCTION = """\
# Rules

`pdsgate explain CODE` prints any of these. `make docs` writes this page from the rules' docstrings.

| Severity | Meaning |
|---|---|
| error | a reader would get wrong values or none, or PDS4 forbids it |
| warning | it breaks the standard, and the meaning stays clear |
| info | worth knowing |

Each rule shows its usual severity. A single finding can be milder or graver, as its explanation says."""


def rule_text(rule: Rule) -> str:
    body = "\n\n".join([*_paragraphs(rule, 76), f"Source: {rule.source}"])
    return f"{rule.code} ({rule.severity})\n{textwrap.indent(body, '  ')}"


def rules_page(rules: Sequence[Rule]) -> str:
    parts = [_INTRODUCTION]
    for topic, members in groupby(rules, lambda rule: rule.code.split(".")[0]):
        parts.append(f"## {topic}")
        for rule in members:
            parts += [f"### `{rule.code}`", f"*{rule.severity}*; {rule.source}"]
            parts += (paragraph.replace("<", "&lt;") for paragraph in _paragraphs(rule, 110))
    return "\n\n".join(parts)


def _paragraphs(rule: Rule, width: int) -> list[str]:
    paragraphs = rule.explanation.replace("``", "").split("\n\n")
    return [textwrap.fill(" ".join(text.split()), width, break_on_hyphens=False) for text in paragraphs]
