"""`Solution.gradient()` against differences of an independent LP."""

import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from scipy import sparse

import dotmark as dm
from draws import SEEDS
from oracle import GENERAL, cells, point_costs
from problems import KINDS, draw

STEP = 1e-5
kinds = pytest.mark.parametrize("kind", KINDS)


def feasible(rng, kind, **options):
    problem = draw(rng, kind, **options)
    assume(problem.optimum() is not None)
    return problem


def slope(problem, gradient, direction):
    parts = {name: getattr(gradient, name) for name in direction}
    parts = {name: own.toarray() if sparse.issparse(own) else own for name, own in parts.items()}
    assert all(own.shape == problem.arrays[name].shape for name, own in parts.items())
    return sum((parts[name] * step).sum() for name, step in direction.items())


def along(problem, direction, length):
    arrays = {name: problem.arrays[name] + length * step for name, step in direction.items()}
    return problem.changed(**arrays).optimum()


@kinds
@given(SEEDS)
def test_the_gradient_lies_between_the_slopes_on_either_side(kind, seed):
    rng = np.random.default_rng(seed)
    problem = feasible(rng, kind)
    gradient, middle = problem.solve().gradient(), problem.optimum()
    for name, array in problem.arrays.items():
        direction = {name: rng.normal(size=array.shape) * (array != 0)}
        ahead, behind = along(problem, direction, STEP), along(problem, direction, -STEP)
        assume(None not in (ahead, behind))
        low, high = sorted([(ahead - middle) / STEP, (middle - behind) / STEP])
        noise = 1e-4 * (1 + abs(low)) + 1e-8 * abs(middle)
        assert low - noise <= slope(problem, gradient, direction) <= high + noise, name


@kinds
@given(SEEDS)
def test_with_empty_bins_it_is_a_subgradient_by_both_sides_together(kind, seed):
    rng = np.random.default_rng(seed)
    problem = feasible(rng, kind, empty=0.4)
    gradient, middle = problem.solve().gradient(), problem.optimum()
    # The same cells gain on both sides, which is where two separate slopes would promise too much.
    gains = rng.random(max(side.size for side in problem.arrays.values())) ** 4
    direction = {}
    for name in ("source", "target"):
        side = problem.arrays[name]
        direction[name] = gains[: side.size].reshape(side.shape)
        direction[name] = direction[name] * (~problem.place if kind == "barriers" else 1)
    ahead = along(problem, direction, STEP)
    assume(ahead is not None)
    assert np.isfinite(gradient.source).all()
    assert np.isfinite(gradient.target).all()
    rise = (ahead - middle) / STEP
    assert slope(problem, gradient, direction) <= rise + 1e-3 * (1 + abs(rise))


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"barriers", "sparse"}))
@given(SEEDS)
def test_an_empty_source_has_the_slope_of_added_mass(kind, seed):
    rng = np.random.default_rng(seed)
    problem = feasible(rng, kind, empty=0.4)
    source = problem.arrays["source"]
    direction = {"source": rng.random(source.shape) * (source == 0)}
    ahead = along(problem, direction, STEP)
    assume(ahead is not None and np.isfinite(problem.costs()).all())
    expected = (ahead - problem.optimum()) / STEP
    found = slope(problem, problem.solve().gradient(), direction)
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)


@kinds
@given(SEEDS)
def test_the_zero_of_the_potentials_and_a_pickle_change_nothing(kind, seed):
    rng = np.random.default_rng(seed)
    problem = feasible(rng, kind, empty=0.3)
    solution = problem.solve()
    expected, copy = solution.gradient(), pickle.loads(pickle.dumps(solution))
    if not isinstance(problem.options["mass"], dm.Unbalanced):
        copy.potentials = copy.potentials[0] + 1000, copy.potentials[1] - 1000
    for name in problem.arrays:
        assert abs(getattr(copy.gradient(), name) - getattr(expected, name)).max() < 1e-9


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("mass", ["equal", dm.Unbalanced(100)])
def test_with_equal_totals_both_sides_get_half_of_the_cost(method, mass):
    if method.startswith(("cplex", "gurobi")):
        pytest.importorskip({"c": "cplex", "g": "gurobipy"}[method[0]])
    a, b = np.array([3.0, 1, 0]), np.array([0.0, 2, 2])
    solution = dm.solve_grid(a, b, mass=mass, method=method)
    gradient = solution.gradient()
    assert (a @ gradient.source, b @ gradient.target, solution.cost) == pytest.approx((3.5, 3.5, 7))
    assert gradient.source.tolist() == pytest.approx([1.625, -1.375, -2.375])


def test_it_has_a_member_for_each_array_that_was_given():
    def members(solution):
        return {
            name: own.shape for name, own in vars(solution.gradient()).items() if own is not None
        }

    assert members(dm.solve_grid(None, [[1, 2]])) == {"target": (1, 2)}
    line = dm.solve_points([0, 1], [[2], [3], [4]], [1, 2])
    assert members(line) == {"source": (2,), "x": (2,), "y": (3, 1)}
    assert members(pickle.loads(pickle.dumps(line))) == members(line)
    assert members(dm.solve_matrix([[1, 2]])) == {"cost": (1, 2)}
    assert members(dm.solve_points(np.empty((0, 2)), [[0, 0]], mass="partial")) == {
        "x": (0, 2),
        "y": (1, 2),
    }
    by_cost = dm.solve_matrix(sparse.coo_array(np.array([[1, 5], [5, 1]]))).gradient().cost
    assert (by_cost.format, by_cost.nnz) == ("csr", 2)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "greatcircle"])
