"""The optimality check rejects what is spoiled, and measures violations as brute force does."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import dotmark as dm
from dotmark._ground.grid import Grids
from dotmark._ground.points import Points
from dotmark.benchmark._runner.judge import verify_grid_plan
from oracle import METRICS, cells, point_costs


def images(seed=0):
    a, b = np.random.default_rng(seed).integers(1, 10**6, (2, 9, 11))
    a[0, 0] = b[-1, -1] = 0
    return a, b


SOLVES = {
    "squared": lambda a, b: dm.solve_grid(a, b),
    "real masses": lambda a, b: dm.solve_grid(np.sqrt(a), np.sqrt(b), spacing=0.1),
    "euclidean": lambda a, b: dm.solve_grid(a, b, p=1),
    "chebyshev": lambda a, b: dm.solve_grid(a, b, p=1, metric="chebyshev"),
    "points": lambda a, b: dm.solve_points(a[:, :2] / 7, b[:, :2] / 7, a[:, 0]),
    "dense": lambda a, b: dm.solve_matrix(b / 7, a[:, 0], mass="normalize"),
    "sparse": lambda a, b: dm.solve_matrix(csr_array(b + 1), a[:, 0], mass="normalize"),
}


@pytest.fixture(params=SOLVES)
def solution(request):
    solution = SOLVES[request.param](*images())
    assert solution.verify().optimal
    return solution


def test_lost_mass_is_rejected(solution):
    solution.plan.data[3] -= 1e-10
    report = solution.verify()
    assert not report.optimal
    assert report.marginal_error == pytest.approx(1e-10, rel=1e-3)


def test_a_feasible_plan_that_costs_more_is_rejected(solution):
    plan = solution.plan.toarray()
    solution.plan = csr_array(plan + 1e-6 * (np.outer(plan.sum(1), plan.sum(0)) - plan))
    report = solution.verify()
    assert not report.optimal
    assert report.marginal_error < 1e-14
    assert report.gap > 0


def test_a_raised_potential_is_rejected_even_on_an_empty_bin(solution):
    solution.potentials[0].flat[0] += 1e-6 * solution.cost
    report = solution.verify()
    assert not report.optimal
    assert report.dual_violation == pytest.approx(1e-6 * solution.cost, rel=1e-3)


def test_a_lowered_potential_is_rejected(solution):
    solution.potentials[1].flat[2] -= 1e-5 * solution.cost
    report = solution.verify()
    assert not report.optimal
    assert report.dual_violation == 0
    assert report.gap > 0


def test_a_wrong_cost_is_rejected(solution):
    solution.cost *= 1 + 1e-8
    assert not solution.verify().optimal


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_potentials_must_be_finite(solution, value):
    solution.potentials[1].flat[-1] = value
    assert not solution.verify().optimal


def test_one_unit_on_a_worse_route_is_rejected():
    masses = [10**14, 10**14, 0, 0]
    plan = np.zeros((4, 4))
    plan[0, 2] = plan[1, 3] = 10**14
    potentials = dm.solve_grid(masses, masses[::-1]).potentials
    assert verify_grid_plan(masses, masses[::-1], plan, potentials, 2).optimal
    plan[:2, 2:] += [[-1, 1], [1, -1]]
    assert not verify_grid_plan(masses, masses[::-1], plan, potentials, 2).optimal


def test_negative_entries_and_a_huge_offset_prove_nothing():
    crossed, zeros = np.array([[0, 1], [1, 0]]), np.zeros(2)
    assert not verify_grid_plan([1, 1], [1, 1], crossed, (zeros + 1e18, zeros - 1e18), 2).optimal
    assert not verify_grid_plan([1, 1], [1, 1], 2 * np.eye(2) - crossed, (zeros, zeros), 2).optimal


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("p", [1, 2, 2.5])
@pytest.mark.parametrize("shapes", [((30,), (17,)), ((9, 12), (11, 7)), ((3, 5, 4), (5, 2, 6))])
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("wrapped", [0, 1, 3])
def test_the_violation_is_that_of_brute_force(metric, p, shapes, even, wrapped):
    rng = np.random.default_rng(0)
    spacing = np.ones(len(shapes[0])) if even else rng.uniform(0.5, 2, len(shapes[0]))
    shapes = shapes[0], shapes[0][:wrapped] + shapes[1][wrapped:]
    wraps = tuple(axis < wrapped for axis in range(len(spacing)))
    periods = np.where(wraps, shapes[0] * spacing, np.inf)
    x, y = (cells(shape, spacing) for shape in shapes)
    cost = point_costs(x, y, metric, p, periods)
    v = rng.normal(size=len(y)) * cost.mean() / 3
    grid = Grids(*shapes, spacing, metric, p, wraps)
    for costs in grid, Points(x, y, metric, p, list(periods)):
        for source in rng.integers(len(x), size=8):
            u = (cost - v).min(axis=1)
            u[source] += 0.01
            assert costs.violation(u, v) == pytest.approx(0.01, rel=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("p", [1, 2])
def test_one_violation_is_found_among_many_pairs_that_are_nearly_tight(dimension, p):
    rng = np.random.default_rng(0)
    x, y = (shift + rng.random((1500, dimension)) for shift in (0, 0.5))
    u, v = dm.solve_points(x, y, p=p).potentials
    costs = Points(x, y, "euclidean", p, [np.inf] * dimension)
    for side, bin in rng.integers((2, 1500), size=(40, 2)):
        raised = [u.copy(), v.copy()]
        raised[side][bin] += 1e-9
        assert costs.violation(*raised) == pytest.approx(1e-9, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_rounding_in_the_potentials_is_not_held_against_them(seed):
    rng = np.random.default_rng(seed)
    a = rng.random((12, 15))
    assert dm.solve_grid(a, a * (1 + 1e-15 * rng.integers(0, 3, a.shape)), p=1).verify().optimal
    x, y = rng.normal(size=(2, 40))
    x[0] = y[0] = -1e7
    assert dm.solve_points(x, y, np.arange(1, 41), np.r_[1 + 1e-9, 2:41]).verify().optimal


def test_a_plan_is_checked_to_its_last_block(monkeypatch):
    monkeypatch.setattr("dotmark._verify.costs._ELEMENTS_PER_BLOCK", 7)
    solution = dm.solve_grid(np.ones(40), np.ones(40))
    assert solution.verify().optimal
    solution.plan.indices[-2:] = 39, 38
    check = solution.verify()
    assert (check.optimal, check.marginal_error) == (False, 0)
    assert check.gap == pytest.approx(2 / 40)


def test_repeated_entries_are_added_up_and_the_plan_is_left_alone():
    plan = csr_array(([0.25, 0.25, 0.5], [0, 0, 1], [0, 2, 3]))
    solution = dm.solve_grid([1, 1], [1, 1])
    solution.plan = plan
    assert solution.verify().optimal
    assert plan.data.tolist() == [0.25, 0.25, 0.5]
