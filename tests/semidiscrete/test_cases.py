"""Known answers and awkward input, for every method."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotmark._semidiscrete import Aha, solve_semidiscrete

every_method = pytest.mark.parametrize("method", ["newton", "aha", Aha(multiscale=True)], ids=str)


def on_unit_square(sites, masses=None, *, side=1, **options):
    grid = {"spacing": 1 / side, "origin": 0.5 / side}
    return solve_semidiscrete(np.ones((side, side)), sites, masses, **grid, **options)


def clip(polygon, axis, bound, sign):
    kept = []
    for a, b in zip(polygon, polygon[1:] + polygon[:1], strict=True):
        inside, next_inside = sign * (a[axis] - bound), sign * (b[axis] - bound)
        if inside >= 0:
            kept.append(a)
        if inside * next_inside < 0:
            kept.append(a + (b - a) * inside / (inside - next_inside))
    return kept


def integrate(density, cell, site, spacing):
    """The mass and the cost of a cell, pixel by pixel and triangle by triangle."""
    mass = cost = 0.0
    for i, masses in enumerate(density):
        strip = clip(clip(list(cell / spacing), 0, i - 0.5, 1), 0, i + 0.5, -1)
        for j in np.flatnonzero(masses) if strip else ():
            part = clip(clip(strip, 1, j - 0.5, 1), 1, j + 0.5, -1)
            for b, c in pairwise(part[1:]):
                u, v = b - part[0], c - part[0]
                share = masses[j] * (u[0] * v[1] - u[1] * v[0]) / 2
                middles = np.array([part[0] + b, b + c, c + part[0]]) / 2 * spacing
                mass, cost = mass + share, cost + share * ((middles - site) ** 2).sum() / 3
    return mass, cost


def solve_and_certify(density, sites, masses=None, spacing=(1.0, 1.0), tol=1e-6, **options):
    """Cells that have the right masses and are the power cells of some weights are optimal."""
    result = solve_semidiscrete(density, sites, masses, spacing=spacing, tol=tol, **options)
    density, sites = np.divide(density, np.sum(density)), np.asarray(sites, float)
    masses = np.ones(len(sites)) if masses is None else np.asarray(masses)
    cells = list(zip(result.cells, sites, strict=True))
    found, costs = np.array([integrate(density, *cell, np.array(spacing)) for cell in cells]).T
    assert found == pytest.approx(result.cell_masses, abs=1e-9)
    assert np.abs(found - masses / masses.sum()).sum() / 2 == pytest.approx(
        result.mass_error, abs=1e-9
    )
    assert result.mass_error <= tol
    assert result.cost == pytest.approx(costs.sum(), rel=1e-8, abs=0)
    assert result.distance**2 == pytest.approx(result.cost, rel=1e-14, abs=0)
    for index, cell in enumerate(result.cells):
        squares = ((cell[:, None] - sites) ** 2).sum(axis=2)
        powers = squares - result.weights
        slack = 1e-9 * np.maximum(squares, squares[:, [index]]) + 1e-7 * max(spacing) ** 2
        assert (powers[:, [index]] <= powers + slack).all()
    return result


@every_method
@pytest.mark.parametrize("side", [1, 2, 7])
def test_quadrant_centres(method, side):
    sites = [(0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75)]
    result = on_unit_square(sites, side=side, method=method)
    assert result.cost == pytest.approx(1 / 24, rel=1e-13)
    assert [cell.shape for cell in result.cells] == [(4, 2)] * 4


@every_method
@pytest.mark.parametrize("side", [1, 4, 7])
def test_unequal_pair(method, side):
    result = on_unit_square([(0.25, 0.5), (0.75, 0.5)], [1, 3], side=side, method=method)
    assert result.cost == pytest.approx(13 / 96, abs=1e-6)
    assert result.cells[0][:, 0].max() == pytest.approx(0.25, abs=1e-6)
    assert result.cells[1][:, 0].min() == pytest.approx(0.25, abs=1e-6)


@every_method
def test_one_site(method):
    result = on_unit_square([(3.5, 4.5)], side=3, method=method)
    assert result.cost == pytest.approx(25 + 1 / 6, rel=1e-14)
    assert result.iterations == 0


RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(0, 5, (14, 2))
AWKWARD_SITES = {
    "on a row": ([(2, k / 2) for k in range(9)], None),
    "on a diagonal": ([(k / 10, k / 10) for k in range(9)], None),
    "on pixel corners": (np.argwhere(np.ones((4, 4))) + 0.5, np.arange(1, 17)),
    "repeated": ([(1, 1), (4, 2), (1, 1), (1, 1), (4, 2), (0, 5)], [1, 2, 3, 4, 5, 6]),
    "all the same": ([(2, 2)] * 5, [1, 2, 0, 3, 4]),
    "repeated to rounding": ([(0.3, 1), (0.1 + 0.2, 1), (4, 4)], None),
    "outside": (POINTS * 40 - 100, None),
    "far away": (POINTS + 1e6, None),
    "a tiny cluster": (2 + POINTS * 1e-9, None),
    "without mass": (POINTS, np.arange(14) % 3),
    "masses down to 1e-300": (POINTS, np.logspace(0, -300, 14) + np.logspace(-1, -14, 14)),
}
AWKWARD_DENSITIES = {
    "an empty stripe": np.repeat([[1], [1], [0], [0], [0], [2]], 6, axis=1),
    "opposite corners": np.diag([1, 0, 0, 0, 0, 2]),
    "one pixel": np.diag([0, 0, 0, 0, 1, 0]),
    "one row": np.arange(7)[None],
    "a narrow peak": np.exp(-14.0 * (np.indices((6, 6)) ** 2).sum(axis=0)),
}


@every_method
@pytest.mark.parametrize("kind", AWKWARD_SITES)
def test_awkward_sites(kind, method):
    solve_and_certify(np.arange(36).reshape(6, 6) % 5, *AWKWARD_SITES[kind], method=method)


@every_method
@pytest.mark.parametrize("kind", AWKWARD_DENSITIES)
def test_awkward_densities(kind, method):
    solve_and_certify(AWKWARD_DENSITIES[kind], POINTS, method=method)


def test_newton_resolves_the_other_sites_beside_an_outlier():
    solve_and_certify(np.tri(6), [*POINTS, (1e12, 3)], method="newton")


def test_sites_without_mass_have_no_cell():
    result = on_unit_square([(0.5, 0.5), (9, 9), (0.4, 0.4)], [0, 1, 0])
    assert [cell.shape for cell in result.cells] == [(0, 2), (4, 2), (0, 2)]
    assert result.cell_masses.tolist() == [0, 1, 0]


@every_method
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(1, 12),
    scale=st.sampled_from([1e-9, 1.0, 1e9]),
    aspect=st.sampled_from([1.0, 0.5, 3.0]),
)
def test_whole_numbers_at_any_scale(method, seed, count, scale, aspect):
    random = np.random.default_rng(seed)
    density = random.integers(0, 3, random.integers(1, 6, 2))
    masses = random.integers(0, 4, count)
    density[0, 0] = masses[0] = 1
    sites = random.integers(-1, 6, (count, 2)) * scale
    solve_and_certify(density, sites, masses, (scale, aspect * scale), method=method)


def test_origin_moves_the_cells_and_nothing_else():
    density, shift = AWKWARD_DENSITIES["an empty stripe"], np.array([500_000, -4_000_000])
    near = solve_semidiscrete(density, POINTS, tol=1e-10)
    far = solve_semidiscrete(density, POINTS + shift, origin=shift, tol=1e-10)
    assert far.cost == pytest.approx(near.cost, rel=1e-8)
    assert np.concatenate(far.cells) - shift == pytest.approx(np.concatenate(near.cells), abs=1e-6)


def test_array_layouts_and_types_are_read_as_plain_copies():
    density = np.arange(200, 242).reshape(6, 7)
    expected = solve_semidiscrete(density.astype(float), POINTS).cost
    frozen = np.asfortranarray(density, dtype=float)
    frozen.flags.writeable = False
    strided = np.repeat(density[::-1], 2, axis=1)[::-1, ::2]
    for same in (frozen, strided, density.astype(">f4"), density.astype("u1"), density.tolist()):
        assert solve_semidiscrete(same, np.asfortranarray(POINTS.astype(">f8"))).cost == expected
    assert solve_semidiscrete(density * 1e305, POINTS).cost == pytest.approx(expected)
    assert (frozen == density).all()


@pytest.mark.parametrize("share", [0.001, 0.02, 0.3])
def test_newton_on_scattered_dots(share):
    random = np.random.default_rng(1)
    sites = random.uniform(0, 48, (1000, 2))
    result = solve_semidiscrete(random.random((48, 48)) < share, sites, tol=1e-8)
    assert result.method == "newton"
    assert np.abs(result.cell_masses - 1 / 1000).sum() <= 2e-8


@pytest.mark.parametrize("width", [1.2, 4])
def test_newton_between_narrow_peaks(width):
    pixels = np.argwhere(np.ones((64, 64)))
    source, target = (
        np.exp(-((pixels - centre) ** 2).sum(axis=1) / (2 * width**2))
        for centre in ((28, 28), (31, 32))
    )
    result = solve_semidiscrete(source.reshape(64, 64), pixels, target)
    assert result.cost == pytest.approx(25 + 1 / 6, rel=1e-4)
