"""GIFTI and FreeSurfer, through nibabel: a surface, or a value for each of its vertices."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.fields.field import Field, File, Variable, numbered
from dotmark._runtime.optional import require

_TRIANGLES, _VALUES = b"\xff\xff\xfe", b"\xff\xff\xff"


def load(path: str) -> ModuleType:
    return require("nibabel", extra="nifti", purpose="reading a surface")


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    nibabel, data = load(file.path), Path(file.path).read_bytes()
    if data.startswith(_TRIANGLES):
        vertices, faces = nibabel.freesurfer.read_geometry(file.path)
        arrays = {"vertices": vertices, "faces": faces}
    elif data.startswith(_VALUES):
        arrays = {"data": nibabel.freesurfer.read_morph_data(file.path)}
        if len(arrays["data"]) != int.from_bytes(data[3:7], "big"):
            raise InputError("it has fewer values than it says, and so is damaged")
    elif data.startswith(b"\0"):
        arrays = {"data": _overlay(nibabel.MGHImage.from_bytes(data))}
    else:
        arrays = _of_gifti(nibabel.GiftiImage.from_bytes(data))
    yield {name: _variable(array, name != "data") for name, array in arrays.items()}


def _variable(array: NDArray[Any], is_auxiliary: bool) -> Variable:
    field = Field(numbered(array.shape), array.astype(array.dtype.newbyteorder("=")).__getitem__)
    return Variable(array.shape, lambda: field, is_auxiliary)


def _overlay(image: Any) -> NDArray[Any]:
    """FreeSurfer may fold a long list over the first and the third axis."""
    if image.shape[1] != 1:
        raise InputError("this MGH file holds a volume; convert it to NIfTI with mri_convert")
    values = np.asarray(image.dataobj)
    return _rows(values.reshape(values.shape[0] * values.shape[2], -1, order="F").T)


def _of_gifti(image: Any) -> dict[str, NDArray[Any]]:
    arrays, lists = {}, list[NDArray[Any]]()
    for name, intent in (("vertices", "pointset"), ("faces", "triangle")):
        if found := image.get_arrays_from_intent(intent):
            arrays[name] = found[0].data
    if any(map(image.get_arrays_from_intent, ("node index", "label"))):
        raise InputError("it holds labels, or values for only some vertices, and so no masses")
    for own in image.darrays:
        if not any(own.data is known for known in arrays.values()):
            lists += list(own.data.reshape(len(own.data), -1).T)
    return arrays | ({"data": _rows(np.stack(lists))} if lists else {})


def _rows(table: NDArray[Any]) -> NDArray[Any]:
    return table[0] if len(table) == 1 else table
