"""Answers worked out without the package, and the check that every solver test ends in."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import dotmark as dm
from dotmark._methods import METHODS

METRICS = ["euclidean", "cityblock", "chebyshev"]
EXACT = [name for name, row in METHODS.items() if row.exact and name != "auto"]
#: The exact methods that take any cost.
GENERAL = [name for name in EXACT if not name.startswith("shielding")]
RUST = [name for name in EXACT if METHODS[name].package is None and name != "highs"]


def cells(shape, spacing=1):
    return np.multiply(np.indices(shape).reshape(len(shape), -1).T, spacing, order="C", dtype=float)


def point_costs(x, y, metric="euclidean", p=2, periods=np.inf):
    if np.isfinite(periods).any():
        apart = np.abs(np.fmod(x, periods)[:, None] - np.fmod(y, periods)) % periods
        apart = np.minimum(apart, periods - apart).reshape(-1, x.shape[1])
        return point_costs(apart, np.zeros((1, x.shape[1])), metric, p).reshape(len(x), len(y))
    if (metric, p) == ("euclidean", 2):
        return cdist(x, y, "sqeuclidean")
    return cdist(x, y, metric) ** p


def shares(masses):
    masses = np.asarray(masses, dtype=float).ravel()
    return masses / masses.sum()


def lp_cost(cost, a, b):
    """The optimum by SciPy's HiGHS, with both sides scaled to 1; None if there is no plan."""
    rows, columns = cost.shape
    sums = sparse.vstack(
        [
            sparse.kron(sparse.eye(rows), np.ones(columns)),
            sparse.kron(np.ones(rows), sparse.eye(columns)),
        ]
    )
    allowed = np.isfinite(cost).ravel()
    result = linprog(
        np.where(allowed, cost.ravel(), 0),
        A_eq=sums,
        b_eq=np.concatenate([shares(a), shares(b)]) * 1000,
        bounds=[(0, None if ok else 0) for ok in allowed],
        options={"presolve": False},  # It would take nine tenths of the time.
    )
    return result.fun / 1000 if result.success else None


def assert_proven(solution, cost, a, b):
    """Feasibility, dual feasibility and a zero gap by brute force, and by the package's check."""
    a, b, plan = shares(a), shares(b), solution.plan.toarray()
    total = plan.sum()
    u, v = (side.ravel() for side in solution.potentials)
    noise = 1e-11 * max(np.abs(cost[np.isfinite(cost)]).max(), np.abs(u).max())
    assert solution.plan.data.min() > 0
    np.testing.assert_allclose(plan.sum(axis=1) / total, a, rtol=0, atol=1e-13)
    np.testing.assert_allclose(plan.sum(axis=0) / total, b, rtol=0, atol=1e-13)
    assert (u[:, None] + v - cost).max() <= noise
    assert plan[plan > 0] @ cost[plan > 0] / total == pytest.approx(
        solution.cost / total, rel=0, abs=noise
    )
    assert a @ u + b @ v == pytest.approx(solution.cost / total, rel=0, abs=noise)
    assert solution.verify().optimal


def lp_unequal(cost, a, b, penalty=None, moved=None):
    """The optimum when no bin may give or take more than it has; None if there is no plan.

    Either each unit that is left costs `penalty`, or the plan must hold exactly `moved`.
    """
    a, b = (np.asarray(side, dtype=float).ravel() for side in (a, b))
    rows, columns = np.nonzero(np.isfinite(cost) & (a > 0)[:, None] & (b > 0))
    left = (penalty or 0) * (a.sum() + b.sum())
    if not len(rows):
        return None if moved else left
    ends, pairs = np.concatenate([rows, a.size + columns]), np.tile(np.arange(len(rows)), 2)
    scale = 1000 / max(a.sum(), b.sum())
    total = {} if moved is None else {"A_eq": np.ones((1, len(rows))), "b_eq": [moved * scale]}
    result = linprog(
        cost[rows, columns] - 2 * (penalty or 0),
        A_ub=sparse.coo_array((np.ones(len(ends)), (ends, pairs)), (a.size + b.size, len(rows))),
        b_ub=np.concatenate([a, b]) * scale,
        options={"presolve": False},  # It takes some problems with light bins for infeasible.
        **total,
    )
    return result.fun / scale + left if result.success else None


