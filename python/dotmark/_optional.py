"""Importing the packages that come with an extra."""

import importlib
from types import ModuleType

from dotmark._errors import UnavailableError


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it. `purpose` is the subject of that message."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnavailableError(
            f"{purpose} needs the package {module.partition('.')[0]}, which could not be imported "
            f"({error}); install it, or install dotmark with the extra [{extra}]"
        ) from error
