import numpy as np
import pytest

from dotmark._semidiscrete import Aha, solve_semidiscrete

pytestmark = pytest.mark.parametrize("method", ["newton", "aha", Aha(multiscale=True)], ids=str)


def on_unit_square(sites, masses=None, *, side=1, **options):
    grid = {"spacing": 1 / side, "origin": 0.5 / side}
    return solve_semidiscrete(np.ones((side, side)), sites, masses, **grid, **options)


@pytest.mark.parametrize("side", [1, 2, 7])
def test_quadrant_centres(method, side):
    sites = [(0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75)]
    assert on_unit_square(sites, side=side, method=method).cost == pytest.approx(1 / 24, rel=1e-13)


@pytest.mark.parametrize("side", [1, 4, 7])
def test_unequal_pair(method, side):
    result = on_unit_square([(0.25, 0.5), (0.75, 0.5)], [1, 3], side=side, method=method)
    assert result.cost == pytest.approx(13 / 96, abs=1e-6)
    assert result.cells[0][:, 0].max() == pytest.approx(0.25, abs=1e-6)
    assert result.cells[1][:, 0].min() == pytest.approx(0.25, abs=1e-6)
