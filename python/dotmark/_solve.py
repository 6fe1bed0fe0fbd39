"""The entry points for discrete problems."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from dotmark._errors import InputError, TimeLimitError
from dotmark._ground.sphere import GreatCircle
from dotmark._methods import Settings, choose
from dotmark._problem.build import build
from dotmark._problem.options import Mass, Options
from dotmark._problem.problem import Problem
from dotmark._reduce.chain import transport_for
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import Control
from dotmark._solution.solution import Solution
from dotmark._solution.start import start_from
from dotmark._space.cloud import Cloud
from dotmark._space.graph import Graph, edges_of
from dotmark._space.grid import Grid
from dotmark._space.missing import Missing

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix


def solve_grid(
    source: ArrayLike | Grid | None,
    target: ArrayLike | Grid | None,
    *,
    p: float = 2,
    metric: str | GreatCircle = "euclidean",
    spacing: ArrayLike = 1,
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
) -> Solution:
    r"""Optimal transport between two images, volumes or histograms.

    With the masses *a* and *b*, this finds the plan *P* with the least cost

    .. math:: \sum_{i,j} P_{ij} \, d(x_i, y_j)^p

    among those with no negative entry, the row sums *a* and the column sums *b*. Here *d* is the
    distance between the centres of two cells.

    Args:
        source, target: Masses on grids with 1, 2 or 3 axes, which may differ in shape. Element
            `[i, j]` of an array sits at `(i, j) * spacing`, and a `Grid` has its own place. One of
            them may be `None`, for uniform.
        p: Moving a unit of mass costs its distance to this power, which is positive.
        metric: "euclidean", "cityblock" or "chebyshev"; or "greatcircle" or `GreatCircle(radius)`
            for latitudes and longitudes in degrees.
        spacing: The distance between neighbouring cells of an array: one number, or one per axis.
        periodic: Whether the axes wrap around: one flag, or one per axis.
        cutoff: Pairs that are further apart cost as much as at this distance.
        missing: What NaN and masked cells are. "refuse": an error. "empty": they have no mass.
            "barrier": they have none, and paths go around them in steps between neighbours; this
            needs `p=1` and the cityblock or Chebyshev metric. `Barrier(reach)` does the same for
            the Euclidean and the great-circle metric.
        density: The values are mass per unit of length, area or volume, and are multiplied by the
            size of their cells. That matters on a sphere, and where cells differ in size.
        negative: What negative values are. "refuse": an error. "clip": zero. "cancel": signed
            masses; the positive part of each side moves with the negative part of the other. That
            needs `p` of at most 1, and `mass="equal"` or `Unbalanced(penalty)`.
        mass: "normalize" scales both sides to 1. "equal" keeps the units, and refuses totals
            that differ by more than rounding. For totals that may differ, `Unbalanced(penalty)`
            charges for mass that is left, `Partial(moved)` moves just that much, and "partial"
            moves the smaller total.
        rtol: The solver may stop once it has proven that `cost - lower_bound` is at most this
            share of the cost. The plan and the potentials are feasible all the same.
        start: The solution of an earlier problem of the same shape. If that problem was nearly
            the same, this one is solved sooner. The cost does not depend on it.
        method: A method's name, or a settings object such as `Shortlist(s=30)`.
        threads: The most threads to use; by default, one per core.
        time_limit: Seconds after which `TimeLimitError` is raised. It has the best plan so far.
        progress: Show a status line on standard error.

    Returns:
        A `Solution`. Its `distance` is the p-th root of that cost, the Wasserstein distance.
        Below `p=1` the cost itself is the distance.

    Example:
        Half of the mass moves by one pixel, and half by two.

        >>> solution = dm.solve_grid([[2, 0, 0]], [[0, 1, 1]])
        >>> solution.cost
        2.5
        >>> solution.verify().optimal
        True
    """
    options = Options.among(locals())
    with Control(threads, time_limit, progress) as control:
        problem = build(source, target, options)
        return run(problem, method, control, start_from(start, problem))


def solve_points(
    x: ArrayLike | Cloud,
    y: ArrayLike | Cloud,
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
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
) -> Solution:
    """Optimal transport between two clouds of points, in any dimension.

    Args:
        x, y: Coordinates, one row per point; or plain lists of positions on a line.
        source, target: The masses at `x` and at `y`. `None` means uniform with total 1.
        period: The length after which the axes wrap around: one number, or one per axis with
            `None` for those that do not.

    The other arguments, the problem and the result are those of `solve_grid`.

    Example:
        >>> dm.solve_points([[0, 0], [1, 0]], [[3, 4], [4, 4]]).distance
        5.0
    """
    options = Options.among(locals())
    with Control(threads, time_limit, progress) as control:
        problem = build(_cloud(x, source), _cloud(y, target), options)
        return run(problem, method, control, start_from(start, problem))


def _cloud(points: object, masses: object) -> Cloud:
    if not isinstance(points, Cloud):
        return Cloud(points, masses)
    if masses is not None:
        raise InputError("a Cloud has its own masses, so source and target have no meaning with it")
    return points


def solve_graph(
    graph: Graph,
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
    *,
    p: float = 1,
    cutoff: float | None = None,
    negative: str = "refuse",
    mass: Mass = "normalize",
    rtol: float = 0,
    start: Solution | None = None,
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Optimal transport on a graph or a mesh, where the distance is that of the shortest path.

    Args:
        graph: The nodes and the edges.
        source, target: A mass for each node. `None` means uniform with total 1.
        p: At 1 the problem is a flow along the edges, which the solution has as `flow`. Any other
            power needs the distances between all nodes with mass, which take far longer.

    The other arguments, the problem and the result are those of `solve_grid`.

    Raises:
        InfeasibleError: No path leads some of the mass to a target. The message names a node.
        TooLargeError: Those distances do not fit in the memory.

    Example:
        >>> square = dm.Graph.from_mesh([[0, 0], [3, 0], [3, 4], [0, 4]], [[0, 1, 2], [0, 2, 3]])
        >>> solution = dm.solve_graph(square, [2, 0, 0, 0], [0, 1, 1, 0], mass="equal")
        >>> solution.cost, float(solution.flow[0, 2])
        (8.0, 1.0)
    """
    options = Options.among(locals())
    with Control(threads, time_limit, progress) as control:
        problem = build(source, target, options, graph=edges_of(graph))
        return run(problem, method, control, start_from(start, problem))


