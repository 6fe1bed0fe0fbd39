"""NumPy's `.npz`. Each array is a variable, and nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from numpy.lib import format as npy

from dotmark._errors import InputError
from dotmark._files.fields.field import Field, File, Variable, numbered
from dotmark._runtime.memory import require_memory


def load(path: str) -> None:
    """NumPy is there already."""


def is_sparse(archive: zipfile.ZipFile) -> bool:
    return {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist())


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    def field(member: str, shape: tuple[int, ...]) -> Field:
        require_memory(16 * math.prod(shape), f"reading {math.prod(shape):,} cells")
        file.expect(8 * math.prod(shape))
        with archive.open(member) as stream:
            array = np.load(stream, allow_pickle=False)
        return Field(numbered(shape), array.__getitem__)

    with zipfile.ZipFile(file.path) as archive:
        if is_sparse(archive):
            raise InputError(
                "this is a sparse matrix or a saved plan, which only --cost, --graph and --start "
                "take; save an image with numpy.save"
            )
        variables = {}
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                is_first = npy.read_magic(stream) == (1, 0)
                header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
                shape, _, dtype = header(stream)
            if shape and dtype.kind in "biufc":
                variables[member[:-4]] = Variable(shape, partial(field, member, shape))
        yield variables
