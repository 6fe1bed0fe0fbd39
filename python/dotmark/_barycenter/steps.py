"""From the solutions between one image and all inputs: a better image, and a lower bound.

The step is the fixed-point iteration of Álvarez-Esteban, del Barrio, Cuesta-Albertos and Matrán
(2016). The bound is the dual problem of Agueh and Carlier (2011).
"""

from collections.abc import Sequence

import numpy as np

from dotmark._checks import Floats
from dotmark._reduce.chain import CTransform
from dotmark._runtime.control import Control
from dotmark._solution.solution import Solution
from dotmark._space.sharing import shared_out, without_ripples

# A place this near to the centre of a cell is that centre, so rounding leaves no dust beside it.
_CENTRED = 1e-9
# The bound is lowered by this share of the largest potential, for the rounding of all that went in.
_ROUNDING = 2.0**-44
# Each sweep raises the bound; after these it hardly does.
_SWEEPS = 2


def centred_mean(images: Sequence[Floats], weights: Floats, wraps: tuple[bool, ...]) -> Floats:
    """The mean of the images, each shifted towards their mean centre as far as the grid has room.

    Shifting the inputs only shifts their barycentre, so this is nearer to it than the plain mean.
    """
    images = list(images)
    for axis in np.flatnonzero(np.logical_not(wraps)).tolist():
        others = tuple(k for k in range(len(wraps)) if k != axis)
        profiles = np.array([image.sum(axis=others) for image in images])
        centres = profiles @ np.arange(profiles.shape[1])
        for number, shift in enumerate(np.rint(weights @ centres - centres)):
            first, last = np.flatnonzero(profiles[number])[[0, -1]]
            shift = np.clip(shift, -first, profiles.shape[1] - 1 - last)
            images[number] = np.roll(images[number], int(shift), axis)
    return np.asarray(sum(weight * image for weight, image in zip(weights, images, strict=True)))


def moved(
    solutions: Sequence[Solution], weights: Floats, wraps: tuple[bool, ...], *, smooth: bool
) -> Floats:
    """Each unit of mass goes to the weighted mean of the places that the plans take it to.

    Where plans split a cell, they are matched up in order, so the cell can spread as they do.
    """
    shape = solutions[0].potentials[0].shape
    plans = [solution.plan.tocoo() for solution in solutions]
    sums = [np.cumsum(plan.data) for plan in plans]
    cuts = np.sort(np.concatenate(sums), kind="stable")
    masses = np.diff(cuts, prepend=0)
    cuts, masses = cuts[masses > 0], masses[masses > 0]
    entries = [np.searchsorted(own, cuts).clip(max=len(own) - 1) for own in sums]
    # Rounding leaves slivers at the ends of a cell, which belong to another in some plan.
    cells = plans[0].row[entries[0]]
    is_whole = np.all([plan.row[own] == cells for plan, own in zip(plans, entries, strict=True)], 0)
    places = np.array(np.unravel_index(cells[is_whole], shape), np.float64)
    for weight, plan, own in zip(weights, plans, entries, strict=True):
        steps = np.subtract(np.unravel_index(plan.col, shape), np.unravel_index(plan.row, shape))
        for axis in np.flatnonzero(wraps):
            steps[axis] = (steps[axis] + shape[axis] // 2) % shape[axis] - shape[axis] // 2
        places += (weight * steps)[:, own[is_whole]]
    places = np.where(np.abs(places - np.rint(places)) < _CENTRED, np.rint(places), places)
    image = shared_out(places.T, masses[is_whole], shape, wraps)
    if smooth:
        image = without_ripples(image, places.T, masses[is_whole], wraps)
    return np.asarray(image / image.sum())


def bound(
    solutions: Sequence[Solution], weights: Floats, control: Control
) -> tuple[float, list[tuple[Floats, Floats]]]:
    """What no image can beat, and feasible potentials that prove it.

    Those on the image's side have a weighted sum of zero in each cell, so the image drops out.
    """
    problems = [solution._problem for solution in solutions]
    inputs = [problem.masses()[1].ravel() for problem in problems]
    vs = [solution.potentials[1].ravel() for solution in solutions]
    everywhere = np.ones(len(vs[0]), np.bool_)
    greatest = CTransform(problems[0])
    for _ in range(_SWEEPS):
        control.tick()
        pairs = zip(inputs, vs, strict=True)
        us = np.array([greatest(0, everywhere, np.where(b > 0, v, np.nan)) for b, v in pairs])
        us -= (weights[:, None] * us).sum(axis=0)
        vs = [greatest(1, everywhere, u) for u in us]
    value = sum(w * (b * v).sum() for w, b, v in zip(weights, inputs, vs, strict=True))
    size = max(np.abs(us).max(), np.abs(vs).max())
    return max(0.0, float(value - _ROUNDING * size)), list(zip(us, vs, strict=True))
