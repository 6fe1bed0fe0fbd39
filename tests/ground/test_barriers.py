import itertools
import pickle
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from scipy import ndimage, sparse
from scipy.sparse.csgraph import shortest_path

import dotmark as dm
from dotmark._ground import barriers
from draws import SEEDS, marginals, masses
from oracle import arc_costs, assert_flows, assert_solves, cells, lp_with_options, path_costs

AROUND = {"p": 1, "metric": "cityblock", "missing": "barrier"}
X = np.nan


@settings(max_examples=8 * settings().max_examples)
@given(SEEDS)
@example(1002164)  # Light bins are cut off, and the heavy ones must stay tight all the same.
def test_paths_agree_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    axes, metric = rng.choice([1, 2, 2, 2, 3]), rng.choice(["cityblock", "chebyshev"])
    shape = rng.integers(1, (12, 9, 5)[axes - 1], axes)
    spacing = rng.choice([1, 1, 2, 0.937, 0.1], axes if metric == "cityblock" else 1) * np.ones(
        axes
    )
    blocked, periodic = rng.random(shape) < rng.choice([0.1, 0.3]), rng.random(axes) < 0.25
    blocked.flat[0] = False
    a, b = (masses(rng, shape) * ~blocked for _ in "ab")
    if rng.random() < 0.2:
        a, b = (side * np.exp(-60 * rng.random(shape)) for side in (a, b))
    a.flat[0] = b.flat[0] = 1
    # A cell may be missing on one side only, and have mass on the other.
    only_target = blocked & (rng.random(shape) < 0.2)
    a = a + only_target * (rng.random() < 0.3)
    options = marginals(rng, a, b, 2 * spacing.max())
    flips = rng.choice([1, 1, -1], axes)
    flipped = tuple(slice(None, None, flip) for flip in flips)
    source = dm.Grid(np.ma.masked_array(a, blocked & ~only_target), spacing)
    target = dm.Grid(
        np.where(blocked, X, b)[flipped], spacing * flips, (flips < 0) * spacing * (shape - 1)
    )
    order = np.arange(b.size).reshape(shape)[flipped].ravel()
    cost, b = path_costs(blocked, metric, spacing, periodic)[:, order], b[flipped]

    # Small grids then take the route of large ones.
    @mock.patch.object(barriers, "_FEW_CELLS", rng.choice([0, 1000]))
    def solve():
        return dm.solve_grid(
            source, target, periodic=periodic, **AROUND | {"metric": metric}, **options
        )

    try:
        solution = solve()
    except dm.InfeasibleError:
        # The LP does not notice the lightest bins.
        is_light = min(a[a > 0].min(), b[b > 0].min()) < 1e-6
        assert (
            is_light or lp_with_options(cost, a, b, options["mass"], options.get("cutoff")) is None
        )
        assert np.isinf(cost[np.ix_(a.ravel() > 0, b.ravel() > 0)]).any()
        return
    assert_solves(solution, cost, a, b, **options)
    assert_solves(pickle.loads(pickle.dumps(solution)), cost, a, b, **options)


def test_mass_goes_around_a_wall():
    a, b = [[1, X, 0], [0, X, 0], [0, 0, 0]], [[0, X, 1], [0, X, 0], [0, 0, 0]]
    solution = dm.solve_grid(a, b, **AROUND)
    assert (solution.exact_cost, solution.details["route"]) == (6, "graph")
    assert dm.displacement(solution)[0, 0].tolist() == [0, 2]
    assert dm.solve_grid(a, b, **AROUND | {"metric": "chebyshev"}).exact_cost == 4
    assert dm.solve_grid(a, b, **AROUND | {"missing": "empty"}).exact_cost == 2
    assert dm.solve_grid(a, b, periodic=True, **AROUND).exact_cost == 1
    assert dm.pairwise([a, b], **AROUND)[0, 1] == 6
    with pytest.raises(dm.InputError, match="would cross"):
        dm.interpolate(solution, 0.5)


