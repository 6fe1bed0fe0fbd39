"""Lower bounds on the distances between items, which let a search pass over most of them.

The method is in `many/sketch.rs`. This module chooses the lines, and knows for which options a
bound holds.
"""

import math
from dataclasses import dataclass

import numpy as np

from dotmark import _core
from dotmark._checks import Floats
from dotmark._ground.sphere import unit_vectors
from dotmark._many.collection import Item
from dotmark._many.packed import Packed
from dotmark._many.shared import SharedCost, SharedGraph
from dotmark._many.solver import Job
from dotmark._problem.build import points_ground
from dotmark._runtime.control import Control

# A sketch has about so many numbers, and at most so many on one line.
_NUMBERS, _MOST_BLOCKS = 128, 32
# Up to this dimension, the Euclidean metric gets further frames, which are turned.
_MOST_TURNED = 8
# Items are sketched in parts of about this many bins.
_PART = 1 << 20
# Shares of the greatest coordinate, for rounding; and of the mass, which may stay behind as dust.
_ROUNDING, _DUST = 2.0**-40, 2.0**-43
_NORMS = {"cityblock": 1.0, "chebyshev": math.inf}


@dataclass(frozen=True, eq=False)
class Sketches:
    totals: Floats
    #: A row for each item, unless the options leave only the totals of use.
    means: Floats | None
    #: Whether the cost on a line is squared, and the norm, for each frame.
    frames: list[tuple[bool, float]]
    blocks: int
    #: The least and the greatest place on any line.
    ends: tuple[float, float]
    #: Sketches can be compared only if this is equal.
    space: object

    @classmethod
    def of(cls, items: list[Item], job: Job, control: Control) -> "Sketches | None":
        options = job.options
        has_shadows = options.moves_all and options.p >= 1 and options.cutoff is None
        if isinstance(job.shared, SharedCost) or not (has_shadows or options.penalty):
            return None
        totals, means, space = np.zeros(len(items)), None, None
        frames, blocks, low, high = list[tuple[bool, float]](), 0, math.inf, -math.inf
        numbers = np.flatnonzero([not item.is_void for item in items])
        length = max(1, _PART // max(item.size for item in items))
        for first in range(0, len(numbers), length):
            control.tick("preparing the items")
            part = numbers[first : first + length]
            packed = job.pack([items[number] for number in part])
            if packed is None or (first and packed.cells != space):
                return None
            totals[part], space = packed.totals, packed.cells
            if not has_shadows:
                continue
            shadows, frames = _shadows(packed, job)
            if not frames or not np.abs(shadows).max() < 1e100:
                return None
            blocks = min(_MOST_BLOCKS, max(1, _NUMBERS // shadows.shape[1]))
            means = np.zeros((len(items), blocks * shadows.shape[1])) if means is None else means
            means[part] = packed.native.sketches(shadows, blocks, control).reshape(len(part), -1)
            low, high = min(low, shadows.min()), max(high, shadows.max())
        return cls(totals, means, frames, blocks, (low, high), space) if len(numbers) else None

    def bounds(self, queries: "Sketches", part: slice, job: Job, control: Control) -> Floats:
        """On the distance from each of a `part` of the queries to each item."""
        totals, power = queries.totals[part, None], max(1, job.options.p)
        if self.means is None or queries.means is None:
            surplus = np.abs(totals - self.totals) - _ROUNDING * (totals + self.totals)
            return _root((job.options.penalty or 0) * surplus, power)
        flat = _core.sketch_bounds(
            queries.means[part], self.means, self.frames, self.blocks, control
        )
        low, high = min(self.ends[0], queries.ends[0]), max(self.ends[1], queries.ends[1])
        lines = self.means.shape[1] // self.blocks
        slack = lines * (_ROUNDING * max(high, -low) + _DUST ** (1 / power) * (high - low))
        return np.asarray((flat.reshape(len(totals), -1) - slack) * _root(totals, power))


def _root(costs: Floats, power: float) -> Floats:
    return np.asarray(np.maximum(costs, 0) ** (1 / power))


def _shadows(packed: Packed, job: Job) -> tuple[Floats, list[tuple[bool, float]]]:
    """The place of each bin on each line, and the frames that the lines form."""
    options, places = job.options, packed.places
    if isinstance(job.shared, SharedGraph):
        return job.shared.bearings, [(options.p >= 2, math.inf)]
    if places is None:
        layout = job.build(packed.model.data, packed.model.data, warn=None).ground.layout
    else:
        layout = points_ground(places[:1], places[:1], options).layout
    assert layout is not None
    if places is None and options.radius:
        places = layout.angles
    elif places is None and layout.points:
        places = layout.points[0]
    elif places is None:
        assert layout.placement is not None
        places = layout.placement.positions(0)
    assert places is not None
    if options.radius:
        places = options.radius * unit_vectors(places)  # No arc is shorter than its chord.
    elif min(layout.periods) < math.inf:
        places = places[:, np.isinf(layout.periods)]
    frames = _frames(places.shape[1], _NORMS.get(str(options.metric), 2.0))
    if len(frames) > 1:
        places = places @ np.hstack([lines for lines, _ in frames])
    kinds = [(min(options.p, norm) >= 2, norm) for _, norm in frames]
    return np.ascontiguousarray(places), kinds


def _frames(dimension: int, norm: float) -> list[tuple[Floats, float]]:
    """Each has a column for each line, and the norm that gives the metric in its coordinates."""
    if not 1 < dimension <= _MOST_TURNED:
        return [(np.eye(0), norm)] * min(1, dimension)
    frames = [(np.eye(dimension), norm)]
    if dimension == 2 and norm != 2:
        diagonals = np.array([[1.0, 1.0], [1.0, -1.0]])
        frames.append((diagonals, math.inf) if norm == 1 else (diagonals / 2, 1.0))
    elif dimension == 2:
        turns = [(math.cos(angle), math.sin(angle)) for angle in np.radians([22.5, 45, 67.5])]
        frames += [(np.array([[cos, -sin], [sin, cos]]), norm) for cos, sin in turns]
    elif norm == 2:
        turned = np.linalg.qr(np.random.default_rng(0).normal(size=(2, dimension, dimension)))[0]
        frames += [(lines, norm) for lines in turned]
    return frames
