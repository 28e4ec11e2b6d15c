"""The catalogue of finding codes, and the checks that raise them.

A check is a generator of problems. It declares the type of its subject with ``on``, and
``apply(subject, context)`` runs every check for that type. It may take a ``Context`` as a second
parameter. With ``standards`` it sees only products of those families.
"""

import inspect
import pkgutil
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

from pdsgate.model.changes import Change
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.options import Options
from pdsgate.model.origin import Edit, Origin
from pdsgate.model.product import DataFile, Family, Product
from pdsgate.model.results import Digest


class Context(NamedTuple):
    product: Product
    options: Options
    file: DataFile | None = None  # the one that holds the subject


@dataclass(frozen=True, slots=True)
class Problem:
    """A finding before its rule has named it. ``at`` is a line of a description, or a data file."""

    message: str
    at: Origin | None = None
    severity: Severity | None = None  # if not the rule's usual one
    offset: int | None = None
    object: str | None = None
    row: int | None = None
    column: str | None = None
    count: int | None = None
    fix: str | None = None
    unchecked: bool = False
    details: Mapping[str, Any] = field(default_factory=dict)
    edits: tuple[Edit, ...] = ()
    changes: tuple[Change, ...] = ()


class Examined(NamedTuple):
    """What the rules found in one file."""

    file: DataFile  # as the bytes show it
    findings: list[Finding]
    digest: Digest | None
    unreadable: frozenset[str] = frozenset()  # objects whose values cannot be found


class Rule(NamedTuple):
    code: str
    severity: Severity
    source: str
    explanation: str

    def finding(self, problem: Problem) -> Finding:
        return Finding(
            self.code,
            problem.severity or self.severity,
            problem.message,
            file=str(problem.at.file) if problem.at else None,
            line=problem.at.line if problem.at else None,
            offset=problem.offset,
            object=problem.object,
            row=problem.row,
            column=problem.column,
            count=problem.count,
            fix=problem.fix,
            unchecked=problem.unchecked,
            details=problem.details,
            edits=problem.edits,
            changes=problem.changes,
        )


class Registered(NamedTuple):
    """A check or a maker of scanners, with what it is for."""

    function: Callable[..., Iterable[Any]]
    on: type
    standards: Collection[str]
    code: str = ""  # none for a maker of scanners, or for a check that yields whole findings

    def is_for(self, subject: type, family: Family) -> bool:
        return issubclass(subject, self.on) and family in self.standards


CheckT = TypeVar("CheckT", bound=Callable[..., Iterable[Problem]])
FinderT = TypeVar("FinderT", bound=Callable[..., Iterable[Finding]])

ALL_STANDARDS = frozenset(Family)
# These are imported with the first product of their family. What a check sees is up to its ``standards``.
_PACKAGE_OF = {
    Family.PDS3: "pdsgate.rules.pds3",
    Family.PDS4: "pdsgate.rules.pds4",
    Family.FITS: "pdsgate.rules.fits",
    Family.LEGACY: "pdsgate.rules.legacy",
}
_WITHOUT_CHECKS = ("pdsgate.rules.compressed", "pdsgate.rules.legacy.labelled")  # few products need them
RULES: dict[str, Rule] = {}
_CHECKS: list[Registered] = []


def define(code: str, severity: Severity, source: str, explanation: str) -> Rule:
    """Enter a code that is raised outside a check, for example by a parser."""
    if code in RULES:
        raise ValueError(f"{code} is defined twice")
    RULES[code] = Rule(code, severity, source, inspect.cleandoc(explanation))
    return RULES[code]


def rule(
    code: str, severity: Severity, *, on: type, standards: Collection[str] = ALL_STANDARDS, source: str
) -> Callable[[CheckT], CheckT]:
    """Enter a code with its check. The docstring is what ``pdsgate explain`` prints."""

    def register(function: CheckT) -> CheckT:
        define(code, severity, source, function.__doc__ or "")
        return also(code, on=on, standards=standards)(function)

    return register


def also(code: str, *, on: type, standards: Collection[str] = ALL_STANDARDS) -> Callable[[CheckT], CheckT]:
    """Add a check to a code that is entered elsewhere."""

    def register(function: CheckT) -> CheckT:
        _CHECKS.append(Registered(function, on, frozenset(map(Family, standards)), code))
        _checks_for.cache_clear()
        return function

    return register


def several_codes(*, on: type, standards: Collection[str]) -> Callable[[FinderT], FinderT]:
    """Add a check that yields whole findings, since one reading of the data serves several codes."""

    def register(function: FinderT) -> FinderT:
        _CHECKS.append(Registered(function, on, frozenset(map(Family, standards))))
        _checks_for.cache_clear()
        return function

    return register


def apply(subject: object, context: Context) -> list[Finding]:
    subject_type: type = type(subject)
    findings = []
    for function, _, _, code in _checks_for(subject_type, context.product.family):
        for problem in function(subject, context) if function.__code__.co_argcount > 1 else function(subject):
            findings.append(RULES[code].finding(problem) if code else problem)
    return findings


@cache
def _checks_for(subject: type, family: Family) -> list[Registered]:
    """In source order, so that findings do not depend on which module was imported first."""
    load_rules(family)
    checks = [check for check in _CHECKS if check.is_for(subject, family)]
    return sorted(checks, key=lambda c: (c.function.__module__, c.function.__code__.co_firstlineno))


@cache
def load_rules(family: Family) -> None:
    """Import the common rules and one family's: a small run should not pay for the others."""
    _import_below("pdsgate.rules")
    if family in _PACKAGE_OF:
        _import_below(_PACKAGE_OF[family])


def _import_below(package: str) -> None:
    for module in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if not module.ispkg:
            import_module(module.name)
        elif module.name not in (*_PACKAGE_OF.values(), *_WITHOUT_CHECKS):
            _import_below(module.name)


def all_rules() -> dict[str, Rule]:
    for family in _PACKAGE_OF:
        load_rules(family)
    return dict(sorted(RULES.items()))


class Undiagnosed(NamedTuple):
    """A file as its label has it. An error about this subject is a surer cause than any diagnosis."""

    file: DataFile
