"""The one function that a pickled result names.

A pickle holds a version, the public name of a class, and plain data: numbers, strings, containers
and NumPy arrays. So private modules are free to move. `restore` must keep its name and its module,
and read every version that was ever released.
"""

import sys
from typing import Any, TypeVar

from dotmark._errors import InputError

# Format 2 has graphs, `negative` and `reach`, which an older release would pass over.
VERSION = 2

T = TypeVar("T")


def stored(kind: str, state: dict[str, Any]) -> tuple[Any, ...]:
    """The value for `__reduce__`."""
    return restore, (VERSION, kind, state)


def by_fields(kind: type[T]) -> type[T]:
    """Has a public dataclass pickled as its name and its fields."""

    def reduce(self: object, protocol: int) -> str | tuple[Any, ...]:
        if type(self) is not kind:
            return object.__reduce_ex__(self, protocol)
        return stored(kind.__name__, dict(vars(self)))

    kind.__reduce_ex__ = reduce  # type: ignore[method-assign, assignment]
    return kind


def restore(version: int, kind: str, state: dict[str, Any]) -> object:
    if version > VERSION:
        raise InputError(
            f"this {kind} was pickled in format {version}, and this release reads up to format "
            f"{VERSION}; upgrade dotmark"
        )
    public = getattr(sys.modules["dotmark"], kind)
    return public._from_state(state) if hasattr(public, "_from_state") else public(**state)
