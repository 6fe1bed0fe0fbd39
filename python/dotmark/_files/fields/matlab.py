"""MATLAB files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import io, sparse

from dotmark._files.fields import hdf5
from dotmark._files.fields.field import Field, File, Variable, numbered
from dotmark._runtime.memory import require_memory

_INTEGERS = [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)]
#: The type of each class. MATLAB stores the values in the smallest type that holds them.
_CLASSES = {"double": "f8", "single": "f4", "logical": "?", "sparse": "f8"} | {
    name: name for name in _INTEGERS
}


def load(path: str) -> None:
    if _is_hdf5(path):
        hdf5.load(path)


def _is_hdf5(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(128)[124:] in (b"\0\x02IM", b"\x02\0MI")


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    if not _is_hdf5(file.path):
        yield {
            name: Variable(shape, partial(_loaded, file, name, shape, kind))
            for name, shape, kind in io.whosmat(file.path, appendmat=False)
            if kind in _CLASSES and not name.startswith("__")
        }
        return
    with hdf5.open_file(file.path) as root:
        variables = {}
        for name, item in hdf5.members(root)[0].items():
            notes = hdf5.attributes_of(item)
            kind = notes.get("MATLAB_class")
            if kind not in _CLASSES or name.startswith("#") or notes.get("MATLAB_empty"):
                continue
            if "MATLAB_sparse" in notes:
                shape = int(notes["MATLAB_sparse"]), item["jc"].size - 1
                variables[name] = Variable(shape, partial(_sparse, file, item, shape, kind))
            elif getattr(item, "shape", None):
                variables[name] = Variable(item.shape[::-1], partial(_transposed, item, kind))
        yield variables


def _require_room(file: File, shape: tuple[int, ...]) -> None:
    cells = math.prod(map(int, shape))
    require_memory(24 * cells, f"reading {cells:,} cells")
    file.expect(8 * cells)


def _of_class(values: NDArray[Any], kind: str) -> NDArray[Any]:
    """Complex numbers stay as they are, to be refused."""
    return values.astype(_CLASSES[kind], copy=False) if values.dtype.kind in "biuf" else values


def _whole(array: Any, kind: str) -> Field:
    if hasattr(array, "tocsc"):
        array = array.tocsc()
        array.check_format(full_check=True)
        array = array.toarray()
    return Field(numbered(array.shape), lambda index: _of_class(array[index], kind))


def _loaded(file: File, name: str, shape: tuple[int, ...], kind: str) -> Field:
    _require_room(file, shape)
    return _whole(io.loadmat(file.path, appendmat=False, variable_names=[name])[name], kind)


def _sparse(file: File, group: Any, shape: tuple[int, int], kind: str) -> Field:
    """A matrix of zeros has only the starts of its columns."""
    _require_room(file, shape)
    values, rows, starts = (
        hdf5.read_inside(group[name]).ravel() if name in group else np.zeros(0)
        for name in ("data", "ir", "jc")
    )
    parts = values, rows.astype(np.int64), starts.astype(np.int64)
    return _whole(sparse.csc_array(parts, shape), kind)


def _transposed(dataset: Any, kind: str) -> Field:
    """MATLAB stores by columns, so the file has the axes in reverse."""
    return Field(
        numbered(dataset.shape[::-1]),
        lambda index: _of_class(hdf5.read_inside(dataset, index[::-1]).T, kind),
    )
