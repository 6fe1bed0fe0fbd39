"""The numbers in a file, whatever its format, and how to speak of them."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import DotmarkError, InputError
from dotmark._files.pictures.picture import Picture

FilePath = str | os.PathLike[str]
#: Takes a remark about a file that is read all the same.
Note = Callable[[str], None]


@dataclass(frozen=True)
class Contents:
    picture: Picture
    place: Callable[[list[int]], str] = lambda index: f"element {index}"
    #: An empty edge of a text table that is not among the values.
    left_out: str | None = None
    #: The names of a table's columns, and of its rows.
    heading: Sequence[str] | None = None
    row_names: Callable[[], Sequence[str] | None] = lambda: None
    #: Which of the file's steps this is, if it was asked for several.
    label: str = ""

    @property
    def values(self) -> NDArray[Any]:
        return self.picture.brightness

    def mention_left_out(self, path: FilePath, note: Note | None) -> None:
        if note is not None and self.left_out is not None:
            shape = " × ".join(map(str, self.values.shape))
            note(f"{os.fspath(path)}: {self.left_out} is empty and left out, which leaves {shape}")

    def refuse(self, bad: NDArray[np.bool_], rule: str) -> None:
        if bad.any():
            index = _checks.first_index(bad.reshape(self.values.shape))
            step = self.label and f"at {self.label}, "
            raise InputError(f"{step}{self.place(index)} is {self.values[tuple(index)]}; {rule}")


@contextmanager
def blaming_the_file(kind: str) -> Iterator[None]:
    """Decoders raise errors of nearly every type on a damaged file."""
    try:
        yield
    except DotmarkError:
        raise
    except Exception as error:
        reason = re.sub(r" ?<_io.BytesIO[^>]*>", "", str(error)) or type(error).__name__
        raise InputError(f"cannot be read as a {kind} file: {reason}") from error
