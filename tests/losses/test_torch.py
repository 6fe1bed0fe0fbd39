"""What is special to PyTorch."""

import numpy as np
import pytest
import torch
from torch.autograd import forward_ad, functional

import dotmark as dm
from dotmark.torch import grid_cost, matrix_cost, points_cost

X, Y = torch.tensor(np.random.default_rng(0).normal(size=(2, 3, 6, 2)))
EXPECTED = np.array(
    [dm.solve_points(x, y).gradient().x for x, y in zip(X.numpy(), Y.numpy(), strict=True)]
)


def total(x):
    return points_cost(x, Y).sum()


def test_gradcheck():
    masses = torch.rand(2, 6, dtype=torch.float64, generator=torch.manual_seed(0)) + 1
    inputs = [each.clone().requires_grad_() for each in (X, Y[0], *masses)]
    assert torch.autograd.gradcheck(points_cost, inputs)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_the_type_is_kept(dtype):
    image = torch.tensor([[1, 1, 0]], dtype=dtype, requires_grad=True)
    cost = grid_cost(image, torch.tensor([[0, 0, 1]]))
    cost.backward()
    assert (cost.dtype, cost.device, image.grad.dtype) == (dtype, image.device, dtype)
    assert (cost.item(), image.grad.tolist()) == (2.5, [[0.75, -0.75, -1.25]])


def test_types_are_promoted_and_counts_give_the_default():
    assert points_cost(X.float(), Y).dtype == torch.float64
    assert grid_cost(torch.eye(3, dtype=torch.uint8), None).dtype == torch.float32


def test_a_cost_matrix_passes_its_gradient_on():
    x = X.clone().requires_grad_()
    matrix_cost(torch.cdist(x, Y) ** 2).sum().backward()
    np.testing.assert_allclose(x.grad, EXPECTED)


def test_the_transforms_of_torch_func():
    vmap, grad = torch.func.vmap, torch.func.grad
    np.testing.assert_allclose(vmap(grad(points_cost))(X, Y), EXPECTED)
    np.testing.assert_allclose(grad(lambda x: vmap(points_cost)(x, Y).sum())(X), EXPECTED)
    np.testing.assert_allclose(torch.func.jacrev(total)(X), EXPECTED)
    table = vmap(points_cost, (1, None))(X.transpose(0, 1), Y)
    np.testing.assert_allclose(table, points_cost(X[:, None], Y))


def test_under_the_compiler():
    x = X.clone().requires_grad_()
    torch.compile(lambda x: 2 * total(x / 1), backend="eager")(x).backward()
    np.testing.assert_allclose(x.grad, 2 * EXPECTED)


@pytest.mark.parametrize(
    "second",
    [
        lambda: functional.hessian(total, X),
        lambda: functional.hvp(lambda x: total(x) ** 2 + x.pow(2).sum(), X, Y),
        lambda: torch.func.hessian(total)(X),
        lambda: torch.func.jacrev(torch.func.jacrev(total))(X),
        lambda: torch.func.grad(lambda y: torch.func.grad(points_cost)(X[0], y).sum())(Y[0]),
    ],
)
def test_a_second_derivative_is_refused(second):
    with pytest.raises(NotImplementedError, match="dotmark's costs have"):
        second()


def test_forward_mode_is_refused():
    with forward_ad.dual_level(), pytest.raises(NotImplementedError, match="reverse mode only"):
        total(forward_ad.make_dual(X, Y))


def test_the_gradient_may_be_differentiated_by_a_factor():
    x, factor = X.clone().requires_grad_(), torch.tensor(2.0, requires_grad=True)
    (gradient,) = torch.autograd.grad(factor * total(x), x, create_graph=True)
    assert torch.autograd.grad(gradient.sum(), factor)[0].item() == pytest.approx(EXPECTED.sum())


def test_sparse_tensors_and_mixed_devices_are_refused():
    with pytest.raises(dm.InputError, match="cost must be a dense tensor"):
        matrix_cost(torch.eye(2).to_sparse())
    with pytest.raises(dm.InputError, match="on one device"):
        points_cost(X, Y.to("meta"))


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_totals_are_equal_within_the_rounding_of_a_short_type(dtype):
    thirds = (torch.ones(3) / 3).to(dtype)
    assert matrix_cost(torch.ones(3, 2, dtype=dtype), thirds) == 1
