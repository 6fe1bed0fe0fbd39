"""The small problems of a batch as two collections, whose pairs Rust solves in one call."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._many.collection import Item
from dotmark._many.packed import Found, Native
from dotmark._many.shared import Row, SharedCost
from dotmark._many.solver import Job
from dotmark._problem.build import build
from dotmark._problem.options import Options, Partial
from dotmark._problem.side import Side
from dotmark._runtime.control import Control
from dotmark._solution.gradient import MASSES
from dotmark._space.cloud import Cloud
from dotmark._space.lattice import FEW_POINTS

#: The source and the target of one problem, and the further arguments of `build`.
Measures = tuple[Any, Any, dict[str, Any]]
#: The costs, with NaN for the problems that need a solve of their own; and the gradients by name.
Stacked = tuple[Floats, dict[str, Floats]]

# A lighter bin may count as empty, where the gradient has rules of its own.
_LEAST_SHARE = 2.0**-50


def solved_together(
    measures: Callable[[Mapping[str, Any]], Measures],
    options: Options,
    arrays: Mapping[str, Any],
    wanted: Collection[str],
    control: Control,
) -> Stacked | None:
    """The first axis of the `arrays` counts the problems. Their shapes are known to be right."""
    count, by_masses = len(next(iter(arrays.values()))), not set(MASSES).isdisjoint(wanted)
    if options.density or (by_masses and (not options.moves_all or options.cutoff)):
        return None
    masses = [arrays[name].reshape(count, -1) if name in arrays else None for name in MASSES]
    chosen = np.flatnonzero(_are_ordinary(masses, count, options, by_masses=by_masses))
    arrays = {name: own[chosen] for name, own in arrays.items()}
    try:
        native = _native(measures, options, arrays) if len(chosen) else None
    except InputError:
        return None  # The problem's own solve names it.
    if native is None:
        return None

    numbers = np.arange(len(chosen))
    found = native.solve((numbers, numbers), control, record=bool(wanted))
    with np.errstate(all="ignore"):
        slopes = _by_masses(native, found, arrays) if by_masses else {}
        if not set(wanted) <= set(MASSES):
            slopes |= native.ground.slopes(found.plan, options.cutoff)
    if not all(np.isfinite(slopes[name]).all() for name in wanted):
        return None
    costs, gradients = np.full(count, np.nan), {}
    costs[chosen] = found.costs
    for name in wanted:
        gradients[name] = np.zeros((count, *arrays[name].shape[1:]))
        gradients[name][chosen] = slopes[name].reshape(arrays[name].shape)
    return costs, gradients


def _are_ordinary(masses: list[Any], count: int, options: Options, *, by_masses: bool) -> Any:
    """Which problems have masses that will do."""
    is_ordinary, totals, doubt = np.ones(count, np.bool_), [], np.zeros(count)
    with np.errstate(all="ignore"):
        for own in masses:
            totals.append(np.ones(count) if own is None else own.sum(axis=1, dtype=np.float64))
            if own is not None:
                least = own.min(axis=1, initial=1)
                is_ordinary &= least > _LEAST_SHARE * totals[-1] if by_masses else least >= 0
                is_ordinary &= (totals[-1] > 0) & np.isfinite(totals[-1])
            if own is not None and options.mass == "equal":
                is_rounded = (own % 1 != 0).any(axis=1)
                doubt += is_rounded * Side.of("masses", own[0]).uncertainty()
        if options.mass == "equal":
            is_ordinary &= np.abs(totals[0] - totals[1]) <= doubt * totals[0]
        if isinstance(options.mass, Partial):
            is_ordinary &= np.minimum(*totals) >= options.mass.moved
    return is_ordinary


def _native(
    measures: Callable[[Mapping[str, Any]], Measures], options: Options, arrays: Mapping[str, Any]
) -> Native | None:
    count, job = len(next(iter(arrays.values()))), Job(options, partial(build, options=options))
    problems = [measures({name: own[k] for name, own in arrays.items()}) for k in range(count)]
    sides = [[problem[side] for problem in problems] for side in (0, 1)]
    if "cost" in arrays:
        # The matrices lie one below the other, so each problem has sources of its own.
        _, height, width = arrays["cost"].shape
        shared = SharedCost(arrays["cost"].reshape(-1, width), options)
        job = Job(shared.options, shared.build, shared)
        sources = np.arange(count * height, dtype=np.uint32).reshape(count, -1)
        targets = np.arange(width, dtype=np.uint32)
        sides = [list(map(Row, sources, sides[0])), [Row(targets, own) for own in sides[1]]]
    elif problems[0][2] or not _have_places(problems[0], arrays):
        return None
    rows, columns = (job.pack([Item("", data, 0) for data in side]) for side in sides)
    if rows is None or columns is None:
        return None
    return Native.between(rows, columns, job.options, job.build, job.shared)


def _have_places(problem: Measures, arrays: Mapping[str, Any]) -> bool:
    """Whether these are two grids with masses of the batch, or clouds too small for a lattice."""
    if isinstance(problem[0], Cloud):
        return all(0 < len(cloud.points) < FEW_POINTS for cloud in problem[:2])
    return all(name in arrays for name in MASSES)


def _by_masses(native: Native, found: Found, arrays: Mapping[str, Any]) -> dict[str, Floats]:
    """As `Solution.gradient`, where all mass moves and no bin is empty."""
    count, sides = len(found.costs), []
    for name, recorded in zip(MASSES, found.potentials, strict=True):
        width = len(recorded) // max(1, int(found.recorded.sum()))
        masses = arrays[name].reshape(count, -1) if name in arrays else np.ones((count, width or 1))
        potentials, total = np.zeros(masses.shape), masses.sum(1, np.float64, keepdims=True)
        potentials[found.recorded] = (
            recorded.reshape(-1, masses.shape[1]) * native.ground.scale.cost
        )
        sides.append((potentials, (masses / total * potentials).sum(1, keepdims=True), total))
    if native.options.mass == "normalize":
        return {
            name: (own - mean) / total
            for name, (own, mean, total) in zip(MASSES, sides, strict=True)
        }
    shift = (sides[1][1] - sides[0][1]) / 2
    return dict(zip(MASSES, (sides[0][0] + shift, sides[1][0] - shift), strict=True))
