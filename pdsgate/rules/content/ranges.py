"""Findings about values outside their limits."""

from collections.abc import Iterator

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Quantity
from pdsgate.model.product import Family
from pdsgate.rules.content import limits
from pdsgate.rules.content.rivals import Rival, fitting_rival
from pdsgate.rules.content.tally import Subject, Tallies, Tally, counted, where
from pdsgate.rules.registry import Problem, rule


@rule(
    "field.range",
    Severity.WARNING,
    source="PDS4 Field_Statistics, Object_Statistics; PDS3 data dictionary, MINIMUM",
)
def values_outside_limits(tallies: Tallies) -> Iterator[Problem]:
    """Values lie outside the extremes, or the valid range, that their description states.

    Limits apply to stored values, after any bit mask and before scaling, unless they are named
    scaled or DERIVED. Special constants, NaN and infinity are exempt. A binary real may pass a limit
    by the rounding of its last written figure.

    It is a warning in PDS3, and for PDS4's valid range. PDS4 statistics must hold, so there it is an
    error. It is an error too where the other byte order or sign gives exactly the stated extremes,
    since every reader then gets wrong values.
    """
    for subject, kinds in tallies.with_code("field.range"):
        # One stray value breaks several limits. Speak of the gravest, and then of the most broken.
        ranked = sorted(kinds, key=lambda kind: (not _is_binding(tallies, kind), -kinds[kind].count, kind))
        if rival := fitting_rival(tallies, subject, kinds):
            tallies.misread.add(subject.quantity)
        yield _problem(tallies, subject, ranked[0], kinds[ranked[0]], rival)
        if _is_binding(tallies, ranked[0]) and limits.VALID in kinds and rival is None:
            yield _problem(tallies, subject, limits.VALID, kinds[limits.VALID], None)


def _is_binding(tallies: Tallies, kind: str) -> bool:
    return tallies.family is Family.PDS4 and kind != limits.VALID


def _problem(tallies: Tallies, subject: Subject, kind: str, tally: Tally, rival: Rival | None) -> Problem:
    quantity = subject.quantity
    message = f"{tallies.name(subject)} has {counted(tally.count, 'value')} {_breach(quantity, kind, tally)}"
    message += f": {where(subject, tally)} holds {tally.sample}"
    if tally.extremes and kind == limits.SCALED:
        message += f" (scaled, they {_reach([limits.scaled(quantity, value) for value in tally.extremes])})"
    elif tally.extremes and tally.extremes[0] != tally.extremes[1]:
        message += f" (they {_reach(list(tally.extremes))})"
    if rival:
        message += (
            f"; read as {rival.name}, {'the extremes are the stated ones' if rival.sure else 'all fit'}"
        )
    elif kind != limits.SCALED and _fit_once_scaled(quantity, kind, tally):
        message += "; they fit once scaled, but these limits are for stored values"
    return tallies.problem(
        subject,
        tally,
        message,
        severity=Severity.ERROR if _is_binding(tallies, kind) or (rival and rival.sure) else Severity.WARNING,
        fix=f"{quantity.keyword('type')} = {rival.name}" if rival and rival.sure else None,
        edits=rival.edits if rival else (),
        details={"kind": kind} | ({"read_as": rival.name} if rival else {}),
    )


def _breach(quantity: Quantity, kind: str, tally: Tally) -> str:
    """Name the limits that are broken: both, if the values are times."""
    bounds = next((bounds for bounds in limits.bounds_of(quantity) if bounds.kind == kind), None)
    broken = [True, True]
    if bounds and tally.extremes:
        least, greatest = (value.item() if hasattr(value, "item") else value for value in tally.extremes)
        broken = [least < bounds.low, greatest > bounds.high]
        if kind == limits.SCALED and (quantity.scaling_factor or 1) < 0:
            broken.reverse()
    return " or ".join(
        f"{side} {quantity.keyword(attribute)} {text}"
        for side, attribute, is_broken in zip(
            ("below", "above"), limits.ATTRIBUTES[kind], broken, strict=True
        )
        if is_broken and (text := limits.stated(quantity, attribute))
    )


def _reach(extremes: list[float]) -> str:
    low, high = sorted(extremes)
    return f"are {low!s}" if low == high else f"run from {low!s} to {high!s}"


def _fit_once_scaled(quantity: Quantity, kind: str, tally: Tally) -> bool:
    return tally.extremes is not None and any(
        all(bounds.low <= limits.scaled(quantity, value) <= bounds.high for value in tally.extremes)
        for bounds in limits.bounds_of(quantity)
        if bounds.kind == kind and (quantity.scaling_factor, quantity.value_offset) != (None, None)
    )
