"""What is read off a plan."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dotmark as dm
from draws import SEEDS, marginals, masses, positions
from oracle import arc_costs, point_costs


@given(SEEDS)
def test_pull_and_push_are_means_by_the_plan(seed):
    rng = np.random.default_rng(seed)
    a, b = masses(rng, (3, 4)), masses(rng, (2, 5))
    solution = dm.solve_grid(a, b, **marginals(rng, a, b, 2, 2))
    plan, further = solution.plan.toarray(), (2, 3)[: rng.integers(3)]
    for carry, weights, own, other in ((solution.pull, plan, a, b), (solution.push, plan.T, b, a)):
        values = rng.normal(size=other.shape + further)
        with np.errstate(invalid="ignore"):
            expected = weights @ values.reshape(other.size, -1) / weights.sum(1, keepdims=True)
        np.testing.assert_allclose(carry(values), expected.reshape(own.shape + further), atol=1e-12)


def test_values_that_do_not_fit_are_refused_and_those_not_reached_do_not_matter():
    solution = dm.solve_matrix([[0, 1, 2]], [2], [1, 0, 1])
    assert solution.pull([1, np.nan, 3]).tolist() == [2]
    with pytest.raises(dm.InputError, match=r"shape of the source, \(1,\), but has \(3,\)"):
        solution.push([1, 2, 3])
    with pytest.raises(dm.InputError, match="assign needs a cost for any point"):
        solution.assign([[0]])


@given(SEEDS, st.sampled_from(["points", "torus", "grid", "sphere", "globe"]))
def test_assign_takes_the_least_reduced_cost(seed, kind):
    rng = np.random.default_rng(seed)
    a, b, p = masses(rng, (3, 4)), masses(rng, (3, 4)), rng.choice([1, 2])
    on_sphere = kind in ("sphere", "globe")
    metric = dm.GreatCircle(57) if on_sphere else rng.choice(["euclidean", "cityblock"])
    options = marginals(rng, a, b, 3, p) | {"p": p, "metric": metric}
    period, new = 7 if kind == "torus" else None, 9 * rng.random((9, 2))
    if kind in ("grid", "globe"):
        target = dm.Grid(b, spacing=(2, -1.5), origin=(1, 6))
        y, solution = positions(target), dm.solve_grid(dm.Grid(a), target, **options)
    else:
        x, y = 7 * rng.random((2, 12, 2))
        solution = dm.solve_points(x, y, a.ravel(), b.ravel(), period=period, **options)
    cost = (
        arc_costs(new, y, 57, p) if on_sphere else point_costs(new, y, metric, p, period or np.inf)
    )
    reduced = np.minimum(cost, options.get("cutoff", np.inf) ** p) - solution.potentials[1].ravel()
    reduced[:, b.ravel() == 0] = np.inf
    np.testing.assert_allclose(reduced[range(9), solution.assign(new)], reduced.min(1), atol=1e-7)


def test_new_points_are_checked():
    solution = dm.solve_points([[0, 0]], [[1, 1]])
    assert solution.assign(np.zeros((0, 2))).shape == (0,)
    with pytest.raises(dm.InputError, match="a row of 2 coordinates"):
        solution.assign([1, 2])
    with pytest.raises(dm.InputError, match=r"points\[0, 1\] is nan"):
        solution.assign([[1, np.nan]])


@given(SEEDS, st.sampled_from([5, 60, 150, 600]), st.sampled_from([1, 2, 3, 8, 100]))
def test_equal_masses_give_a_permutation(seed, count, dimension):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, rng.choice([1, 3, 30]), (2, count, dimension)) * rng.choice([1, 0.1])
    weights = [None, np.full(count, 0.1), np.full(count, 1 / 3, np.float32)][rng.integers(3)]
    options = {
        "mass": str(rng.choice(["normalize", "equal", "partial"])),
        "rtol": rng.choice([0, 0, 0.1]),
    }
    cost = {"p": rng.choice([1, 2]), "metric": str(rng.choice(["euclidean", "cityblock"]))}
    if rng.random() < 0.3:
        solution = dm.solve_matrix(point_costs(x, y, **cost), weights, weights, **options)
    else:
        options |= {"cutoff": rng.choice([None, 1.5]), "period": rng.choice([None, None, 3])}
        solution = dm.solve_points(x, y, weights, weights, **cost, **options)
    assert solution.plan.indptr.tolist() == list(range(count + 1))
    assert sorted(solution.plan.indices) == list(range(count))


def test_points_on_their_way():
    solution = dm.solve_points([[0, 0]], [[4, 0], [0, 8]], target=[1, 3])
    cloud = dm.interpolate(solution, 0.25)
    assert (cloud.points.tolist(), cloud.masses.tolist()) == ([[1, 0], [0, 2]], [0.25, 0.75])
    assert dm.displacement(solution).tolist() == [[1, 6]]
    assert dm.solve_points([[0, 0]], cloud).distance == pytest.approx(solution.distance / 4)
    with pytest.raises(dm.InputError, match="smooth has no meaning for points"):
        dm.interpolate(solution, 0.5, smooth=True)


def test_points_go_the_short_way_and_what_stays_fades():
    ring = dm.solve_points([350, 100], [30], [1, 2], [1], period=360, mass="partial")
    cloud = dm.interpolate(ring, 0.75)
    assert (cloud.points.tolist(), cloud.masses.tolist()) == ([[20], [100]], [1, 0.5])
    globe = dm.solve_points([[0, 170]], [[0, -150]], metric="greatcircle")
    np.testing.assert_allclose(dm.interpolate(globe, 0.5).points, [[0, -170]], atol=1e-12)
    assert dm.interpolate(globe, 1).points.tolist() == [[0, -150]]
