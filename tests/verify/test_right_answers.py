"""A right answer is proven, also where its cost is tiny beside its potentials or its masses."""

import numpy as np
import pytest
from hypothesis import given, settings

import dotmark as dm
from draws import SEEDS

STEPS = {"p": 1, "metric": "cityblock"}
fewer = settings(max_examples=settings().max_examples // 8)


@pytest.mark.parametrize(
    "options",
    [
        {"spacing": (1, 1000)},
        {"spacing": (1, 1000), **STEPS},
        {"spacing": (1, 1000), "mass": dm.Unbalanced(1e4), **STEPS},
        {"spacing": (1, 1000), "missing": "barrier", **STEPS},
        {"cutoff": 2.5},
    ],
    ids=str,
)
@fewer
@given(SEEDS)
def test_between_an_image_and_itself_or_nearly(options, seed):
    rng = np.random.default_rng(seed)
    a = rng.random((14, 22))
    a[3, 4], a[9, 9] = 0, np.nan if "missing" in options else 1
    start = dm.solve_grid(a, a * rng.uniform(1, 1.01, a.shape), **options)
    speck = np.where(a == 0, 10.0 ** -rng.integers(10, 250), a)
    noisy = a * (1 + 10.0 ** -rng.integers(12, 17) * rng.normal(size=a.shape))
    for b in a, speck, noisy:
        assert dm.solve_grid(a, b, **options).verify().optimal
        assert dm.solve_grid(a, b, start=start, **options).verify().optimal


@pytest.mark.parametrize("mass", ["normalize", "equal", "partial", dm.Unbalanced(1e3)], ids=str)
@given(SEEDS)
def test_where_only_dust_moves(mass, seed):
    rng = np.random.default_rng(seed)
    x, a = rng.random((9, 2)) * 10.0 ** rng.integers(4, size=(9, 1)), rng.random(7)
    dust = 10.0 ** -rng.integers(16, 200)
    solution = dm.solve_points(x, x, np.r_[dust, a, 0], np.r_[0, a, dust], mass=mass)
    assert solution.verify().optimal


@settings(max_examples=5 * settings().max_examples)
@given(SEEDS)
def test_with_totals_far_apart(seed):
    rng = np.random.default_rng(seed)
    (x, y), (a, b) = rng.random((2, 3, 2)), 10.0 ** rng.uniform(-3, 0, (2, 3))
    a[rng.integers(3) :] *= 1e16
    for mass in "partial", dm.Partial(b.sum() / 2):
        solution = dm.solve_points(x, y, a, b, mass=mass)
        assert solution.verify().optimal
        solution.unmatched[0][-1] *= 1.001
        assert not solution.verify().optimal


def test_between_lattices_that_differ_by_rounding():
    x = np.indices((24, 24)).reshape(2, -1).T * 0.1
    assert dm.solve_points(x, x / 3 * 3).verify().optimal
    assert dm.solve_points(x, x + 1e-13, p=1).cost == pytest.approx(2**0.5 * 1e-13, rel=0.01, abs=0)
