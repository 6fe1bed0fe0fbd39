"""One array of a file, before it is read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._space.axes import Axis, conversion
from dotmark._space.conventions import Dimension, unplaced
from dotmark._space.frames import SAME_DIRECTION, Frame
from dotmark._space.labelled import Index

Reading = Callable[[Index], NDArray[Any]]
Masked = np.ma.MaskedArray[Any, Any]

SINGLE = float(np.finfo(np.float32).eps)


class File(NamedTuple):
    #: Where its bytes are, unpacked; and the name that the caller gave.
    path: str
    name: str
    #: Is told the bytes that are about to be read, so that the time for them is allowed.
    expect: Callable[[int], None]


@dataclass(frozen=True)
class Field:
    dimensions: list[Dimension]
    #: The true values, with missing cells masked or NaN.
    read: Reading
    #: Of the grid that is left, given its axes. It raises if that has no place.
    frame: Callable[[Index, tuple[Axis, ...]], Frame] = lambda index, axes: Frame(axes)
    #: The value of white, if the type of what is read does not tell it.
    white: int | None = None


class Variable(NamedTuple):
    shape: tuple[int, ...]
    open: Callable[[], Field]
    #: Coordinates and the like are read only by name, or if there is nothing else.
    is_auxiliary: bool = False
    other_names: tuple[str, ...] = ()


def numbered(shape: tuple[int, ...]) -> list[Dimension]:
    """Dimensions that have neither names nor coordinates."""
    return [Dimension(str(number), Axis(count)) for number, count in enumerate(shape)]


def unpacked(
    stored: NDArray[Any], missing: Any, scale: Any, offset: Any, kind: Any = np.float64
) -> Masked:
    if scale == 1 and offset == 2**63 and stored.dtype.str[1:] == "i8":
        # Unsigned integers are kept so, and floats would round the small ones.
        stored = stored.astype(np.uint64) ^ np.uint64(2**63)
    elif (scale, offset) != (1, 0):
        stored = stored.astype(kind) * kind(scale) + kind(offset)
    return np.ma.masked_array(stored, missing)


class Affine:
    """Axes from `position = origin + matrix @ index`. They may be turned, but not sheared."""

    def __init__(
        self, matrix: Floats, origin: Floats, names: tuple[str, ...], precision: float
    ) -> None:
        """`names` are those of the rows."""
        self._names, self._precision = names, precision
        sizes = np.abs(matrix).max(axis=0)
        self.is_valid = bool((np.abs([*sizes, *origin]) < 1e100).all() and (sizes > 1e-100).all())
        if not self.is_valid:
            matrix, origin = np.eye(*matrix.shape), np.zeros(len(origin))
        lengths = np.linalg.norm(matrix, axis=0)
        nearness, self._rows = np.abs(matrix / lengths), [0] * len(lengths)
        for _ in lengths:
            row, column = np.unravel_index(np.argmax(nearness), nearness.shape)
            self._rows[column] = int(row)
            nearness[row, :] = nearness[:, column] = -1
        self._steps = np.copysign(lengths, matrix[self._rows, range(len(lengths))])
        self._directions = (matrix / self._steps).T
        upright = np.eye(len(origin))[self._rows]
        self._is_upright = np.abs(self._directions - upright).max(axis=1) <= SAME_DIRECTION / 10
        self._directions[self._is_upright] = upright[self._is_upright]
        self._starts = self._directions @ origin
        self._offset = origin - self._starts @ self._directions

    def row(self, column: int) -> int:
        """The coordinate that an axis of the array is nearest to."""
        return self._rows[column]

    def axis(self, column: int, count: int, unit: str) -> Axis:
        start, step = float(self._starts[column]), float(self._steps[column])
        return Axis(
            count, start, step, None, self._names[self._rows[column]], unit, self._precision
        )

    def frame(self, columns: list[int], axes: tuple[Axis, ...], system: str = "") -> Frame:
        if not self.is_valid:
            raise unplaced("its voxel size is zero, or that or its origin is out of range")
        directions = self._directions[columns]
        if np.abs(directions @ directions.T - np.eye(len(columns))).max() > 10 * SAME_DIRECTION:
            raise unplaced("its axes are sheared, and not at right angles")
        frame = Frame(axes, system, None if self._is_upright[columns].all() else directions)
        # A slice that the caller has chosen is a picture, wherever it was cut.
        is_whole = self._names == ("x", "y", "z") and len(columns) == len(self._rows)
        metres = conversion(axes[0].unit, "m") if is_whole and axes[0].unit else None
        return frame if metres is None else replace(frame, offset=self._offset * metres)


def kept(index: Index) -> list[int]:
    """The numbers of the dimensions that are left."""
    return [number for number, part in enumerate(index) if isinstance(part, slice)]
