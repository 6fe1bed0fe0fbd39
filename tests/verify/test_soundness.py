"""Whatever `verify()` accepts is within the stated tolerance of the exact rational optimum."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

import dotmark as dm
import rational
from dotmark.benchmark._runner.judge import verify_grid_plan
from oracle import cells, point_costs

SIZES = [1e-300, 1e-30, 1e-18, 1e-15, 1e-14, 1e-12, 1e-9, 1e-3, 1, 1e9, 1e15, 1e18, 1e30, 1e300]
sizes = st.sampled_from(SIZES)
signs = st.sampled_from([-1, 1])


def forged(solution, plan, potentials, costs):
    solution.plan = csr_array(np.array(plan, float))
    solution.potentials = tuple(np.array(side, float) for side in potentials)
    plan = solution.plan.toarray()
    solution.cost = float(plan[plan > 0] @ costs[plan > 0])
    return solution


@st.composite
def problems(draw):
    def vector(count, elements):
        return np.array(draw(st.lists(elements, min_size=count, max_size=count).filter(any)))

    masses = draw(st.sampled_from([st.integers(0, 2), st.sampled_from([0, 0.1, 0.3, 0.7, 1e-20])]))
    kind = draw(st.sampled_from(["matrix", "points", "grid"]))
    rows, columns = (4, 4) if kind == "grid" else (draw(st.integers(2, 4)) for _ in "ab")
    a, b = vector(rows, masses), vector(columns, masses)
    if kind == "matrix":
        entries = st.sampled_from([0, 0, 1, 1, 2.5, 7, -1, 1e9, 1e30])
        costs = vector(rows * columns, entries).reshape(rows, columns).astype(float)
        return dm.solve_matrix(costs, a, b, mass="normalize"), costs, a, b
    p = draw(st.sampled_from([1, 2]))
    if kind == "grid":
        costs = point_costs(cells((2, 2)), cells((2, 2)), p=p)
        return dm.solve_grid(a.reshape(2, 2), b.reshape(2, 2), p=p), costs, a, b
    dimension, places = draw(st.integers(1, 2)), st.sampled_from([0, 1, 2.5, -1e9, 1e17])
    x, y = (vector(n * dimension, places).reshape(n, dimension) for n in (rows, columns))
    return dm.solve_points(x, y, a, b, p=p), point_costs(x, y, p=p), a, b


def tamper(draw, plan, u, v, costs):
    """One step towards a plan and potentials that may look better than they are."""
    (i, k), (j, m) = (draw(st.permutations(range(count)))[:2] for count in plan.shape)
    match draw(st.integers(0, 7)):
        case 0 | 1:
            mass = min(plan[i, j], plan[k, m], draw(sizes))
            plan[[i, k, i, k], [j, m, m, j]] += [-mass, -mass, mass, mass]
        case 2:
            plan[i, j] += draw(signs) * min(draw(sizes), 1e-12)
        case 3:
            side, place = draw(st.sampled_from([(u, i), (v, j)]))
            side[place] += draw(signs) * draw(sizes)
        case 4:
            shift = draw(signs) * draw(sizes | st.just(costs[i, m]))
            u[: i + 1] += shift
            v[: j + 1] -= shift
        case 5:
            u[:] = (costs - v).min(axis=1)
        case 6:
            v[j] = costs[i, j] - u[i]
        case 7:
            u[:] = v[:] = 0


def stated_tolerance(plan, costs, a, b):
    """From `_verify/tolerance.py`, with room for the mass that an entry may lack."""
    among = costs[np.ix_(a > 0, b > 0)]
    bins = sum(among.shape)
    step = np.abs(among[among != 0]).min(initial=np.abs(among).max())
    step = max(step, costs.shape == (4, 4))  # A grid has steps of 1.
    used = np.abs(costs[plan > 0])
    lighter = np.minimum.outer(*(np.where(x > 0, x / x.sum(), np.inf) for x in (a, b)))
    is_needed = (plan > 2.0**-52) | (plan >= 2.0**-10 * lighter)
    entries = used @ np.where(is_needed, 2.0**-45, plan / 2)[plan > 0]
    return (
        1e-10 * (used @ plan[plan > 0]) + entries + bins * 2.0**-45 * (step - min(0, among.min()))
    )


@settings(max_examples=25 * settings.default.max_examples)
@given(problems(), st.data())
def test_what_is_accepted_is_nearly_optimal(problem, data):
    solution, costs, a, b = problem
    assert solution.verify().optimal
    plan = solution.plan.toarray()
    u, v = (side.ravel().copy() for side in solution.potentials)
    for _ in range(data.draw(st.integers(1, 5))):
        tamper(data.draw, plan, u, v, costs)
    if not forged(solution, plan, (u, v), costs).verify().optimal:
        return
    shares = [rational.shares(side.tolist()) for side in (a, b)]
    optimum, _ = rational.optimum(costs.tolist(), *shares)
    cost = sum(
        Fraction(mass) * Fraction(c)
        for mass, c in zip(plan[plan > 0], costs[plan > 0], strict=True)
    )
    assert cost - optimum <= stated_tolerance(plan, costs, a, b)
    for axis, masses in enumerate(shares):
        assert np.abs(plan.sum(axis=1 - axis) - np.array(masses, float)).sum() <= 1.1e-13


def test_a_huge_potential_on_an_empty_bin_widens_nothing():
    costs, masses = 1 - np.eye(3), [1, 1, 0]
    plan, potentials = [[0, 1, 0], [1, 0, 0], [1e-300, 0, 0]], ([0, 0, -1e30], np.zeros(3))
    solution = forged(dm.solve_matrix(costs, masses, masses), plan, potentials, costs)
    assert solution.cost == 2
    report = solution.verify()
    assert not report.optimal
    assert report.gap == 2
    assert not verify_grid_plan(masses, masses, np.array(plan), potentials, 2).optimal


@pytest.mark.parametrize("dust", [0, 1e-300, 1e-20, 1e-15, 1e-14])
@pytest.mark.parametrize("offset", [0, 1e30, -1e30])
def test_dust_on_a_penalty_excuses_no_bad_plan(dust, offset):
    costs = np.array([[0, 1.5, 1e30], [1.5, 0, 1e30], [1e30, 1e30, 0]])
    plan = np.array([[0, 0.3, dust], [0.3, 0, 0], [0, 0, 0.4]])
    potentials = [0, 0, -offset], [0, 0, offset]
    solution = dm.solve_matrix(costs, [0.3, 0.3, 0.4], [0.3, 0.3, 0.4])
    assert not forged(solution, plan, potentials, costs).verify().optimal


@pytest.mark.parametrize("noise", [0, 0.5, 1e-7])
def test_one_unit_on_a_worse_route_is_rejected_whatever_the_potentials(noise):
    masses = [10**14, 10**14, 0, 0]
    plan = np.zeros((4, 4))
    plan[:2, 2:] = [[10**14 - 1, 1], [1, 10**14 - 1]]
    u, v = dm.solve_grid(masses, masses[::-1]).potentials
    assert not verify_grid_plan(masses, masses[::-1], plan, (u + noise, v - noise), 2).optimal
