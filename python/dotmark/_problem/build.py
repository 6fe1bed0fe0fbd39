"""From what a caller gave to a checked problem. Every entry point comes through `build`."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from itertools import chain
from typing import Any

from dotmark import _checks
from dotmark._checks import Mask
from dotmark._errors import InputError, TooLargeError
from dotmark._ground import barriers
from dotmark._ground.base import Ground
from dotmark._ground.graph import Paths
from dotmark._ground.grid import Grids, grids_for
from dotmark._ground.long_points import LongPoints
from dotmark._ground.matrix import Dense, Sparse, matrix
from dotmark._ground.placed import Cells, Placed
from dotmark._ground.points import Points
from dotmark._ground.scattered import Scattered
from dotmark._ground.sphere import Globe, Sphere
from dotmark._problem import doubts
from dotmark._problem.negative import with_signs
from dotmark._problem.options import Options
from dotmark._problem.problem import Problem
from dotmark._problem.side import Side
from dotmark._space.cloud import Cloud
from dotmark._space.frames import Frame, cell_sizes, geographic, in_unit_of, share_no_axes
from dotmark._space.graph import Edges
from dotmark._space.grid import Grid, frame_in
from dotmark._space.missing import Barrier, without_missing

_NAMES = "source", "target"
_NO_MATRIX = object()
_STORED: dict[str, Callable[..., Ground]] = {
    "graph": Paths.from_state,
    "grids": Grids,
    "points": Points,
    "sphere": Sphere,
    "dense": Dense,
    "sparse": Sparse,
}


def build(
    source: Any,
    target: Any,
    options: Options,
    *,
    cost: object = _NO_MATRIX,
    graph: Edges | None = None,
    warn: doubts.Warn | None = doubts.warn_caller,
) -> Problem:
    """Between two clouds, two grids or arrays, the rows and the columns of a `cost` matrix, or
    the nodes of a `graph`."""
    doubtful: Iterable[str] = ()
    if graph is not None or cost is not _NO_MATRIX:
        ground = (
            Paths(graph, options.p) if graph else matrix(cost, may_be_empty=not options.moves_all)
        )
        problem = _problem(ground, _listed_sides(ground, source, target), options)
        if not (type(source) in doubts.PLAIN and type(target) in doubts.PLAIN):
            doubtful = doubts.of_matrix(cost, source, target)
    elif isinstance(source, Cloud) and isinstance(target, Cloud):
        problem = _between_clouds(source, target, options)
        arrays = source.points, source.masses, target.points, target.masses
        if not doubts.PLAIN.issuperset(map(type, arrays)):
            doubtful = doubts.of_clouds(source, target, options)
    else:
        problem = _between_grids(source, target, options)
        if not (type(source) in doubts.PLAIN and type(target) in doubts.PLAIN):
            doubtful = doubts.of_grids(source, target, options)
        if len((shapes := problem.given[0].shapes)[0]) == 3 and _is_bare(source, target, options):
            doubtful = chain(doubtful, doubts.of_shapes(shapes))
    if doubtful and warn is not None:
        for text in doubtful:
            warn(text)
    return problem


def _problem(ground: Ground, sides: tuple[Side, Side], options: Options) -> Problem:
    return (Problem if options.negative == "refuse" else with_signs)(ground, sides, options)


def _between_clouds(source: Cloud, target: Cloud, options: Options) -> Problem:
    ground = points_ground(source.points, target.points, options)
    return _problem(ground, _listed_sides(ground, source.masses, target.masses), options)


def points_ground(x: object, y: object, options: Options) -> Ground:
    may_be_empty = not options.moves_all
    if radius := options.radius:
        return Sphere(x, y, radius, options.p, may_be_empty)
    if options.period is None and (long := LongPoints.of(x, y, str(options.metric), options.p)):
        return long
    return Points(x, y, str(options.metric), options.p, options.period, may_be_empty)


def _listed_sides(ground: Ground, source: object, target: object) -> tuple[Side, Side]:
    first, second = ground.shapes
    sides = Side.of("source", source, first), Side.of("target", target, second)
    if (sides[0].values.shape, sides[1].values.shape) == ground.shapes:
        return sides
    side, shape = (sides[1], second) if sides[0].values.shape == first else (sides[0], first)
    owner = f"cost, of shape {first + second},"
    if isinstance(ground, Paths):
        owner = f"a graph of {ground.edges.nodes} nodes"
    elif (layout := ground.layout) and layout.points:
        owner = "the points, of shapes {} and {},".format(*(x.shape for x in layout.points))
    raise InputError(
        f"{side.name} has shape {side.values.shape}, but for {owner} it must be {shape}"
    )


def _is_bare(source: object, target: object, options: Options) -> bool:
    """Whether nothing says where the cells lie."""
    has_grid = isinstance(source, Grid) or isinstance(target, Grid)
    return not (has_grid or _has_spacing(options))


def _has_spacing(options: Options) -> bool:
    return any(step != 1 for step in _checks.items_per_axis(options.spacing, 1))


def _between_grids(source: object, target: object, options: Options) -> Problem:
    if isinstance(source, Cloud) or isinstance(target, Cloud):
        raise InputError("a Cloud can only be compared with a Cloud, and not with a grid")
    if source is None and target is None:
        raise InputError("source and target cannot both be None: one must give the grid's shape")
    is_plain = options.missing == "refuse" and options.negative != "cancel" and not options.density
    if not is_plain or options.radius or isinstance(source, Grid) or isinstance(target, Grid):
        return _between_placed_grids(source, target, options)
    try:
        return _between_arrays(source, target, options)
    except TooLargeError:
        raise
    except InputError:
        # NaN and masks have a remedy here that they have nowhere else.
        for name, given in zip(_NAMES, (source, target), strict=True):
            if given is not None:
                without_missing(name, given, "refuse")
        raise


def _between_arrays(source: object, target: object, options: Options) -> Problem:
    first = None if source is None else Side.of("source", source)
    second = Side.of("target", target, first.values.shape if first else ())
    first = first or Side.of("source", None, second.values.shape)
    ground = grids_for(
        (first.values.shape, second.values.shape),
        spacing=options.spacing,
        metric=str(options.metric),
        p=options.p,
        periodic=options.periodic,
        keep_whole=options.has_threshold,
    )
    return _problem(ground, (first, second), options)


def _between_placed_grids(source: object, target: object, options: Options) -> Problem:
    if all(isinstance(side, Grid | None) for side in (source, target)) and _has_spacing(options):
        raise InputError("spacing has no meaning for a Grid, which has its own")
    first, second = (
        _placed_side(0, source, target, options),
        _placed_side(1, target, source, options),
    )
    sides, cells = (first[0], second[0]), Cells((first[1], second[1]), (first[2], second[2]))
    if options.density:
        radius, model = options.radius, cells.frames[0]
        sizes = [cell_sizes(x if radius else in_unit_of(x, model), radius) for x in cells.frames]
        sides = sides[0].times(sizes[0]), sides[1].times(sizes[1])
    return _problem(_ground_of(cells, options), sides, options)


def _placed_side(
    number: int, given: object, other: object, options: Options
) -> tuple[Side, Frame, Mask | None]:
    """A side that is not given is uniform on the cells of the `other` that are not missing."""
    known, name = (other, _NAMES[1 - number]) if given is None else (given, _NAMES[number])
    masses = known.masses if isinstance(known, Grid) else known
    masses, mask = without_missing(name, masses, options.missing)
    side = Side.of(name, masses)
    if not isinstance(known, Grid):
        _checks.check_axis_count(name, side.values.shape)
        steps = _checks.per_axis("spacing", options.spacing, side.values.ndim, positive=True)
        known = Grid(side.values, steps)
    frame = geographic(frame_in(known), name) if options.radius else frame_in(known)
    if given is None:
        side = Side.of(_NAMES[number], None, frame.shape)
    return side if mask is None else side.only_where(~mask), frame, mask


def _ground_of(cells: Cells, options: Options) -> Ground:
    metric, reach = str(options.metric), None
    if isinstance(options.missing, Barrier):
        reach = options.missing.reach
    if not (radius := options.radius):
        if options.has_barriers:
            return barriers.on_a_flat_map(cells, metric, options.periodic, reach)
        flat = Scattered if share_no_axes(*cells.frames) else Placed
        return flat(cells, metric, options.p, options.periodic)
    if any(_checks.flags_per_axis("periodic", options.periodic, len(cells.shapes[0]))):
        raise InputError("periodic has no meaning with metric 'greatcircle': a sphere has no edge")
    return barriers.on_the_globe(cells, radius, reach) if reach else Globe(cells, radius, options.p)


def state_of(problem: Problem) -> dict[str, Any]:
    """Plain data for a pickle."""
    ground, sides = problem.given
    masses = [{field.name: getattr(side, field.name) for field in fields(side)} for side in sides]
    return problem.stored_options() | {"geometry": ground.state(), "sides": masses}


def restored(state: dict[str, Any]) -> Problem:
    """The reverse of `state_of`."""
    options, arguments = Options.restored(state), dict(state["geometry"])
    source, target = (Side(**side) for side in state["sides"])
    if (kind := arguments.pop("kind")) == "placed":
        return _problem(_ground_of(Cells.from_state(arguments), options), (source, target), options)
    return _problem(_STORED[kind](**arguments), (source, target), options)
