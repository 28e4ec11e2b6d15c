"""``pdsgate explain``"""

from typing import Annotated

import typer

from pdsgate.config.reading import suggestion
from pdsgate.model.errors import UsageError
from pdsgate.reports.manual import rule_text, rules_page
from pdsgate.rules.registry import all_rules


def explain(
    code: Annotated[str | None, typer.Argument(help="A finding's code, or a topic such as 'table'.")] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's page of rules.")] = False,
) -> None:
    """Say what a finding means, and what to do about it."""
    rules = all_rules()
    chosen = [rule for name, rule in rules.items() if not code or code.lower() in (name, name.split(".")[0])]
    if code and not chosen:
        raise UsageError(f"unknown code '{code}'{suggestion(code, rules)}")
    print(rules_page(chosen) if markdown else "\n\n".join(map(rule_text, chosen)))