def solve_matrix(
    cost: "ArrayLike | sparray[Any] | spmatrix[Any]",
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
    *,
    mass: Mass = "equal",
    rtol: float = 0,
    start: Solution | None = None,
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    r"""Optimal transport for any costs.

    This finds the plan *P* with the least :math:`\sum_{i,j} P_{ij} c_{ij}`, among those with no
    negative entry whose rows add up to `source` and whose columns add up to `target`.

    Args:
        cost: A dense or SciPy sparse matrix with a row per source, of any sign and scale. `+inf`,
            or an entry that a sparse matrix does not store, forbids the pair.
        source, target: The masses of the rows and columns. `None` means uniform with total 1.

    The other arguments are those of `solve_grid`.

    Raises:
        InfeasibleError: No plan avoids the forbidden pairs.

    Example:
        >>> dm.solve_matrix([[1, 5], [np.inf, 2]], [3, 1], [2, 2]).plan.toarray()
        array([[2., 1.],
               [0., 1.]])
    """
    options = Options.among(locals())
    with Control(threads, time_limit, progress) as control:
        problem = build(source, target, options, cost=cost)
        return run(problem, method, control, start_from(start, problem))


def run(problem: Problem, method: object, control: Control, start: Start | None = None) -> Solution:
    row, settings = choose(method, problem)
    if start is not None and start.shapes != problem.ground.shapes:
        raise InputError(
            "start must solve a problem of the same shape, but its masses have the shapes "
            "{} and {}, and these have {} and {}".format(*start.shapes, *problem.ground.shapes)
            + ", as negative='cancel' lists all bins on both sides"
            * (problem.given[0] is not problem.ground)
        )
    transport = transport_for(problem, partial(row.run, settings), start, control)
    transport.details.setdefault("route", row.name)
    is_near = transport.is_near
    solution = Solution(problem, transport, row.name, is_near or not row.exact, control.elapsed)
    try:
        control.tick()
    except TimeLimitError:
        error = control.time_limit_error((solution.lower_bound, solution.cost))
        solution.approximate = transport.details["timed_out"] = True
        error.solution = solution
        raise error from None
    rtol = problem.options.rtol
    if is_near and not solution.cost - solution.lower_bound <= rtol * abs(solution.cost):
        # The solver's own bracket was narrow enough, but the rounding of masses has widened it.
        options = replace(problem.options, rtol=0)
        exact = Problem(problem.ground, problem.sides, options, given=problem.given, like=problem)
        return run(exact, method, control, start)
    return solution
