"""`start=` changes the time, and never the cost."""

import gc
import pickle
import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import ndimage
from scipy.spatial.distance import cdist

import dotmark as dm
from draws import SEEDS
from oracle import EXACT, assert_solves
from problems import KINDS, Drawn, draw, nudged

kinds = pytest.mark.parametrize("kind", KINDS)


def spoil(rng, solution):
    """Users may write to these arrays, and a pickle may come from anywhere."""
    for array in (*solution.potentials, solution.plan.data, *solution.unmatched):
        values = [0, np.nan, np.inf, -1e300, 1e15, 1e-320, 0.37, -array, array * 1e9]
        hit = rng.random(array.shape) < rng.choice([0, 0.02, 0.3, 1])
        array[...] = np.where(hit, values[rng.integers(len(values))], array)
    return solution


def start_for(rng, problem):
    """From nearly the same problem, a far one, or one with other options; and perhaps spoilt."""
    other = nudged(rng, problem, rng.choice([0, 1e-3, 1e-2, 1e-2, 0.1, 3]))
    if rng.random() < 0.2:
        emptied = {name: other.arrays[name] for name in ("source", "target")}
        other = other.changed(**{k: x * (rng.random(x.shape) > 0.05) for k, x in emptied.items()})
    options = [{}] * 5 + [{"mass": "normalize"}, {"mass": dm.Unbalanced(1)}, {"rtol": 0.1}]
    options += [{"p": 1}] * ("p" in problem.options)
    chosen = options[rng.integers(len(options))]
    try:
        start = other.solve(**chosen)
    except dm.InfeasibleError:
        start = other.solve(mass=dm.Unbalanced(1))
    except dm.InputError as error:
        if "more than there is" not in str(error):
            raise
        start = other.solve(mass="partial")
    return spoil(rng, start) if rng.random() < 0.3 else start


@kinds
@given(SEEDS)
def test_any_start_gives_the_optimum_of_the_lp(kind, seed):
    rng = np.random.default_rng(seed)
    problem = draw(rng, kind, 4, empty=rng.choice([0, 0.3]))
    start = start_for(rng, problem)
    methods = (
        ["auto"]
        if kind in ("barriers", "graph")
        else ["auto", "auto", "simplex", "shortlist", "network"]
    )
    method = methods[rng.integers(len(methods))]
    if problem.optimum() is None:
        with pytest.raises(dm.InfeasibleError):
            problem.solve(start=start, method=method)
        return
    a, b = problem.arrays["source"], problem.arrays["target"]
    solution = problem.solve(start=start, method=method)
    assert_solves(solution, problem.costs(), a, b, *problem.marginals())


