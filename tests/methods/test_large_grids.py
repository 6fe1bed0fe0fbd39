"""Grids too large for an LP, where the starts and the threads come into play.

`verify()` proves each cost, and some are compared with that of the same cells as points.
"""

import numpy as np
import pytest
from scipy import ndimage

import dotmark as dm
from oracle import cells

CITYBLOCK = {"metric": "cityblock", "p": 1}


def fields(shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=(2, *shape))
    smooth = ndimage.gaussian_filter(noise, (0, *[2] * len(shape)))
    return (100 * np.exp(smooth / smooth.std())).astype(int) * (smooth > -smooth.std())


def as_points(a, b, **options):
    """With one place that holds nothing and lies off the lattice."""
    places = np.vstack([cells(a.shape, 1), np.full(a.ndim, np.pi)])
    solution = dm.solve_points(places, places, np.append(a, 0), np.append(b, 0), **options)
    assert solution.details["route"].startswith("generation")
    return solution.cost


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mass": dm.Unbalanced(6)},
        {"mass": "partial", "periodic": True},
        {"spacing": (1, 1.3, 2)},
    ],
    ids=["plain", "penalty", "rings", "spacing"],
)
def test_a_volume_has_one_cost_on_any_threads_and_one_plan_on_the_same(options):
    a, b = fields((26, 21, 23))
    solutions = [dm.solve_grid(a, b, threads=threads, **options) for threads in (1, 2, 2)]
    assert solutions[0].details["route"] == "ascent-tight"
    assert all(solution.verify().optimal for solution in solutions)
    assert solutions[1].cost == pytest.approx(solutions[0].cost, rel=1e-12)
    assert (solutions[1].plan != solutions[2].plan).nnz == 0


@pytest.mark.parametrize("share", [0.2, 0.8, 0.9999])
@pytest.mark.parametrize(("power", "route"), [({}, "ascent-plane"), (CITYBLOCK, "ascent-lattice")])
def test_a_fixed_mass_is_moved_from_no_start_and_from_a_wrong_one(power, route, share):
    a, b = fields((40, 45))
    moved = int(share * min(a.sum(), b.sum()))
    expected = as_points(a, b, mass=dm.Partial(moved), **power)
    for start in (
        None,
        *(dm.solve_grid(a, b, mass=dm.Partial(moved - less), **power) for less in (9, moved // 2)),
    ):
        solution = dm.solve_grid(a, b, mass=dm.Partial(moved), start=start, **power)
        assert solution.details["route"] == route
        assert solution.plan.sum() == moved
        assert solution.cost == pytest.approx(expected, rel=1e-12)
        assert solution.verify().optimal


def test_faint_pixels_between_heavy_ones():
    a, b = np.exp(4 * np.random.default_rng(0).normal(size=(2, 70, 66)))
    solution = dm.solve_grid(a, b)
    assert solution.verify().optimal
    assert solution.cost == pytest.approx(as_points(a, b), rel=1e-9)


@pytest.mark.parametrize(
    ("floors", "shape", "options"),
    [
        ((1e-9, 1e-9), (70, 66), {}),
        ((1e-7, 0), (67, 81), {"spacing": (1, 2)}),
        ((1e-12, 1e-11), (90, 50), {"spacing": (0.937, 1.213)}),
    ],
)
def test_a_floor_under_the_mass_takes_few_rounds(floors, shape, options):
    a, b = fields((70, 66))[0] // 100, fields(shape, 1)[1] // 100
    bare = dm.solve_grid(a, b, **options)
    solution = dm.solve_grid(a + floors[0], b + floors[1], **options)
    assert solution.verify().optimal
    assert solution.cost == pytest.approx(bare.cost, rel=1e-4)
    assert solution.iterations < 4 * bare.iterations


def test_threads_share_the_search_in_an_image():
    a, b = fields((340, 300))
    for options in {}, {"periodic": True, "cutoff": 9}:
        one, two = (dm.solve_grid(a, b, threads=threads, **options) for threads in (1, 2))
        assert two.cost == pytest.approx(one.cost, rel=1e-12)
        assert two.verify().optimal
