"""`dotmark.pot` on PyTorch tensors, beside POT itself."""

import numpy as np
import pytest
import torch

from dotmark import pot

ot = pytest.importorskip("ot")
RNG = np.random.default_rng(0)
ARRAYS = RNG.dirichlet(np.ones(5)), RNG.dirichlet(np.ones(7)), RNG.random((5, 7))


def tensors(dtype=torch.float64):
    return [torch.tensor(array, dtype=dtype, requires_grad=True) for array in ARRAYS]


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_costs_logs_and_gradients_are_pots(dtype, is_sparse):
    results = []
    for module in (pot, ot):
        a, b, M = tensors(dtype)
        costs = M.to_sparse() if is_sparse else M
        cost, log = module.emd2(a, b, costs, return_matrix=True)
        (3 * cost).backward()
        plan, other = module.emd(a, b, costs, log=True)
        assert plan.is_sparse == log["G"].is_sparse == is_sparse
        plans = plan.to_dense(), log["G"].to_dense()
        results.append([cost, log["cost"], *plans, log["u"], other["v"], a.grad, b.grad, M.grad])
    torch.testing.assert_close(*results)


def test_each_column_of_targets_has_its_gradient():
    a, b, M = tensors()
    first, second = pot.emd2(a, torch.stack([b, b.flip(0)], 1), M)
    expected = ot.emd2(a, b, M) + 2 * ot.emd2(a, b.flip(0), M)
    torch.testing.assert_close(
        *(torch.autograd.grad(x, (a, b, M)) for x in (first + 2 * second, expected))
    )


def test_uniform_masses_counts_and_potentials_to_begin_from():
    a, b, M = tensors()
    assert pot.emd2([], torch.empty(0), M).item() == pytest.approx(ot.emd2([], [], ARRAYS[2]))
    counts = pot.emd(torch.tensor([1, 2]), torch.tensor([2, 1]), 1 - torch.eye(2))
    assert (counts.dtype, counts.tolist()) == (torch.int64, [[1, 0], [1, 1]])
    cost, log = pot.emd2(a, b, M, log=True)
    torch.testing.assert_close(pot.emd2(a, b, M, potentials_init=(log["u"], log["v"])), cost)


def test_a_second_derivative_is_refused():
    a, b, M = tensors()
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        torch.autograd.functional.hessian(lambda M: pot.emd2(a, b, M), M)
