"""`negative="clip"` and `"cancel"`."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import dotmark as dm
from draws import SEEDS
from oracle import GENERAL, RUST, assert_solves, cells, lp_unequal, point_costs
from problems import draw

kinds = pytest.mark.parametrize("kind", ["grid", "placed", "barriers", "points", "torus", "sphere"])
NAMES = "source", "target"


def signed(rng, problem):
    signs = {k: rng.choice([1, 1, -1], problem.arrays[k].shape) for k in NAMES}
    for side in signs.values():
        side.flat[0] = 1
    return problem.changed(**{k: problem.arrays[k] * signs[k] for k in NAMES})


def cancelling(rng, kind, size=3):
    """With a penalty, or with equal totals."""
    problem = signed(rng, draw(rng, kind, size, p=rng.choice([1, 1, 0.6]), empty=0.2))
    a, b = (problem.arrays[name].copy() for name in NAMES)
    mass = dm.Unbalanced(rng.choice([0.4, 2, 1e3]))
    if rng.random() < 0.5 and kind != "barriers":
        b.flat[0], mass = b.flat[0] + a.sum() - b.sum(), "equal"
    options = problem.options | {"mass": mass, "negative": "cancel"}
    return replace(problem, options=options).changed(target=b)


def norm_by_lp(problem):
    """Between the positive and the negative part of the difference, on all bins of both sides."""
    a, b = (problem.arrays[name].ravel() for name in NAMES)
    if "x" in problem.arrays:
        both = np.concatenate([problem.arrays["x"], problem.arrays["y"]])
        costs = problem.changed(x=both, y=both).costs()
    else:
        within = replace(problem, place=None) if problem.kind == "placed" else problem
        own, across = within.costs(), problem.costs()
        costs = np.block([[own, across], [across.T, own]])
    mass, cutoff, p = problem.marginals()
    costs, difference = np.minimum(costs, (cutoff or np.inf) ** p), np.append(a, -b)
    penalty = mass.penalty if mass != "equal" else costs.max()
    return lp_unequal(costs, difference.clip(0), (-difference).clip(0), penalty)


@kinds
@given(SEEDS)
def test_clip_solves_the_positive_parts(kind, seed):
    rng = np.random.default_rng(seed)
    problem = signed(rng, draw(rng, kind, negative="clip"))
    if isinstance(problem.options["mass"], dm.Partial):
        problem = replace(problem, options=problem.options | {"mass": dm.Partial(0.9)})
    a, b = (problem.arrays[name].clip(0) for name in NAMES)
    if problem.changed(source=a, target=b).optimum() is None:
        with pytest.raises(dm.InfeasibleError):
            problem.solve()
        return
    solution = pickle.loads(pickle.dumps(problem.solve()))
    assert_solves(solution, problem.costs(), a, b, *problem.marginals())
    assert not solution.gradient().source[problem.arrays["source"] < 0].any()


@kinds
@given(SEEDS)
def test_cancel_gives_the_norm_of_the_difference(kind, seed):
    rng = np.random.default_rng(seed)
    problem = cancelling(rng, kind)
    methods = ["auto"] if kind == "barriers" else [x for x in GENERAL if x in RUST]
    solution = problem.solve(method=methods[rng.integers(len(methods))])
    optimum = pytest.approx(norm_by_lp(problem), rel=1e-8, abs=1e-8)
    for each in solution, pickle.loads(pickle.dumps(solution)), problem.solve(start=solution):
        assert each.distance == each.cost == optimum
        assert each.verify().optimal


@kinds
@given(SEEDS)
def test_the_gradient_of_cancel_lies_between_the_one_sided_slopes(kind, seed):
    rng = np.random.default_rng(seed)
    problem = cancelling(rng, kind)
    direction = {name: rng.normal(size=own.shape) for name, own in problem.arrays.items()}
    if problem.options["mass"] == "equal":
        direction |= {name: direction[name] - direction[name].mean() for name in NAMES}
    if kind == "barriers":
        direction = {name: own * ~problem.place for name, own in direction.items()}

    def at(length):
        moved = {name: own + length * direction[name] for name, own in problem.arrays.items()}
        return problem.changed(**moved).solve().cost

    gradient = problem.solve().gradient()
    slope = sum((getattr(gradient, name) * own).sum() for name, own in direction.items())
    low, high = sorted([(at(1e-7) - at(0)) / 1e-7, (at(0) - at(-1e-7)) / 1e-7])
    noise = 1e-4 * (1 + abs(slope)) + 1e-7 * at(0)
    assert low - noise <= slope <= high + noise


def test_cancel_on_the_routes_of_large_problems():
    rng = np.random.default_rng(0)
    a, b = rng.integers(-9, 10, (2, 30, 30))
    options = {"p": 1, "mass": dm.Unbalanced(3)}
    for metric in ("cityblock", "euclidean"):
        parts = dm.solve_grid((a - b).clip(0), (b - a).clip(0), metric=metric, **options)
        solution = dm.solve_grid(a, b, metric=metric, negative="cancel", **options)
        assert (solution.cost, solution.exact_cost) == (pytest.approx(parts.cost), parts.exact_cost)
        np.testing.assert_allclose(
            solution.plan.sum(axis=1) + solution.unmatched[0].ravel(),
            (a.clip(0) - b.clip(max=0)).ravel(),
        )
        near = dm.solve_grid(a, b, metric=metric, negative="cancel", rtol=0.05, **options)
        assert near.lower_bound <= parts.cost * (1 + 1e-12)
        assert near.verify()


def test_sides_with_other_bins_are_joined():
    options = {"p": 1, "mass": "equal", "negative": "cancel"}
    solution = dm.solve_points([0, 1], [5], [3, -1], [2], **options)
    assert solution.plan.toarray().tolist() == [[0, 1, 2], [0, 0, 0], [0, 0, 0]]
    assert (solution.exact_cost, solution.gradient().x.tolist()) == (11, [-3, 1])
    assert dm.solve_grid([3, -1], [0, 0, 0, 0, 0, 2], **options).exact_cost == 11
    assert dm.solve_grid([2, -1], None, **options).cost == 1.5


def test_nothing_but_negative_mass_and_no_mass_at_all():
    options = {"p": 1, "mass": "equal", "negative": "cancel"}
    assert dm.solve_grid([-1, 0, 0], [0, 0, -1], **options).cost == 2
    assert dm.solve_grid([1, 0, -1], [0, 0, 0], **options).cost == 2
    nothing = dm.solve_grid([0, 0], [0, 0], **options)
    assert (nothing.cost, nothing.verify().optimal) == (0, True)
    least = np.array([np.iinfo(np.int64).min, 0])
    assert dm.solve_grid(least, least[::-1], **options).cost == 2.0**63


def test_signed_densities_with_missing_cells():
    a, b = dm.Grid([[2, np.nan, -1]], 2), dm.Grid([[0, 1, 0]], 2)
    options = {"missing": "empty", "density": True, "mass": "equal", "negative": "cancel"}
    solution = dm.solve_grid(a, b, p=1, **options)
    assert solution.cost == 4 * 2 + 4 * 4
    assert np.diff(solution.gradient().source[0, ::2]) == [-4 * 4]


def test_the_message_names_the_option_that_gives_the_answer():
    with pytest.raises(dm.InputError, match=r'source\[1\] is -2e-16.*negative="clip"'):
        dm.solve_grid([1, -2e-16, 0], [0, 0, 1])
    assert dm.solve_grid([1, -2e-16, 0], [0, 0, 1], negative="clip").distance == 2


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([1, -1], {"negative": "drop"}, "negative must be one of"),
        ([1, -1], {"negative": "cancel", "mass": "equal"}, "'cancel' needs .* p=1"),
        ([1, -1], {"negative": "cancel", "p": 1}, "'cancel' needs mass='equal'"),
        ([1, -1], {"negative": "cancel", "p": 1, "mass": "partial"}, "not mass='partial'"),
        (
            [1, -4],
            {"negative": "cancel", "p": 1, "mass": "equal"},
            "source has -3 and target has 1",
        ),
        ([1, -np.inf], {"negative": "clip"}, r"source\[1\] is -inf"),
        ([1, np.nan], {"negative": "clip"}, "missing='empty'"),
        ([-1, -1], {"negative": "clip"}, "source has no mass"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(source, options, message):
    with pytest.raises(dm.InputError, match=message):
        dm.solve_grid(source, [0, 1], **options)


def test_pairwise_takes_both():
    images = np.random.default_rng(1).normal(size=(3, 3, 4))
    np.testing.assert_allclose(dm.pairwise(images, negative="clip"), dm.pairwise(images.clip(0)))
    found = dm.pairwise(images, p=1, negative="cancel", mass=dm.Unbalanced(1))
    change, costs = images[0] - images[2], point_costs(cells((3, 4)), cells((3, 4)), p=1)
    assert found[2, 0] == pytest.approx(lp_unequal(costs, change.clip(0), (-change).clip(0), 1))


def test_grids_on_other_cells_have_no_picture_of_their_joined_bins():
    solution = dm.solve_grid([[1, -1]], [[0, 0, 0]], p=1, negative="cancel", mass="equal")
    with pytest.raises(dm.InputError, match="interpolate needs both sides on the same cells"):
        dm.interpolate(solution, 0.5)
    with pytest.raises(dm.InputError, match="source has no mass: no element is positive"):
        dm.solve_grid([-1, -1], [0, 1], negative="clip")
