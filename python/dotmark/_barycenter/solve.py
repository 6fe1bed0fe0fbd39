"""The entry point for barycentres, and its rounds."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dotmark import _checks
from dotmark._barycenter import steps
from dotmark._barycenter.result import Barycenter
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._files.options import ReadOptions
from dotmark._many.collection import (
    Gatherer,
    Images,
    Item,
    checked_pairs,
    masses_of,
    naming,
)
from dotmark._problem.build import build
from dotmark._problem.doubts import Warn, warn_caller
from dotmark._problem.options import Options
from dotmark._problem.problem import Problem
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory
from dotmark._runtime.threads import side_by_side
from dotmark._solution.solution import Solution
from dotmark._solution.start import start_from
from dotmark._solve import run
from dotmark._space.grid import Grid, has_the_cells_of, turned_like
from dotmark._space.missing import MISSING_MODES, Barrier, without_missing

# Sharing mass between cells costs up to a quarter of a squared step on each axis, and no round
# takes that away. With a gap below this share of the squared diagonal of a cell, the work is done.
_SETTLED = 0.09
# It also ends once a round narrows the gap by less than this share, or after so many rounds.
_LEAST_GAIN = 0.05
_MOST_ROUNDS = 50
# If that would leave a gap above this share, the rounds go on without smoothing.
_SMOOTH_UP_TO = 0.1
# Where an axis wraps, a gap above this share has the rounds begin anew from so many of the inputs.
_RESTART_ABOVE = 0.25
_MOST_RESTARTS = 4
# Grids whose cells are further apart than this share of a step are not in one place.
_SAME_PLACE = 1e-3
# For each cell of each input: two solutions, the bound, and the step from one image to the next.
_BYTES_PER_CELL = 700


def barycenter(
    grids: Images,
    weights: ArrayLike | None = None,
    *,
    spacing: ArrayLike = 1,
    periodic: bool | Sequence[bool] = False,
    missing: str = "refuse",
    start: Barycenter | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    variable: str | None = None,
    select: Mapping[str, int | str] | None = None,
    over: str | None = None,
    invert: bool = False,
    channel: str | int | None = None,
    nodata: float | None = None,
) -> Barycenter:
    """The image with the least weighted sum of squared Wasserstein distances to some others.

    That sum lies between the result's `lower_bound` and its `cost`. Their gap is usually below a
    tenth of the squared diagonal of a cell, but may be wide where an axis wraps.

    Args:
        grids: Images, volumes or histograms on one even grid: arrays, grids or names of files;
            or one array whose first axis counts them. Each is scaled to a total of 1.
        weights: One for each, scaled to a total of 1. By default they are equal.
        missing: What NaN and masked cells are. "refuse": an error. "empty": they have no mass.
        start: An earlier barycentre of the same shape, to begin from in place of the mean image.
        variable, select, over, invert, channel, nodata: How to read files, as in `pairwise`.

    The other arguments are those of `solve_grid`. The method is the fixed-point iteration of
    Álvarez-Esteban, del Barrio, Cuesta-Albertos and Matrán (2016).

    Example:
        >>> dm.barycenter([[1, 0, 0], [0, 0, 1]]).masses
        array([0., 1., 0.])
    """
    reading = ReadOptions.among(locals())
    with Control(threads, time_limit, progress) as control:
        if (
            isinstance(missing, Barrier)
            or _checks.choice("missing", missing, MISSING_MODES) == "barrier"
        ):
            raise InputError("a barycenter needs squared distances, so not missing='barrier'")
        if start is not None and not isinstance(start, Barycenter):
            raise InputError(f"start must be an earlier Barycenter, not {type(start).__name__}")
        options = Options(spacing=spacing, missing=missing)
        gatherer = Gatherer(reading, options, control)
        items = gatherer.gather("grids", grids)
        gatherer.check_files()
        if gatherer.not_placed and np.all(np.equal(spacing, 1)):
            warn_caller(
                f"{gatherer.not_placed[0]} counts in cells, though it states a size or place; to "
                "use that, pass the Grids from read_grid"
            )
        first = None if start is None else start.masses
        return barycenter_of(items, weights, spacing, periodic, first, control, warn_caller)


def barycenter_of(
    items: list[Item],
    weights: ArrayLike | None,
    spacing: ArrayLike,
    periodic: object,
    start: Floats | None,
    control: Control,
    warn: Warn,
) -> Barycenter:
    """For items that have mass, and whose missing cells have none."""
    shares = _checked_weights(weights, len(items))
    items = [_in_the_order_of(items[0], item) for item in items]
    given, spacing = spacing, _common_spacing(items, spacing)

    def build_pair(source: Any, target: Any, warn: Warn) -> Problem:
        steps = 1 if isinstance(source, Grid) and isinstance(target, Grid) else given
        return build(source, target, Options(spacing=steps, missing="empty"), warn=warn)

    deque(checked_pairs(items, build_pair, warn, control), 0)
    items, shares = [item for item, w in zip(items, shares, strict=True) if w], shares[shares > 0]
    inputs = [without_missing(item.name, masses_of(item), "empty")[0] for item in items]
    shape = inputs[0].shape
    require_memory(_BYTES_PER_CELL * len(inputs) * math.prod(shape), "this barycenter")
    wraps = _checks.flags_per_axis("periodic", periodic, len(shape))

    options = Options(spacing=spacing, periodic=wraps)

    def solve(image: Floats, number: int, own: Control) -> Solution:
        earlier = start_from(rounds.solutions[number] if rounds.solutions else None)
        with naming(Item("the barycenter", None, 0), items[number]):
            return run(build(image, inputs[number], options, warn=None), "auto", own, earlier)

    def descend(image: Floats) -> None:
        smooth, before = True, math.inf
        for count in range(1, _MOST_ROUNDS + 1):
            solutions = side_by_side(partial(solve, image), len(inputs), control, rounds.status)
            gap = rounds.add(image, solutions)
            is_slow, before = gap >= (1 - _LEAST_GAIN) * before, gap
            if rounds.gap <= (count > 1) * _SETTLED * diagonal:
                return
            if is_slow and (not smooth or gap < _SMOOTH_UP_TO * diagonal):
                return
            smooth = smooth and not is_slow
            image = steps.moved(solutions, shares, wraps, smooth=smooth)

    def normalized(masses: Any) -> Floats:
        return build(masses, inputs[0], options, warn=None).masses()[0]

    if start is not None and start.shape != shape:
        raise InputError(f"start has the shape {start.shape}, and the grids have {shape}")
    diagonal = sum(step**2 for step, extent in zip(spacing, shape, strict=True) if extent > 1)
    rounds = _Rounds(shares, control)
    if start is None:
        start = steps.centred_mean([normalized(masses) for masses in inputs], shares, wraps)
    descend(normalized(start))
    # Around a torus, mass can meet on several sides, and the rounds keep to the one they begin on.
    for number in np.argsort(-shares, kind="stable")[: _MOST_RESTARTS * any(wraps)]:
        if rounds.gap > _RESTART_ABOVE * diagonal:
            descend(normalized(inputs[number]))
    return rounds.result()


class _Rounds:
    """The best image and the best bound so far."""

    def __init__(self, weights: Floats, control: Control) -> None:
        self._weights, self._control = weights, control
        self.count = 0
        self.solutions: list[Solution] = []
        self._cost, self._bound = math.inf, -math.inf

    @property
    def gap(self) -> float:
        return self._cost - self._bound

    @property
    def status(self) -> str:
        gap = f", gap {self.gap:.3g}" if self.count else ""
        return f"round {self.count + 1}{gap}: "

    def add(self, image: Floats, solutions: list[Solution]) -> float:
        """Returns the gap of this image."""
        self.count += 1
        cost = math.fsum(self._weights * [solution.cost for solution in solutions])
        if cost < self._cost:
            self._image, self._cost, self.solutions = image, cost, solutions
        bound, potentials = steps.bound(solutions, self._weights, self._control)
        if bound > self._bound:
            self._bound, self._potentials = bound, potentials
        return cost - self._bound

    def result(self) -> Barycenter:
        figures = self._cost, min(self._bound, self._cost), self.count, self._control.elapsed
        return Barycenter(self._image, *figures, self._weights, self.solutions, self._potentials)


def _checked_weights(weights: ArrayLike | None, count: int) -> Floats:
    given = np.ones(count) if weights is None else _checks.real_array("weights", weights)
    if given.shape != (count,):
        raise InputError(f"weights has shape {given.shape}, but there are {count} grids")
    _checks.check_masses("weights", given)
    scaled = (given / given.max()).astype(np.float64)
    return np.asarray(scaled / scaled.sum())


def _in_the_order_of(first: Item, item: Item) -> Item:
    """Grids may have the same cells with their axes swapped or reversed."""
    if not (isinstance(first.data, Grid) and isinstance(item.data, Grid)):
        return item
    with naming(first, item):
        return item._replace(data=turned_like(item.data, first.data))


def _common_spacing(items: list[Item], spacing: ArrayLike) -> tuple[float, ...]:
    """Raises unless all are on one even grid."""
    if all(isinstance(item.data, Grid) for item in items) and any(
        step != 1 for step in _checks.items_per_axis(spacing, 1)
    ):
        raise InputError("spacing has no meaning for a Grid, which has its own")
    steps = _checks.per_axis("spacing", spacing, masses_of(items[0]).ndim, positive=True)
    first, remedy = items[0], "; a barycenter needs one even grid, so resample first"
    for item in items:
        if (shape := masses_of(item).shape) != (own := masses_of(first).shape):
            raise InputError(f"{first.name} has shape {own}, and {item.name} has {shape}{remedy}")
    grids = [item.data if isinstance(item.data, Grid) else Grid(item.data, steps) for item in items]
    for item, grid in zip(items, grids, strict=True):
        if math.isnan(sum(grid.spacing)):
            raise InputError(f"{item.name} is not evenly spaced{remedy}")
        if not has_the_cells_of(grid, grids[0], _SAME_PLACE):
            raise InputError(f"{first.name} and {item.name} are not in the same place{remedy}")
    return tuple(map(abs, grids[0].spacing))
