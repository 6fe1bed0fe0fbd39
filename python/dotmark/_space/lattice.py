"""One lattice under the bins of both sides, so that they can be solved as two plain grids."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import MAX_BINS, Floats, Integers
from dotmark._errors import InputError
from dotmark._space.axes import Axis
from dotmark._space.frames import Placement

# A lattice may have this many cells for each bin of the larger side, or else this many in all.
_MOST_PER_BIN = 8
_FEW_CELLS = 4096
# The finer of two steps is divided into at most so many.
_MOST_PARTS = 4
# Cells that are further apart than this share of a step are not in one place, however coarsely
# their coordinates were stored.
_OTHER_PLACE = 0.05
# A shift by less than this share of a step would leave the potentials too few digits to prove it.
_LEAST_SHIFT = 2.0**-7
#: Points are the caller's own numbers. They may be off a lattice by this share of a step, and
#: those on one of its lines apart by this share of the largest coordinate.
POINT_ROUNDING, SAME_COORDINATE = 2.0**-40, 2.0**-49
#: Fewer points than this are solved as quickly as they are.
FEW_POINTS = 512


@dataclass(frozen=True, eq=False)
class Lattice:
    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    #: For each side, the cell of each of its bins; None if that is the bin's own number.
    cells: tuple[Integers | None, Integers | None]
    #: How far the targets really are from their cells, along each axis of the lattice.
    shift: tuple[float, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def cells_of(self, side: int, bins: Integers) -> Integers:
        cells = self.cells[side]
        return bins if cells is None else cells[bins]

    def spread(self, side: int, values: NDArray[Any], filler: float) -> NDArray[Any]:
        """The value of each bin in its cell, and `filler` in the other cells."""
        if (cells := self.cells[side]) is None:
            return values.ravel()
        every = np.full(self.size, filler, values.dtype)
        every[cells] = values.ravel()
        return every

    def picked(self, side: int, values: Floats) -> Floats:
        """The reverse of `spread`."""
        cells = self.cells[side]
        return values if cells is None else values[cells]


class _Line(NamedTuple):
    """One axis: for each side its first cell and the stride to the next."""

    step: float
    runs: tuple[tuple[int, int], tuple[int, int]]
    extent: int
    shift: float = 0.0


def under_grids(
    placement: Placement, wraps: tuple[bool, ...], *, may_shift: bool
) -> Lattice | None:
    """None if none has a useful size. `may_shift` allows one that the targets are off."""
    pairs = list(zip(*placement.axes, strict=True))
    if not all(axis.is_even for pair in pairs for axis in pair):
        return None
    bins = max(math.prod(axis.count for axis in side) for side in placement.axes)
    most = min(MAX_BINS, max(_MOST_PER_BIN * bins, _FEW_CELLS))
    for apart in (False, True) if may_shift else (False,):
        found = [
            _line(*pair, wrap, may_shift, apart) for pair, wrap in zip(pairs, wraps, strict=True)
        ]
        lines = [line for line in found if line is not None]
        if len(lines) == len(pairs) and math.prod(line.extent for line in lines) <= most:
            shape = tuple(line.extent for line in lines)
            source, target = (_cells(placement, side, lines) for side in (0, 1))
            steps, shifts = zip(*((line.step, line.shift) for line in lines), strict=True)
            return Lattice(shape, steps, (source, target), shifts)
    return None


def doubt_between(first: Axis, second: Axis) -> float:
    """Cells of two even axes that are no further apart than this are in one place."""
    return min(first.doubt + second.doubt, _OTHER_PLACE * min(abs(first.step), abs(second.step)))


def periods_of(placement: Placement, wraps: tuple[bool, ...]) -> tuple[float, ...]:
    """Infinite for an axis that does not wrap."""
    periods = []
    for number, (first, second) in enumerate(zip(*placement.axes, strict=True)):
        lengths = [abs(axis.step) * axis.count for axis in (first, second)]
        doubt = 2 * (first.doubt + second.doubt)
        if wraps[number] and not abs(lengths[0] - lengths[1]) <= doubt:
            fault = (
                "its coordinates are uneven"
                if math.isnan(sum(lengths))
                else "they are {:g} and {:g}"
            )
            raise InputError(
                f"axis {number} is periodic, so it must be evenly spaced and as long in both "
                f"grids; {fault.format(*lengths)}"
            )
        periods.append(lengths[0] if wraps[number] else math.inf)
    return tuple(periods)


def _line(first: Axis, second: Axis, wraps: bool, may_shift: bool, apart: bool) -> _Line | None:
    """If the sides are `apart`, the targets are taken to where the sources begin."""
    long = [axis for axis in (first, second) if axis.count > 1] or [first]
    offset = second.start - first.start
    # The lattice runs the way that the source does.
    way = math.copysign(1, first.step)
    for parts in range(1, _MOST_PARTS + 1):
        step = min(abs(axis.step) for axis in long) / parts
        doubt = doubt_between(first, second)
        if abs(abs(long[0].step) - step) * max(first.count, second.count) <= doubt:
            step = abs(long[0].step)
        ratios = [way * axis.step / step if axis.count > 1 else 1 for axis in (first, second)]
        if not all(abs(ratio) < 2**53 for ratio in (*ratios, offset / step)):
            return None
        strides = [round(ratio) for ratio in ratios]
        spans = [
            stride * (axis.count - 1) for stride, axis in zip(strides, (first, second), strict=True)
        ]
        drifts = zip(ratios, strides, (first, second), strict=True)
        if any(
            abs(ratio - stride) * step * (axis.count - 1) > doubt for ratio, stride, axis in drifts
        ):
            continue
        start = max(0, -spans[1]) if apart else round(way * offset / step)
        shift = way * offset - start * step
        shift = 0.0 if abs(shift) <= doubt else shift
        if shift and not (may_shift and abs(shift) >= _LEAST_SHIFT * step):
            continue
        if wraps:
            extent = round(abs(first.step) * first.count / step)
            return _Line(step, ((0, strides[0]), (start % extent, strides[1])), extent)
        low, high = min(0, start, start + spans[1]), max(spans[0], start, start + spans[1])
        return _Line(step, ((-low, strides[0]), (start - low, strides[1])), high - low + 1, shift)
    return None


def _cells(placement: Placement, side: int, lines: list[_Line]) -> Integers | None:
    axes = placement.axes[side]
    pairs = list(zip(axes, lines, strict=True))
    is_in_order = side == 0 or list(placement.order) == sorted(placement.order)
    if is_in_order and all(
        line.runs[side] == (0, 1) and line.extent == a.count for a, line in pairs
    ):
        return None
    places = [
        (line.runs[side][0] + line.runs[side][1] * np.arange(axis.count)) % line.extent
        for axis, line in pairs
    ]
    shape = [line.extent for line in lines]
    return np.asarray(np.ravel_multi_index(placement.along(side, places), shape), np.int64).ravel()


def under_points(x: Floats, y: Floats, periods: tuple[float, ...]) -> Lattice | None:
    """None unless the points fill much of a lattice, each cell at most once on each side."""
    count = max(len(x), len(y))
    if x.shape[1] not in (2, 3) or count < FEW_POINTS or not min(len(x), len(y)):
        return None
    # A sample shows most clouds for what they are: too few places, or too many lines through them.
    sample = max(x, y, key=len)[:: count // FEW_POINTS]
    lines = math.prod(len(np.unique(values)) for values in sample.T)
    if lines > _MOST_PER_BIN * count or len(set(map(tuple, sample.tolist()))) < len(sample):
        return None
    shape, spacing, places = [], [], []
    for values, period in zip(np.concatenate([x, y]).T, periods, strict=True):
        distinct = np.unique(values)
        low, span = distinct[0], distinct[-1] - distinct[0]
        gaps = np.diff(distinct)
        least = gaps.min(initial=span, where=gaps > SAME_COORDINATE * np.abs(distinct).max()) or 1.0
        length = (span or 1.0) if period == math.inf else period
        if not 1 <= length / least <= _MOST_PER_BIN * count:
            return None
        step = length / round(length / least)
        place = np.rint((values - low) / step)
        if np.abs(values - low - place * step).max() > POINT_ROUNDING * step:
            return None
        # Only whole steps between whole points give exact costs.
        if step.is_integer() and ((values - low) % 1).any():
            return None
        shape.append(round(span / step) + 1 if period == math.inf else round(period / step))
        spacing.append(float(step))
        places.append(place.astype(np.int64) % shape[-1])
    if math.prod(shape) > min(MAX_BINS, _MOST_PER_BIN * count // 2):
        return None
    source, target = np.split(np.ravel_multi_index(places, shape).astype(np.int64), [len(x)])
    if any(np.bincount(cells).max() > 1 for cells in (source, target)):
        return None
    return Lattice(tuple(shape), tuple(spacing), (source, target), (0.0,) * len(shape))
