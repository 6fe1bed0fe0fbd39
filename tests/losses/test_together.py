"""A batch that goes to Rust in one call gives what its problems give alone."""

import numpy as np
import pytest
import torch
from hypothesis import given

import dotmark as dm
from dotmark._losses import batch, calls
from dotmark.torch import grid_cost, matrix_cost, points_cost
from draws import SEEDS, marginals

COUNT = 7


@pytest.fixture(autouse=True, scope="module")
def larger_problems_too():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "_LEAST_PER_PART", 1)
        yield


def drawn(kind, rng):
    """The loss, its single solve, their arrays by name, and options."""
    n, m = rng.integers(2, rng.choice([12, 12, 260]), 2)
    shapes = [(3, n % 25 + 1)] * 2 if kind == "grid" else [(n,), (m,)]
    a, b = (rng.random((COUNT, *shape)) + 0.01 for shape in shapes)
    a[3].flat[0] *= rng.random() < 0.5
    lightest = np.array([min(own.sum() for own in (*a, *b))])
    options = marginals(rng, lightest, lightest, 1) | {"rtol": 0}
    if options["mass"] == "normalize" and rng.random() < 0.4:
        b *= np.reshape(
            [x.sum() / y.sum() for x, y in zip(a, b, strict=True)], (-1, *[1] * (b.ndim - 1))
        )
        options["mass"] = "equal"
    arrays = {"source": a, "target": b}
    if kind == "matrix":
        options.pop("cutoff", None)
        return (
            matrix_cost,
            dm.solve_matrix,
            {"cost": rng.normal(size=(COUNT, n, m))} | arrays,
            options,
        )
    if kind == "grid":
        return grid_cost, dm.solve_grid, arrays, options | {"spacing": (0.7, 1.1)}
    options |= {"p": rng.choice([1, 2]), "metric": rng.choice(["euclidean", dm.GreatCircle(50)])}
    places = {"x": rng.normal(size=(COUNT, n, 2)), "y": rng.normal(size=(COUNT, m, 2))}
    if options["mass"] == "normalize" and rng.random() < 0.5:
        del arrays["target"]
    return points_cost, dm.solve_points, places | arrays, options


@pytest.mark.parametrize("kind", ["grid", "points", "matrix"])
@given(seed=SEEDS)
def test_costs_and_gradients_are_those_of_single_solves(kind, seed):
    rng = np.random.default_rng(seed)
    loss, solve, arrays, options = drawn(kind, rng)
    wanted = [name for name in arrays if rng.random() < 0.6] or [next(iter(arrays))]
    if not isinstance(options["mass"], str) or options["mass"] == "partial":
        wanted = wanted[:1]
    tensors = {
        name: torch.tensor(own, requires_grad=name in wanted) for name, own in arrays.items()
    }
    costs = loss(**tensors, **options)
    costs.sum().backward()
    for k in range(COUNT):
        solution = solve(**{name: own[k] for name, own in arrays.items()}, **options)
        assert costs[k].item() == pytest.approx(solution.cost, rel=1e-11)
        for name, gradient in solution._gradient_by(wanted).items():
            np.testing.assert_allclose(tensors[name].grad[k], gradient, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("kind", ["grid", "points", "matrix"])
def test_only_the_first_problem_is_solved_alone(kind, monkeypatch):
    loss, _, arrays, _ = drawn(kind, np.random.default_rng(1))
    alone, run = [], calls.run
    monkeypatch.setattr(calls, "run", lambda *call: alone.append(1) or run(*call))
    tensors = {name: torch.tensor(own + 0.1, requires_grad=True) for name, own in arrays.items()}
    loss(**tensors, mass="normalize").sum().backward()
    assert len(alone) == 1


@pytest.mark.parametrize(
    ("name", "value", "options"),
    [
        ("x", np.nan, {}),
        ("source", -1, {}),
        ("source", 2, {"mass": "equal"}),
        ("source", 0, {"mass": dm.Partial(3)}),
    ],
)
def test_a_bad_problem_is_named(name, value, options):
    arrays = {"x": torch.rand(9, 3, 2), "y": torch.rand(3, 2), "source": torch.ones(9, 3)}
    arrays[name][5, 1] = value
    with pytest.raises(dm.InputError, match=r"at \[5\] of the batch"):
        points_cost(**arrays, target=torch.ones(3), **options)
