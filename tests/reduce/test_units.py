"""Inputs at the edge of what floats hold: dust, the lightest bins, and digits that count."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import dotmark as dm
from oracle import GENERAL

general = pytest.mark.parametrize("method", GENERAL)


def proven(solution):
    assert solution.verify().optimal
    return solution.cost


@general
@pytest.mark.parametrize("dimension", [1, 2])
def test_dust_does_not_travel_to_a_far_point(method, dimension):
    x, y = (np.outer(line, np.ones(dimension)) for line in ([0, 0, 1e9], [0, 1e9]))
    assert proven(dm.solve_points(x, y, [0.1, 0.2, 0.7], [0.3, 0.7], method=method)) == 0


@pytest.mark.parametrize("shape", [(40,), (2, 20), (2, 4, 5)])
@pytest.mark.parametrize(("metric", "p"), [("euclidean", 2), ("cityblock", 1), ("euclidean", 1)])
def test_dust_stays_unsent_on_grids(shape, metric, p):
    a = np.random.default_rng(0).random(shape)
    assert proven(dm.solve_grid(a, a / 3, metric=metric, p=p)) == 0


@pytest.mark.parametrize("noise", [1e-6, 1e-10, 1e-12])
@pytest.mark.parametrize("p", [1, 2])
def test_a_small_real_difference_is_no_dust(noise, p):
    a, change = np.random.default_rng(0).random((2, 40, 40))
    costs = [proven(dm.solve_grid(1 + a, 1 + a + size * change, p=p)) for size in (1e-4, noise)]
    assert costs[1] / noise == pytest.approx(costs[0] / 1e-4, rel=1e-2)


@pytest.mark.parametrize("side", [16, 24, 40])
@pytest.mark.parametrize("method", ["auto", "network"])
def test_a_small_real_difference_is_no_dust_beside_tails(side, method):
    """The tails are solved at a finer scale, which sees only a part of each difference."""
    i, j = np.indices((side, side))
    a = np.exp(-((i - 5) ** 2 + (j - 6) ** 2) / 4)
    change = (i == 9) & (j == 2)
    large, small = (
        proven(dm.solve_grid(a, a + size * change, method=method)) / size for size in (1e-8, 1e-12)
    )
    assert small == pytest.approx(large, rel=1e-3)


@pytest.mark.parametrize("shift", [1e-3, 1e-7, 1e-12])
def test_a_cloud_and_its_slight_shift(shift):
    x = np.random.default_rng(0).random((400, 2))
    assert proven(dm.solve_points(x, x + shift)) == pytest.approx(2 * shift**2, rel=1e-3)


@pytest.mark.parametrize("convert", [list, np.array, lambda values: np.array(values, object)])
def test_large_coordinates_keep_their_differences(convert):
    solution = dm.solve_points(convert([0, 2**62 + 1]), convert([2**62 + 2]), [0, 1], [1])
    assert solution.exact_cost == proven(solution) == 1
    assert dm.solve_points(convert([2**70 + 1]), [2.0**70]).cost == 1
    assert dm.solve_points([[0.5, 2**62 + 1]], [[0.5, 2**62 + 4]]).cost == 9


def test_coordinates_that_floats_cannot_tell_apart_are_refused_unless_it_does_not_matter():
    x = np.array([0, 5, 2**62 + 1, 2**62 + 7])
    with pytest.raises(dm.InputError, match="more digits than a float holds"):
        dm.solve_points(x, x + 1)
    assert dm.solve_points(x, x).cost == 0
    shifted = dm.solve_points(x, x + 10**12, p=1)
    assert shifted.exact_cost is None
    assert shifted.cost == pytest.approx(1e12, rel=1e-8)


@pytest.mark.parametrize("start", [-0.1, -1e-20, 0.3, -7.7])
def test_neighbouring_floats_are_not_a_whole_step_apart(start):
    end = np.nextafter(start, 0)
    solution = dm.solve_points([start], [end], p=1)
    assert solution.exact_cost is None
    assert proven(solution) == abs(end - start)
    assert dm.solve_points([1e-20], [1], p=1).exact_cost is None


def test_a_distance_whose_square_underflows_is_refused():
    with pytest.raises(dm.InputError, match="too small for a float"):
        dm.solve_points([[0, 0], [1, 1]], [[3e-160, 4e-160], [1, 1]], p=1)


@general
@pytest.mark.parametrize("large", [1e300, np.finfo(float).max])
def test_costs_at_both_ends_of_the_float_range(method, large):
    costs = np.array([[2e-300, 1e-300, large], [1e-300, 2e-300, large], [large, large, 1e-300]])
    assert proven(dm.solve_matrix(costs, method=method)) == pytest.approx(1e-300, rel=1e-12, abs=0)
    assert proven(dm.solve_matrix([[1e-300, 1e300], [1e300, 1e-300]], method=method)) == 1e-300


@pytest.mark.parametrize("shape", [(4, 4), (4, 5), (5, 4)])
def test_diagonals_keep_their_stored_zeros(shape):
    costs = sparse.dia_array((np.outer([1.0, 0, 1], np.ones(6)), [-1, 0, 1]), shape=shape)
    source, target = (np.arange(count) < 4 for count in shape)
    assert proven(dm.solve_matrix(costs, source, target)) == 0


def repeated(*parts):
    return sparse.coo_array((np.array(parts), np.zeros((2, len(parts)), int)))


def test_sparse_integers_are_exact():
    assert dm.solve_matrix(repeated(2**53, 1)).exact_cost == 2**53 + 1
    assert dm.solve_matrix(repeated(2**62 + 1, -(2**62))).exact_cost == 1
    assert dm.solve_matrix(repeated(*[2**63 - 1] * 3)).exact_cost == 3 * (2**63 - 1)
    costs = sparse.csr_array(np.array([[2, 1], [1, 3]], np.uint64) + np.uint64(2**63))
    assert dm.solve_matrix(costs).exact_cost == 2**63 + 1
    assert dm.solve_matrix(repeated(-3, -4)).exact_cost == dm.solve_matrix([[-7]]).cost == -7


def test_sparse_floats_that_add_up_with_rounding_are_not_called_exact():
    assert dm.solve_matrix(repeated(2.0**53, 1.0)).exact_cost is None
    assert dm.solve_matrix(repeated(1e-30, 1.0)).exact_cost is None
    assert dm.solve_matrix(repeated(2.0, 1.0)).exact_cost == 3
    with pytest.raises(dm.InputError, match="add up to more than a float"):
        dm.solve_matrix(repeated(1e308, 1e308))


def test_a_fraction_near_a_whole_number_is_not_whole():
    assert dm.solve_matrix(np.array([[1 + Fraction(1, 10**30)]])).exact_cost is None


@pytest.mark.parametrize("light", [1e-17, 1e-20, 1e-200])
def test_a_light_bin_is_in_the_plan(light):
    plan = dm.pot.emd([1, light], [1, light], 1 - np.eye(2))
    np.testing.assert_allclose(plan, np.diag([1, light]), rtol=1e-7)


@general
@pytest.mark.parametrize("light", [1e-20, 1e-200])
def test_a_light_bin_pays_its_way(method, light):
    x, y = [0, 1e50, 3e50], [0, 3e50 + 1e40]
    solution = dm.solve_points(x, y, [1, light, 2 * light], [1, 2 * light], p=1, method=method)
    assert proven(solution) == pytest.approx(light * (1e50 + 2e40), rel=1e-7, abs=0)
    assert solution.plan[2, 1] == pytest.approx(2 * light, rel=1e-7, abs=0)


@pytest.mark.parametrize("shift", [0, 9])
@pytest.mark.parametrize("kind", ["matrix", "line", "image", "cityblock", "euclidean"])
def test_the_tails_of_a_gaussian_keep_their_rows(kind, shift):
    places, p = np.arange(60), 1 if kind in ("cityblock", "euclidean") else 2
    a, b = (np.exp(-((places - mean) ** 2) / 9) for mean in (20, 20 + shift))
    if kind == "matrix":
        solution = dm.solve_matrix(np.subtract.outer(places, places) ** 2, a, b, mass="normalize")
    elif kind == "line":
        solution = dm.solve_grid(a, b)
    else:
        a, b = np.outer(a, a), np.outer(a, b)
        solution = dm.solve_grid(a, b, **({} if kind == "image" else {"metric": kind, "p": 1}))
    assert solution.verify().optimal
    assert solution.cost == pytest.approx(shift**p, rel=1e-12, abs=0)
    for axis, masses in enumerate((b.ravel(), a.ravel())):
        np.testing.assert_allclose(solution.plan.sum(axis=axis), masses / masses.sum(), rtol=1e-5)


def test_small_entries_in_tails_are_not_taken_for_dust():
    """Each sweep is a whole solve, and leaving these entries would not change the cost."""
    i, j = np.indices((128, 128)) / 128
    a, b = (
        np.exp(-((i - x) ** 2 + (j - y) ** 2) / 2 / width / width)
        for x, y, width in ((0.3, 0.4, 0.08), (0.6, 0.5, 0.12))
    )
    whole, cut = (
        dm.solve_grid(a * (a > least), b * (b > least), p=1, metric="cityblock", threads=1)
        for least in (0, 1e-8)
    )
    assert proven(whole) == pytest.approx(cut.cost, rel=1e-6)
    assert whole.iterations < 2 * cut.iterations


def test_sweeping_up_dust_comes_to_an_end():
    """Masses of many sizes that differ by rounding alone: each finer solve brings new dust."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a = np.exp(-60 * rng.random((9, 22)))
        options = {"spacing": (0.5766, 0.8928), "periodic": (False, True), "time_limit": 60}
        assert dm.solve_grid(a * 1.7e275, a, **options).cost == 0
        # With one more row, the two are no copies.
        solution = dm.solve_grid(a * 1.7e275, np.pad(a, ((0, 1), (0, 0))), **options)
        assert solution.cost < 1e-14
        assert solution.verify().optimal
