"""Keep the result of work that several products share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Results by key. A key belongs to one caller, which gets back the type that its own function makes."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what ``make`` gave when the key was first asked for."""
        if key not in self._results:
            self._results[key] = make()
        result: T = self._results[key]
        return result

    def latest(self, key: Hashable, inputs: object, make: Callable[[], T]) -> T:
        """Return what ``make`` gave last, if that was for equal inputs. Earlier results are not kept."""
        kept: tuple[object, T] | None = self._results.get(key)
        if kept is None or kept[0] != inputs:
            kept = self._results[key] = inputs, make()
        return kept[1]
