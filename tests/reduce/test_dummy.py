"""Unequal mass, cutoffs and wrapped axes: values by hand, other libraries, proofs and refusals."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import dotmark as dm
from oracle import cells, lp_unequal, point_costs

A, B = [[3, 0, 0, 0, 1]], [[0, 2, 0, 0, 0]]
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(
    ("options", "cost", "transport_cost", "left"),
    [
        ({"mass": dm.Unbalanced(5)}, 12, 2, ([1, 0, 0, 0, 1], 0)),
        ({"mass": dm.Unbalanced(0.5)}, 3, None, None),
        ({"mass": dm.Unbalanced(0)}, 0, 0, (A[0], B[0])),
        ({"mass": dm.Unbalanced(10**18)}, 2 * 10**18 + 2, 2, ([1, 0, 0, 0, 1], 0)),
        ({"mass": dm.Unbalanced(5), "spacing": 3}, 28, 18, ([1, 0, 0, 0, 1], 0)),
        ({"mass": "partial"}, 2, 2, ([1, 0, 0, 0, 1], 0)),
        ({"mass": dm.Partial(1)}, 1, 1, ([2, 0, 0, 0, 1], [0, 1, 0, 0, 0])),
        ({"mass": dm.Partial(0)}, 0, 0, (A[0], B[0])),
        ({"cutoff": 2}, Fraction(7, 4), 1.75, (0, 0)),
        ({"periodic": True}, Fraction(7, 4), 1.75, (0, 0)),
        ({"periodic": (True, False)}, 3, 3, (0, 0)),
        ({"periodic": True, "cutoff": 1, "p": 1, "metric": "chebyshev"}, 1, 1, (0, 0)),
    ],
)
def test_whole_input_gives_the_exact_cost(options, cost, transport_cost, left):
    solution = dm.solve_grid(A, B, **options)
    assert solution.exact_cost == cost
    assert solution.verify().optimal
    if left is not None:
        assert solution.transport_cost == transport_cost
        for found, expected in zip(solution.unmatched, left, strict=True):
            assert found.shape == (1, 5)
            assert (found == expected).all()


def test_masses_beyond_a_float_stay_exact():
    a, b = [2**58 + 1, 0, 3], [0, 2**58, 0]
    assert dm.solve_grid(a, b, mass=dm.Unbalanced(7)).exact_cost == 2**58 + 28
    assert dm.solve_grid(a, b, mass=dm.Partial(2**58 - 1)).exact_cost == 2**58 - 1


@pytest.mark.parametrize(
    "solve",
    [
        lambda mass: dm.solve_grid([[1, 2]], [[0, 0]], mass=mass),
        lambda mass: dm.solve_points([[0, 0], [1, 1]], np.empty((0, 2)), [1, 2], [], mass=mass),
        lambda mass: dm.solve_points([], [5, 6], None, [1, 2], mass=mass),
        lambda mass: dm.solve_matrix(np.empty((2, 0)), [1, 2], [], mass=mass),
        lambda mass: dm.solve_matrix(sparse.csr_array((1, 2)), [0], [1, 2], mass=mass),
    ],
)
def test_an_empty_side_leaves_all_of_the_other(solve):
    for mass, cost in ((dm.Unbalanced(5), 15), ("partial", 0)):
        solution = solve(mass)
        assert (solution.exact_cost, solution.plan.nnz) == (cost, 0)
        assert sum(side.sum() for side in solution.unmatched) == 3
        assert solution.verify().optimal
    with pytest.raises(dm.InputError):
        solve("normalize")


def test_two_empty_sides_cost_nothing():
    solution = dm.solve_points([], [], mass=dm.Unbalanced(1))
    assert solution.cost == 0
    assert solution.verify().optimal


@given(seeds)
def test_partial_transport_agrees_with_pot(seed):
    ot = pytest.importorskip("ot")
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(size=(count, 2)) for count in rng.integers(1, 60, 2))
    a, b = rng.random(len(x)), rng.random(len(y))
    moved, costs = min(a.sum(), b.sum()) * rng.uniform(0.05, 1), point_costs(x, y)
    theirs = ot.partial.partial_wasserstein(a, b, costs, moved)
    ours = dm.solve_points(x, y, a, b, mass=dm.Partial(moved))
    assert ours.cost == pytest.approx((theirs * costs).sum(), rel=1e-9)
    np.testing.assert_allclose(ours.plan.toarray(), theirs, rtol=0, atol=1e-9)


@given(seeds)
def test_half_of_pots_lagrange_weight_is_the_penalty(seed):
    ot = pytest.importorskip("ot")
    rng = np.random.default_rng(seed)
    a, b, costs, penalty = (
        rng.random(6) / 6,
        rng.random(8) / 8,
        rng.random((6, 8)),
        rng.random() / 3,
    )
    theirs = ot.partial.partial_wasserstein_lagrange(a, b, costs, reg_m=2 * penalty)
    ours = dm.solve_matrix(costs, a, b, mass=dm.Unbalanced(penalty))
    np.testing.assert_allclose(ours.plan.toarray(), theirs, rtol=0, atol=1e-9)


@given(seeds)
def test_rectangular_assignment_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(-20, 10 ** rng.integers(1, 9), rng.integers(1, 220, 2))
    solution = dm.solve_matrix(costs, *map(np.ones, costs.shape), mass="partial")
    assert solution.exact_cost == costs[linear_sum_assignment(costs)].sum()
    assert solution.plan.data.tolist() == [1] * min(costs.shape)
    assert solution.verify().optimal


def test_a_small_part_of_a_large_real_image_keeps_its_digits():
    a, b = np.random.default_rng(0).random((2, 60, 60)) + 1
    a[:, 30:], b[:, :30] = 0, 0
    for moved in (1e-3, 1e-9, 1e-200):
        solution = dm.solve_grid(a, b, mass=dm.Partial(moved))
        assert solution.cost == pytest.approx(moved, rel=1e-11, abs=0)
        assert solution.verify().optimal


def test_a_penalty_far_below_one_step_is_proven():
    solution = dm.solve_grid([[0.7, 0], [0, 0]], [[0, 0.3], [0.4, 0]], mass=dm.Unbalanced(2e-9))
    assert solution.cost == pytest.approx(2.8e-9, rel=1e-14, abs=0)
    assert solution.verify().optimal


def test_the_lightest_bin_is_served_beyond_a_cutoff():
    solution = dm.solve_points([0, 10], [20, 30, 40], [0.3, 0.7], [0.4, 0.6, 1e-40], cutoff=1)
    assert solution.plan.sum(axis=0)[2] == pytest.approx(1e-40, rel=1e-9, abs=0)
    assert not any(side.any() for side in solution.unmatched)


def test_points_far_outside_the_period_are_not_rounded():
    solution = dm.solve_points([0.1, 360e12], [359.9, -720.0], period=360, p=1)
    assert solution.cost == pytest.approx(0.1, rel=1e-12)
    assert solution.verify().optimal


OPTIONS = [
    {"mass": dm.Unbalanced(2)},
    {"mass": dm.Partial(9)},
    {"mass": "partial"},
    {"mass": "partial", "cutoff": 1.5, "periodic": True},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@given(seed=seeds)
def test_verify_accepts_another_plan_only_if_it_is_optimal(options, seed):
    """The other plan is feasible and its figures are right: it is for costs with some noise."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(1, 4, (2, 3, 4))
    periods = np.array([3, 4]) if "periodic" in options else np.inf
    costs = point_costs(cells(a.shape), cells(a.shape), periods=periods)
    costs = np.minimum(costs, options.get("cutoff", np.inf) ** 2)
    noisy = costs + rng.choice([0.01, 5]) * rng.random(costs.shape)
    other = dm.solve_matrix(noisy, a.ravel(), b.ravel(), mass=options["mass"])
    solution = dm.solve_grid(a, b, **options)
    optimum, solution.plan, solution.unmatched = solution.cost, other.plan, other.unmatched
    solution.transport_cost = (other.plan.toarray() * costs).sum()
    solution.cost = solution.transport_cost + other.cost - other.transport_cost
    assert solution.verify().optimal == (abs(solution.cost - optimum) < 1e-9)
    if rng.random() < 0.5:
        solution.potentials = other.potentials
        assert abs(solution.cost - optimum) < 1e-9 or not solution.verify().optimal


