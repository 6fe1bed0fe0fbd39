"""One array of a file, before it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._space.axes import Axis
from dotmark._space.conventions import Dimension
from dotmark._space.frames import SAME_DIRECTION, Frame

#: For each dimension, one position or all of them.
Index = tuple[int | slice, ...]

SINGLE = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Field:
    dimensions: list[Dimension]
    #: The true values, with missing cells masked or NaN.
    read: Callable[[Index], NDArray[Any]]
    #: Of the grid that is left, given its axes. It raises if that has no place.
    frame: Callable[[Index, tuple[Axis, ...]], Frame] = lambda index, axes: Frame(axes)


class Variable(NamedTuple):
    shape: tuple[int, ...]
    open: Callable[[], Field]


def numbered(shape: tuple[int, ...]) -> list[Dimension]:
    """Dimensions that have neither names nor coordinates."""
    return [Dimension(str(number), Axis(count)) for number, count in enumerate(shape)]


def unpacked(stored: NDArray[Any], missing: Any, scale: Any, offset: Any) -> NDArray[Any]:
    values = stored if scale == 1 and offset == 0 else stored * np.float64(scale) + offset
    return np.ma.masked_array(values, missing)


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
        return Frame(axes, system, None if self._is_upright[columns].all() else directions)


def kept(index: Index) -> list[int]:
    """The numbers of the dimensions that are left."""
    return [number for number, part in enumerate(index) if isinstance(part, slice)]


def unplaced(reason: str) -> InputError:
    return InputError(
        f"{reason}; resample it onto a regular grid, or count in cells with --pixels "
        "(in Python, read_image)"
    )