@kinds
@settings(max_examples=settings().max_examples // 2)
@given(SEEDS)
def test_on_the_routes_of_larger_problems_it_gives_the_cold_cost(kind, seed):
    rng = np.random.default_rng(seed)
    problem = draw(rng, kind, 16, empty=rng.choice([0, 0, 0.2]))
    if rng.random() < 0.3 and kind != "barriers":
        problem = problem.changed(source=np.ones_like(problem.arrays["source"]))
        if isinstance(problem.options["mass"], dm.Partial):
            problem = replace(problem, options=problem.options | {"mass": "partial"})
    start, rtol = start_for(rng, problem), rng.choice([0, 0, 0, 1e-9, 0.01])
    try:
        cold = problem.solve()
    except dm.InfeasibleError:
        with pytest.raises(dm.InfeasibleError):
            problem.solve(start=start, rtol=rtol)
        return
    warm, noise = problem.solve(start=start, rtol=rtol), 1e-10 * abs(cold.cost) + 1e-12
    assert warm.lower_bound - noise <= cold.cost <= warm.cost + noise
    assert warm.approximate or warm.verify().optimal
    assert warm.verify()


@pytest.mark.parametrize(
    "method",
    [*EXACT, "newton", dm.Simplex(multiscale=True), dm.Shielding(multiscale=False)],
    ids=str,
)
def test_every_method_takes_a_start(method):
    if str(method).count("cplex") or str(method).count("gurobi"):
        pytest.importorskip("cplex" if "cplex" in method else "gurobipy")
    rng = np.random.default_rng(0)
    a, b = rng.integers(100, 900, (2, 5, 6))
    cold = dm.solve_grid(a, b, method=method)
    for start in (dm.solve_grid(a + a % 3, b), dm.solve_grid(b, a, p=1)):
        warm = dm.solve_grid(a, b, method=method, start=start)
        assert (warm.cost, warm.exact_cost) == (cold.cost, cold.exact_cost)


def images(size, axes=2):
    noise = np.random.default_rng(0).normal(size=(2, *[size] * axes))
    smooth = ndimage.gaussian_filter(noise, (0, *[size / 10] * axes))
    return dict(zip(("source", "target"), np.exp(0.5 * smooth / smooth.std()), strict=True))


def slab():
    """Its shortest axis is the last."""
    return {side: masses[..., :3] for side, masses in images(40, 3).items()}


def clouds(dimension):
    rng = np.random.default_rng(0)
    (x, y), (a, b) = 30 * rng.random((2, 900, dimension)), rng.uniform(1, 2, (2, 900))
    return {"x": x, "y": 0.5 * y, "source": a, "target": b}


def matrix():
    arrays = clouds(5)
    return {"cost": cdist(arrays.pop("x"), arrays.pop("y")), **arrays}


NEAR = {
    "images": Drawn("grid", images(64), {}),
    "shifted": Drawn("placed", images(64), {"spacing": 1}, np.array([0.3, 70])),
    "cityblock": Drawn("grid", images(64), {"p": 1, "metric": "cityblock"}),
    "chebyshev": Drawn("grid", images(64), {"p": 1, "metric": "chebyshev"}),
    "euclidean": Drawn("grid", images(32), {"p": 1}),
    "periodic": Drawn("grid", images(48), {"periodic": True}),
    "penalty": Drawn("grid", images(48), {"mass": dm.Unbalanced(8)}),
    "cutoff": Drawn("grid", images(48), {"cutoff": 4}),
    "volume": Drawn("grid", images(16, 3), {}),
    "slab": Drawn("grid", slab(), {"p": 1, "metric": "cityblock", "spacing": (1, 2, 3)}),
    "shielding": Drawn("grid", images(24), {"method": "shielding"}),
    "network": Drawn("grid", images(16), {"method": "network"}),
    "points": Drawn("points", clouds(2), {}),
    "embeddings": Drawn("points", clouds(12), {}),
    "points-partial": Drawn("points", clouds(2), {"mass": dm.Partial(500)}),
    "matrix": Drawn("dense", matrix(), {"mass": "normalize"}),
}


@pytest.mark.parametrize("name", NEAR)
def test_a_near_start_saves_steps(name):
    start = pickle.loads(pickle.dumps(NEAR[name].solve(threads=1)))
    rng, shares = np.random.default_rng(1), []
    for _ in range(3):
        problem = nudged(rng, NEAR[name], 0.01)
        cold, warm = (problem.solve(start=start, threads=1) for start in (None, start))
        assert warm.cost == pytest.approx(cold.cost, rel=1e-11)
        assert warm.verify().optimal
        shares.append(warm.iterations / cold.iterations)
    # Between plain images the cold start is Newton's, and leaves less to save.
    if cold.details["route"] == "ascent-plane":
        assert np.mean(shares) < 0.75
    else:
        assert max(shares) < 0.5


@pytest.mark.parametrize("name", ["images", "cityblock", "periodic", "points", "matrix"])
def test_a_poor_start_is_passed_over(name):
    problem = NEAR[name]
    start = problem.changed(**{k: array[::-1] for k, array in problem.arrays.items()}).solve()
    cold, warm = (problem.solve(start=start, threads=1) for start in (None, start))
    assert (warm.iterations, warm.cost) == (cold.iterations, cold.cost)


def test_between_plain_images_a_start_must_be_very_near():
    problem, start = nudged(np.random.default_rng(1), NEAR["images"], 0.05), NEAR["images"].solve()
    cold, warm = (problem.solve(start=start, threads=1) for start in (None, start))
    assert warm.iterations == cold.iterations


def test_a_start_is_neither_changed_nor_kept_alive():
    problem = NEAR["images"]
    start = problem.solve()
    before, held = pickle.dumps(start), weakref.ref(start.potentials[0].base)
    solution = nudged(np.random.default_rng(1), problem, 0.01).solve(start=start)
    assert pickle.dumps(start) == before
    del start
    gc.collect()
    assert held() is None
    assert solution.verify().optimal


def test_a_start_of_another_shape_or_kind_is_refused():
    start = dm.solve_grid([1, 2, 3], [1, 2])
    with pytest.raises(dm.InputError, match=r"shapes \(3,\) and \(2,\), and these have \(2,\) and"):
        dm.solve_points([0, 1], [0, 1], start=start)
    with pytest.raises(dm.InputError, match=r"start must be the Solution .* not tuple"):
        dm.solve_matrix(np.ones((3, 2)), start=start.potentials)
    assert dm.solve_matrix(np.ones((3, 2)), start=start).cost == 1


def test_pairwise_gives_each_pair_the_start():
    a, b = images(16).values()
    frames, start = [b, b**1.01, a], dm.solve_grid(a, b)
    np.testing.assert_allclose(dm.pairwise([a], frames, start=start), dm.pairwise([a], frames))
    with pytest.raises(dm.InputError, match="start must solve a problem of the same shape"):
        dm.pairwise([a[1:], b[1:]], start=start)
