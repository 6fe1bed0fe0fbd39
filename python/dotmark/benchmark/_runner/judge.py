"""Deciding whether a solver's answer is right. Nothing that the solver says is taken on trust."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import DotmarkError, InputError
from dotmark._ground.grid import Grids
from dotmark._verify.proof import Claim, Verification, verify
from dotmark.benchmark._records import Outcome
from dotmark.benchmark._runner.solvers import solve
from dotmark.benchmark._runner.task import Task

# The relative difference that rounding can explain between two floating-point sums of one cost.
_COST_TOLERANCE = 1e-9
_PARTS = "cost", "plan", "potentials", "approximate", "iterations", "details"

# Whole costs are kept exact, as they pass 2^53 on large images.
Cost = int | float


class _WrongError(Exception):
    """The answer is not an optimal solution."""


def judge(answer: object, task: Task) -> Outcome:
    parts = _parts(answer)
    try:
        outcome = _judge_parts(parts, task)
    except _WrongError as error:
        return Outcome(status="wrong", message=str(error))
    return _with_statistics(outcome, parts)


def _parts(answer: object) -> dict[str, Any]:
    if isinstance(answer, Mapping):
        return {name: answer.get(name) for name in _PARTS}
    parts = {name: getattr(answer, name, None) for name in _PARTS}
    if sparse.issparse(answer) or getattr(answer, "ndim", 0) > 0:
        parts["plan"] = answer
    elif parts["cost"] is None and parts["plan"] is None:
        parts["cost"] = answer
    return parts


def _judge_parts(parts: dict[str, Any], task: Task) -> Outcome:
    plan = None if parts["plan"] is None else _plan(parts["plan"], task)
    cost = _claimed_cost(parts["cost"]) if plan is None else _plan_cost(plan, task)
    if plan is not None and parts["cost"] is not None:
        _require_equal(_claimed_cost(parts["cost"]), cost, "the cost of its plan", task)

    if parts["approximate"]:
        optimum, _ = _reference(task)
        error = None
        if optimum > 0 and cost >= 0:
            error = (cost / optimum) ** (1 / task.trial.p) - 1
        return Outcome(status="ok", cost=float(cost), approximate=True, relative_error=error)

    if plan is not None and parts["potentials"] is not None:
        _require_optimal(plan, _potentials(parts["potentials"], task), task)
    else:
        optimum, potentials = _reference(task)
        if plan is not None:
            # Optimal potentials certify every optimal plan, whichever solver they come from.
            _require_optimal(plan, potentials, task)
        _require_equal(cost, optimum, "the optimum", task)
    exact_cost = str(cost) if isinstance(cost, int) else None
    return Outcome(status="ok", cost=float(cost), exact_cost=exact_cost)


def _reference(task: Task) -> tuple[Cost, Any]:
    """The optimal cost and potentials, verified."""
    solution = solve(task.source, task.target, p=task.trial.p, method="auto")
    if not solution.verify().optimal:
        raise DotmarkError("the reference solution failed its own check")
    return _plan_cost(sparse.coo_array(solution.plan), task), solution.potentials


def _claimed_cost(value: object) -> Cost:
    if isinstance(value, np.integer) or type(value) is int:
        return int(value)
    if isinstance(value, Fraction) and value.denominator == 1:
        return value.numerator
    try:
        return _checks.number("the cost", value)
    except InputError as error:
        raise _WrongError(f"{error}; return a cost, a plan, or a mapping that has them") from None


def _plan(value: Any, task: Task) -> "sparse.coo_array[Any, tuple[int, int]]":
    try:
        array: Any = value if sparse.issparse(value) else _checks.real_array("the plan", value)
    except InputError as error:
        raise _WrongError(str(error)) from None
    shape = task.source.size, task.target.size
    if array.shape != shape:
        raise _WrongError(f"the plan has shape {array.shape}, not {shape}")
    plan: sparse.coo_array[Any, tuple[int, int]] = sparse.coo_array(array, dtype=np.float64)
    if not np.isfinite(plan.data).all():
        raise _WrongError("the plan holds a value that is not finite")
    return plan


def _potentials(value: Any, task: Task) -> tuple[Floats, Floats]:
    try:
        u, v = (np.asarray(side, np.float64).reshape(task.source.shape) for side in value)
    except (TypeError, ValueError):
        raise _WrongError(
            "the potentials must be two arrays with a number for each pixel"
        ) from None
    if not (np.isfinite(u).all() and np.isfinite(v).all()):
        raise _WrongError("the potentials hold a value that is not finite")
    return u, v


def _plan_cost(plan: "sparse.coo_array[Any, tuple[int, int]]", task: Task) -> Cost:
    p = task.trial.p
    start = np.array(np.unravel_index(plan.row, task.source.shape))
    end = np.array(np.unravel_index(plan.col, task.target.shape))
    squares = ((start - end) ** 2).sum(axis=0)
    if p == 2 and (plan.data == np.floor(plan.data)).all():
        return sum(int(mass) * int(square) for mass, square in zip(plan.data, squares, strict=True))
    return math.fsum(plan.data * squares ** (p / 2))


def _require_equal(cost: Cost, expected: Cost, name: str, task: Task) -> None:
    whole = isinstance(cost, int) and isinstance(expected, int)
    if cost == expected or (not whole and math.isclose(cost, expected, rel_tol=_COST_TOLERANCE)):
        return
    message = f"the cost is {cost}, but {name} is {expected}"
    if math.isclose(cost * int(task.source.sum()), expected, rel_tol=1e-6):
        message += "; give it for the masses as passed, not scaled to total 1"
    raise _WrongError(message)


def verify_grid_plan(
    source: Any, target: Any, plan: Any, potentials: Any, p: float
) -> Verification:
    """Check another solver's answer for two whole images with equal totals, at Euclidean cost."""
    a, b = _checks.real_array("source", source), _checks.real_array("target", target)
    costs, plan = Grids(a.shape, b.shape, 1, "euclidean", float(p)), sparse.coo_array(plan)
    whole = p % 2 == 0 and bool((plan.data % 1 == 0).all())
    claim = Claim(costs=costs, masses=(a, b), total=float(a.sum(dtype=float)), whole=whole)
    return verify(claim, plan, potentials)


def _require_optimal(plan: Any, potentials: Any, task: Task) -> None:
    try:
        report = verify_grid_plan(task.source, task.target, plan, potentials, task.trial.p)
    except MemoryError:
        raise
    except InputError as error:
        raise _WrongError(str(error)) from None
    if not report.optimal:
        raise _WrongError(
            f"not optimal: marginal error {report.marginal_error:.3g}, "
            f"dual violation {report.dual_violation:.3g}, gap {report.gap:.3g}"
        )


def _with_statistics(outcome: Outcome, parts: dict[str, Any]) -> Outcome:
    details = parts["details"] if isinstance(parts["details"], Mapping) else {}
    sizes = details.get("neighbourhood_sizes", ())
    return replace(
        outcome,
        iterations=_count(parts["iterations"]),
        rounds=_count(details.get("rounds")),
        neighbourhood=_real(np.mean(sizes)) if len(sizes) else None,
        precision_error=_real(details.get("precision_error")),
    )


def _count(value: object) -> int | None:
    return int(value) if isinstance(value, numbers.Integral) else None


def _real(value: object) -> float | None:
    return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else None
