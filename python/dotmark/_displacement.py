"""Where a plan takes the mass: its moves, their mean at each source, and the way between."""

import math

import numpy as np

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.canvas import Canvas
from dotmark._model.scene import Moves, Scene
from dotmark._model.sharing import shared_out, slices, without_ripples
from dotmark._model.slopes import headings
from dotmark._model.solution import Solution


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
    if scene.layout.radius is not None:
        angles, directions, _ = _great_circles(scene, moves)
        steps = (
            scene.layout.radius * angles[:, None] * directions[:, :: -1 if scene.latitude else 1]
        )
    elif scene.canvas is not None and all(axis.is_even for axis in scene.canvas.axes):
        steps = (moves.end - moves.start) * [axis.step for axis in scene.canvas.axes]
    else:
        steps = scene.coordinates(moves.end) - scene.coordinates(moves.start)
    share = moves.mass / np.bincount(moves.source, moves.mass)[moves.source]
    means = [np.bincount(moves.source, share * step, math.prod(shape)) for step in steps.T]
    return np.stack(means, axis=-1, dtype=np.float64).reshape(*shape, steps.shape[1])


def interpolate(solution: Solution, t: float, *, smooth: bool = False) -> Floats:
    """The image at time `t` when all mass moves in straight lines, from 0 (source) to 1 (target).

    Mass that is between pixel centres is shared among the neighbours, which keeps its total and
    its centre. The result is in the plan's units, on the source's grid, which is extended to cover
    the target. Mass that is unmatched, or goes beyond the cutoff, stays in place: that of the
    source fades out, and that of the target fades in. On an axis that wraps, mass goes the short
    way. On a sphere it follows great circles, and keeps to the edge where they leave the map.

    A plan moves mass by whole pixels, so on the way it bunches in fine stripes. `smooth` removes
    them, and is better for pictures. It keeps the total, but may shift the centre a little.
    """
    scene = Scene.of(solution, "interpolate")
    canvas = require_canvas(scene, "interpolate")
    t = _checks.number("t", t)
    if not 0 <= t <= 1:
        raise InputError(f"t must be from 0 to 1, not {t}")
    _checks.flag("smooth", smooth)
    canvas.require_room()
    moves = scene.moves()
    if scene.layout.radius is None or t in (0, 1):
        places = moves.start + t * (moves.end - moves.start)
    else:
        places = _along_great_circles(scene, canvas, moves, t)
    wraps = np.equal(canvas.periods, canvas.shape).tolist()
    if smooth and 0 < t < 1 and len(places):
        image = _smoothly_shared_out(moves, t, places, canvas.shape, wraps)
    else:
        image = shared_out(places, moves.mass, canvas.shape, wraps)
    for side, far in enumerate(scene.beyond_cutoff()):
        if (left := solution.unmatched[side] + far).any():
            image += (t if side else 1 - t) * canvas.image(side, left)
    return image


def _smoothly_shared_out(
    moves: Moves, t: float, places: Floats, shape: tuple[int, ...], wraps: list[bool]
) -> Floats:
    """Each move takes a slice of its source to a slice of its target, so pixels can stretch."""
    steps = moves.end - moves.start
    first, last = slices(moves.source, steps, moves.mass), slices(moves.target, -steps, moves.mass)
    offsets, widths = (1 - t) * np.array(first) + t * np.array(last)
    image = shared_out(places + offsets, moves.mass, shape, wraps, widths)
    return without_ripples(image, places, moves.mass, wraps)


def require_canvas(scene: Scene, purpose: str) -> Canvas:
    """Raises unless the mass can be shown on its way."""
    if scene.canvas is None:
        kind = "points" if scene.source.ndim == 1 else "curvilinear grids"
        raise InputError(f"{purpose} needs a solution between images, not between {kind}")
    if scene.layout.barriers:
        raise InputError(
            f"{purpose} moves mass in straight lines, which would cross the cells that "
            "missing='barrier' blocks"
        )
    return scene.canvas


def _great_circles(scene: Scene, moves: Moves) -> tuple[Floats, Floats, Floats]:
    """For each move its angle; its heading as north and east; and those axes and up, in space."""
    order = slice(None, None, -1 if scene.latitude else 1)
    start, end = (scene.coordinates(ends)[:, order] for ends in (moves.start, moves.end))
    angles, directions, axes = headings(start, end)
    # Every way leads to the antipode.
    return angles, np.where(directions.any(axis=1, keepdims=True), directions, [1, 0]), axes


def _along_great_circles(scene: Scene, canvas: Canvas, moves: Moves, t: float) -> Floats:
    angles, directions, axes = _great_circles(scene, moves)
    local = np.column_stack([np.sin(t * angles)[:, None] * directions, np.cos(t * angles)])
    x, y, z = np.einsum("ij,ijk->ki", local, axes)
    degrees = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    degrees = degrees[::-1] if scene.latitude else degrees
    places = np.column_stack([canvas.place_of(*axis) for axis in enumerate(degrees)])
    return np.where(angles[:, None] > 0, places, moves.start)
