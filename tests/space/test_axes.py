"""Coordinates are taken for the same only if their rounding cannot tell them apart."""

import numpy as np
import pytest

import dotmark as dm
from dotmark._space import lattice

xr = pytest.importorskip("xarray")

MASSES = np.random.default_rng(0).random((4, 6))


def along(x, masses=MASSES):
    return dm.Grid.from_xarray(xr.DataArray(masses, {"x": x}, ("y", "x")))


def single(start, step, count=6):
    return np.float32(start + step * np.arange(count))


@pytest.mark.parametrize("p", [0.5, 1, 2])
@pytest.mark.parametrize(
    ("first", "second", "apart"),
    [
        (single(5e6, 10), single(5e6 + 0.5, 10), 0.5),
        (single(5e6, 1000), single(5e6 + 0.5, 1000), 0.5),
        (single(5e6, 100.1), single(5e6 + 0.5, 100.1), 0.5),
        (single(4e6, 30), single(4e6 + 0.25, 30), 0.25),
        (single(5e6, 10), 5e6 + 0.125 + 10 * np.arange(6), 0.125),
        (np.arange(6.0), np.arange(6) + 2.0**-32, 2.0**-32),
    ],
)
def test_the_least_offset_that_can_be_stored_counts(first, second, apart, p):
    solution = dm.solve_grid(along(first), along(second), p=p)
    assert solution.cost == pytest.approx(apart**p, rel=1e-5)
    assert solution.verify().optimal


def test_one_coordinate_out_of_line_stays_there():
    x = np.float32(5e6 + np.array([0, 10, 20.5, 30, 40, 50]))
    assert along(x).coordinates[1].tolist() == x.tolist()
    assert along(single(5e6, 10.5, 2), MASSES[:, :2]).spacing[1] == 10.5


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize(
    "x",
    [
        single(-180 + 1 / 24, 1 / 12, 900),
        single(100.05, 0.1, 900),
        np.arange(-180, -90, 0.1),
        5e6 + 0.3 * np.arange(900),
    ],
)
def test_parts_of_one_rounded_axis_share_their_cells(x, p):
    masses = np.zeros((2, 900))
    masses[:, 400:500] = np.random.default_rng(0).random((2, 100))
    first, second = along(x[:700], masses[:, :700]), along(x[:310:-1], masses[:, :310:-1])
    solution = dm.solve_grid(first, second, p=p)
    assert (solution.cost, solution.verify().optimal) == (0, True)


def test_the_check_reads_the_coordinates_and_not_the_lattice(monkeypatch):
    line = lattice._line
    monkeypatch.setattr(lattice, "_line", lambda first, second, *rest: line(first, first, *rest))
    for p in (1, 2):
        solution = dm.solve_grid(dm.Grid(MASSES, 10), dm.Grid(MASSES, 10, 0.5), p=p)
        assert (solution.cost, solution.verify().optimal) == (0, False)


@pytest.mark.parametrize("name", ["lat", "x"])
def test_a_cropped_axis_is_as_even_as_the_whole(name):
    whole = np.float32(-90) + np.arange(325, dtype=np.float32) * np.float32(5 / 9)
    grid = dm.Grid.from_xarray(xr.DataArray(np.ones(25), {name: whole[150:175]}, name))
    assert grid.spacing == pytest.approx((5 / 9,), rel=1e-5)
    assert dm.solve_grid(grid, grid, p=1, metric="cityblock", missing="barrier").cost == 0
    assert dm.barycenter([grid, grid]).cost == 0


def test_round_numbers_are_not_taken_for_rounded_ones():
    assert np.isnan(along(np.float32([0, 1, 2.0078125, 3, 4, 5])).spacing[1])
