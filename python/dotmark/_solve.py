"""The entry points for discrete problems."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from dotmark import _checks
from dotmark._control import Control
from dotmark._errors import InputError
from dotmark._geometry import Grid, Matrix, Points
from dotmark._methods import Settings, choose
from dotmark._problem import Problem
from dotmark._solution import Solution

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix


def solve_grid(
    source: ArrayLike | None,
    target: ArrayLike | None,
    *,
    p: float = 2,
    metric: str = "euclidean",
    spacing: ArrayLike = 1,
    mass: str = "normalize",
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Optimal transport between two images, volumes or histograms.

    Args:
        source, target: Masses on grids with 1, 2 or 3 axes, which may differ in shape. Element
            `[i, j]` sits at `(i, j) * spacing`. One of them may be `None`, for uniform.
        p: Moving a unit of mass costs its distance to this power, at least 1.
        metric: "euclidean", "cityblock" or "chebyshev".
        spacing: The distance between neighbouring cells: one number, or one per axis.
        mass: "normalize" scales both sides to 1. "equal" keeps the units, and refuses totals
            that differ by more than rounding.
        method: A method's name, or a settings object such as `Shortlist(s=30)`.
        threads: The most threads to use; by default, one per core.
        time_limit: Seconds after which `TimeLimitError` is raised.
        progress: Show a status line on standard error.
    """
    with Control(threads, time_limit, progress) as control:
        return run(grid_problem(source, target, p, metric, spacing, mass), method, control)


def solve_points(
    x: ArrayLike,
    y: ArrayLike,
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
    *,
    p: float = 2,
    metric: str = "euclidean",
    mass: str = "normalize",
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Optimal transport between two clouds of points, in any dimension.

    Args:
        x, y: Coordinates, one row per point; or plain lists of positions on a line.
        source, target: The masses at `x` and at `y`. `None` means uniform with total 1.

    The other arguments are those of `solve_grid`.
    """
    with Control(threads, time_limit, progress) as control:
        points = Points(x, y, metric, p)
        described = f"the points, of shapes {points.x.shape} and {points.y.shape},"
        return run(Problem(points, source, target, mass, described), method, control)


def solve_matrix(
    cost: "ArrayLike | sparray[Any] | spmatrix[Any]",
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
    *,
    mass: str = "equal",
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Optimal transport for any costs.

    Args:
        cost: A dense or SciPy sparse matrix with a row per source, of any sign and scale. `+inf`,
            or an entry that a sparse matrix does not store, forbids the pair.
        source, target: The masses of the rows and columns. `None` means uniform with total 1.

    The other arguments are those of `solve_grid`.

    Raises:
        InfeasibleError: No plan avoids the forbidden pairs.
    """
    with Control(threads, time_limit, progress) as control:
        matrix = Matrix(cost)
        described = f"cost, of shape {matrix.source_shape + matrix.target_shape},"
        return run(Problem(matrix, source, target, mass, described), method, control)


def grid_problem(
    source: object, target: object, p: object, metric: object, spacing: object, mass: object
) -> Problem:
    shapes = []
    for name, given in (("source", source), ("target", target)):
        if given is not None:
            array = _checks.real_array(name, given)
            _checks.check_bin_count(name, array.size)
            shapes.append(array.shape)
    if not shapes:
        raise InputError("source and target cannot both be None: one must give the grid's shape")
    return Problem(
        Grid(shapes[0], shapes[-1], spacing, metric, p), source, target, mass, "the grid"
    )


def run(problem: Problem, method: object, control: Control) -> Solution:
    row, settings = choose(method, problem.geometry)
    result = row.run(problem, settings, control)
    control.tick()
    return Solution(problem, result, row.name, not row.exact, control.elapsed)
