"""Items as ragged arrays in Rust, which then solves their pairs with no Python in between."""

import math
import pickle
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Entries, Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Ground
from dotmark._many.collection import Builder, Item
from dotmark._many.shared import Shared, SharedCost, SharedPoints
from dotmark._methods.native import RTOL_SHARE
from dotmark._problem.build import points_ground
from dotmark._problem.options import Options, Partial
from dotmark._runtime.control import Control, checkpoint
from dotmark._space.cloud import Cloud
from dotmark._space.grid import Grid, frame_in

# Costs and their unit stay within this factor of 1, so that no product leaves the range of floats.
_WIDEST = 1e100
# The totals are right to 2⁻⁵², which has to leave twelve digits of the cost beside the penalties.
_MOST_PENALTIES = 2.0**12
# A ceiling is raised by this share, so that rounding cannot rule out a tie.
_LEEWAY = 1e-9


@dataclass(frozen=True, eq=False)
class Packed:
    native: _core.Items
    #: The mass of each item, and whether that is free of rounding.
    totals: Floats
    is_exact: Mask
    #: The coordinates of the bins, if they are listed.
    places: Floats | None
    #: One that has mass; and for grids, what is equal only for those with its cells.
    model: Item
    cells: object
    #: Of the types of the masses.
    precisions: frozenset[float]


def may_pack(method: object, start: object) -> bool:
    """Packed pairs are solved by the default method, from its own start."""
    return isinstance(method, str) and method in ("auto", "multiscale") and start is None


def pack(
    items: list[Item], options: Options, build: Builder, shared: Shared | None
) -> Packed | None:
    """None unless all items lie on one ground, and floats hold their coordinates."""
    model = next((item for item in items if not item.is_void), None)
    if model is None or options.negative == "cancel" or options.has_barriers:
        return None
    places, cells, used = None, None, None
    if isinstance(model.data, Cloud):
        given = [item.data.points for item in items]
        width = math.prod(model.data.points.shape[1:])
        if any(len(x) and math.prod(x.shape[1:]) != width for x in given):
            return None
        if not all(map(_fit_floats, given)):
            return None
        places = np.concatenate([x.reshape(-1, width) for x in given], dtype=np.float64)
    elif shared is None:
        cells = _cells_of(model.data)
        if any(_cells_of(item.data) != cells for item in items):
            return None
    elif isinstance(shared, SharedPoints):
        used = np.unique(np.concatenate([item.data.bins for item in items]))
        if not _fit_floats(listed := shared.given[used]):
            return None
        places = listed.reshape(len(used), math.prod(listed.shape[1:])).astype(float, copy=False)

    native, first, precisions = _core.Items(), 0, set[float]()
    totals, is_exact = np.empty(len(items)), np.empty(len(items), np.bool_)
    for number, item in enumerate(items):
        checkpoint()
        masses, bins = _masses_of(item, options, build), None
        total = 1.0 if masses is None or options.mass == "normalize" else None
        if masses is None:
            masses = np.ones(len(item.data.bins if shared else item.data.points), np.bool_)
        if not _fit_floats(masses):
            return None
        if shared is not None:
            bins = item.data.bins
            bins = bins if used is None else np.searchsorted(used, bins).astype(np.uint32)
        weights = np.ascontiguousarray(masses, np.float64).ravel()
        weight, is_whole = native.push(weights, bins, first, total)
        if not weight < math.inf:
            return None
        first += len(weights) * isinstance(item.data, Cloud)
        totals[number] = weight and (total or weight)
        is_exact[number] = total is not None or (is_whole and weight < 2**53)
        precisions.add(_precision_of(masses.dtype))
    return Packed(native, totals, is_exact, places, model, cells, frozenset(precisions))


def _precision_of(dtype: np.dtype[Any]) -> float:
    return 0.0 if dtype.kind != "f" else 2.0**-dtype.itemsize


def _fit_floats(values: NDArray[Any]) -> bool:
    if values.dtype.kind == "f":
        return values.dtype.itemsize <= 8
    if values.dtype.kind == "O":
        return False
    return (
        values.dtype.itemsize < 8
        or -(2**53) < values.min(initial=0) <= values.max(initial=0) < 2**53
    )


def _cells_of(data: Any) -> object:
    if not isinstance(data, Grid):
        return data.shape
    frame = frame_in(data)
    axes = [vars(axis) for axis in frame.axes + frame.scattered]
    return pickle.dumps((axes, frame.system, frame.directions, frame.on_earth, frame.offset))