def test_mass_that_is_cut_off_is_infeasible():
    a, b = [2, X, 1], [1, X, 2]
    with pytest.raises(dm.InfeasibleError, match=r"barriers cut off .* cell \[0\]"):
        dm.solve_grid(a, b, **AROUND)
    with pytest.raises(dm.InfeasibleError, match="barriers cut off"):
        dm.solve_grid(a, b, mass="partial", **AROUND)
    assert dm.solve_grid(a, b, mass=dm.Partial(2), **AROUND).cost == 0
    assert dm.solve_grid(a, b, mass=dm.Unbalanced(7), **AROUND).cost == 14
    assert dm.solve_grid(a, b, mass="equal", cutoff=50, **AROUND).cost == 50


def test_lakes_that_differ_by_rounding_are_feasible():
    solution = dm.solve_grid([0.1, 0.2, X, 0.7, 0], [0.3, 0, X, 0.3, 0.4], **AROUND)
    assert solution.cost == pytest.approx(0.6)
    assert solution.verify().optimal


def test_a_plan_through_a_wall_is_not_proven():
    a, b = [[1, X, 0], [0, 0, 0], [0, 0, 1]], [[0, X, 1], [0, 0, 0], [1, 0, 0]]
    solution = dm.solve_grid(a, b, mass="equal", **AROUND)
    assert (solution.cost, solution.verify().optimal) == (4, True)
    # Without the wall, this would cost as much.
    solution.plan = sparse.csr_array(([1.0, 1.0], ([0, 8], [2, 6])), shape=(9, 9))
    assert not solution.verify()


@pytest.mark.parametrize("metric", ["cityblock", "chebyshev"])
def test_an_ocean_of_many_cells(metric):
    rng = np.random.default_rng(0)
    land = ndimage.gaussian_filter(rng.normal(size=(130, 260)), 3) > 0.03
    seas, _ = ndimage.label(~land)
    land = seas != np.bincount(seas[~land]).argmax()
    a, b = np.where(
        land, X, np.exp(ndimage.gaussian_filter(rng.normal(size=(2, 130, 260)), (0, 5, 5)) * 30)
    )
    options = AROUND | {"metric": metric, "periodic": (False, True)}
    solution = dm.solve_grid(a, b, **options)
    assert (solution.details["route"], solution.verify().optimal) == ("ascent-barriers", True)
    assert solution.cost > dm.solve_grid(a, b, **options | {"missing": "empty"}).cost
    assert solution.cost_map()[1].sum() == pytest.approx(solution.cost)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 2}, "needs p=1"),
        ({"metric": "euclidean"}, "metric='cityblock' or 'chebyshev'"),
        ({"metric": "chebyshev", "spacing": (1, 2)}, "one spacing"),
        ({"method": "network"}, "'network' needs .*barrier.*'multiscale' solves this problem$"),
        ({"missing": dm.Barrier(2)}, "needs p=1 and metric='euclidean' or"),
        ({"missing": dm.Barrier(2), "metric": "euclidean", "p": 2}, "needs p=1"),
        ({"method": "highs"}, "barrier"),
        ({"mass": dm.Unbalanced(1e300)}, "too large"),
        ({"target": dm.Grid(np.ones((2, 2)), origin=0.5)}, "whole cells apart"),
        ({"target": dm.Grid(np.ones((2, 2)), origin=0.123)}, "one even lattice"),
    ],
)
def test_what_barriers_cannot_do_is_refused_by_name(options, message):
    with pytest.raises(dm.InputError, match=message):
        dm.solve_grid(**{"source": [[1, X], [0, 0]], "target": np.eye(2)} | AROUND | options)


def test_no_path_leaves_both_grids():
    target = dm.Grid([[0, 0], [1, 0], [0, 0], [0, 0]], origin=(-1, 2))
    with pytest.raises(dm.InfeasibleError):
        dm.solve_grid([[1, X, 0], [0, X, 0]], target, **AROUND)


