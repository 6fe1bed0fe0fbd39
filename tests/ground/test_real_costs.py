"""Points and sparse matrices at sizes that reach the pieces, the tour and the matrix product."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, spatial
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import dotmark as dm
from dotmark import _core
from oracle import METRICS, assert_proven, lp_cost, point_costs


def assigned(costs):
    return costs[linear_sum_assignment(costs)].mean()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("dimension", "p"), [(2, 1), (3, 2)])
def test_a_large_cloud_has_one_optimal_plan_on_any_threads(dimension, p, weighted):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(4200, dimension)), rng.random((4200, dimension))
    masses = rng.random((2, 4200)) if weighted else ()
    one, two = (dm.solve_points(x, y, *masses, p=p, threads=threads) for threads in (1, 2))
    assert one.verify().optimal
    assert (one.plan != two.plan).nnz == 0
    u, v = one.potentials
    assert (u[:, None] + v - spatial.distance.cdist(x, y) ** p).max() < 1e-10


@pytest.mark.parametrize("p", [1, 2, 3.5])
@pytest.mark.parametrize(
    "place",
    [
        lambda z: z,
        lambda z: z + 1e9,
        lambda z: z * 1e-60,
        lambda z: z + 1e7 * (np.arange(300) % 2)[:, None],
    ],
    ids=["plain", "far from the origin", "tiny", "two far clusters"],
)
def test_many_dimensions_are_exact_wherever_the_clouds_lie(place, p):
    x, y = map(place, np.random.default_rng(0).normal(size=(2, 300, 100)))
    solution = dm.solve_points(x, y, p=p)
    assert solution.cost == pytest.approx(
        assigned(spatial.distance.cdist(x, y) ** p), rel=1e-12, abs=0
    )
    assert solution.verify().optimal


@given(st.integers(0, 2**32), st.sampled_from(METRICS), st.sampled_from([1, 2, 1.5]), st.booleans())
def test_repeated_points_and_empty_bins_keep_their_numbers(seed, metric, p, shared):
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 5, (12, rng.choice([2, 3, 6])))
    which = rng.integers(0, 12, (2, 160))[[0, int(not shared)]]
    a, b = rng.integers(0, 3, (2, 160))
    solution = dm.solve_points(*places[which], a, b, metric=metric, p=p)
    costs = point_costs(places, places, metric, p)
    assert solution.iterations < 100
    assert_proven(solution, costs[np.ix_(*which)], a, b)
    merged = np.bincount(which[0], a, 12), np.bincount(which[1], b, 12)
    assert solution.cost == pytest.approx(lp_cost(costs, *merged), rel=1e-7)


@pytest.mark.parametrize("mass", ["normalize", dm.Unbalanced(30)], ids=str)
def test_empty_bins_get_their_potentials_only_when_asked(mass, monkeypatch):
    words, counts = np.random.default_rng(0).normal(size=(500, 30)), np.zeros((2, 500))
    counts[0, :20] = counts[1, 15:40] = 1
    with monkeypatch.context() as patch:
        patch.delattr(_core, "completed_potentials")
        solution = dm.solve_points(words, words, *counts, mass=mass)
        assert solution.plan.shape == (500, 500)
    u, v = solution.potentials
    assert (u[:, None] + v - point_costs(words, words, "euclidean", 2)).max() < 1e-10
    assert solution.verify().optimal


def neighbours(count, allowed):
    x, y = np.random.default_rng(0).random((2, count, 2))
    distances, columns = spatial.KDTree(y).query(x, allowed)
    pairs = np.repeat(np.arange(count), allowed), columns.ravel()
    return sparse.csr_array((distances.ravel() ** 2, pairs), (count, count))


@pytest.mark.parametrize(
    "change", [np.asarray, lambda costs: np.ceil(1e3 * costs), np.negative, np.ones_like]
)
def test_a_sparse_assignment(change):
    costs = neighbours(400, 30)
    costs.data = change(costs.data)
    dense = np.where(costs.toarray() == 0, np.inf, costs.toarray())
    solution = dm.solve_matrix(costs)
    assert solution.cost == pytest.approx(assigned(dense), rel=1e-12)
    assert solution.verify().optimal


@pytest.mark.parametrize("mass", ["normalize", dm.Unbalanced(1e-4), dm.Partial(4000)], ids=str)
def test_a_large_sparse_matrix_with_any_masses(mass):
    masses = np.random.default_rng(0).uniform(0.9, 1.1, (2, 4200))
    assert dm.solve_matrix(neighbours(4200, 30), *masses, mass=mass).verify().optimal


def test_a_sparse_assignment_without_a_complete_matching_is_infeasible():
    costs = neighbours(400, 3)
    with pytest.raises(ValueError, match="no full matching"):
        min_weight_full_bipartite_matching(costs)
    with pytest.raises(dm.InfeasibleError):
        dm.solve_matrix(costs)


@given(st.integers(0, 2**32), st.integers(1, 128), st.sampled_from([0, 2, 17]))
def test_a_small_assignment_is_optimal_without_a_pivot(seed, count, digits):
    costs = np.round(np.random.default_rng(seed).uniform(-9, 9, (count, count)), digits)
    solution = dm.solve_matrix(costs)
    assert solution.cost == pytest.approx(assigned(costs), rel=1e-12)
    assert solution.iterations == 0
    assert solution.verify().optimal
