"""How the model's classes are declared."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(eq_default=False, kw_only_default=True, frozen_default=True, field_specifiers=(field,))
def model_part(cls: type[T]) -> type[T]:
    """A dataclass that compares and hashes by identity, so that work on a shared layout is cheap to cache.

    It is frozen for mypy alone: the run-time guard slows its import, and the making of each instance.
    """
    made: type[T] = dataclass(eq=False, kw_only=True, repr=False)(cls)
    return made
