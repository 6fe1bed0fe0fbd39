"""Unequal mass, cutoffs, wrapped axes and spacing, in every combination, against their LP."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import sparse

import dotmark as dm
from oracle import GENERAL, METRICS, cells, lp_unequal, point_costs, shares

MODES = ["normalize", "equal", "penalty", "moved", "partial"]
SQUARED = "euclidean", 2
POWERS = (
    [SQUARED] * 3 + [("cityblock", 1)] + [(metric, p) for metric in METRICS for p in (1, 1.5, 3)]
)

seeds = st.integers(0, 2**32)
modes = pytest.mark.parametrize("mode", MODES)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def draw_masses(rng, shapes, mode, full=False):
    """Counts, reals, lumps or dots; where that is valid, now and then nothing at all."""
    draw = pick(
        rng,
        partial(rng.integers, int(full), 4),
        rng.random,
        lambda shape: np.exp(2 * rng.normal(size=shape)),
        lambda shape: rng.integers(1, 1000, shape) * (full | (rng.random(shape) < 0.3)),
    )
    a, b = (draw(shape) * pick(rng, 1, 1, 3) for shape in shapes)
    for side in (a, b):
        side.flat[rng.integers(side.size)] += 1
    if mode == "equal":
        return a * b.sum(), b * a.sum()
    if mode != "normalize" and not full and rng.random() < 0.05:
        pick(rng, a, b)[:] = 0
    return a, b


def draw_mode(rng, mode, costs, a, b):
    if mode == "penalty":
        typical = abs(np.quantile(np.append(costs[np.isfinite(costs)], 1), rng.random() ** 3))
        return dm.Unbalanced(
            pick(rng, 0, typical / 2, *[np.ceil(typical), typical * 0.37] * 2, 1e4)
        )
    if mode == "moved":
        most = min(a.sum(), b.sum())
        return dm.Partial(pick(rng, 0, most, *[int(most * rng.random()), most * rng.random()] * 2))
    return mode


def draw_cutoff(rng, costs, p, chance=0.4):
    if rng.random() >= chance:
        return None, costs
    cutoff = pick(rng, 1, 2, 3, rng.uniform(0.2, 5))
    return cutoff, np.minimum(costs, cutoff**p)


def check(solve, costs, a, b, mass):
    """The solution, once it is seen to be the optimum of the problem as the manual defines it."""
    a, b = (shares(side) if mass == "normalize" else side.ravel() for side in (a, b))
    penalty = getattr(mass, "penalty", None)
    moved = getattr(mass, "moved", min(a.sum(), b.sum())) if penalty is None else None
    expected = lp_unequal(costs, a, b, penalty, moved)
    if expected is None:
        with pytest.raises(dm.InfeasibleError):
            solve(mass=mass)
        return None
    solution = solve(mass=mass)
    plan, left = solution.plan.toarray(), [side.ravel() for side in solution.unmatched]
    dust = 1e-12 * max(a.sum(), b.sum())
    close = partial(pytest.approx, rel=1e-7, abs=1e3 * dust * max(1, penalty or 0))
    assert min(plan.min(), left[0].min(), left[1].min()) >= 0
    np.testing.assert_allclose(plan.sum(axis=1) + left[0], a, rtol=0, atol=dust)
    np.testing.assert_allclose(plan.sum(axis=0) + left[1], b, rtol=0, atol=dust)
    assert solution.transport_cost == close(plan[plan > 0] @ costs[plan > 0])
    if solution.approximate:
        assert solution.lower_bound <= expected + 1e-7 * abs(expected)
        assert expected <= solution.cost + 1e-7 * abs(expected)
        assert solution.cost - solution.lower_bound <= solve.keywords["rtol"] * abs(solution.cost)
        assert solution.exact_cost is None
    else:
        assert solution.lower_bound == solution.cost == close(expected)
    u, v = (side.ravel() for side in solution.potentials)
    assert (u[:, None] + v - costs).max() <= 1e-10 * max(1, *np.abs(u), *np.abs(v))
    if penalty is None:
        assert plan.sum() == pytest.approx(moved, rel=0, abs=dust)
        assert solution.transport_cost == solution.cost
    else:
        assert solution.cost == close(solution.transport_cost + penalty * sum(map(sum, left)))
        assert max(*u, *v) <= penalty + 1e-10 * max(1, penalty)
        assert a @ u + b @ v == close(solution.lower_bound)
    if solution.exact_cost is not None:
        assert float(solution.exact_cost) == solution.cost
    proof = solution.verify()
    assert (proof.bracketed, proof.optimal) == (True, not solution.approximate), proof
    return solution


def check_grids(rng, mode, shapes, power, *, wraps=0.3, cut=0.4, full=False, **options):
    (metric, p), axes = power, len(shapes[0])
    periodic = (rng.random(axes) < wraps) & np.equal(*shapes)
    spacing = pick(rng, 1, 1, 0.3, rng.integers(1, 4, axes), rng.uniform(0.5, 2, axes))
    periods = np.where(periodic, np.multiply(shapes[0], spacing), np.inf)
    costs = point_costs(*(cells(shape, spacing) for shape in shapes), metric, p, periods)
    cutoff, costs = draw_cutoff(rng, costs, p, cut)
    a, b = draw_masses(rng, shapes, mode, full)
    options |= {"spacing": spacing, "periodic": periodic, "cutoff": cutoff}
    solve = partial(dm.solve_grid, a, b, metric=metric, p=p, **options)
    return check(solve, costs, a, b, draw_mode(rng, mode, costs, a, b))


def check_points(rng, mode, counts, dimension, *, full=False, **options):
    metric, p = pick(rng, *POWERS)
    digits = pick(rng, 2 if full else 0, 9)
    x, y = (np.round(3 * rng.normal(size=(count, dimension)), digits) for count in counts)
    period = [pick(rng, None, None, 4, rng.uniform(1, 30)) for _ in range(dimension)]
    costs = point_costs(x, y, metric, p, np.array([length or np.inf for length in period]))
    cutoff, costs = draw_cutoff(rng, costs, p)
    a, b = draw_masses(rng, counts, mode, full)
    options |= {"metric": metric, "p": p, "period": period, "cutoff": cutoff}
    solve = partial(dm.solve_points, x, y, a, b, **options)
    return check(solve, costs, a, b, draw_mode(rng, mode, costs, a, b))


def check_matrix(rng, mode, shape, *, full=False, **options):
    costs = np.round(pick(rng, 0, 0, -4) + 9 * rng.random(shape), pick(rng, 0, 9))
    costs[rng.random(shape) < pick(rng, 0, 0, 0.3, 0.8)] = np.inf
    allowed = np.isfinite(costs)
    listed = sparse.coo_array((costs[allowed], np.nonzero(allowed)), shape)
    a, b = draw_masses(rng, shape, mode, full)
    solve = partial(dm.solve_matrix, pick(rng, costs, costs, listed), a, b, **options)
    return check(solve, costs, a, b, draw_mode(rng, mode, costs, a, b))


def small_grids(rng, mode, **options):
    axes = pick(rng, 1, 2, 2, 3)
    shapes = [tuple(rng.integers(1, [30, 8, 5][axes - 1], axes)) for _ in "ab"]
    shapes = shapes[0], pick(rng, shapes[0], *shapes)
    return check_grids(rng, mode, shapes, pick(rng, *POWERS), **options)


def small_points(rng, mode, **options):
    return check_points(rng, mode, rng.integers(1, 15, 2), pick(rng, 1, 2, 3, 7), **options)


def small_matrix(rng, mode, **options):
    return check_matrix(rng, mode, tuple(rng.integers(1, 12, 2)), **options)


SMALL = [small_grids, small_points, small_matrix]


@modes
@pytest.mark.parametrize("problem", SMALL)
@given(seed=seeds)
def test_every_combination_is_optimal_and_survives_pickling(problem, mode, seed):
    solution = problem(np.random.default_rng(seed), mode)
    if solution is not None:
        restored = pickle.loads(pickle.dumps(solution))
        assert restored.verify() == solution.verify()
        assert restored.transport_cost == solution.transport_cost
        assert all(map(np.array_equal, restored.unmatched, solution.unmatched))


@pytest.mark.parametrize("method", GENERAL)
@given(seed=seeds)
def test_every_general_method_takes_the_options(method, seed):
    if method in ("cplex", "gurobi"):
        pytest.importorskip({"cplex": "cplex", "gurobi": "gurobipy"}[method])
    rng = np.random.default_rng(seed)
    problem = pick(rng, small_points, small_matrix, small_grids)
    if problem is small_grids:
        solution = check_grids(rng, pick(rng, *MODES), [(4, 5)] * 2, SQUARED, method=method)
    else:
        solution = problem(rng, pick(rng, *MODES), method=method)
    assert solution is None or solution.method == method


def same_shape(rng, axes, sides):
    return [tuple(rng.integers(*sides, axes))] * 2


def grids(axes, sides, power=SQUARED, **options):
    return lambda rng, mode, **more: check_grids(
        rng, mode, same_shape(rng, axes, sides), power, full=True, **options, **more
    )


def points(counts, dimension):
    return partial(check_points, counts=counts, dimension=dimension, full=True)


#: Large enough for coarse levels and column generation.
LARGE = {
    "circle": ("ascent-tight", grids(1, (150, 200), wraps=1)),
    "image": ("ascent-plane", grids(2, (12, 16), wraps=0.6)),
    "volume": ("ascent-tight", grids(3, (4, 7))),
    "cityblock": ("ascent-lattice", grids(2, (9, 13), ("cityblock", 1), wraps=0.6)),
    "cityblock volume": ("ascent-lattice", grids(3, (4, 6), ("cityblock", 1), wraps=0.6)),
    "chebyshev": ("ascent-tight", grids(2, (9, 13), ("chebyshev", 1), wraps=0.6)),
    "euclidean": ("generation-coarse", grids(2, (13, 15), ("euclidean", 1.5))),
    "plane": ("generation-coarse", points((150, 170), 2)),
    "few sources": ("generation-coarse", points((40, 520), 3)),
    "embeddings": ("generation-coarse", points((170, 150), 7)),
    "matrix": ("generation", partial(check_matrix, shape=(130, 170), full=True)),
}


@modes
@pytest.mark.parametrize("name", LARGE)
def test_every_combination_is_optimal_on_the_routes_of_large_problems(name, mode):
    route, problem = LARGE[name]
    taken = set()

    @settings(max_examples=max(4, settings.default.max_examples // 10), phases=[Phase.generate])
    @given(seeds)
    def solve(seed):
        solution = problem(np.random.default_rng([seed, MODES.index(mode)]), mode)
        taken.add(solution and solution.details["route"])

    solve()
    assert route in taken


NEAR = {name: problem for name, (route, problem) in LARGE.items() if route.startswith("generation")}
NEAR["earth mover's"] = grids(2, (17, 18), ("euclidean", 1))


@pytest.mark.parametrize("name", NEAR)
def test_rtol_brackets_the_optimum_of_every_combination(name):
    stopped = []

    @settings(max_examples=max(8, settings.default.max_examples // 5), phases=[Phase.generate])
    @given(seeds)
    def solve(seed):
        rng = np.random.default_rng([seed, len(name)])
        mode = MODES[len(stopped) % len(MODES)]
        solution = NEAR[name](rng, mode, rtol=pick(rng, 0.9, 0.5, 0.1, 0.01))
        stopped.append(solution is not None and solution.approximate)
        if stopped[-1]:
            restored = pickle.loads(pickle.dumps(solution))
            assert restored.lower_bound == solution.lower_bound
            assert restored.verify() == solution.verify()

    solve()
    assert any(stopped)
