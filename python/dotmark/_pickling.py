"""The one function that a pickled result names.

A pickle holds a version, the public name of a class, and plain data: numbers, strings, containers
and NumPy arrays. So private modules are free to move. `restore` must keep its name and its module,
and read every version that was ever released.
"""

import sys
from typing import Any

from dotmark._errors import InputError

VERSION = 1


def stored(kind: str, state: dict[str, Any]) -> tuple[Any, ...]:
    """The value for `__reduce__`."""
    return restore, (VERSION, kind, state)


def restore(version: int, kind: str, state: dict[str, Any]) -> object:
    if version > VERSION:
        raise InputError(
            f"this {kind} was pickled in format {version}, and this release reads up to format "
            f"{VERSION}; upgrade dotmark"
        )
    return getattr(sys.modules["dotmark"], kind)._from_state(state)