@pytest.mark.parametrize(
    ("options", "part"),
    [*itertools.product(OPTIONS, ["unmatched", "transport_cost", "cost", "potentials"])],
    ids=str,
)
def test_verify_notices_a_changed_figure(options, part):
    solution = dm.solve_grid([[9, 0, 0, 5]], [[0, 6, 4, 0]], **options)
    assert solution.verify().optimal
    if part.endswith("cost"):
        setattr(solution, part, getattr(solution, part) + 1e-6)
    else:
        getattr(solution, part)[0][0, 0] += 1e-6
    assert not solution.verify().optimal


def test_verify_notices_a_plan_that_moves_too_little():
    solution, less = (dm.solve_grid(A, B, mass=dm.Partial(moved)) for moved in (2, 1))
    for name in ("plan", "potentials", "unmatched", "cost", "transport_cost"):
        setattr(solution, name, getattr(less, name))
    assert not solution.verify().optimal


@pytest.mark.parametrize("option", [{"periodic": True}, {"cutoff": 2}])
def test_verify_knows_of_the_cheaper_pairs_that_an_option_opens(option):
    solution, plain = (dm.solve_grid([1, 1, 0, 0, 0], [0, 0, 0, 1, 1], **o) for o in (option, {}))
    solution.potentials = plain.potentials
    assert solution.verify().dual_violation >= 1


