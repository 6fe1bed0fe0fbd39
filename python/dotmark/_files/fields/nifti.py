"""NIfTI-1 and NIfTI-2, through nibabel. The rules for placing a volume are those of nifti1.h."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from dotmark._errors import InputError
from dotmark._files.fields.field import SINGLE, Affine, Field, File, Variable, kept
from dotmark._runtime.optional import require
from dotmark._space.axes import Axis
from dotmark._space.conventions import Dimension

# By the lowest three bits of `xyzt_units`. Where a file names none, all programs take millimetres.
_UNITS = {1: "m", 3: "µm"}
_CIFTI = range(3000, 3100)


def load(path: str) -> ModuleType:
    return require("nibabel", extra="nifti", purpose="reading NIfTI")


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    nibabel = load(file.path)
    with open(file.path, "rb") as stream:
        head = stream.read(348)
        stream.seek(0)
        version = 2 if head[4:7] in (b"n+2", b"ni2") else 1
        magic = head[4:7] if version == 2 else head[344:347]
        if magic not in (b"n+%d" % version, b"ni%d" % version):
            raise InputError("this is no NIfTI file; if it is Analyze, that has no orientation")
        if magic[1:2] == b"+":
            image = getattr(nibabel, f"Nifti{version}Image").from_stream(stream)
        else:
            image = getattr(nibabel, f"Nifti{version}Pair").from_filename(file.name)
        yield {"data": Variable(image.shape, partial(_field, image))}


def _field(image: Any) -> Field:
    header, shape = image.header, tuple(map(int, image.shape))
    if int(header["intent_code"]) in _CIFTI:
        raise InputError(
            "this is CIFTI, whose values lie on surfaces and in parcels; take its volume out with "
            "wb_command -cifti-separate"
        )
    matrix = np.diag([*header["pixdim"][1:4], 1]).astype(np.float64)
    if header["sform_code"] or header["qform_code"]:
        matrix = header.get_best_affine()
    space = shape[:3]
    affine = Affine(matrix[:3, : len(space)], matrix[:3, 3], ("x", "y", "z"), SINGLE)
    unit = _UNITS.get(int(header["xyzt_units"]) % 8, "mm")
    axes = (affine.axis(number, count, unit) for number, count in enumerate(space))
    dimensions = [Dimension(axis.name, axis) for axis in axes]
    further = zip(("time", "u", "v", "w"), shape[3:], strict=False)
    dimensions += [Dimension(name, Axis(count), True) for name, count in further]
    return Field(
        dimensions, image.dataobj.__getitem__, lambda index, axes: affine.frame(kept(index), axes)
    )
