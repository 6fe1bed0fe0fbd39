"""Masses and costs that are awkward in floating point, for every method that takes them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

import dotmark as dm
from dotmark._methods import METHODS
from oracle import EXACT, GENERAL, METRICS, RUST, assert_proven, point_costs

general = pytest.mark.parametrize("method", GENERAL)
exact = pytest.mark.parametrize("method", EXACT)
unlicensed = pytest.mark.parametrize(
    "method", [name for name in GENERAL if not METHODS[name].package]
)


def line_cost(size):
    return np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def shift_beside(penalty):
    """Three points moved by 3, and a fourth pair that is `penalty` away from them."""
    cost = np.full((4, 4), float(penalty))
    cost[:3, :3] = np.subtract.outer([0, 1, 2], [3, 4, 5]) ** 2
    cost[3, 3] = 0
    return cost


def proven(solution):
    assert solution.verify().optimal
    return solution.cost


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


@general
def test_totals_may_differ_by_the_rounding_of_their_types(method):
    a, b = np.full(10, 0.1, dtype=np.float32), np.full(10, 0.1)
    assert proven(dm.solve_matrix(1 + line_cost(10), a, b, method=method)) == close(1, 1e-7)


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_masses_divided_by_their_sum_count_as_equal(dtype):
    a, b = (
        side / side.sum() for side in np.random.default_rng(0).random((2, 30, 30)).astype(dtype)
    )
    assert proven(dm.solve_grid(a, b, mass="equal")) == close(
        dm.solve_grid(a, b).cost, 10 * float(np.finfo(dtype).eps)
    )


@unlicensed
@pytest.mark.parametrize("shape", [(292, 2), (313, 3), (5, 960), (200, 200)])
def test_equal_costs_do_not_cycle(method, shape):
    assert proven(dm.solve_matrix(np.ones(shape), method=method)) == 1


@unlicensed
def test_large_totals(method):
    k = np.arange(1.0, 101)
    a, b = k / k.sum() * 1e8, (101 - k) ** 2 / ((101 - k) ** 2).sum() * 1e8
    assert proven(dm.solve_matrix(line_cost(100), a, b, method=method)) == close(
        41.3731343284e8, 1e-11
    )


@general
@pytest.mark.parametrize("scale", [1e-300, 1e-170, 1e300])
def test_masses_and_costs_at_any_scale(method, scale):
    a, b = np.array([1, 2, 3]), np.array([3, 2, 1])
    assert proven(dm.solve_matrix(line_cost(3), a * scale, b * scale, method=method)) == close(
        4 * scale
    )
    assert proven(dm.solve_matrix(line_cost(3) * scale, a, b, method=method)) == close(4 * scale)


@pytest.mark.parametrize("scale", [5e-324, 1.7e308 / 3])
def test_normalising_survives_the_ends_of_the_float_range(scale):
    assert proven(
        dm.solve_grid(np.array([1, 2, 3]) * scale, np.array([3, 2, 1]) * scale, p=1)
    ) == close(2 / 3)


@pytest.mark.parametrize(
    ("a", "b", "shown"),
    [
        ([1e-9], [2e-9], "1e-09.*2e-09"),
        ([10**18, 1], [10**18, 2], "1000000000000000001.*1000000000000000002"),
        (
            np.full(4000, 5000, np.float32),
            np.r_[np.full(3999, 5000), 5001].astype(np.float32),
            "20000000.*20000001",
        ),
        ([0.5, 0.5], [0.5, 0.5 + 1e-12], "1.0.*1.000000000001"),
        (None, [1, 1], "has 1 .*has 2"),
    ],
)
def test_unequal_totals_are_refused_with_both(a, b, shown):
    with pytest.raises(dm.InputError, match=shown):
        dm.solve_grid(a, b, mass="equal")


@general
def test_empty_bins_keep_their_numbers(method):
    solution = dm.solve_matrix(line_cost(5), [0, 0.5, 0, 0.5, 0], [0, 0, 0, 0, 1], method=method)
    assert proven(solution) == 2
    assert dict(solution.plan.todok().items()) == {(1, 4): 0.5, (3, 4): 0.5}


@exact
def test_potentials_are_feasible_on_empty_bins(method):
    solution = dm.solve_grid([1, 0, 0], [0, 0, 1], method=method)
    assert solution.cost == 4
    assert_proven(solution, line_cost(3) ** 2, [1, 0, 0], [0, 0, 1])


@exact
def test_a_measure_against_itself_is_exactly_zero(method):
    image = np.random.default_rng(0).random((4, 5))
    assert proven(dm.solve_grid(image, image, spacing=(0.1, 0.7), method=method)) == 0
    assert proven(dm.solve_grid([[3]], [[3]], method=method)) == 0


@general
def test_a_point_against_itself_is_exactly_zero(method):
    assert proven(dm.solve_points([[0.1, 7e5]], [[0.1, 7e5]], p=1.5, method=method)) == 0


@general
def test_small_integer_types_do_not_wrap(method):
    a, b = np.array([200, 100, 0], np.uint8), np.array([0, 100, 200], np.uint8)
    assert dm.solve_grid(a, b, p=1, method=method).exact_cost == Fraction(4, 3)
    assert dm.solve_grid(a > 0, b > 0, p=1, method=method).exact_cost == 1
    assert dm.solve_points(a[:1], b[:1], method=method).cost == 200**2


def test_large_integers_keep_their_last_digits():
    a, b = [2**59 + 1, 0, 6], [2**59, 0, 7]
    assert dm.solve_grid(a, b, mass="equal").exact_cost == 4
    assert dm.solve_points([2**62, 2**62 + 1], [2**62 + 3, 2**62 + 4]).exact_cost == 9


@pytest.mark.parametrize(
    "masses", [[2**64 - 1, 1], [2**70 + 1, 2**70], [0.5, 0.25], [2**62, 2**62 - 1]]
)
def test_no_exact_cost_where_masses_were_rounded_or_not_whole(masses):
    solution = dm.solve_grid(masses, [0, 1])
    assert solution.exact_cost is None
    assert proven(solution) == close(masses[0] / sum(masses))


def test_exact_cost_needs_whole_costs():
    assert dm.solve_grid([1.0, 0.0], [0, 3], spacing=3).exact_cost == 9
    assert dm.solve_grid([[1, 0], [0, 0]], [[0, 0], [0, 1]], spacing=(2, 3)).exact_cost == 13
    assert dm.solve_points([[0.5, 0]], [[3.5, 4]], p=1).exact_cost == 5
    assert dm.solve_grid([1, 0], [0, 1], spacing=0.1).exact_cost is None
    assert dm.solve_grid([[1, 0], [0, 0]], [[0, 0], [0, 1]], p=1).exact_cost is None
    assert dm.solve_matrix([[2**70 + 1]]).exact_cost is None


@general
@pytest.mark.parametrize("dtype", [np.int64, np.uint64])
def test_integer_costs_beyond_a_float(method, dtype):
    small = np.random.default_rng(0).integers(0, 50, (6, 6))
    ones = np.ones(6, dtype=int)
    solution = dm.solve_matrix((small + 2**62).astype(dtype), ones, ones, method=method)
    assert solution.exact_cost == dm.solve_matrix(small, ones, ones).exact_cost + 6 * 2**62
    assert solution.verify().optimal


@pytest.mark.parametrize("method", RUST)
def test_gaussian_tails_are_within_the_documented_bound(method):
    def bump(row, column):
        return np.exp(
            -1.3 * np.add.outer((np.arange(24) - row) ** 2, (np.arange(24) - column) ** 2)
        )

    a, b = bump(7, 7), bump(10, 11)
    assert 0 < a[-1, -1] < 1e-280
    bound = (2 * a.size * 2.0**-60 + 2.0**-52) * 2 * 23**2
    assert proven(dm.solve_grid(a, b, method=method)) == pytest.approx(25, abs=bound)


@general
@pytest.mark.parametrize("penalty", [1e9, 1e18, 1e100, np.finfo(float).max, np.inf])
@pytest.mark.parametrize("unit", [1, 0.1, 1e-9])
def test_a_huge_penalty_does_not_drown_the_other_costs(method, penalty, unit):
    cost = shift_beside(penalty)
    cost[:3, :3] *= unit
    solution = dm.solve_matrix(cost, method=method)
    assert proven(solution) == close(6.75 * unit)
    assert np.sum(solution.potentials) / 4 == close(6.75 * unit)


@unlicensed
@pytest.mark.parametrize("penalty", [1e18, np.inf])
def test_blocks_that_balance_only_up_to_rounding(method, penalty):
    rng = np.random.default_rng(0)
    blocks = rng.random((2, 80, 80))
    a, b = (
        side / side.sum(axis=1, keepdims=True) * [[0.3], [0.7]] for side in rng.random((2, 2, 80))
    )
    cost = np.full((160, 160), penalty)
    cost[:80, :80], cost[80:, 80:] = blocks
    apart = sum(dm.solve_matrix(*parts).cost for parts in zip(blocks, a, b, strict=True))
    assert proven(dm.solve_matrix(cost, a.ravel(), b.ravel(), method=method)) == close(apart, 1e-11)


@general
def test_a_small_mass_that_must_pay_the_penalty_does(method):
    cost = [[0, 1e18], [1e18, 0]]
    solution = dm.solve_matrix(cost, [0.5 + 2**-40, 0.5 - 2**-40], [0.5, 0.5], method=method)
    assert proven(solution) == close(1e18 * 2**-40)


@general
def test_infeasible_problems_raise(method):
    with pytest.raises(dm.InfeasibleError, match="source 1"):
        dm.solve_matrix([[1, 2], [np.inf, np.inf]], method=method)
    with pytest.raises(dm.InfeasibleError):
        dm.solve_matrix(
            csr_array(np.eye(2)), [10**17 + 1, 10**17], [10**17, 10**17 + 1], method=method
        )
    with pytest.raises(dm.InfeasibleError):
        dm.solve_matrix(csr_array((2, 2)), method=method)


@general
@pytest.mark.parametrize("scale", [1e-140, 1e-9, 1e9, 1e140])
@pytest.mark.parametrize("dimension", [1, 2])
def test_coordinates_at_any_scale(method, scale, dimension):
    x = np.outer([0, 1, 2], [0.6, 0.8] if dimension == 2 else [1]) * scale
    assert proven(dm.solve_points(x, x + 3 * x[1], method=method)) == close(9 * scale**2)


@pytest.mark.parametrize("scale", [1e-300, 1e290])
def test_lengths_whose_squares_are_out_of_range(scale):
    assert proven(dm.solve_points([[0, 0]], [[3 * scale, 4 * scale]], p=1)) == close(5 * scale)
    a, b = [[1, 0], [0, 0]], [[0, 0], [0, 1]]
    assert proven(dm.solve_grid(a, b, p=1, spacing=(3 * scale, 4 * scale))) == close(5 * scale)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_far_outlier_does_not_drown_the_other_points(dimension):
    x, y = np.random.default_rng(0).random((2, 200, dimension))
    far = np.full((1, dimension), -1e9)
    solution = dm.solve_points(np.r_[far, x], np.r_[far, y])
    assert proven(solution) == close(dm.solve_points(x, y).cost * 200 / 201, 1e-11)


@general
def test_large_exponents_are_right_or_refused(method):
    assert dm.solve_points([0], [0.1], p=200, method=method).distance == close(0.1)
    assert dm.solve_grid([1, 1, 0], [0, 1, 1], p=300, spacing=0.5, method=method).distance == close(
        0.5
    )
    with pytest.raises(dm.InputError, match="too small for a float"):
        dm.solve_points([0], [0.01], p=200, method=method)
    with pytest.raises(dm.InputError, match="too small for a float"):
        dm.solve_points([0, 1], [0.01, 1], p=200, method=method)
    with pytest.raises(dm.InputError, match="overflow a float"):
        dm.solve_points([0], [100], p=200, method=method)


@general
def test_negative_costs(method):
    assert proven(dm.solve_matrix([[-10, -20], [-20, -10]], method=method)) == -20


@general
def test_a_common_offset_does_not_change_the_plan(method):
    cost = np.random.default_rng(0).random((12, 12))
    plans = [
        dm.solve_matrix(cost + offset, method=method).plan.toarray() for offset in (0, 1e9, -1e9)
    ]
    np.testing.assert_array_equal(plans[0], plans[1])
    np.testing.assert_array_equal(plans[0], plans[2])


@general
def test_small_costs_beside_large_ones(method):
    assert proven(dm.solve_matrix([[math.sqrt(2), 1e7], [1e7, 0]], method=method)) == close(
        math.sqrt(2) / 2, 1e-15
    )


@exact
def test_shared_mass_moves_when_p_is_two(method):
    assert proven(dm.solve_grid([0.5, 0.5, 0], [0, 0.5, 0.5], method=method)) == 1


@general
@pytest.mark.parametrize("metric", METRICS)
def test_float32_points_far_from_the_origin(method, metric):
    x, y = np.float32([[500000, 4000000]]), np.float32([[500010, 4000000]])
    solution = dm.solve_points(x, y, metric=metric, method=method)
    assert solution.cost == 100
    assert_proven(solution, point_costs(x, y, metric), [1], [1])


def test_no_exact_cost_where_rounding_was_left_unsent():
    a = np.array([2.0**53, 2.0**53 + 2])
    assert dm.solve_matrix(line_cost(2), a, a[::-1]).exact_cost is None
    assert dm.solve_matrix(line_cost(2), a.astype(int), a[::-1].astype(int)).exact_cost == 2
