"""One mistake that a label makes many times is one finding with a count."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from pdsgate.rules.registry import Problem

MAX_DISTINCT = 200


def folded(problems: Iterable[Problem]) -> Iterator[Problem]:
    first: dict[object, Problem] = {}
    counts: dict[object, int] = {}
    for problem in problems:
        key: object = (problem.message, problem.severity)
        if key not in first and len(first) >= MAX_DISTINCT:
            key = problem.severity
            problem = replace(problem, message=f"and more like these, of which the first: {problem.message}")
        first.setdefault(key, problem)
        counts[key] = counts.get(key, 0) + 1
    for key, problem in first.items():
        yield problem if counts[key] == 1 else replace(problem, count=counts[key])
