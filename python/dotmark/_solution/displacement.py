"""Where a plan takes the mass: its moves, their mean at each source, and the way between."""

import math
from typing import Any

import numpy as np

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._ground.distances import summed
from dotmark._solution.scene import Moves, Scene
from dotmark._solution.solution import Solution
from dotmark._space.cloud import Cloud
from dotmark._space.sharing import shared_out, slices, without_ripples


def displacement(solution: Solution) -> Floats:
    """The mean step that the mass of each source takes, weighted by the plan.

    The result has the shape of the source masses, plus a last axis for the components, in the
    order of the source's axes or the points' coordinates and in the units of the distance. It is
    the mean over the mass that is moved, and zero where none is. Mass that is unmatched, or goes
    beyond the cutoff, does not count. On an axis that wraps, a step goes the short way. On a
    sphere it has the length of the great circle, and the direction in which that sets out: north
    for the latitude and east for the longitude. Around barriers it goes from start to end.
    """
    scene = Scene.of(solution, "displacement")
    moves, shape = scene.moves(), scene.source.shape
    canvas, ground = scene.canvas, scene.ground
    if ground.is_straight and canvas is not None and all(axis.is_even for axis in canvas.axes):
        steps = (moves.end - moves.start) * [axis.step for axis in canvas.axes]
    else:
        steps = ground.steps(scene.coordinates(moves.start), scene.coordinates(moves.end))
    share = moves.mass / np.bincount(moves.source, moves.mass)[moves.source]
    return summed(moves.source, share[:, None] * steps, math.prod(shape)).reshape(
        *shape, steps.shape[1]
    )


def interpolate(solution: Solution, t: float, *, smooth: bool = False) -> Any:
    """The image at time `t` when all mass moves in straight lines, from 0 (source) to 1 (target).

    Mass that is between pixel centres is shared among the neighbours, which keeps its total and
    its centre. The result is in the plan's units, on the source's grid, which is extended to cover
    the target. Mass that is unmatched, or goes beyond the cutoff, stays in place: that of the
    source fades out, and that of the target fades in. On an axis that wraps, mass goes the short
    way. On a sphere it follows great circles, and keeps to the edge where they leave the map.

    A plan moves mass by whole pixels, so on the way it bunches in fine stripes. `smooth` removes
    them, and is better for pictures. It keeps the total, but may shift the centre a little.

    Between points the result is a `Cloud`, with a point for each entry of the plan, source by
    source. After those come the sources and the targets with mass that stays.
    """
    scene = Scene.of(solution, "interpolate")
    t = _checks.number("t", t)
    if not 0 <= t <= 1:
        raise InputError(f"t must be from 0 to 1, not {t}")
    _checks.flag("smooth", smooth)
    if (canvas := scene.canvas) is None:
        if smooth:
            raise InputError("smooth has no meaning for points, which are not shared among pixels")
        return _cloud_at(scene, t)
    canvas.require_room()
    moves = scene.moves()
    places = moves.start + t * (moves.end - moves.start)
    if not scene.ground.is_straight:
        start, end = scene.coordinates(moves.start), scene.coordinates(moves.end)
        on_the_way = scene.ground.on_the_way(start, end, t)
        if 0 < t < 1:
            places = np.column_stack([canvas.place_of(*axis) for axis in enumerate(on_the_way.T)])
    wraps = np.equal(canvas.periods, canvas.shape).tolist()
    if smooth and 0 < t < 1 and len(places):
        image = _smoothly_shared_out(moves, t, places, canvas.shape, wraps)
    else:
        image = shared_out(places, moves.mass, canvas.shape, wraps)
    for side, far in enumerate(scene.beyond_cutoff()):
        if (left := solution.unmatched[side] + far).any():
            image += (t if side else 1 - t) * canvas.image(side, left)
    return image


def _cloud_at(scene: Scene, t: float) -> Cloud:
    moves = scene.moves()
    assert scene.points is not None
    if 0 < t < 1:
        places = scene.ground.on_the_way(moves.start, moves.end, t)
        for axis, period in enumerate(scene.periods):
            if period < math.inf and len(places):
                # Into the range that the caller uses, as far as the points tell.
                given = np.concatenate([side[:, axis] for side in scene.points])
                fits = (
                    low
                    for low in (0, -period / 2)
                    if low <= given.min() and given.max() <= low + period
                )
                places[:, axis] -= period * ((places[:, axis] - next(fits, given.min())) // period)
    else:
        places = scene.points[1][moves.target] if t else moves.start
    points, masses = [places], [moves.mass]
    for side, far in enumerate(scene.beyond_cutoff()):
        left = (t if side else 1 - t) * (scene.solution.unmatched[side] + far).ravel()
        points.append(scene.points[side][left > 0])
        masses.append(left[left > 0])
    return Cloud(np.concatenate(points), np.concatenate(masses))


def _smoothly_shared_out(
    moves: Moves, t: float, places: Floats, shape: tuple[int, ...], wraps: list[bool]
) -> Floats:
    """Each move takes a slice of its source to a slice of its target, so pixels can stretch."""
    steps = moves.end - moves.start
    first, last = slices(moves.source, steps, moves.mass), slices(moves.target, -steps, moves.mass)
    offsets, widths = (1 - t) * np.array(first) + t * np.array(last)
    image = shared_out(places + offsets, moves.mass, shape, wraps, widths)
    return without_ripples(image, places, moves.mass, wraps)
