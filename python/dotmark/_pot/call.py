"""A call of `dotmark.pot.emd` or `emd2`."""

import math
import re
import warnings
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import NO_ENTRIES, Shapes
from dotmark._errors import InputError
from dotmark._pot import solve
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import Control

# POT compares totals to six decimals. Here that is relative for totals above 1, where it would
# refuse rounding, and it ends at a thousandth of small totals, where it would let anything pass.
_SIX_DECIMALS = 1.5e-6
_WIDEST_RELATIVE_GAP = 1e-3

_POT_NAMES = {"source": "a", "target": "b", "cost": "M"}


class Call:
    """One solve, and its results in POT's units and types."""

    __slots__ = ("_arguments", "_found", "_source", "_target", "cost")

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
        control = Control(None if threads == "max" else threads)
        start = None if potentials is None else _start(potentials, np.shape(M))
        masses, totals = (self._source, self._target), (total, target_total)
        try:
            self._found = solve.checked(masses, totals, M, bool(is_all_tight), control, start)
        except InputError as error:
            message = re.sub(r"^(source|target|cost)\b", lambda m: _POT_NAMES[m[0]], str(error))
            raise type(error)(message) from None
        self.cost = self._found.cost

    def plan(self) -> Any:
        sources, targets, flows = self._found.entries()
        typed: Any = flows.astype(self._dtype(), copy=False)
        if typed.dtype.kind != "f" and (typed != flows).any():
            typed = flows
        rows, columns = self._found.shape
        if _checks.is_sparse(self._arguments[2]):
            from scipy.sparse import csr_array

            return csr_array((typed, (sources, targets)), shape=(rows, columns)).tocoo()
        plan = np.zeros((rows, columns), typed.dtype)
        plan[sources, targets] = typed
        return plan

    def log(self, center_dual: bool) -> dict[str, Any]:
        u, v = self._found.potentials()
        if center_dual:
            # Moving a constant from one side to the other makes their mean values equal.
            shift = (_mean(v, self._target) - _mean(u, self._source)) / 2
            u, v = u + shift, v - shift
        dtype = self._dtype() if self._dtype().kind == "f" else np.float64
        u, v = u.astype(dtype), v.astype(dtype)
        return {"cost": self.cost, "u": u, "v": v, "warning": None, "result_code": solve.OPTIMAL}

    def gradient(self, argument: int) -> Any:
        """By `a`, `b` or `M`, which are numbered from 0. The last is sparse."""
        if argument == 2:
            from scipy.sparse import csr_array

            sources, targets, flows = self._found.entries()
            return csr_array((flows, (sources, targets)), self._found.shape)
        potentials = self._found.potentials()[argument]
        return potentials - potentials.mean()

    def _dtype(self) -> np.dtype[Any]:
        """That of the first masses given; a list takes the type of the first array."""
        a, b, _ = self._arguments
        masses = b if is_given(b) and not is_given(a) else a
        if isinstance(masses, np.ndarray) and masses.dtype.kind in "iuf":
            return np.dtype(masses.dtype)
        arrays = (x for x in self._arguments if isinstance(x, np.ndarray) or _checks.is_sparse(x))
        dtype: np.dtype[Any] | None = next((x.dtype for x in arrays if x.size), None)
        return dtype if dtype is not None and dtype.kind in "iuf" else np.dtype(np.float64)


def _start(potentials: Any, shape: tuple[int, ...]) -> Start | None:
    shapes: Shapes = shape[:1], shape[1:]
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


def _mean(values: NDArray[Any], weights: NDArray[Any] | None) -> Any:
    return values.mean() if weights is None else values @ (weights / weights.sum(dtype=np.float64))


def is_given(masses: Any) -> bool:
    return masses is not None and length_hint(masses, 1) > 0


def _masses(name: str, value: Any) -> tuple[NDArray[Any] | None, float]:
    if not is_given(value):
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