def test_forbidden_pairs_bound_what_can_be_moved():
    costs = np.array([[1, np.inf], [2, np.inf]])
    assert dm.solve_matrix(costs, [1, 1], [1, 1], mass=dm.Unbalanced(9)).exact_cost == 19
    assert lp_unequal(costs, [1, 1], [1, 1], moved=2) is None
    with pytest.raises(dm.InfeasibleError, match="no plan moves a mass of 2"):
        dm.solve_matrix(costs, [1, 1], [1, 1], mass="partial")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dm.Unbalanced(-1), "penalty must not be negative"),
        (lambda: dm.Unbalanced(np.nan), "penalty"),
        (lambda: dm.Unbalanced(np.inf), "penalty"),
        (lambda: dm.Partial(-1), "moved must not be negative"),
        (lambda: dm.Partial("all"), "moved"),
        (lambda: dm.solve_grid(A, B, mass=dm.Partial(3)), "source has 4 and target has 2"),
        (lambda: dm.solve_grid(A, B, mass=dm.Unbalanced), "mass must be one of"),
        (lambda: dm.solve_grid(A, B, mass=dm.Unbalanced(1e308)), "too large"),
        (lambda: dm.solve_grid(A, [[-1]], mass="partial"), "target"),
        (lambda: dm.solve_grid(A, B, cutoff=0), "cutoff"),
        (lambda: dm.solve_grid(A, B, cutoff=1e-200), "cutoff of 1e-200 is too small"),
        (lambda: dm.solve_grid(A, B, periodic=[True]), "periodic has 1 values"),
        (lambda: dm.solve_grid(A, B, periodic=1), "periodic must be True or False"),
        (lambda: dm.solve_grid(A, B, periodic=[[True], [True, False]]), "periodic must be"),
        (lambda: dm.solve_grid(A, [[1, 1]], periodic=True), "axis 1"),
        (lambda: dm.solve_points(A, B, period=[1, 2]), "period has 2 values"),
        (lambda: dm.solve_points(A, B, period=-1), "period"),
    ],
)
def test_bad_options_are_refused(call, message):
    with pytest.raises(dm.InputError, match=message):
        call()


@pytest.mark.parametrize("method", ["shielding", "shielding-simplex", "aha", "newton"])
@pytest.mark.parametrize(
    "option", [{"mass": "partial"}, {"cutoff": 1}, {"periodic": True}], ids=str
)
def test_a_method_that_cannot_take_an_option_names_one_that_can(method, option):
    with pytest.raises(dm.InputError, match=f"{method}.*{next(iter(option))}.*multiscale"):
        dm.solve_grid(np.eye(3), np.ones((3, 3)), method=method, **option)


def test_an_empty_bin_does_not_inflate_the_potentials_under_a_penalty():
    solution = dm.solve_matrix([[1e-12, 1e100]], [1], [1.0, 0], mass=dm.Unbalanced(1))
    assert solution.cost == pytest.approx(1e-12, rel=1e-14, abs=0)
    assert solution.verify().optimal


def test_a_little_mass_at_a_negative_cost_is_proven_beside_a_tiny_penalty():
    costs, targets = [[0.7153654464776504, -0.4317143518889698, 0.72]], [19.25, 1.12e-4, 0.92]
    solution = dm.solve_matrix(costs, [18.77], targets, mass=dm.Unbalanced(4.317143518889698e-10))
    assert solution.transport_cost == pytest.approx(1.12e-4 * costs[0][1], rel=1e-10)
    assert solution.verify().optimal