def arc_costs(x, y, radius=6371.0088, p=1):
    """Great circles between rows of (latitude, longitude), by Vincenty's formula for a sphere."""
    (a, east), (b, west) = np.radians(x).T[:, :, None], np.radians(y).T
    turn = west - east
    across = np.cos(b) * np.sin(turn)
    along = np.cos(a) * np.sin(b) - np.sin(a) * np.cos(b) * np.cos(turn)
    ahead = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(turn)
    return (radius * np.arctan2(np.hypot(across, along), ahead)) ** p


def path_costs(blocked, metric, spacing=1, periodic=False):
    """Shortest paths between all cells, by SciPy."""
    places, periods = cells(blocked.shape), np.where(periodic, blocked.shape, np.inf)
    periods = np.broadcast_to(periods, blocked.ndim)
    steps = point_costs(places * spacing, places * spacing, metric, 1, periods * spacing)
    is_step = point_costs(places, places, metric, 1, periods) == 1
    is_open = ~blocked.ravel()
    return shortest_path(sparse.csr_array(steps * (is_step & is_open & is_open[:, None])))


def lp_with_options(cost, a, b, mass="normalize", cutoff=None, p=1):
    """The optimum under the options of the entry points; None if there is no plan."""
    cost = cost if cutoff is None else np.minimum(cost, cutoff**p)
    if mass == "normalize":
        return lp_cost(cost, a, b)
    if mass == "equal":
        return a.sum() * lp_cost(cost, a, b)
    if isinstance(mass, dm.Unbalanced):
        return lp_unequal(cost, a, b, penalty=mass.penalty)
    return lp_unequal(cost, a, b, moved=min(a.sum(), b.sum()) if mass == "partial" else mass.moved)


def assert_solves(solution, cost, a, b, mass="normalize", cutoff=None, p=1, rtol=0):
    """Against the LP; and the plan, the potentials and the cost map against the costs."""
    optimum = lp_with_options(cost, a, b, mass, cutoff, p)
    cost = cost if cutoff is None else np.minimum(cost, cutoff**p)
    noise = (
        1e-9 * max(cost[np.isfinite(cost)].max(), 1) * (1 if mass == "normalize" else a.sum() + 1)
    )
    assert solution.lower_bound - noise <= optimum <= solution.cost + noise
    assert solution.cost - solution.lower_bound <= rtol * abs(solution.cost)
    plan = solution.plan.toarray()
    terms = plan * np.where(plan > 0, cost, 0)
    for axis, given, left, costs in zip(
        (1, 0), (a, b), solution.unmatched, solution.cost_map(), strict=True
    ):
        assert left.shape == costs.shape == given.shape
        masses = shares(given) if mass == "normalize" else given.ravel()
        np.testing.assert_allclose(plan.sum(axis) + left.ravel(), masses, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(costs.ravel(), terms.sum(axis), rtol=1e-9, atol=noise)
    assert terms.sum() == pytest.approx(solution.transport_cost, rel=1e-9, abs=noise)
    u, v = (side.ravel() for side in solution.potentials)
    assert (u[:, None] + v - cost).max() <= noise
    assert solution.verify()
    assert solution.approximate or solution.verify().optimal


def assert_flows(solution, lengths, directed=False, cutoff=None):
    """The flow keeps to the stored edges, and does what the plan does at the same cost."""
    stored, each = sparse.coo_array(lengths), np.full(lengths.shape, np.inf)
    each[stored.row, stored.col] = stored.data
    each = each if directed else np.minimum(each, each.T)
    flow, plan = solution.flow.tocoo(), solution.plan
    rest = plan.sum(axis=1) - plan.sum(axis=0) - flow.sum(axis=1) + flow.sum(axis=0)
    beyond, noise = np.abs(rest).sum() / 2, 1e-12 * (1 + plan.sum())
    assert (flow.data > 0).all()
    assert cutoff or beyond <= noise
    cost = flow.data @ each[flow.row, flow.col] + (cutoff or 0) * beyond
    assert cost == pytest.approx(solution.transport_cost, rel=1e-10, abs=noise * (cutoff or 1))
