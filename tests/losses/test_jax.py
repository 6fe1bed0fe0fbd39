"""What is special to JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dotmark as dm
from dotmark.jax import grid_cost, points_cost

X, Y = np.random.default_rng(0).normal(size=(2, 3, 6, 2))
SOLVED = [dm.solve_points(x, y) for x, y in zip(X, Y, strict=True)]
EXPECTED = np.array([solution.gradient().x for solution in SOLVED])


def total(x):
    return points_cost(x, Y).sum()


def test_jit_grad_and_vmap_in_any_order():
    jit, grad, vmap = jax.jit, jax.grad, jax.vmap
    np.testing.assert_allclose(jit(vmap(points_cost))(X, Y), [each.cost for each in SOLVED])
    for found in (
        jit(grad(total))(X),
        grad(jit(total))(X),
        jit(vmap(grad(points_cost)))(X, Y),
        grad(lambda x: vmap(jit(points_cost))(x, Y).sum())(X),
        jax.jacfwd(total)(X),
        grad(jax.checkpoint(total))(X),
        jax.lax.map(lambda pair: grad(points_cost)(*pair), (X, Y)),
    ):
        np.testing.assert_allclose(found, EXPECTED)


def test_vmap_beside_batch_axes_and_constants():
    expected = [[dm.solve_points(x, y).cost for y in Y] for x in X]
    np.testing.assert_allclose(jax.vmap(points_cost, (1, None))(X.swapaxes(0, 1), Y), expected)
    np.testing.assert_allclose(jax.vmap(lambda x: points_cost(x, Y))(X), expected)
    nested = jax.vmap(jax.vmap(points_cost, (None, 0)), (0, None))
    np.testing.assert_allclose(nested(X, Y), expected)


@pytest.mark.parametrize("dtype", [jnp.float16, jnp.bfloat16, jnp.float32, jnp.float64])
@pytest.mark.parametrize("wrap", [jax.jit, lambda function: function], ids=["jit", "eager"])
def test_the_type_is_kept(dtype, wrap):
    image = jnp.array([[1, 1, 0]], dtype)
    cost, gradient = wrap(jax.value_and_grad(grid_cost))(image, jnp.array([[0, 0, 1]]))
    assert (cost.dtype, cost.devices(), gradient.dtype) == (dtype, image.devices(), dtype)
    assert (cost.item(), gradient.tolist()) == (2.5, [[0.75, -0.75, -1.25]])


def test_without_double_precision():
    with jax.enable_x64(False):
        cost, gradient = jax.jit(jax.value_and_grad(total))(jnp.asarray(X))
        assert (cost.dtype, grid_cost([[1, 0]], None).dtype) == (jnp.float32, jnp.float32)
    np.testing.assert_allclose(gradient, EXPECTED, atol=1e-6)


@pytest.mark.parametrize(
    "second",
    [
        lambda: jax.hessian(total)(X),
        lambda: jax.jit(jax.jacfwd(jax.jacfwd(total)))(X),
        lambda: jax.grad(lambda y: jax.grad(points_cost)(X[0], y).sum())(Y[0]),
    ],
)
def test_a_second_derivative_is_refused(second):
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        second()


def test_under_jit_an_error_still_names_its_cause():
    with pytest.raises(Exception, match=r"source\[0, 1\] is -1"):
        jax.jit(grid_cost)(jnp.array([[1.0, -1]]), None).block_until_ready()


@pytest.mark.parametrize("wrap", [jax.jit, lambda function: function], ids=["jit", "eager"])
def test_a_value_beside_an_unused_gradient_can_be_differentiated(wrap):
    def value(x):
        return jax.value_and_grad(points_cost)(x, jnp.array([2.0]))[0]

    assert wrap(jax.grad(value))(jnp.array([0.0])).tolist() == [-4]
    assert wrap(jax.vmap(jax.grad(value)))(jnp.array([[0.0], [1]])).tolist() == [[-4], [-2]]


def test_under_shard_map_the_gradients_of_all_devices_add_up():
    mesh, spec = jax.sharding.Mesh(jax.devices()[:2], "i"), jax.sharding.PartitionSpec
    costs = jax.shard_map(points_cost, mesh=mesh, in_specs=(spec(), spec("i")), out_specs=spec("i"))
    x, y = jnp.zeros((1, 1)), jnp.array([[[2.0]], [[4.0]]])
    by_both = jax.grad(lambda x, y: costs(x, y).sum(), (0, 1))
    for by_x, by_y in by_both(x, y), jax.jit(by_both)(x, y):
        assert (by_x.item(), by_y.ravel().tolist()) == (-12, [4, 8])
