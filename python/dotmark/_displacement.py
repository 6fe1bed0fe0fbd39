"""Where a plan takes the mass: its moves, their mean at each source, and the way between."""

import math
from itertools import product

import numpy as np

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.scene import Scene
from dotmark._model.solution import Solution


def displacement(solution: Solution) -> Floats:
    """The mean step that the mass of each source takes, weighted by the plan.

    The result has the shape of the source masses, plus a last axis for the components, in the
    order of the grid's axes or the points' coordinates and in the units of the distance. It is
    the mean over the mass that is moved, and zero where none is. Mass that is unmatched, or goes
    beyond the cutoff, does not count. On an axis that wraps, a step goes the short way.
    """
    scene = Scene.of(solution, "displacement")
    source, _, start, end, mass = scene.moves()
    shape = scene.source.shape
    share = mass / np.bincount(source, mass)[source]
    steps = [np.bincount(source, share * step, math.prod(shape)) for step in (end - start).T]
    field = np.stack(steps, axis=-1, dtype=np.float64).reshape(*shape, start.shape[1])
    return field * scene.spacing if scene.on_grid else field


def interpolate(solution: Solution, t: float) -> Floats:
    """The image at time `t` when all mass moves in straight lines, from 0 (source) to 1 (target).

    Mass that is between pixel centres is shared among the neighbours, which keeps its total and
    its centre. The result is in the plan's units, on a grid that covers both images. Mass that is
    unmatched, or goes beyond the cutoff, stays in place: that of the source fades out, and that
    of the target fades in. On an axis that wraps, mass goes the short way.
    """
    scene = Scene.of(solution, "interpolate")
    if not scene.on_grid:
        raise InputError("interpolate needs a solution between images, not between points")
    t = _checks.number("t", t)
    if not 0 <= t <= 1:
        raise InputError(f"t must be from 0 to 1, not {t}")
    shape = scene.common_shape()
    _, _, start, end, mass = scene.moves()
    position = start + t * (end - start)
    below = np.floor(position).astype(np.intp)
    beyond = position - below
    image = np.zeros(math.prod(shape))
    for corner in product((0, 1), repeat=len(shape)):
        share = np.where(corner, beyond, 1 - beyond).prod(axis=1)
        # Unless the axis wraps, only a corner with no share can lie outside.
        pixel = np.ravel_multi_index(tuple((below + corner).T), shape, mode="wrap")
        image += np.bincount(pixel, mass * share, image.size)
    image = image.reshape(shape)
    for left, far, weight in zip(
        solution.unmatched, scene.beyond_cutoff(), (1 - t, t), strict=True
    ):
        image[tuple(map(slice, left.shape))] += weight * (left + far)
    return image
