"""MATLAB files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from scipy import io

from dotmark._files.fields import hdf5
from dotmark._files.fields.field import Field, Variable, numbered
from dotmark._runtime.memory import require_memory

_INTEGERS = [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)]
_NUMBERS = ["double", "single", "logical", "sparse", *_INTEGERS]


def load(path: str) -> None:
    if _is_hdf5(path):
        hdf5.load(path)


def _is_hdf5(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(128)[124:] in (b"\0\x02IM", b"\x02\0MI")


@contextmanager
def opened(path: str, expect: Callable[[int], None]) -> Iterator[dict[str, Variable]]:
    if not _is_hdf5(path):
        listed = io.whosmat(path, appendmat=False)
        yield {
            name: Variable(shape, partial(_loaded, path, name, shape, expect))
            for name, shape, kind in listed
            if kind in _NUMBERS and not name.startswith("__")
        }
        return
    with hdf5.load(path).File(path, "r", locking=False) as file:
        yield {
            name: Variable(array.shape[::-1], partial(_transposed, array))
            for name, array in hdf5.datasets(file).items()
            if _is_matrix(name, array.attrs)
        }


def _loaded(path: str, name: str, shape: tuple[int, ...], expect: Callable[[int], None]) -> Field:
    cells = math.prod(map(int, shape))
    require_memory(24 * cells, f"reading {cells:,} cells")
    expect(8 * cells)
    array: Any = io.loadmat(path, appendmat=False, variable_names=[name])[name]
    if hasattr(array, "tocsc"):
        array = array.tocsc()
        array.check_format(full_check=True)
        array = array.toarray()
    return Field(numbered(array.shape), array.__getitem__)


def _is_matrix(name: str, attributes: Any) -> bool:
    kind = attributes.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    return kind in _NUMBERS and not name.startswith("#") and not attributes.get("MATLAB_empty")


def _transposed(dataset: Any) -> Field:
    """MATLAB stores by columns, so the file has the axes in reverse."""
    hdf5.require_inside(dataset)
    return Field(numbered(dataset.shape[::-1]), lambda index: dataset[index[::-1]].T)
