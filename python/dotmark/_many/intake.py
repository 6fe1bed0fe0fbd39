"""From the arguments of `pairwise`, `paired` and `Index` to checked items, and a job for them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._files.options import ReadOptions
from dotmark._many.collection import (
    Gatherer,
    Item,
    checked_pairs,
    in_one_unit,
    model_of,
    naming,
    require_one_kind,
    unplaced_on_sphere,
)
from dotmark._many.shared import Shared, SharedCost, SharedGraph, SharedPoints
from dotmark._many.solver import Job
from dotmark._methods import choose
from dotmark._problem.build import build
from dotmark._problem.doubts import Warn, warn_caller
from dotmark._problem.options import Options
from dotmark._runtime.control import Control
from dotmark._solution.start import start_from
from dotmark._space.cloud import Cloud
from dotmark._space.grid import Grid

EMPTY_MODES = "refuse", "nan"
GROUNDS = "cost", "points", "graph"
_OF_GRIDS = "spacing", "periodic", "missing", "density"
_OF_DISTANCES = "p", "metric", "period", "cutoff"


class _Usual(int):
    """A number that the caller has not given."""


USUAL_P = _Usual(2)


def with_power(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Unless it is given, `p` is that of a single solve on the same ground."""
    usual = 2 if arguments["graph"] is None else 1
    return {**arguments, "p": usual if arguments["p"] is USUAL_P else arguments["p"]}


class Intake:
    def __init__(self, arguments: Mapping[str, Any], *, copy: bool = False) -> None:
        options = Options.among(with_power(arguments))
        self._copy, self._over = copy, arguments.get("over")
        self._reading = ReadOptions.among(arguments, placed=True if options.radius else None)
        #: Whether options for files are a mistake without any. Later queries need not be files.
        self.expects_files = True
        self._empty = _checks.choice("empty", arguments["empty"], EMPTY_MODES)
        cost, points, graph = grounds = [arguments[name] for name in GROUNDS]
        shared: Shared | None = None
        if sum(ground is not None for ground in grounds) > 1:
            raise InputError("give the ground as one of cost=, points= and graph=, not both or all")
        if cost is not None:
            _refuse(options, "with cost=", *_OF_GRIDS, *_OF_DISTANCES)
            shared = SharedCost(cost, options)
        elif points is not None:
            _refuse(options, "with points=", *_OF_GRIDS)
            shared = SharedPoints(points, options)
        elif graph is not None:
            _refuse(options, "with graph=", *_OF_GRIDS, "metric", "period")
            shared = SharedGraph(graph, options)
        if shared is not None and graph is None and copy:
            shared.given = shared.given.copy()
        job = Job(options, partial(build, options=options))
        job = job if shared is None else Job(shared.options, shared.build, shared)
        self.job = replace(
            job, method=arguments["method"], start=start_from(arguments.get("start"))
        )

    def gather(
        self, sides: Mapping[str, Any], control: Control, first: int = 0
    ) -> list[list[Item]]:
        """The sources and then the targets, by name. With `first=1` there are only targets."""
        options, empty = self.job.options, self._empty
        is_one_file = any(isinstance(side, str | os.PathLike) for side in sides.values())
        if self.expects_files and self._over is not None and not is_one_file:
            raise InputError("over has no meaning unless images or others is the name of one file")
        gatherer = Gatherer(self._reading, options, control, empty=empty, copy=self._copy)
        gathered = [
            gatherer.gather(name, side)
            if self.job.shared is None
            else self.job.shared.gather(name, side, number, empty, control)
            for number, (name, side) in enumerate(sides.items(), first)
        ]
        gatherer.check_files(are_expected=self.expects_files)
        self.expects_files = False
        for item in gatherer.from_files if options.radius else ():
            if not isinstance(item.data, Grid):
                raise unplaced_on_sphere(item)
        if isinstance(gathered[0][0].data, Cloud):
            _refuse(options, "for clouds", *_OF_GRIDS)
        elif self.job.shared is None:
            _refuse(options, "for grids, which take periodic=", "period")
            _doubt_points([item for side in gathered for item in side])
        return gathered


def _refuse(options: Options, where: str, *names: str) -> None:
    for name in names:
        if np.any(np.asarray(getattr(options, name), object) != getattr(Options, name)):
            raise InputError(f"{name} has no meaning {where}")


def _doubt_points(items: list[Item]) -> None:
    shapes = {getattr(item.data, "shape", None) or () for item in items}
    if len(shapes) > 1 and {shape[1:] for shape in shapes} in ({(2,)}, {(3,)}):
        warn_caller(
            "arrays of different lengths with 2 or 3 columns are read as images; if their rows "
            "are points, make each a dm.Cloud"
        )


def arranged(sides: list[list[Item]]) -> list[list[Item]]:
    """All in one unit."""
    require_one_kind(items := [item for side in sides for item in side])
    model = model_of(items)
    return [in_one_unit(side, model) for side in sides]


def checked(
    sides: list[list[Item]], job: Job, control: Control, warn: Warn = warn_caller
) -> list[list[Item]]:
    """In one unit. Raises unless each item can be compared with the first."""
    sides = arranged(sides)
    whole = [[item for item in side if not item.is_void] for side in sides]
    if isinstance(job.shared, SharedCost):
        # Its sources and targets may be different bins, and only their totals can disagree.
        sources, targets = whole[0], whole[-1]
        limit = None if job.options.mass == "equal" else 1
        pairs = [(source, target) for source in sources[:limit] for target in targets[:1]]
        pairs += [(source, target) for source in sources[:1] for target in targets[:limit]]
        for source, target in pairs:
            control.tick()
            with naming(source, target):
                choose(job.method, job.build(source.data, target.data, warn=None))
    elif items := _unlike([item for side in whole for item in side], job.options):
        for problem in checked_pairs(items, job.build, warn, control):
            choose(job.method, problem)
    return sides


def _unlike(items: list[Item], options: Options) -> list[Item]:
    """Without those whose own check, and that of a similar one, have said all."""
    if options.mass == "equal" or options.radius or options.density:
        return items

    def kind(item: Item) -> object:
        data = item.data
        if item.labelled is not None or isinstance(data, Grid | np.ma.MaskedArray):
            return id(item)
        if isinstance(data, Cloud):
            return "cloud", data.points.shape[1:], bool(len(data.points))
        return getattr(data, "shape", None)

    firsts: dict[object, Item] = {}
    for item in items:
        firsts.setdefault(kind(item), item)
    # The first is compared with itself, which gives no warning while there are others.
    return list(firsts.values()) + items[1:2] * (len(firsts) == 1)


def needs_own_check(items: list[Item], job: Job) -> bool:
    """Whether more than their kinds decides if two of these items can be compared."""
    return len(_unlike(items, job.options)) > 2 or job.options.mass == "equal"
