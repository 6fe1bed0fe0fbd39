"""Negative masses: as zero, or as signed measures.

The distance between signed measures `a` and `b` is that from `a⁺ + b⁻` to `b⁺ + a⁻`. Under a metric
it depends on `a - b` alone, and with a penalty it is the Kantorovich-Rubinstein norm of that.
"""

import math
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import NO_ENTRIES, Floats
from dotmark._errors import InputError
from dotmark._ground.base import Ground
from dotmark._problem.options import Options, Unbalanced
from dotmark._problem.problem import Problem
from dotmark._problem.side import Side

NONE_POSITIVE = "no element is positive"


def with_signs(ground: Ground, sides: tuple[Side, Side], options: Options) -> Problem:
    """The problem between masses that may be negative."""
    for side in sides:
        _checks.refuse_where(
            side.name, side.values, ~np.isfinite(side.values), "masses must be finite"
        )
    if options.negative == "clip":
        for side in sides if options.moves_all else ():
            if not (side.values > 0).any():
                raise InputError(f"{side.name} has no mass: {NONE_POSITIVE}")
        source, target = (side.only_where(side.values >= 0) for side in sides)
        return Problem(ground, (source, target), options)

    joined = ground.joined()
    a, b = map(_signed, sides)
    if joined is not ground:
        a, b = a.ravel(), b.ravel()
        a, b = np.append(a, np.zeros_like(b)), np.append(np.zeros_like(a), b)
    moved = _sum(sides[0].name, a, -b, sides), _sum(sides[1].name, b, -a, sides)
    if not (moved[0].values.any() or moved[1].values.any()):
        options = replace(options, mass=Unbalanced(options.penalty or 0))
    try:
        return Problem(joined, moved, options, given=(ground, sides))
    except InputError as error:
        if options.mass != "equal" or (totals := (a.sum(), b.sum()))[0] == totals[1]:
            raise
        raise InputError(
            "with mass='equal' the totals must agree, but source has {} and target has {}; "
            "mass=Unbalanced(penalty) charges for the difference".format(*totals)
        ) from error


def _signed(side: Side) -> NDArray[Any]:
    if side.implied:
        return np.asarray(side.values / (side.values.sum() or 1))
    is_safe = side.values.dtype.kind == "f" or abs(int(side.values.min(initial=0))) < 2**61
    return side.values if is_safe and side.values.max(initial=0) < 2**61 else side.values * 1.0


def _sum(name: str, first: NDArray[Any], second: NDArray[Any], given: tuple[Side, Side]) -> Side:
    """Of the positive parts."""
    first, second = np.maximum(first, 0), np.maximum(second, 0)
    with np.errstate(over="ignore"):
        values = first + second
    if values.dtype.kind != "f":
        return Side(name, values)
    if values.max(initial=0) == math.inf:
        raise InputError("source and target differ by more than a float holds")
    is_exact = values.max(initial=0) < 2**53 and bool((values - first == second).all())
    lossless = is_exact and all(side.lossless and not side.implied for side in given)
    return Side(name, values, max(sys.float_info.epsilon, *(x.epsilon for x in given)), lossless)


def by_signed_masses(problem: Problem, by_moved: list[Floats]) -> list[Floats]:
    """From the gradient by the masses that are moved to that by the caller's."""
    (_, sides), gradients = problem.given, []
    for number, side in enumerate(sides):
        first = number * (len(by_moved[0]) - side.values.size)
        own, other = (by_moved[k][first : first + side.values.size] for k in (number, 1 - number))
        gradients.append(np.where(side.values.ravel() < 0, -other, own))
    return gradients


def by_given_places(problem: Problem, slopes: dict[str, Any]) -> dict[str, Any]:
    """The same for the gradient by the coordinates, where each point is on both sides."""
    given = problem.given[0]
    if not (zeros := given.slopes(NO_ENTRIES, None)):
        return {}
    by_x, by_y = np.split(slopes["x"] + slopes["y"], given.shapes[0])
    return {"x": by_x.reshape(zeros["x"].shape), "y": by_y.reshape(zeros["y"].shape)}