@pytest.mark.parametrize("penalty", [100, 1e6, 1e18])
@pytest.mark.parametrize("has_wall", [False, True])
def test_any_penalty_goes_with_any_spacing(penalty, has_wall):
    a, b = np.random.default_rng(0).integers(1, 9, (2, 3, 4, 5))
    blocked, spacing = np.zeros(a.shape, bool), np.sqrt([1, 2, 3])
    blocked[(..., 2) if has_wall else (1, 1, 1)] = True
    a[..., 0] += 9
    b[..., 4] += 5
    a, b = a * ~blocked, b * ~blocked
    options = {"p": 1, "metric": "cityblock", "missing": "barrier", "spacing": spacing}
    for source, target in (a, b), (b, a):
        sides = np.where(blocked, np.nan, source), target
        solution = dm.solve_grid(*sides, mass=dm.Unbalanced(penalty), **options)
        # No path is worth leaving mass for, so any such penalty has the same plans.
        left = sum(side.sum() for side in solution.unmatched)
        costs = path_costs(blocked, "cityblock", spacing)
        expected = lp_with_options(costs, source, target, dm.Unbalanced(100))
        assert solution.transport_cost + 100 * left == pytest.approx(expected, rel=1e-9)
        assert solution.verify().optimal


def is_clear(is_blocked, step):
    """From cell (0, 0): by clipping the line to each cell, and looking at each corner on it."""
    half = Fraction(1, 2)
    for cell in itertools.product(*(range(min(0, k), max(0, k) + 1) for k in step)):
        spans = [
            sorted([(c - half) / k, (c + half) / k]) for c, k in zip(cell, step, strict=True) if k
        ]
        enters, leaves = max(span[0] for span in spans), min(span[1] for span in spans)
        if enters < leaves and is_blocked(*cell):
            return False
        if enters == leaves and is_blocked(*cell):
            opposite = (int(2 * enters * k - c) for c, k in zip(cell, step, strict=True))
            if is_blocked(*opposite):
                return False
    return True


def steps_between(blocked, reach, wraps, length):
    """`length` takes the numbers of two cells, and the step."""
    lengths = np.full((blocked.size,) * 2, np.inf)
    for at in np.argwhere(~blocked):
        for step in itertools.product(range(-reach, reach + 1), repeat=2):
            end = np.where(wraps, (at + step) % blocked.shape, at + step)
            is_inside = any(step) and (end >= 0).all() and (end < blocked.shape).all()
            around = np.roll(blocked, -at, (0, 1))
            if is_inside and is_clear(
                lambda i, j, own=around: own[i % len(own), j % own.shape[1]], step
            ):
                pair = tuple(np.ravel_multi_index(np.transpose([at, end]), blocked.shape))
                lengths[pair] = min(lengths[pair], length(*pair, step))
    return sparse.csr_array(
        (lengths[lengths < np.inf], np.nonzero(lengths < np.inf)), lengths.shape
    )


@given(SEEDS)
def test_straight_steps_agree_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    shape, reach = (int(rng.integers(2, 6)), int(rng.integers(6, 8))), int(rng.integers(1, 4))
    blocked = rng.random(shape) < rng.choice([0, 0.15, 0.3])
    blocked.flat[0] = False
    a, b = (masses(rng, shape) * ~blocked + (np.indices(shape).sum(0) == 0) for _ in "ab")
    source, target = np.where(blocked, X, [a, b])
    if rng.random() < 0.5:
        spacing, wraps = rng.choice([1, 0.4], 2), rng.random(2) < 0.3
        lengths = steps_between(blocked, reach, wraps, lambda i, j, step: np.hypot(*spacing * step))
        ground = {"spacing": spacing, "periodic": wraps}
    else:
        wraps = False, rng.random() < 0.6
        spacing, origin = np.array([15, 360 / shape[1] if wraps[1] else 10]), [-30, 150]
        arcs = arc_costs(*[cells(shape, spacing) + origin] * 2, radius=3)
        lengths = steps_between(blocked, reach, wraps, lambda i, j, step: arcs[i, j])
        source, target = dm.Grid(source, spacing, origin), dm.Grid(target, spacing, origin)
        ground = {"metric": dm.GreatCircle(3)}
    options, cost = marginals(rng, a, b, 2), shortest_path(lengths, "D")
    try:
        solution = dm.solve_grid(
            source, target, p=1, missing=dm.Barrier(reach), **ground, **options
        )
    except dm.InfeasibleError:
        assert lp_with_options(cost, a, b, options["mass"], options.get("cutoff")) is None
        return
    for own in solution, pickle.loads(pickle.dumps(solution)):
        assert_solves(own, cost, a, b, **options)
        assert_flows(own, lengths, cutoff=options.get("cutoff"))


