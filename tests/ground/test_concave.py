"""Powers below 1, where no shortcut that needs a convex cost may apply."""

import numpy as np
import pytest
from hypothesis import given, settings

import dotmark as dm
from draws import SEEDS
from oracle import GENERAL, RUST, assert_solves
from problems import draw

kinds = pytest.mark.parametrize("kind", ["grid", "placed", "points", "torus", "sphere"])
POWERS = [0.05, 0.5, 0.5, 0.9]


@kinds
@given(SEEDS)
def test_every_option_gives_the_optimum_of_the_lp(kind, seed):
    rng = np.random.default_rng(seed)
    problem = draw(rng, kind, 4, empty=rng.choice([0, 0.3]), p=rng.choice(POWERS))
    solution = problem.solve(method=rng.choice([x for x in GENERAL if x in RUST]))
    a, b = problem.arrays["source"], problem.arrays["target"]
    assert_solves(solution, problem.costs(), a, b, *problem.marginals())
    assert solution.distance == solution.cost


@kinds
@settings(max_examples=settings().max_examples // 4)
@given(SEEDS)
def test_the_searches_of_large_problems_miss_no_pair(kind, seed):
    rng = np.random.default_rng(seed)
    problem = draw(rng, kind, 18, empty=rng.choice([0, 0.3]), p=rng.choice(POWERS))
    solution = problem.solve()
    assert solution.cost == pytest.approx(problem.solve(method="network").cost, rel=1e-10)
    u, v = (side.ravel() for side in solution.potentials)
    assert (u[:, None] + v - problem.costs()).max() < 1e-9 * (1 + np.abs(u).max())
    assert solution.verify().optimal


@pytest.mark.parametrize("count", [2, 400])
def test_on_a_line_one_long_move_beats_many_short_ones(count):
    row = np.ones(count)
    grid = dm.solve_grid(np.append(row, 0), np.append(0, row), p=0.5, mass="equal")
    points = dm.solve_points(np.arange(count), np.arange(count) + 1, row, row, p=0.5, mass="equal")
    assert grid.distance == points.distance == pytest.approx(count**0.5)
    assert np.isfinite(points.gradient().x).all()


@pytest.mark.parametrize("shape", [(200,), (14, 14)])
def test_the_check_finds_each_violation(shape):
    rng = np.random.default_rng(0)
    solution = dm.solve_grid(*rng.random((2, *shape)), p=0.3)
    for bin_ in rng.integers(196, size=10):
        for side in solution.potentials:
            side.flat[bin_] += 1e-6
            assert solution.verify().dual_violation == pytest.approx(1e-6, rel=1e-3)
            side.flat[bin_] -= 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "shielding"}, "needs the Euclidean metric with p=2"),
        ({"missing": "barrier", "metric": "cityblock"}, "needs p=1"),
    ],
)
def test_what_needs_another_power_is_refused_by_name(options, message):
    with pytest.raises(dm.InputError, match=message):
        dm.solve_grid([[1, 0]], [[0, 1]], p=0.5, **options)
