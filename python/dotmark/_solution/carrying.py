"""Using a solution: values that go along its plan, and targets for new points."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats, Integers, Shapes
from dotmark._errors import InputError
from dotmark._ground.base import Ground
from dotmark._ground.distances import Distances
from dotmark._ground.points import towards
from dotmark._problem.problem import Problem
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory
from dotmark._space.cloud import finite_points

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def means(plan: "csr_array[np.float64]", shapes: Shapes, values: object, owner: str) -> Floats:
    """For each row of `plan`, of the `values` of its columns. `owner` is what those are."""
    own, other = shapes
    array = _checks.real_array("values", values, may_be_empty=True)
    if array.shape[: len(other)] != other:
        raise InputError(
            f"values must begin with the shape of the {owner}, {other}, but has {array.shape}"
        )
    further = array.shape[len(other) :]
    require_memory(16 * sum(plan.shape) * math.prod(further), "carrying these values")
    weights, counts = plan.copy(), np.diff(plan.indptr)
    weights.data /= np.repeat(plan.sum(axis=1), counts)
    rows = _checks.floats("values", array).reshape(plan.shape[1], math.prod(further))
    found = np.asarray(weights @ rows)
    found[counts == 0] = np.nan
    return found.reshape(own + further)


def assigned(problem: Problem, v: Floats, points: object) -> Integers:
    given = finite_points("points", points, may_be_empty=True)
    ground, has_mass = _from_points(problem.ground, given), problem.sides[1].values.ravel() > 0
    if not len(given):
        return np.zeros(0, np.int64)
    if not has_mass.any():
        raise InputError("assign needs a target with mass, and there is none")
    v, unit, every = (
        np.where(has_mass, v.ravel(), np.nan),
        ground.scale.cost,
        np.ones(len(given), bool),
    )
    least, targets = _core.c_transform(ground.native(), 0, every, v / unit, Control())
    if (cutoff := problem.options.cutoff) is not None:
        with np.errstate(over="ignore"):
            targets[least * unit > np.float64(cutoff) ** ground.p - np.nanmax(v)] = np.nanargmax(v)
    return targets


def _from_points(ground: Ground, points: NDArray[Any]) -> Ground:
    """The cells of a grid count as points."""
    layout = ground.layout
    if isinstance(ground, Distances) and layout and layout.placement:
        y = layout.placement.positions(1)
        return towards(points, y, ground.metric, ground.p, layout.periods)
    return ground.from_points(points)
