"""MRC and CCP4 maps, through mrcfile. The header is that of MRC2014."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._files.fields.field import SINGLE, Field, File, Variable, kept
from dotmark._runtime.optional import require
from dotmark._space.axes import Axis
from dotmark._space.conventions import Dimension, unplaced
from dotmark._space.frames import Frame
from dotmark._space.labelled import Index

# IMOD marks its files so in bytes 152 to 155. Flags in the next word say where it keeps to the
# standard. Without them its bytes are unsigned, and its origin has the other sign.
_IMOD_STAMP = 1146047817
_SIGNED_BYTES, _STANDARD_ORIGIN = 1, 4
# CCP4 may have a flag at this byte, and then a matrix and a shift.
_SKEW = 96


def load(path: str) -> ModuleType:
    return require("mrcfile", extra="mrc", purpose="reading MRC")


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    with load(file.path).mmap(file.path, "r") as own:
        yield {"data": Variable(own.data.shape, partial(_field, own.header, own.data))}


def _field(header: Any, data: NDArray[Any]) -> Field:
    stamp, flags = np.frombuffer(header.tobytes(), header.nx.dtype, 2, 152)
    flags = flags if stamp == _IMOD_STAMP else _SIGNED_BYTES | _STANDARD_ORIGIN
    if data.dtype == np.int8 and not flags & _SIGNED_BYTES:
        data = data.view(np.uint8)
    # The array has sections, rows and columns. Each is one of x, y and z.
    order = [int(header.maps) - 1, int(header.mapr) - 1, int(header.mapc) - 1]
    firsts = int(header.nzstart), int(header.nystart), int(header.nxstart)
    is_sound = sorted(order) == [0, 1, 2]
    order = order if is_sound else [2, 1, 0]
    samples = header.mx, header.my, header.mz
    steps = [x / int(m) if m > 0 else 0 for x, m in zip(header.cella.item(), samples, strict=True)]
    origin = [x if flags & _STANDARD_ORIGIN else -x for x in header.origin.item()]
    is_stack = data.ndim == 3 and header.ispg == 0 and header.mz == 1
    space = list(zip(order, firsts, strict=True))[1 if is_stack or data.ndim == 2 else 0 :]
    has_size = all(0 < steps[k] < math.inf for k, _ in space)

    dimensions = [Dimension("image", Axis(len(data)), True)] * (data.ndim > len(space))
    for (k, first), count in zip(space, data.shape[-len(space) :], strict=True):
        step = steps[k] if has_size else 1.0
        # The origin is in ångströms. Where it is not set, the first indices place the map.
        start = origin[k] if any(origin) and has_size else first * step
        axis = Axis(count, start, step, None, "xyz"[k], "Å" if has_size else "", SINGLE)
        dimensions.append(Dimension(axis.name, axis))

    def frame(index: Index, axes: tuple[Axis, ...]) -> Frame:
        if not is_sound or not np.isfinite(origin).all():
            raise unplaced("its header gives no order of the axes, or no origin")
        if any(angle and not abs(angle - 90) < 1e-3 for angle in header.cellb.item()):
            raise unplaced(f"its cell is sheared, with the angles {header.cellb.item()}")
        skew = np.frombuffer(header.tobytes(), header.dmin.dtype, 12, _SKEW + 4)
        is_skewed = np.frombuffer(header.tobytes(), header.nx.dtype, 1, _SKEW)[0] == 1
        if is_skewed and skew.any() and not np.array_equal(skew, [*np.eye(3).ravel(), 0, 0, 0]):
            raise unplaced("it has the skew transformation of CCP4")
        if not has_size or is_stack or len(kept(index)) < len(space):
            return Frame(axes)
        # A single section lies somewhere along the third axis.
        offset, across = np.zeros(3), order[0]
        if len(space) == 2:
            offset[across] = origin[across] if any(origin) else firsts[0] * steps[across]
        return Frame(axes, offset=offset * 1e-10)

    return Field(dimensions, data.__getitem__, frame)
