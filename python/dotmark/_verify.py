"""The optimality check. It takes nothing from the solvers but the plan and the potentials."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dotmark._checks import Floats, real_array
from dotmark._errors import InputError
from dotmark._geometry import Grid
from dotmark._problem import Problem

# Potentials are floats, and differences of one another. So each may be off by a share of itself,
# and by a smaller share of the largest one that the plan uses.
_OWN_ROUNDING, _SHARED_ROUNDING = 2.0**-44, 2.0**-48
# Violation and gap may be this share of the mean absolute cost of the plan.
_COST_TOLERANCE = 1e-10
# The share of the mass that adding up floats can misplace.
_MASS_TOLERANCE = 1e-13


@dataclass(frozen=True)
class Verification:
    """The outcome of `Solution.verify()`.

    Attributes:
        optimal: Whether the plan is feasible and the potentials prove that none is cheaper.
        marginal_error: The share of the total mass by which the plan's row or column sums miss.
        dual_violation: The greatest `u[i] + v[j] - cost[i, j]` beyond rounding, over all pairs.
        gap: The cost of the plan less the value of the potentials.
    """

    optimal: bool
    marginal_error: float
    dual_violation: float
    gap: float

    def __bool__(self) -> bool:
        return self.optimal


def verify_grid_plan(
    source: ArrayLike,
    target: ArrayLike,
    plan: Any,
    potentials: tuple[ArrayLike, ArrayLike],
    p: float,
) -> Verification:
    """Check another solver's answer for two images with equal totals, at Euclidean cost."""
    source, target = real_array("source", source), real_array("target", target)
    problem = Problem(
        Grid(source.shape, target.shape, 1, "euclidean", p), source, target, "equal", "the grid"
    )
    return verify(problem, plan, potentials)


def verify(
    problem: Problem,
    plan: Any,
    potentials: tuple[ArrayLike, ArrayLike],
    cost: float | None = None,
    *,
    claimed: bool = True,
) -> Verification:
    """`cost`, if given, must be the plan's. A plan not `claimed` optimal is never called so."""
    from scipy.sparse import coo_array

    geometry, total = problem.geometry, problem.total
    a, b = problem.source.ravel() / total, problem.target.ravel() / total
    u, v = (np.asarray(side, dtype=np.float64).ravel() / geometry.unit for side in potentials)
    entries = coo_array(plan)
    if entries.shape != (a.size, b.size) or (u.size, v.size) != entries.shape:
        raise InputError(
            f"the masses call for a plan of shape {a.size, b.size} and potentials of those sizes, "
            f"not {entries.shape} and {u.size, v.size}"
        )
    used = entries.data != 0
    i, j = entries.row[used].astype(np.int64), entries.col[used].astype(np.int64)
    shares = entries.data[used].astype(np.float64) / total
    costs = geometry.costs(i, j)
    if not all(np.isfinite(values).all() for values in (u, v, shares, costs)):
        return Verification(False, math.inf, math.inf, math.inf)

    row_errors, column_errors = _sums(i, shares, a.size) - a, _sums(j, shares, b.size) - b
    negative = -shares[shares < 0].sum()
    marginal_error = float(max(np.abs(row_errors).sum(), np.abs(column_errors).sum(), negative))

    # Only sums of potentials matter, and a common offset would loosen every allowance.
    offset = u[np.argmax(a)]
    u, v = u - offset, v + offset
    shared = _SHARED_ROUNDING * np.abs(np.concatenate([u[i], v[j]])).max(initial=0)
    u_rounding, v_rounding = _OWN_ROUNDING * np.abs(u) + shared, _OWN_ROUNDING * np.abs(v) + shared
    violation = geometry.violation(u - u_rounding, v - v_rounding)
    slackness = float(shares @ (costs - u[i] - v[j]))
    gap = slackness + float(row_errors @ u + column_errors @ v)

    tolerance = _COST_TOLERANCE * float(shares @ np.abs(costs))
    if problem.exact_total is not None and all(map(_small_integers, (u, v, costs))):
        gap_tolerance = 0.0
    else:
        gap_tolerance = tolerance + float(a @ u_rounding + b @ v_rounding)
    mean = float(shares @ costs)
    optimal = (
        claimed
        and marginal_error <= _MASS_TOLERANCE + problem.slack
        and violation <= tolerance
        and slackness <= gap_tolerance
        and (cost is None or abs(cost / total / geometry.unit - mean) <= tolerance)
    )
    return Verification(
        bool(optimal), marginal_error, violation * geometry.unit, gap * geometry.unit * total
    )


def _sums(bins: Any, shares: Floats, count: int) -> Floats:
    """Sums by bin. Adding a coarse and a fine part apart keeps long sums from drifting."""
    coarse = (shares + 4.0) - 4.0
    return np.asarray(
        np.bincount(bins, coarse, count) + np.bincount(bins, shares - coarse, count),
        dtype=np.float64,
    )


def _small_integers(values: Floats) -> bool:
    """Whether sums of a few such numbers are exact."""
    return bool(np.all((values == np.rint(values)) & (np.abs(values) < 2.0**50)))
