"""Importing the packages that come with an extra."""

import importlib.util
from types import ModuleType

from dotmark._errors import UnavailableError


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it. `purpose` is the subject of that message."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise _lacking(module, extra, purpose, str(error)) from error


def require_installed(package: str, *, extra: str, purpose: str) -> None:
    """The same message, without the time that importing takes."""
    try:
        is_there = importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        is_there = False
    if not is_there:
        raise _lacking(package, extra, purpose, f"No module named {package!r}")


def _lacking(module: str, extra: str, purpose: str, reason: str) -> UnavailableError:
    return UnavailableError(
        f"{purpose} needs the package {module.partition('.')[0]}, which could not be imported "
        f"({reason}); install it, or install dotmark with the extra [{extra}]"
    )
