"""Every route of `auto`, on problems large enough to take it and to have coarse levels."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import sparse

import dotmark as dm
from oracle import METRICS, assert_proven, cells, lp_cost, point_costs

SQUARED = "euclidean", 2


def masses(rng, shape, full=False):
    """Ties, reals, or lumps; and unless `full`, a few empty bins."""
    kind = rng.integers(3)
    values = [rng.integers(1, 3, shape), rng.random(shape), np.exp(2 * rng.normal(size=shape))][
        kind
    ]
    values[rng.random(shape) < (0 if full else 0.1)] = 0
    values.flat[0] = 1
    return values


def grid(rng, axes, sides, power, spacing=1, share=1):
    metric, p = power
    a, b = (masses(rng, rng.integers(*sides, axes)) for _ in "ab")
    for image in (a, b):
        image.flat[1:-1] *= rng.random(image.size - 2) < share
    costs = point_costs(cells(a.shape, spacing), cells(b.shape, spacing), metric, p)
    return dm.solve_grid(a, b, metric=metric, p=p, spacing=spacing), costs, a, b


def crossed(rng):
    """Long thin grids at a right angle. Mass has few places to turn one way, and many the other."""
    shapes = rng.permutation([(rng.integers(50, 90), 2), (3, rng.integers(50, 90))])
    a, b = (masses(rng, shape) for shape in shapes)
    spacing = rng.integers(1, 3, 2)
    costs = point_costs(cells(a.shape, spacing), cells(b.shape, spacing), *SQUARED)
    start = dm.solve_grid(a + (a > 0) / 50, b, spacing=spacing) if rng.integers(2) else None
    return dm.solve_grid(a, b, spacing=spacing, start=start), costs, a, b


def spikes(rng):
    a, b = rng.random((2, 6, 6, 6))
    for volume in (a, b):
        volume.flat[rng.choice(np.arange(0, volume.size, 2), 5, replace=False)] += 2000
    return dm.solve_grid(a, b), point_costs(cells(a.shape, 1), cells(b.shape, 1), *SQUARED), a, b


def points(rng, dimension, counts, shift=0):
    metric, p = rng.choice(METRICS), rng.choice([1, 1.5, 2, 3])
    x, y = (np.round(40 * rng.normal(size=(n, dimension)), rng.choice([0, 9])) for n in counts)
    y += shift
    a, b = (masses(rng, n, full=True) for n in counts)
    return dm.solve_points(x, y, a, b, metric=metric, p=p), point_costs(x, y, metric, p), a, b


def matrix(rng, shape, convert=np.asarray):
    costs = np.round(1 + 9 * rng.random(shape), rng.choice([0, 9]))
    a, b = (masses(rng, n, full=True) for n in shape)
    return dm.solve_matrix(convert(costs), a, b, mass="normalize"), costs, a, b


def assignment(rng):
    count = rng.integers(1, 60)
    costs = np.round(rng.choice([0, -5]) + 9 * rng.random((count, count)), rng.choice([0, 9]))
    costs[0, 1 : rng.choice([1, 1, 1, 3])] = np.inf
    return dm.solve_matrix(costs), costs, np.ones(count), np.ones(count)


PROBLEMS = {
    "histogram": ("line", lambda rng: grid(rng, 1, (40, 90), ("euclidean", 1.5))),
    "numbers": ("line", lambda rng: points(rng, 1, (70, 45))),
    "one source": ("one-bin", lambda rng: points(rng, 3, (1, 90))),
    "one target": ("one-bin", lambda rng: points(rng, 2, (90, 1))),
    "image": ("ascent-plane", lambda rng: grid(rng, 2, (10, 15), SQUARED)),
    "oblong pixels": ("ascent-plane", lambda rng: grid(rng, 2, (10, 15), SQUARED, (1, 2))),
    "real spacing": ("ascent-plane", lambda rng: grid(rng, 2, (10, 15), SQUARED, (0.937, 1.213))),
    "crossed": ("ascent-plane", crossed),
    "thick slices": ("ascent-tight", lambda rng: grid(rng, 3, (6, 8), SQUARED, (5, 0.43, 0.43))),
    "volume": ("ascent-tight", lambda rng: grid(rng, 3, (6, 8), SQUARED)),
    "voxels": ("ascent-tight", lambda rng: grid(rng, 3, (6, 8), SQUARED, rng.uniform(0.5, 2, 3))),
    "blocks": ("ascent-lattice", lambda rng: grid(rng, 2, (9, 15), ("cityblock", 1), (0.9, 1.213))),
    "cityblock": ("ascent-lattice", lambda rng: grid(rng, 2, (9, 15), ("cityblock", 1))),
    "chebyshev": ("ascent-lattice", lambda rng: grid(rng, 2, (9, 15), ("chebyshev", 1))),
    "cityblock volume": ("ascent-lattice", lambda rng: grid(rng, 3, (4, 7), ("cityblock", 1))),
    "dots": ("generation-coarse", lambda rng: grid(rng, 2, (55, 60), SQUARED, share=0.08)),
    "euclidean": ("generation-coarse", lambda rng: grid(rng, 2, (14, 16), ("euclidean", 1.5))),
    "plane": ("generation-coarse", lambda rng: points(rng, 2, (150, 170))),
    "few sources": ("generation-coarse", lambda rng: points(rng, 3, (40, 520))),
    "embeddings": ("generation-coarse", lambda rng: points(rng, 7, (170, 150), shift=40)),
    "volume of spikes": ("generation-coarse", spikes),
    "dense": ("generation", lambda rng: matrix(rng, (130, 160))),
    "assignment": ("assignment", assignment),
    "small": ("network", lambda rng: matrix(rng, (30, 40))),
    "three sources": ("network", lambda rng: points(rng, 2, (3, 200))),
    "three targets": ("network", lambda rng: points(rng, 2, (200, 3))),
    "very lopsided": ("generation-coarse", lambda rng: points(rng, 2, (2700, 8))),
    "sparse": ("generation", lambda rng: matrix(rng, (130, 160), sparse.csr_array)),
    "few and sparse": ("network", lambda rng: matrix(rng, (30, 40), sparse.csr_array)),
}


@pytest.mark.parametrize("name", PROBLEMS)
@settings(max_examples=settings.default.max_examples // 10, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_a_route_is_taken_and_finds_the_optimum(name, seed):
    route, draw = PROBLEMS[name]
    solution, costs, a, b = draw(np.random.default_rng(seed))
    assert solution.details["route"] == route
    assert_proven(solution, costs, a, b)
    a, b = a.ravel(), b.ravel()
    expected = lp_cost(costs[np.ix_(a > 0, b > 0)], a[a > 0], b[b > 0])
    assert solution.cost == pytest.approx(expected, rel=1e-7)
    assert 0 in solution.potentials[0].ravel()[a == a.max()]


@pytest.mark.parametrize("method", ["simplex", "shortlist", "network", "shielding", "highs", "aha"])
def test_a_method_by_name_is_its_own_route(method):
    assert dm.solve_grid(np.eye(2), np.ones((2, 2)), method=method).details["route"] == method


def test_the_first_problems_of_the_long_run():
    pytest.importorskip("ot")
    from long.routes import compare

    assert {compare(seed) for seed in range(1500)} >= {route for route, _ in PROBLEMS.values()}


@pytest.mark.parametrize("options", [{}, {"periodic": True}, {"cutoff": 20}], ids=str)
def test_steps_that_are_roots_of_whole_numbers_are_not_taken_for_whole(options):
    a, b = np.random.default_rng(0).integers(1, 9, (2, 12, 12))
    options |= {"spacing": np.sqrt([34, 57])}
    solution = dm.solve_grid(a, b, **options)
    assert solution.verify().optimal
    assert solution.cost == pytest.approx(dm.solve_grid(a, b, method="network", **options).cost)
