"""What `dotmark.torch` and `dotmark.jax` both promise."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from hypothesis import assume, given, settings
from scipy import sparse

import dotmark as dm
from draws import SEEDS
from problems import draw

RNG = np.random.default_rng(0)
A, B = RNG.uniform(1, 2, (2, 3, 2, 5, 4))
X, Y = RNG.normal(size=(2, 3, 7, 2))


class Torch:
    losses, array = dm.torch, staticmethod(torch.tensor)

    @staticmethod
    def gradients(function, arrays):
        tensors = {name: torch.tensor(array, requires_grad=True) for name, array in arrays.items()}
        function(**tensors).backward()
        return {name: tensor.grad.numpy() for name, tensor in tensors.items()}


class Jax:
    losses, array = dm.jax, staticmethod(jnp.asarray)

    @staticmethod
    def gradients(function, arrays):
        return jax.tree.map(np.asarray, jax.grad(lambda own: function(**own))(arrays))


@pytest.fixture(params=[Torch, Jax], ids=["torch", "jax"], scope="module")
def framework(request):
    return request.param


@pytest.mark.parametrize("kind", ["grid", "points", "torus", "sphere", "dense"])
@settings(max_examples=settings().max_examples // 5)
@given(SEEDS)
def test_gradients_agree_with_differences(framework, kind, seed):
    rng = np.random.default_rng(seed)
    problem = draw(rng, kind)
    assume((optimum := problem.optimum()) is not None)
    name = {"grid": "grid_cost", "dense": "matrix_cost"}.get(kind, "points_cost")
    options = problem.options | ({"ndim": problem.arrays["source"].ndim} if kind == "grid" else {})

    def loss(**arrays):
        return getattr(framework.losses, name)(**arrays, **options)

    def at(length):
        moved = {k: own + length * direction[k] for k, own in problem.arrays.items()}
        return float(loss(**{k: framework.array(own) for k, own in moved.items()}))

    direction = {k: rng.normal(size=own.shape) for k, own in problem.arrays.items()}
    gradients = framework.gradients(loss, problem.arrays)
    slope = sum((gradients[k] * direction[k]).sum() for k in direction)
    low, high = sorted([(at(1e-6) - at(0)) / 1e-6, (at(0) - at(-1e-6)) / 1e-6])
    noise = 1e-4 * (1 + abs(slope)) + 1e-8 * abs(optimum)
    assert at(0) == pytest.approx(optimum, rel=1e-7, abs=1e-9)
    assert low - noise <= slope <= high + noise


@pytest.mark.parametrize("threads", [1, 2])
def test_batch_axes_broadcast_and_each_cost_has_its_own_factor(framework, threads):
    factors, targets = RNG.normal(size=(3, 2)), B[:, :1]

    def loss(source, target):
        costs = framework.losses.grid_cost(source, target, threads=threads)
        assert costs.shape == (3, 2)
        return (costs * framework.array(factors)).sum()

    found = framework.gradients(loss, {"source": A[0], "target": targets})
    expected = {"source": np.zeros_like(A[0]), "target": np.zeros_like(targets)}
    for (i, j), factor in np.ndenumerate(factors):
        gradient = dm.solve_grid(A[0, j], targets[i, 0]).gradient()
        expected["source"][j] += factor * gradient.source
        expected["target"][i, 0] += factor * gradient.target
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-12)


def test_volumes_lines_constants_and_an_empty_batch(framework):
    losses, array = framework.losses, framework.array
    volumes = [dm.solve_grid(a, b).cost for a, b in zip(A, B, strict=True)]
    np.testing.assert_allclose(losses.grid_cost(array(A), B, ndim=3), volumes)
    assert float(losses.points_cost(array([0.0, 1.0]), [3, 4])) == 9
    assert float(losses.grid_cost([[1, 0]], None)) == 0.5
    allowed = sparse.coo_array(np.array([[1.0, 0], [2, 4]]))
    assert losses.matrix_cost(allowed, array([[0.5, 0.5], [0, 1]])).tolist() == [2.5, 3]
    assert losses.points_cost(array(X[:0]), Y[0]).shape == (0,)


def test_a_grid_gives_both_sides_their_place(framework):
    world = dm.Grid(B[0, 0], (20, 90), (-40, 0))
    options = {"metric": "greatcircle", "p": 1, "density": True}
    solution = dm.solve_grid(world.with_masses(A[0, 0]), world, **options)
    for others in ({"target": world}, {"target": B[0, 0], "spacing": (20, 90), "origin": (-40, 0)}):

        def loss(source, others=others):
            return framework.losses.grid_cost(source, **others, **options)

        found = framework.gradients(loss, {"source": A[0, 0]})["source"]
        np.testing.assert_allclose(found, solution.gradient().source)


def test_whichever_side_is_fitted_gets_the_slope_of_its_empty_bins(framework):
    fitted, fixed = np.eye(6)[0], np.eye(6)[1]
    for name, other in (("source", "target"), ("target", "source")):

        def loss(other=other, **arrays):
            return framework.losses.grid_cost(**arrays, **{other: fixed}, ndim=1)

        assert framework.gradients(loss, {name: fitted})[name].tolist() == [0, -1, 0, 3, 8, 15]


def test_a_start_and_rtol_pass_through(framework):
    start = dm.solve_points(X[0], Y[0])
    costs = framework.losses.points_cost(framework.array(X), Y, start=start, rtol=1e-9)
    np.testing.assert_allclose(
        costs, [dm.solve_points(x, y).cost for x, y in zip(X, Y, strict=True)]
    )


@pytest.mark.parametrize("threads", [1, 2])
def test_errors_name_their_place(framework, threads):
    losses, bad = framework.losses, A.copy()
    bad[2, 1, 3, 0] = -1
    with pytest.raises(dm.InputError, match=r"at \[2, 1\] of the batch: source\[3, 0\] is -1"):
        losses.grid_cost(framework.array(bad), B, threads=threads)
    with pytest.raises(dm.InputError, match=r"target has \(2,\), source has \(3,\)"):
        losses.grid_cost(framework.array(A[:, 0]), B[0])
    with pytest.raises(dm.InputError, match="source must have at least 2 axes"):
        losses.grid_cost(framework.array([1.0, 2.0]), None)
    large = framework.array(RNG.random((40, 128, 128)))
    with pytest.raises(dm.TimeLimitError, match=r"time_limit of 0\.05 s"):
        losses.grid_cost(large, None, time_limit=0.05, threads=threads)


@pytest.mark.parametrize("name", ["p", "spacing", "origin", "cutoff"])
def test_an_option_that_wants_a_gradient_is_refused(framework, name):
    def loss(**options):
        return framework.losses.grid_cost(framework.array(A[0, 0]), B[0, 0], **options)

    with pytest.raises(dm.InputError, match=f"{name} must be a constant"):
        framework.gradients(loss, {name: np.array(1.5)})


def test_a_cost_that_its_type_cannot_hold_gives_a_warning(framework):
    source = np.eye(1, 300, dtype=np.float16)
    with pytest.warns(UserWarning, match="the cost reaches 89401, which is beyond .*float16"):
        framework.losses.grid_cost(framework.array(source), source[:, ::-1])


@pytest.mark.parametrize(
    "options", [{"negative": "clip"}, {"negative": "cancel", "p": 0.5, "mass": dm.Unbalanced(1)}]
)
def test_negative_masses(framework, options):
    grids = {"source": A[0, 0] - 1.3, "target": B[0, 0] - 1.3}
    clouds = {"x": X[0], "y": Y[0], "source": X[1, :, 0] + 1, "target": Y[1, :, 0] + 1}
    for loss, solve, arrays in (
        (framework.losses.grid_cost, dm.solve_grid, grids),
        (framework.losses.points_cost, dm.solve_points, clouds),
    ):
        expected = solve(**arrays, **options).gradient()
        for name, found in framework.gradients(partial(loss, **options), arrays).items():
            np.testing.assert_allclose(found, getattr(expected, name))


def test_labels_that_disagree_give_the_warning_of_a_solve(framework):
    pd = pytest.importorskip("pandas")
    x, y = pd.DataFrame(X[0], columns=["a", "b"]), pd.DataFrame(Y[0], columns=["b", "a"])
    with pytest.warns(UserWarning, match="labels of the columns of x") as caught:
        framework.losses.points_cost(x, y, framework.array(np.ones((3, 7))))
    assert len(caught) == 1
