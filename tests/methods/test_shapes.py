"""Shapes of input that get a start or a bound of their own, at sizes where they do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import dotmark as dm
from oracle import arc_costs, assert_proven, lp_cost, point_costs

seeds = st.integers(0, 2**32)
few = settings(max_examples=max(2, settings.default.max_examples // 25))


@settings(max_examples=settings.default.max_examples // 10)
@given(seed=seeds, p=st.sampled_from([0.5, 1, 1.5, 2, 7]), digits=st.sampled_from([2, 12]))
def test_points_on_a_circle(seed, p, digits):
    rng = np.random.default_rng(seed)
    x, y = (np.round(rng.random() + rng.random((n, 1)) ** 3, digits) for n in (150, 160))
    a, b = (rng.integers(1, rng.choice([2, 9]), len(own)) for own in (x, y))
    solution, costs = dm.solve_points(x, y, a, b, p=p, period=1), point_costs(x, y, p=p, periods=1)
    assert_proven(solution, costs, a, b)
    assert lp_cost(costs / solution.cost, a, b) == pytest.approx(1)


def spiral(rng):
    turns = 6 * rng.random((2, 900))
    return np.stack([turns * np.cos(3 * turns), turns * np.sin(3 * turns)], axis=-1)


def outlier(rng):
    x, y = rng.random((2, 900, 2))
    x[0] += 1e4
    return x, y


@pytest.mark.parametrize("p", [1, 2, 3, 20])
@pytest.mark.parametrize("draw", [spiral, outlier, lambda rng: rng.random((2, 900, 3))])
@few
@given(seed=seeds)
def test_curves_outliers_and_high_powers(draw, p, seed):
    x, y = draw(np.random.default_rng(seed))
    solution, costs = dm.solve_points(x, y, p=p), point_costs(x, y, p=p)
    assert solution.verify().optimal
    other = dm.solve_matrix(costs, method="network")
    assert solution.cost == pytest.approx(other.cost, rel=1e-11)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("width", [60, 5, 1e-3])
@few
@given(seed=seeds)
def test_points_near_their_antipodes(p, width, seed):
    x, y = width * np.random.default_rng(seed).random((2, 500, 2)) + [[[0, 0]], [[-width, 180]]]
    solution = dm.solve_points(x, y, p=p, metric="greatcircle")
    assert solution.verify().optimal
    other = dm.solve_matrix(arc_costs(x, y, p=p), method="network")
    assert solution.cost == pytest.approx(other.cost, rel=1e-12)


@few
@given(seed=seeds, count=st.sampled_from([3, 12]))
def test_a_sparse_matrix_with_unequal_masses(seed, count):
    rng = np.random.default_rng(seed)
    ends = np.repeat(np.arange(600), count), rng.integers(600, size=600 * count)
    plan = sparse.csr_array((rng.integers(1, 99, 600 * count), ends), (600, 600))
    costs, a, b = plan.astype(float), plan.sum(axis=1), plan.sum(axis=0)
    costs.data = 1 + rng.random(costs.nnz)
    dense = np.where(plan.toarray() > 0, costs.toarray(), np.inf)
    assert_proven(dm.solve_matrix(costs, a, b), dense, a, b)


@pytest.mark.parametrize("options", [{"periodic": True}, {"cutoff": 9}], ids=str)
def test_images_with_long_faint_tails(options):
    y, x = np.indices((24, 24))
    a, b = (np.exp(-((x - at) ** 2 + (y - 9) ** 2) / 4) for at in (7, 15))
    solution = dm.solve_grid(a, b, **options)
    assert solution.details["route"] == "ascent-tight"
    assert solution.verify().optimal
    assert solution.cost == pytest.approx(dm.solve_grid(a, b, method="network", **options).cost)
