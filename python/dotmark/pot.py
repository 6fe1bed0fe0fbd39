"""`emd` and `emd2` with the arguments and results of POT's, for NumPy, SciPy and PyTorch input.

Write `from dotmark.pot import emd, emd2`. A solve always runs to the optimum, and an infeasible
problem raises an error where POT would warn.
"""

import math
import re
import sys
import warnings
from operator import length_hint
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import NO_ENTRIES
from dotmark._errors import InputError
from dotmark._problem.build import build
from dotmark._problem.options import Options
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import Control
from dotmark._solve import run

if TYPE_CHECKING:
    from dotmark._losses.pot_tensors import PotTensors

__all__ = ["emd", "emd2"]

# POT compares totals to six decimals. Here that is relative for totals above 1, where it would
# refuse rounding, and it ends at a thousandth of small totals, where it would let anything pass.
_SIX_DECIMALS = 1.5e-6
_WIDEST_RELATIVE_GAP = 1e-3

_OPTIMAL = 1  # POT's result code.
_POT_NAMES = {"source": "a", "target": "b", "cost": "M"}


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
    call = _Call(a, b, M, numThreads, check_marginals, potentials_init, is_all_tight=log)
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
        call = _Call(
            a, target, M, numThreads, check_marginals, potentials_init, is_all_tight=return_matrix
        )
        cost = call.cost if tensors is None else tensors.cost(call.cost, call.gradient, column)
        if not (log or return_matrix):
            return cost
        details = call.log(center_dual) | ({"G": call.plan()} if return_matrix else {})
        return [cost, details if tensors is None else tensors.log(details) | {"cost": cost}]

    if _is_given(b) and (targets := _checks.real_array("b", b)).ndim == 2:
        return [solve(target, column) for column, target in enumerate(targets.T)]
    return solve(b, None)


def _tensors_among(*arguments: Any) -> "PotTensors | None":
    """Without importing PyTorch to find out."""
    torch = sys.modules.get("torch")
    if torch is None or not any(isinstance(each, torch.Tensor) for each in arguments):
        return None
    from dotmark._losses.pot_tensors import PotTensors

    return PotTensors(*arguments)


class _Call:
    """One solve, and its results in POT's units and types."""

    __slots__ = ("_arguments", "_scale", "_solution", "_source", "_target", "cost")

    def __init__(
        self,
        a: Any,
        b: Any,
        M: Any,
        threads: Any,
        check_marginals: bool,
        potentials: object,
        *,
        is_all_tight: bool,
    ) -> None:
        """`is_all_tight` is for a caller who may compare the plan with the potentials."""
        self._arguments = a, b, M
        self._source, total = _masses("a", a)
        self._target, target_total = _masses("b", b)
        if check_marginals and total != target_total:
            _check_totals(total, target_total)
        # The caller's units keep whole numbers whole.
        same_units = total == target_total
        self._scale = 1.0 if same_units else total
        try:
            control = Control(None if threads == "max" else threads)
            mass = "equal" if same_units else "normalize"
            options = Options.among({"mass": mass, "all_tight": bool(is_all_tight)})
            problem = build(self._source, self._target, options, cost=_cheapest_of_repeats(M))
            self._solution = run(problem, "auto", control, _start(potentials, problem))
        except InputError as error:
            message = re.sub(r"^(source|target|cost)\b", lambda m: _POT_NAMES[m[0]], str(error))
            raise type(error)(message) from None
        self.cost = self._solution.cost * self._scale

    def plan(self) -> Any:
        sources, targets, masses = self._solution._entries()
        flows = masses * self._scale
        typed: Any = flows.astype(self._dtype())
        if typed.dtype.kind != "f" and (typed != flows).any():
            typed = flows
        (rows,), (columns,) = self._solution._problem.ground.shapes
        if _checks.is_sparse(self._arguments[2]):
            from scipy.sparse import csr_array

            return csr_array((typed, (sources, targets)), shape=(rows, columns)).tocoo()
        plan = np.zeros((rows, columns), typed.dtype)
        plan[sources, targets] = typed
        return plan

    def log(self, center_dual: bool) -> dict[str, Any]:
        u, v = self._solution.potentials
        if center_dual:
            # Moving a constant from one side to the other makes their mean values equal.
            shift = (np.average(v, weights=self._target) - np.average(u, weights=self._source)) / 2
            u, v = u + shift, v - shift
        dtype = self._dtype() if self._dtype().kind == "f" else np.float64
        u, v = u.astype(dtype), v.astype(dtype)
        return {"cost": self.cost, "u": u, "v": v, "warning": None, "result_code": _OPTIMAL}

    def gradient(self, argument: int) -> Any:
        """By `a`, `b` or `M`, which are numbered from 0. The last is sparse."""
        if argument == 2:
            return self._solution.plan * self._scale
        potentials = self._solution.potentials[argument]
        return potentials - potentials.mean()

    def _dtype(self) -> np.dtype[Any]:
        """That of the first masses given; a list takes the type of the first array."""
        a, b, _ = self._arguments
        masses = b if _is_given(b) and not _is_given(a) else a
        if isinstance(masses, np.ndarray) and masses.dtype.kind in "iuf":
            return np.dtype(masses.dtype)
        arrays = (x for x in self._arguments if isinstance(x, np.ndarray) or _checks.is_sparse(x))
        dtype: np.dtype[Any] | None = next((x.dtype for x in arrays if x.size), None)
        return dtype if dtype is not None and dtype.kind in "iuf" else np.dtype(np.float64)