def _masses_of(item: Item, options: Options, build: Builder) -> NDArray[Any] | None:
    """What is not positive counts as zero."""
    if options.density and not item.is_void:
        return build(item.data, item.data, warn=None).sides[0].values
    masses = item.data if isinstance(item.data, np.ndarray) else item.data.masses
    return np.ma.filled(masses, 0) if type(masses) not in (np.ndarray, type(None)) else masses


class Found(NamedTuple):
    #: NaN where a pair needs a solve of its own.
    costs: Floats
    #: On request, of the pairs that are `recorded`, one after the other: the plans, and for each
    #: side the potentials of the bins with mass, in the solvers' unit.
    recorded: Mask
    plan: Entries
    potentials: list[Floats]


@dataclass(frozen=True, eq=False)
class Native:
    """Two packed collections, and the ground between them."""

    sides: tuple[Packed, Packed]
    options: Options
    ground: Ground
    native: _core.Ground
    terms: tuple[float | None, float, float]

    @classmethod
    def between(
        cls, rows: Packed, columns: Packed, options: Options, build: Builder, shared: Shared | None
    ) -> "Native | None":
        # Of two totals that are meant to be equal, the finer type decides.
        if options.mass == "equal" and len(rows.precisions | columns.precisions) > 1:
            return None
        ground = None
        # What all bins together cannot do, each pair still may.
        with suppress(InputError):
            ground = _ground_between(rows, columns, options, build, shared)
        if ground is None or not 1 / _WIDEST < ground.scale.cost < _WIDEST:
            return None
        with np.errstate(over="ignore"):
            cap = float(np.float64(options.cutoff or math.inf) ** options.p)
        if options.penalty is not None:
            cap = min(cap, 2 * options.penalty)
        moved = None if options.moves_all else math.inf
        if isinstance(options.mass, Partial):
            moved = _checks.number("moved", options.mass.moved)
        cap = math.inf if cap > ground.largest_cost else cap / ground.scale.cost
        terms = moved, cap, RTOL_SHARE * options.rtol
        return cls((rows, columns), options, ground, ground.native(), terms)

    def distances(
        self, pairs: tuple[Integers, Integers], ceilings: Floats | None, control: Control
    ) -> Floats:
        """NaN where a pair needs a solve of its own. Above its ceiling, one may be infinite."""
        power = max(1, self.options.p)
        with np.errstate(over="ignore"):
            costs = self.solve(pairs, control, None if ceilings is None else ceilings**power).costs
        return np.asarray(np.sqrt(costs) if power == 2 else costs ** (1 / power))

    def solve(
        self,
        pairs: tuple[Integers, Integers],
        control: Control,
        ceilings: Floats | None = None,
        *,
        record: bool = False,
    ) -> Found:
        (rows, columns), unit = self.sides, self.ground.scale.cost
        with np.errstate(over="ignore", invalid="ignore"):
            penalties: Any = 0.0
            if penalty := self.options.penalty:
                a, b = rows.totals[pairs[0]], columns.totals[pairs[1]]
                penalties = penalty * np.abs(a - b)
            if ceilings is not None:
                ceilings = (ceilings + _LEEWAY * np.abs(ceilings) - penalties) / unit
            problem = self.native, (rows.native, columns.native), self.terms
            found, plan, potentials = _core.pair_costs(*problem, pairs, ceilings, record, control)
            costs = found * unit + penalties
            is_sure = (costs == 0) | (np.abs(costs) > 1 / _WIDEST**2) & (costs < _WIDEST**2)
            if penalty:
                is_exact = rows.is_exact[pairs[0]] & columns.is_exact[pairs[1]]
                is_sure &= is_exact | (penalty * (a + b) <= _MOST_PENALTIES * np.abs(costs))
        costs[~(is_sure | (found == math.inf))] = math.nan
        return Found(costs, np.isfinite(found), plan, potentials)


def _ground_between(
    rows: Packed, columns: Packed, options: Options, build: Builder, shared: Shared | None
) -> Ground | None:
    if isinstance(shared, SharedCost):
        ground: Ground = shared.ground
    elif rows.places is not None and columns.places is not None:
        ground = points_ground(rows.places, columns.places, options)
    else:
        ground = build(rows.model.data, columns.model.data, warn=None).ground
    return ground.for_many() if all(map(math.prod, ground.shapes)) else None
