"""Starts that rest on a guess about the costs: the answer must be right however wrong that is."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import dotmark as dm
from draws import SEEDS, marginals
from oracle import assert_solves, point_costs


def hiding(rng, shape, kind):
    x, y = (rng.normal(size=(count, int(kind[-1]))) for count in shape)
    if kind.startswith("lattice"):
        x, y = (5 * x).round(), (5 * y).round()
    cost = cdist(x, y, "euclidean" if kind.startswith("distance") else "sqeuclidean")
    return cost + rng.integers(0, 2) * np.add.outer(*(rng.integers(-99, 99, n) for n in shape))


KINDS = ["squared 1", "squared 2", "squared 3", "squared 5", "distance 2", "lattice 2"]


@settings(max_examples=max(1, settings().max_examples // 4))
@given(SEEDS, st.sampled_from(KINDS), st.sampled_from([np.inf, 1e9, -50, 0]))
def test_a_matrix_with_entries_that_break_its_pattern(seed, kind, odd):
    rng = np.random.default_rng(seed)
    cost = hiding(rng, rng.integers(200, 280, 2), kind)
    cost[rng.random(cost.shape) < rng.choice([0, 1e-4, 0.02])] = odd
    a, b = (rng.integers(1, rng.choice([2, 9]), count) for count in cost.shape)
    options = marginals(rng, a, b, 1)
    options.pop("cutoff", None)
    solution = dm.solve_matrix(cost, a, b, **options)
    exact = dm.solve_matrix(cost, a, b, mass=options["mass"], method="network")
    assert solution.verify()
    noise = 1e-11 * max(1, abs(exact.cost))
    assert solution.lower_bound - noise <= exact.cost <= solution.cost + noise


@pytest.mark.parametrize("kind", KINDS)
def test_hidden_geometry_spares_pivots(kind):
    cost = hiding(np.random.default_rng(0), (700, 700), kind)
    solution = dm.solve_matrix(cost)
    assert solution.cost == pytest.approx(cost[linear_sum_assignment(cost)].mean(), rel=1e-11)
    assert solution.verify().optimal
    assert solution.iterations < 25 * len(cost)


@pytest.mark.parametrize("shape", [(30, 1000), (1000, 30), (300, 320)])
def test_wide_and_tall_assignments(shape):
    cost = np.random.default_rng(0).normal(size=shape)
    solution = dm.solve_matrix(cost, *map(np.ones, shape), mass="partial")
    assert solution.cost == pytest.approx(cost[linear_sum_assignment(cost)].sum(), rel=1e-12)
    assert solution.verify().optimal


def test_ties_take_no_pivots():
    rows, columns = np.random.default_rng(0).integers(0, 99, (2, 400))
    solution = dm.solve_matrix(np.add.outer(rows, columns), np.ones(400), np.ones(400))
    assert (solution.exact_cost, solution.iterations) == (rows.sum() + columns.sum(), 0)


@settings(max_examples=max(1, settings().max_examples // 3))
@given(
    SEEDS, st.sampled_from([50, 131, 600]), st.sampled_from(["f4", "f8"]), st.sampled_from([1, 2])
)
def test_long_points_against_an_lp(seed, dimension, kind, p):
    rng = np.random.default_rng(seed)
    centres = rng.choice([0, 1, 1000]) * rng.normal(size=(3, dimension))
    x, y = (
        (centres[rng.integers(0, 3, count)] + rng.normal(size=(count, dimension))).astype(kind)
        for count in rng.integers(33, 50, 2)
    )
    y[:3] = x[:3] = x[3]
    a, b = rng.integers(rng.integers(2), 4, len(x)), rng.integers(1, 4, len(y))
    options = marginals(rng, a, b, (2 * dimension) ** 0.5, p)
    solution = dm.solve_points(x, y, a, b, p=p, **options)
    assert_solves(
        solution, point_costs(x.astype(float), y.astype(float), p=p), a, b, p=p, **options
    )


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize(("dimension", "apart"), [(6, 0), (20, 1e3), (200, 0), (600, 9)])
def test_the_entropic_start_ends_at_the_optimum(dimension, apart, scale):
    x, y = (scale * np.random.default_rng(0).normal(size=(2, 520, dimension))).astype(np.float32)
    y += np.float32(apart * scale)
    cost, solution = cdist(x, y, "sqeuclidean"), dm.solve_points(x, y)
    assert solution.cost / cost[linear_sum_assignment(cost)].mean() == pytest.approx(1, rel=1e-12)
    assert solution.iterations < 20 * len(x)
    assert solution.verify().optimal


def test_long_points_are_a_private_copy():
    x, y = np.random.default_rng(0).random((2, 40, 200), np.float32)
    expected = dm.solve_points(x.tolist(), y.tolist())
    solution = dm.solve_points(np.asfortranarray(x), y)
    y[3, 7] = np.nan
    assert pickle.loads(pickle.dumps(solution)).verify().optimal
    np.testing.assert_allclose(solution.gradient().x, expected.gradient().x)
    with pytest.raises(dm.InputError, match=r"y\[3, 7\] is nan"):
        dm.solve_points(x, y)
