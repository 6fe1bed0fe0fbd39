"""How the cost changes with each array that the caller gave.

By the envelope theorem, the potentials are its derivatives by the masses, and the plan is its
derivative by the costs. The rest is the chain rule, and a choice of zero for the potentials.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.marginals import Unbalanced
from dotmark._model.problem import Problem

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from dotmark._model.solution import Solution

MASSES = "source", "target"
PLACES = "x", "y", "cost"
# A bin with less than this share of the mass may be lost in the solvers' rounding, and then has
# a potential that is feasible but not tight. It counts as empty.
_UNSEEN = 2.0**-58


@dataclass(frozen=True, eq=False)
class Gradient:
    """The result of `Solution.gradient()`: for each array of the call, one of the same shape.

    A member is `None` if the call had no such array.

    Attributes:
        source: By the masses of the source.
        target: By those of the target.
        x: By the coordinates of the source's points.
        y: By those of the target's.
        cost: By the cost matrix. It is a `csr_array` if that was sparse.
    """

    source: Floats | None = None
    target: Floats | None = None
    x: Floats | None = None
    y: Floats | None = None
    cost: "Floats | csr_array[np.float64] | None" = None


def gradient_by(names: Collection[str], solution: "Solution") -> dict[str, Any]:
    """By those of the named arrays that the problem has."""
    problem, found = solution._problem, {}
    with np.errstate(all="ignore"):
        if wanted := [k for k in (0, 1) if MASSES[k] in names and not problem.sides[k].implied]:
            sides = _by_masses(solution, first=wanted[0])
            found = {MASSES[k]: _as_given(sides[k], problem, k) for k in wanted}
        if any(name in names for name in PLACES):
            found |= problem.geometry.gradient(solution._entries(), problem.cutoff)
    for name in found.keys() - {"cost"}:
        if not np.isfinite(found[name]).all():
            raise InputError(f"the gradient by {name} is too large for a float; choose other units")
    return {name: value for name, value in found.items() if name in names}


def _by_masses(solution: "Solution", first: int) -> list[Floats]:
    """By the masses in the plan's units."""
    problem = solution._problem
    masses = [side.ravel() for side in problem.masses()]
    masses = [np.where(side > _UNSEEN * side.sum(), side, 0) for side in masses]
    u, v = (side.ravel() for side in solution.potentials)
    tops = _top(u, masses[0]), _top(v, masses[1])
    if problem.balanced is None and not isinstance(problem.mass, Unbalanced):
        # Mass that is left is worth nothing, and it lies where the potentials are greatest.
        shares = _shares_of_moved(problem)
        limits = [math.inf if share == 1 else top for share, top in zip(shares, tops, strict=True)]
        sides = _on_empty_bins(problem, (u, v), masses, limits, first)
        return [sides[k] - tops[k] + shares[k] * sum(tops) for k in (0, 1)]

    penalty, shift, mean = problem.options().get("penalty", math.inf), 0.0, 0.0
    if problem.unequal is None or not problem.unequal.amounts.surplus:
        # A constant could move from one side to the other. It goes where both have the same mean.
        means = _mean(u, masses[0]), _mean(v, masses[1])
        shift = min(max(means[1] / 2 - means[0] / 2, tops[1] - penalty), penalty - tops[0])
        mean = means[0] + shift
    sides = _on_empty_bins(problem, (u + shift, v - shift), masses, [penalty] * 2, first)
    return [values - mean for values in sides] if problem.mass == "normalize" else sides


def _mean(potentials: Floats, masses: Floats) -> float:
    return float((masses / masses.sum() * potentials).sum()) if masses.any() else 0.0


def _top(potentials: Floats, masses: Floats) -> float:
    return float(potentials[masses > 0].max()) if masses.any() else 0.0


def _shares_of_moved(problem: Problem) -> tuple[float, float]:
    """How much more has to move for each unit that is added to the source, and to the target."""
    if problem.mass != "partial":
        return 0.0, 0.0
    assert problem.unequal is not None
    surplus = problem.unequal.amounts.surplus
    return (float(surplus < 0), float(surplus > 0)) if surplus else (0.5, 0.5)


def _on_empty_bins(
    problem: Problem,
    potentials: tuple[Floats, Floats],
    masses: list[Floats],
    limits: list[float],
    first: int,
) -> list[Floats]:
    """With the greatest potentials that are feasible where there is no mass, up to `limits`.

    On side `first`, that is the slope as mass is added. The other side allows for such mass too,
    so that all together are a subgradient. A bin that nothing limits gets 0.
    """
    known = [np.where(masses[side] > 0, potentials[side], np.nan) for side in (0, 1)]
    for side in (first, 1 - first):
        slopes, others = problem.sides[side].slopes, known[1 - side]
        is_wanted = np.isnan(known[side]) & (slopes is None or slopes.ravel() != 0)
        if is_wanted.any():
            at_cutoff = problem.cap - others.max(initial=-math.inf, where=~np.isnan(others))
            greatest = problem.greatest_potentials(side, is_wanted, others)[is_wanted]
            greatest = np.minimum(greatest, min(at_cutoff, limits[side]))
            known[side][is_wanted] = np.where(greatest < math.inf, greatest, 0)
    return [np.where(np.isnan(side), 0, side) for side in known]


def _as_given(gradient: Floats, problem: Problem, side: int) -> Floats:
    own = problem.sides[side]
    if problem.mass == "normalize":
        largest = float(own.values.max())
        gradient = gradient / (own.values / largest).sum() / largest
    shape = problem.geometry.target_shape if side else problem.geometry.source_shape
    return gradient.reshape(shape) if own.slopes is None else gradient.reshape(shape) * own.slopes