@pytest.mark.parametrize("p", [1, 1.5, 2])
def test_coincident_points_have_no_slope(metric, p):
    x = [[90, 0], [10, 20], [10, 20]]
    gradient = dm.solve_points(x, x, metric=metric, p=p).gradient()
    assert not gradient.x.any()
    assert not gradient.y.any()


def test_antipodes_and_poles():
    assert not dm.solve_points([[10, 20]], [[-10, 200]], metric="greatcircle").gradient().x.any()
    from_pole = dm.solve_points([[90, 30]], [[0, 30]], metric=dm.GreatCircle(180 / np.pi), p=1)
    np.testing.assert_allclose(from_pole.gradient().x, [[1, 0]], atol=1e-12)


def test_far_from_the_origin_and_at_any_scale():
    assert dm.solve_points([2**62], [2**62 + 3]).gradient().x.tolist() == [-6]
    for scale in (1e-200, 1e200):
        gradient = dm.solve_points([[0, 0]], [[3 * scale, 4 * scale]], p=1).gradient()
        np.testing.assert_allclose(gradient.y, [[0.6, 0.8]])
    heavy = dm.solve_grid([1e308, 1e308], [1, 0]).gradient().source
    np.testing.assert_allclose(heavy * 1e308, [-0.25, 0.25])
    with pytest.raises(dm.InputError, match="gradient by source is too large"):
        dm.solve_grid([1e-320, 1e-320], [1, 0]).gradient()


def test_points_that_fill_a_lattice_still_have_coordinates():
    x = np.indices((30, 30)).reshape(2, -1).T
    solution = dm.solve_points(x, np.add(x, [0, 2]), np.ones(900))
    assert solution.details["route"].startswith("ascent")
    np.testing.assert_allclose(solution.gradient().x, np.tile([0, -4 / 900], (900, 1)))


def test_densities_on_the_globe_with_missing_cells():
    rng = np.random.default_rng(0)
    a, b, step = rng.uniform(1, 2, (3, 4, 6))
    a[1, 2] = np.nan

    def solve(values):
        grids = (dm.Grid(side, (30, 60), (-50, 0)) for side in (values, b))
        return dm.solve_grid(*grids, metric="greatcircle", p=1, density=True, missing="empty")

    gradient = solve(a).gradient().source
    difference = (solve(a + 1e-7 * step).cost - solve(a - 1e-7 * step).cost) / 2e-7
    assert (gradient * step).sum() == pytest.approx(difference, rel=1e-5)
    assert gradient[1, 2] == 0


def test_a_solve_that_stopped_early_gives_empty_bins_their_slope():
    a, b = (
        np.random.default_rng(0).random((2, 32, 32))
        * np.linspace(0, [[[1]], [[0]]], 32, axis=-1)[..., 0, :]
        + 0.1
    )
    a[:, :6] = 0
    near, exact = (dm.solve_grid(a, b, p=1, rtol=rtol) for rtol in (0.01, 0))
    assert near.approximate
    error = near.gradient().source - exact.gradient().source
    assert np.abs(error).max() < 0.1 * np.ptp(exact.gradient().source)


@pytest.mark.parametrize("light", [0, 1e-300, 1e-20, 1e-18, 1e-17, 3e-17, 2e-16, 1e-14, 1e-9])
def test_the_lightest_bins_have_their_slope_too(light):
    gradient = dm.solve_grid([light, 1, 1, light], [0, 0, 1, 0], p=1, cutoff=2.5).gradient()
    np.testing.assert_allclose(gradient.source, [0.75, 0.25, -0.25, 0.25], atol=1e-8)


@pytest.mark.parametrize("metric", ["cityblock", "chebyshev", "euclidean"])
def test_the_tail_of_a_gaussian_has_the_slopes_of_empty_bins(metric):
    i, j = np.indices((32, 32))
    a, b = np.exp(-((i - 6.2) ** 2 + (j - 7.1) ** 2) / 4), np.hypot(i - 20, j - 21) < 5
    solution = dm.solve_grid(a, b, p=1, metric=metric)
    cost = point_costs(cells(a.shape), cells(a.shape)[b.ravel()], metric, 1)
    slopes = (cost - solution.potentials[1][b]).min(axis=1).reshape(a.shape)
    expected = (slopes - np.average(slopes, weights=a)) / a.sum()
    np.testing.assert_allclose(solution.gradient().source, expected, atol=1e-9)


@given(SEEDS)
def test_with_equal_totals_partial_has_the_middle_of_the_one_sided_slopes(seed):
    rng = np.random.default_rng(seed)
    a = rng.integers(1, 4, 6).astype(float)
    b, options = rng.permutation(a), {"mass": "partial", "p": rng.choice([1, 2])}
    options["cutoff"] = [None, 2][rng.integers(2)]
    gradient = dm.solve_grid(a, b, **options).gradient()
    for k, step in enumerate(np.eye(6) / 1024):
        by_a = (
            dm.solve_grid(a + step, b, **options).cost - dm.solve_grid(a - step, b, **options).cost
        )
        by_b = (
            dm.solve_grid(a, b + step, **options).cost - dm.solve_grid(a, b - step, **options).cost
        )
        assert (gradient.source[k], gradient.target[k]) == pytest.approx((512 * by_a, 512 * by_b))


def test_partial_between_equal_sides_has_no_slope():
    assert not dm.solve_grid([1, 2, 3], [1, 2, 3], mass="partial").gradient().source.any()
