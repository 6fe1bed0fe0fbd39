"""Showing names that come from folders, zip files and result files, and may hold anything."""

from collections.abc import Iterator
from contextlib import contextmanager

from dotmark._errors import DotmarkError


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out so that none can act."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@contextmanager
def printable_errors() -> Iterator[None]:
    """Around a command, whose error messages go to a terminal."""
    try:
        yield
    except DotmarkError as error:
        raise type(error)(printable(" ".join(str(error).splitlines()))) from error
