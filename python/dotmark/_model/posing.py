"""The three ways to state a problem, and the way back from a pickle."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError, TooLargeError
from dotmark._model.frames import Frame, cell_sizes, geographic, in_unit_of
from dotmark._model.geometry import Geometry
from dotmark._model.grid import Grid, frame_in
from dotmark._model.grids import Grids, grids_for
from dotmark._model.marginals import Partial, Unbalanced, may_leave_mass
from dotmark._model.matrix import Dense, Sparse, matrix
from dotmark._model.missing import MISSING_MODES, without_missing
from dotmark._model.placed import Placed
from dotmark._model.points import Points
from dotmark._model.problem import Problem
from dotmark._model.restated import Restated
from dotmark._model.side import Side
from dotmark._model.sphere import Sphere, radius_of

_GEOMETRIES = {"grids": Grids, "points": Points, "sphere": Sphere, "dense": Dense, "sparse": Sparse}
_NAMES = "source", "target"


def grid_problem(
    source: object,
    target: object,
    p: object,
    metric: object,
    spacing: object,
    mass: object,
    periodic: object = False,
    cutoff: object = None,
    rtol: object = 0,
    missing: object = "refuse",
    density: object = False,
) -> Problem:
    mode, radius = _checks.choice("missing", missing, MISSING_MODES), radius_of(metric)
    _checks.flag("density", density)
    if source is None and target is None:
        raise InputError("source and target cannot both be None: one must give the grid's shape")
    has_grid = isinstance(source, Grid) or isinstance(target, Grid)
    if not (has_grid or radius or density or mode != "refuse"):
        try:
            return _plain_problem(source, target, p, metric, spacing, mass, periodic, cutoff, rtol)
        except TooLargeError:
            raise
        except InputError:
            # NaN and masks have a remedy here that they have nowhere else.
            for name, given in zip(_NAMES, (source, target), strict=True):
                if given is not None:
                    without_missing(name, given, mode)
            raise

    are_grids = all(isinstance(side, Grid | None) for side in (source, target))
    if are_grids and any(step != 1 for step in _checks.items_per_axis(spacing, 1)):
        raise InputError("spacing has no meaning for a Grid, which has its own")
    first = _placed_side("source", source, target, spacing, mode, radius)
    second = _placed_side("target", target, source, spacing, mode, radius)
    sides, frames, masks = (first[0], second[0]), (first[1], second[1]), (first[2], second[2])
    if density:
        sizes = [
            cell_sizes(each if radius else in_unit_of(each, frames[0]), radius) for each in frames
        ]
        sides = _times(sides[0], sizes[0]), _times(sides[1], sizes[1])
    for side in sides:
        _checks.check_masses(side.name, side.values, may_be_empty=may_leave_mass(mass))
    placed = Placed(
        frames,
        masks,
        metric=metric,
        radius=radius,
        p=p,
        periodic=periodic,
        barriers=mode == "barrier",
        is_balanced=cutoff is None and not may_leave_mass(mass),
    )
    return Restated(placed, placed.solvable, placed.lattice, sides, mass, cutoff, rtol)


def _plain_problem(
    source: object,
    target: object,
    p: object,
    metric: object,
    spacing: object,
    mass: object,
    periodic: object,
    cutoff: object,
    rtol: object,
) -> Problem:
    first = None if source is None else Side.given("source", source)
    second = None if target is None else Side.given("target", target)
    known = first or second
    assert known is not None
    first = first or Side.uniform("source", known.values.shape)
    second = second or Side.uniform("target", known.values.shape)
    shapes = first.values.shape, second.values.shape
    keep_whole = cutoff is not None or isinstance(mass, Unbalanced)
    grids = grids_for(shapes, spacing, metric, p, periodic, keep_whole=keep_whole)
    return Problem(grids, first, second, mass, cutoff, rtol)


def _placed_side(
    name: str,
    given: object,
    other: object,
    spacing: object,
    mode: str,
    radius: float | None,
) -> tuple[Side, Frame, NDArray[np.bool_] | None]:
    """A side that is not given is uniform on the cells of the `other` that are not missing."""
    known, known_name = (other, _NAMES[name == "source"]) if given is None else (given, name)
    masses, mask = without_missing(
        known_name, known.masses if isinstance(known, Grid) else known, mode
    )
    side = Side.given(known_name, masses)
    if not isinstance(known, Grid):
        _checks.check_axis_count(known_name, side.values.shape)
        known = Grid(
            side.values, _checks.per_axis("spacing", spacing, side.values.ndim, positive=True)
        )
    frame = geographic(frame_in(known), known_name) if radius else frame_in(known)
    if given is None:
        side = Side.uniform(name, frame.shape)
    if mask is not None:
        side = replace(side, values=side.values * ~mask, slopes=(~mask).astype(np.float64))
    return side, frame, mask


def _times(side: Side, sizes: _checks.Floats) -> Side:
    _checks.check_masses(side.name, side.values, may_be_empty=True)
    with np.errstate(over="ignore"):
        values = side.values * sizes
    rule = "times the size of its cell, that is beyond a float"
    _checks.refuse_where(side.name, side.values, ~np.isfinite(values), rule)
    is_whole = not ((sizes % 1).any() or (side.values % 1).any()) and values.max() < 2**53
    epsilon = side.epsilon if is_whole else max(side.epsilon, 4 * sys.float_info.epsilon)
    values = values.astype(side.values.dtype) if is_whole else values
    slopes = sizes if side.slopes is None else sizes * side.slopes
    lossless = side.lossless and is_whole
    return replace(side, values=values, epsilon=epsilon, lossless=lossless, slopes=slopes)


def points_problem(
    x: object,
    y: object,
    source: object,
    target: object,
    p: object,
    metric: object,
    mass: object,
    period: object = None,
    cutoff: object = None,
    rtol: object = 0,
) -> Problem:
    points: Points | Sphere
    if (radius := radius_of(metric)) is None:
        points = Points(x, y, metric, p, period, may_be_empty=may_leave_mass(mass))
    elif period is None:
        points = Sphere(x, y, radius, p, may_be_empty=may_leave_mass(mass))
    else:
        raise InputError("period has no meaning with metric 'greatcircle': a sphere has no edge")
    described = f"the points, of shapes {points.x.shape} and {points.y.shape},"
    return Problem(points, *_sides(points, source, target, described), mass, cutoff, rtol)


def matrix_problem(
    cost: object, source: object, target: object, mass: object, rtol: object = 0
) -> Problem:
    costs = matrix(cost, may_be_empty=may_leave_mass(mass))
    described = f"cost, of shape {costs.source_shape + costs.target_shape},"
    return Problem(costs, *_sides(costs, source, target, described), mass, rtol=rtol)


def _sides(geometry: Geometry, source: object, target: object, described: str) -> tuple[Side, Side]:
    first = Side.shaped("source", source, geometry.source_shape, described)
    second = Side.shaped("target", target, geometry.target_shape, described)
    return first, second


def restored_problem(state: dict[str, Any]) -> Problem:
    """From `Problem.state`."""
    arguments = dict(state["geometry"])
    source, target = (Side(**side) for side in state["sides"])
    mass = Unbalanced(state["penalty"]) if "penalty" in state else state["mass"]
    mass = Partial(state["moved"]) if "moved" in state else mass
    options = mass, state.get("cutoff"), state.get("rtol", 0)
    if (kind := arguments.pop("kind")) == "placed":
        placed = Placed.from_state(**arguments)
        return Restated(placed, placed.solvable, placed.lattice, (source, target), *options)
    return Problem(_GEOMETRIES[kind](**arguments), source, target, *options)
