"""Centroids, and beginning from earlier cells."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import dotmark as dm
from draws import SEEDS

DENSITY = 1 + np.add.outer(np.arange(24), np.arange(32)) ** 1.5


def test_the_centroids_of_two_strips():
    sites = [(9, 2), (9, 30), (-5, -5)]
    result = dm.solve_semidiscrete(
        np.ones((4, 8)), sites, [1, 3, 0], spacing=(1, 2), origin=(10, 1)
    )
    np.testing.assert_allclose(result.centroids, [(11.5, 2), (11.5, 10), (-5, -5)], atol=1e-4)


def test_a_released_pickle_has_centroids_too():
    path = Path(__file__).parents[1] / "release/32f5f94/pickles/semidiscrete.pickle"
    old = pickle.loads(path.read_bytes())
    new = dm.solve_semidiscrete(old._density, old._sites, spacing=(1, 2), origin=-1)
    np.testing.assert_allclose(old.centroids, new.centroids, atol=1e-4)


def test_lloyds_iteration_lowers_the_cost_and_soon_needs_few_steps():
    sites, cells, costs = np.random.default_rng(0).uniform(0, 23, (300, 2)), None, []
    for _ in range(12):
        cells = dm.solve_semidiscrete(DENSITY, sites, start=cells)
        cold, sites = dm.solve_semidiscrete(DENSITY, sites), cells.centroids
        assert cells.cost == pytest.approx(cold.cost, rel=1e-4)
        costs.append(cells.cost)
    assert costs == sorted(costs, reverse=True)
    assert cells.iterations < cold.iterations / 2


@pytest.mark.parametrize("method", ["newton", "aha"])
@given(SEEDS)
def test_any_start_gives_the_same_cells(method, seed):
    rng = np.random.default_rng(seed)
    sites, masses = rng.uniform(-5, 30, (12, 2)), rng.integers(0, 4, 12) + np.eye(12)[0]
    sites[1] = sites[2]
    moved = sites + rng.choice([0, 0.05, 1, 1e6]) * rng.normal(size=sites.shape)
    start = dm.solve_semidiscrete(DENSITY, moved, masses + rng.choice([0, 0.01, 5]))
    start = replace(start, weights=start.weights * rng.choice([1, 1, 1, -1, 1e200, np.nan]))
    cold, warm = (
        dm.solve_semidiscrete(DENSITY, sites, masses, method=method, start=start)
        for start in (None, start)
    )
    assert warm.mass_error <= 1e-6
    assert warm.cost == pytest.approx(cold.cost, rel=1e-4)


def test_a_start_of_another_kind_or_size_is_refused():
    with pytest.raises(dm.InputError, match="earlier solve_semidiscrete, not Solution"):
        dm.solve_semidiscrete([[1]], [[0, 0]], start=dm.solve_grid([1], [1]))
    with pytest.raises(dm.InputError, match="it has 1 sites and this has 2"):
        dm.solve_semidiscrete([[1]], np.eye(2), start=dm.solve_semidiscrete([[1]], [[0, 0]]))
