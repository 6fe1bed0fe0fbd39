"""The three losses, for any framework."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._ground.sphere import GreatCircle
from dotmark._losses.batch import Batch
from dotmark._losses.together import Measures, solved_together
from dotmark._many.packed import may_pack
from dotmark._methods import Settings
from dotmark._problem.build import build
from dotmark._problem.doubts import Warn, has_labels
from dotmark._problem.options import Mass, Options
from dotmark._runtime.control import Control
from dotmark._solution.solution import Solution
from dotmark._solution.start import start_from
from dotmark._solve import run
from dotmark._space.cloud import Cloud
from dotmark._space.grid import Grid
from dotmark._space.missing import Missing

Array = TypeVar("Array")


class Framework(Protocol[Array]):
    def holds(self, value: object) -> bool:
        """Whether `value` is one of the framework's arrays."""

    def differentiates(self, value: object) -> bool:
        """Whether it is one that the framework may want a derivative by."""

    def apply(self, batch: Batch, arrays: Sequence[Array]) -> Array:
        """The costs, in a way that the framework can differentiate."""


class Calls(Generic[Array]):
    def __init__(self, framework: Framework[Array]) -> None:
        self._framework = framework

    def grid_cost(
        self,
        source: Array | ArrayLike | Grid | None,
        target: Array | ArrayLike | Grid | None,
        *,
        ndim: int = 2,
        p: float = 2,
        metric: str | GreatCircle = "euclidean",
        spacing: ArrayLike = 1,
        origin: ArrayLike | None = None,
        periodic: bool | Sequence[bool] = False,
        cutoff: float | None = None,
        missing: Missing = "refuse",
        density: bool = False,
        negative: str = "refuse",
        mass: Mass = "normalize",
        rtol: float = 0,
        start: Solution | None = None,
        method: str | Settings = "auto",
        threads: int | None = None,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> Array:
        """The `cost` of `solve_grid`, with gradients by both masses.

        Args:
            source, target: Masses, with any number of batch axes in front. One may be a `Grid`,
                and the other then lies on its cells.
            ndim: How many of the last axes belong to a grid: 2 for images, and 3 for volumes.
            origin: The centre of the first cell of both grids, as in `Grid`.
            threads: The most threads for the whole batch; by default, one per core.
            time_limit: Seconds for the whole batch.

        The other arguments are those of `solve_grid`.
        """
        call = dict(locals())
        options = self._options(call if origin is None else call | {"spacing": 1})
        self._require_constant(spacing=spacing, origin=origin)
        given = {"source": source, "target": target}
        grids = {name: side for name, side in given.items() if isinstance(side, Grid)}
        like = next(iter(grids.values()), None)
        if like is not None and origin is not None:
            raise InputError("origin has no meaning beside a Grid, which has its own")
        if _checks.positive_integer("ndim", ndim) > 3:
            raise InputError(f"ndim must be 1, 2 or 3, not {ndim}")

        def placed(name: str, masses: Any) -> Any:
            if masses is None:
                return grids.get(name)
            if like is not None:
                return like.with_masses(masses)
            # Who says that there are three axes does not mean colours.
            if origin is None and (ndim < 3 or np.any(np.not_equal(spacing, 1))):
                return masses
            return Grid(masses, spacing, 0 if origin is None else origin)

        def measures(arrays: Mapping[str, Any]) -> Measures:
            return (
                placed("source", arrays.get("source")),
                placed("target", arrays.get("target")),
                {},
            )

        rank = ndim if like is None else like.masses.ndim
        arrays = {name: (side, rank) for name, side in given.items() if name not in grids}
        return self._costs(measures, options, arrays, call)

    def points_cost(
        self,
        x: Array | ArrayLike,
        y: Array | ArrayLike,
        source: Array | ArrayLike | None = None,
        target: Array | ArrayLike | None = None,
        *,
        p: float = 2,
        metric: str | GreatCircle = "euclidean",
        period: float | Sequence[float | None] | None = None,
        cutoff: float | None = None,
        negative: str = "refuse",
        mass: Mass = "normalize",
        rtol: float = 0,
        start: Solution | None = None,
        method: str | Settings = "auto",
        threads: int | None = None,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> Array:
        """The `cost` of `solve_points`, with gradients by the coordinates and the masses.

        Args:
            x, y: Of shape `(..., points, coordinates)`, with any number of batch axes in front.
                With just one axis, they are positions on a line.
            source, target: Of shape `(..., points)`. `None` means uniform with total 1.

        The other arguments are those of `solve_points` and `grid_cost`.
        """
        call = dict(locals())
        options = self._options(call)

        def measures(arrays: Mapping[str, Any]) -> Measures:
            x, y, a, b = map(arrays.get, ("x", "y", "source", "target"))
            return Cloud(x, a), Cloud(y, b), {}

        arrays: dict[str, tuple[Any, int]] = {"source": (source, 1), "target": (target, 1)}
        for name, given in (("x", x), ("y", y)):
            cloud: Any = given if self._framework.holds(given) else _constant(name, given)
            arrays[name] = given, 1 if cloud.ndim == 1 else 2
        return self._costs(measures, options, arrays, call)

    def matrix_cost(
        self,
        cost: Array | ArrayLike,
        source: Array | ArrayLike | None = None,
        target: Array | ArrayLike | None = None,
        *,
        mass: Mass = "equal",
        rtol: float = 0,
        start: Solution | None = None,
        method: str | Settings = "auto",
        threads: int | None = None,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> Array:
        """The `cost` of `solve_matrix`, with gradients by the costs and the masses.

        Args:
            cost: Of shape `(..., sources, targets)`, with any number of batch axes in front. A
                SciPy sparse matrix is one constant for the whole batch.
            source, target: Of shape `(..., bins)`. `None` means uniform with total 1.

        The other arguments are those of `solve_matrix` and `grid_cost`.
        """
        call = dict(locals())
        options = self._options(call)

        def measures(arrays: Mapping[str, Any]) -> Measures:
            return arrays.get("source"), arrays.get("target"), {"cost": arrays.get("cost", cost)}

        dense = None if _checks.is_sparse(cost) else cost
        arrays = {"cost": (dense, 2), "source": (source, 1), "target": (target, 1)}
        return self._costs(measures, options, arrays, call)

    def _options(self, call: Mapping[str, Any]) -> Options:
        self._require_constant(**{name: call.get(name) for name in ("p", "period", "cutoff")})
        return Options.among(call)

    def _require_constant(self, **options: object) -> None:
        for name, value in options.items():
            parts = value if isinstance(value, list | tuple) else [value]
            if any(map(self._framework.differentiates, parts)):
                raise InputError(f"{name} must be a constant: the cost has no gradient by it")

    def _costs(
        self,
        measures: Callable[[Mapping[str, Any]], Measures],
        options: Options,
        arrays: Mapping[str, tuple[Any, int]],
        call: Mapping[str, Any],
    ) -> Array:
        """`arrays` has each with its rank in one problem, and `call` has all arguments."""
        given = {name: value for name, (value, _) in arrays.items() if value is not None}
        held = {name: value for name, value in given.items() if self._framework.holds(value)}
        constants = {name: _constant(name, given[name]) for name in given if name not in held}
        ranks = {name: arrays[name][1] for name in given}
        # One that is the same for the whole batch keeps its labels.
        shared = {
            x: given[x] for x in constants if has_labels(given[x]) and given[x].ndim == ranks[x]
        }
        method, start = call["method"], call["start"]

        def solve(arrays: Mapping[str, Any], control: Control, warn: Warn) -> Solution:
            source, target, ground = measures({**arrays, **shared})
            problem = build(source, target, options, warn=warn, **ground)
            return run(problem, method, control, start_from(start, problem))

        control = partial(Control, call["threads"], call["time_limit"], call["progress"])
        together = partial(solved_together, measures, options) if may_pack(method, start) else None
        batch = Batch(solve, together, ranks, tuple(held), constants, control)
        return self._framework.apply(batch, list(held.values()))


def _constant(name: str, value: object) -> Any:
    """Masked elements become NaN, which a batch can hold."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(value.mask, np.nan, value.data) if value.mask.any() else value.data
    return _checks.real_array(name, value, may_be_empty=True)