def test_a_step_may_graze_a_corner_but_not_pass_between_two():
    def distance(a):
        b = np.flip(a)
        return dm.solve_grid(a, np.where(np.isnan(b), 0, b), p=1, missing=dm.Barrier(1)).distance

    assert distance([[1, X], [0, 0]]) == np.sqrt(2)
    assert distance([[[1, X], [X, X]], [[0, X], [0, 0]]]) == np.sqrt(3)
    for closed in [[1, X], [X, 0]], [[[1, X], [X, 0]], [[0, X], [X, 0]]]:
        with pytest.raises(dm.InfeasibleError):
            distance(closed)


@pytest.mark.parametrize(("reach", "excess"), [(1, 8.3), (2, 2.8), (3, 1.4), (4, 0.76), (5, 0.49)])
def test_paths_in_the_open_are_as_long_as_the_manual_says(reach, excess):
    source, target = np.zeros((41, 41)), np.ones((41, 41))
    source[0, 0] = 1
    solution = dm.solve_grid(source, target, p=1, missing=dm.Barrier(reach))
    ratios = (solution.cost_map()[1] * target.size).ravel()[1:] / np.hypot(*cells((41, 41))[1:].T)
    assert ratios.min() == pytest.approx(1)
    assert 0.9 * excess < 100 * (ratios.max() - 1) <= excess


def test_two_maps_of_the_globe_may_list_their_cells_in_any_order():
    a, b = np.random.default_rng(0).random((2, 6, 12))
    a[1:, 3] = X
    options = {"p": 1, "metric": "greatcircle", "missing": dm.Barrier(2)}
    source = dm.Grid(a, 30, (-75, 0))
    turned = dm.Grid(np.roll(b, 6, 1)[::-1], (-30, 30), (75, -180))
    b[1:, 3] = turned.masses[:-1, 9] = X
    solution = dm.solve_grid(source, turned, **options)
    assert solution.cost == pytest.approx(
        dm.solve_grid(source, source.with_masses(b), **options).cost
    )
    assert solution.verify().optimal
    with pytest.raises(dm.InputError, match="the same cells"):
        dm.solve_grid(source, dm.Grid(b, 30, (-75, 5)), **options)


@pytest.mark.parametrize("repeated", [0, 1, 2, 3])
@pytest.mark.parametrize("reach", [1, 3])
def test_a_map_that_repeats_its_first_columns_is_closed_at_its_seam(repeated, reach):
    a, b = np.zeros((2, 3, 36 + repeated))
    a[1, 2] = b[1, 35] = 1
    maps = (dm.Grid(side, 10, (-10, 0)) for side in (a, b))
    solution = dm.solve_grid(
        *maps, p=1, metric=dm.GreatCircle(180 / np.pi), missing=dm.Barrier(reach)
    )
    assert solution.distance == pytest.approx(30)


@pytest.mark.parametrize("reach", [0, -1, 1.5, True, "3"])
def test_a_reach_is_a_positive_whole_number(reach):
    with pytest.raises(dm.InputError, match="reach must be"):
        dm.Barrier(reach)


def test_a_reach_beyond_the_memory_is_refused():
    with pytest.raises(dm.TooLargeError):
        dm.solve_grid(np.eye(900), None, p=1, missing=dm.Barrier(10**9))
