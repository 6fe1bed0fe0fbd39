"""This solver for programs that use POT.

`patch()` makes POT's own functions run on it. `emd` and `emd2` have the arguments and results of
POT's, and need no POT; they raise an error where POT would warn.
"""

import sys
from typing import TYPE_CHECKING, Any

from dotmark import _checks
from dotmark._pot.call import Call, is_given
from dotmark._pot.patch import patch, unpatch

if TYPE_CHECKING:
    from dotmark._losses.pot_tensors import PotTensors

__all__ = ["emd", "emd2", "patch", "unpatch"]


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: object = None,
) -> Any:
    """The optimal plan from the masses `a` to the masses `b` under the costs `M`.

    An empty list or None stands for uniform masses with total 1. `b` is scaled to the total of
    `a`; unless `check_marginals` is false, the two must already agree to six digits. The plan
    is dense, or a `coo_array` if `M` is sparse. With `log`, the result is `(plan, log)`, where
    `log` has `cost`, the potentials `u` and `v`, `warning` and `result_code`.

    `potentials_init` is a pair `(u, v)` to begin from. `numItermax` has no effect: the solve always
    runs to the optimum. If any argument is a PyTorch tensor, so are the results.
    """
    if (tensors := _tensors_among(a, b, M)) is not None:
        a, b, M = tensors.arrays
    call = Call(a, b, M, numThreads, check_marginals, potentials_init, is_all_tight=log)
    plan = call.plan() if tensors is None else tensors.converted(call.plan())
    if not log:
        return plan
    return plan, call.log(center_dual) if tensors is None else tensors.log(call.log(center_dual))


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: object = None,
) -> Any:
    """The least total cost of moving `a` to `b`. The arguments are those of `emd`.

    With `log` or `return_matrix`, the result is `[cost, log]`, and `return_matrix` adds the plan
    as `log["G"]`. If `b` is a matrix, the result is a list with an entry for each of its columns.
    `processes` has no effect.

    Of PyTorch tensors the cost has POT's gradients: each side's potentials less their mean, and
    the plan.
    """
    if (tensors := _tensors_among(a, b, M)) is not None:
        a, b, M = tensors.arrays

    def solve(target: Any, column: int | None) -> Any:
        call = Call(
            a, target, M, numThreads, check_marginals, potentials_init, is_all_tight=return_matrix
        )
        cost = call.cost if tensors is None else tensors.cost(call.cost, call.gradient, column)
        if not (log or return_matrix):
            return cost
        details = call.log(center_dual) | ({"G": call.plan()} if return_matrix else {})
        return [cost, details if tensors is None else tensors.log(details) | {"cost": cost}]

    if is_given(b) and (targets := _checks.real_array("b", b)).ndim == 2:
        return [solve(target, column) for column, target in enumerate(targets.T)]
    return solve(b, None)


def _tensors_among(*arguments: Any) -> "PotTensors | None":
    """Without importing PyTorch to find out."""
    torch = sys.modules.get("torch")
    if torch is None or not any(isinstance(each, torch.Tensor) for each in arguments):
        return None
    from dotmark._losses.pot_tensors import PotTensors

    return PotTensors(*arguments)
