"""One problem for each route that has vector code, at a size that reaches it.

`.ci/test-package` runs these on each wheel, and can do so on an emulated older processor.
"""

import numpy as np
import pytest
from scipy import sparse

import dotmark as dm

rng = np.random.default_rng(0)
IMAGES, VOLUMES = rng.integers(0, 256, (2, 70, 53)), rng.random((2, 9, 14, 17))
PLACES = rng.uniform([-80, -180], [80, 180], (2, 500, 2))
COSTS = rng.random((300, 320))
BAND = sparse.coo_array(COSTS * (abs(np.arange(300)[:, None] - np.arange(320)) < 40))
APART = np.array([0, 0.5])[:, None, None]
CITYBLOCK = {"p": 1, "metric": "cityblock"}

CASES = {
    "images": ("ascent-plane", dm.solve_grid, IMAGES, {}),
    "cityblock": ("ascent-lattice", dm.solve_grid, IMAGES, CITYBLOCK),
    "chebyshev": ("ascent-lattice", dm.solve_grid, IMAGES, {"p": 1, "metric": "chebyshev"}),
    "cityblock volumes": ("ascent-lattice", dm.solve_grid, VOLUMES, CITYBLOCK),
    "volumes": ("ascent-tight", dm.solve_grid, VOLUMES, {}),
    "euclidean": ("generation-coarse", dm.solve_grid, IMAGES[:, :30, :30], {"p": 1}),
    "plane": ("generation-coarse", dm.solve_points, PLACES, {}),
    "sphere": ("generation-coarse", dm.solve_points, PLACES, {"metric": "greatcircle"}),
    "6 dimensions": ("generation-coarse", dm.solve_points, rng.random((2, 400, 6)) + APART, {}),
    "50 dimensions": ("generation-coarse", dm.solve_points, rng.random((2, 400, 50)) + APART, {}),
    "mingled": ("generation", dm.solve_points, rng.random((2, 400, 50)), {}),
    "matrix": ("generation", dm.solve_matrix, [COSTS], {}),
    "sparse": ("generation", dm.solve_matrix, [BAND], {}),
    "assignment": ("assignment", dm.solve_matrix, [COSTS[:50, :50]], {}),
    "simplex": ("simplex", dm.solve_grid, IMAGES[:, :12, :12], {"method": "simplex"}),
    "network": ("network", dm.solve_matrix, [COSTS], {"method": "network"}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_route_finds_a_proven_optimum(name):
    route, solve, arguments, options = CASES[name]
    solution = solve(*arguments, **options)
    assert solution.details["route"] == route
    assert solution.verify().optimal


def test_power_cells_get_their_masses():
    solution = dm.solve_semidiscrete(IMAGES[0], abs(PLACES[0]) / 3)
    np.testing.assert_allclose(solution.cell_masses, 1 / 500, atol=1e-6)