def _start(potentials: Any, problem: Problem) -> Start | None:
    if potentials is None:
        return None
    shapes = problem.ground.shapes
    try:
        u, v = (np.array(x.tolist() if hasattr(x, "detach") else x, np.float64) for x in potentials)
        if (u.shape, v.shape) == shapes:
            return Start(shapes, NO_ENTRIES, (u, v))
    except (TypeError, ValueError, OverflowError):
        pass
    # Programs for release 0.1.0 may pass anything, since it made no use of them.
    message = "potentials_init is not a pair of arrays with the shapes {} and {}, so it is not used"
    warnings.warn(message.format(*shapes), stacklevel=4)
    return None


def _cheapest_of_repeats(M: Any) -> Any:
    """To POT, entries in one place are parallel arcs. SciPy would add them up."""
    if not _checks.is_sparse(M) or M.ndim != 2 or getattr(M, "has_canonical_format", True):
        return M
    from scipy.sparse import coo_array

    M = M.tocoo()
    _checks.refuse_where("M.data", M.data, M.data != M.data, "a cost must be a number")
    order = np.lexsort((M.data, M.col, M.row))
    rows, columns = M.row[order], M.col[order]
    kept = order[(np.diff(rows, prepend=-1) != 0) | (np.diff(columns, prepend=-1) != 0)]
    return coo_array((M.data[kept], (M.row[kept], M.col[kept])), M.shape)


def _is_given(masses: Any) -> bool:
    return masses is not None and length_hint(masses, 1) > 0


def _masses(name: str, value: Any) -> tuple[NDArray[Any] | None, float]:
    if not _is_given(value):
        return None, 1.0
    masses = _checks.real_array(name, value)
    if masses.ndim != 1:
        raise InputError(f"{name} must be a flat list of masses; its shape is {masses.shape}")
    total = float(np.add.reduce(masses, axis=None, dtype=np.float64))
    if not 0 < total < math.inf:
        _checks.check_masses(name, masses)
        raise InputError(f"the total of {name} is too large for a float")
    return masses, total


def _check_totals(a: float, b: float) -> None:
    if abs(a - b) > min(_SIX_DECIMALS * max(1.0, a), _WIDEST_RELATIVE_GAP * a):
        raise InputError(
            f"a and b must have the same sum, but have {a!r} and {b!r}; "
            "check_marginals=False scales b to the sum of a"
        )
