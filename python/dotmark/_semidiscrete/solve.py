"""The entry point for semi-discrete transport."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark import _checks
from dotmark._checks import Floats, Integers
from dotmark._core import PowerDiagram
from dotmark._errors import InputError
from dotmark._runtime.control import Control
from dotmark._semidiscrete.aha import Aha, aha
from dotmark._semidiscrete.frame import Frame, pixel_sides, require_room
from dotmark._semidiscrete.newton import newton
from dotmark._semidiscrete.solution import SemidiscreteSolution
from dotmark._semidiscrete.start import checked_start, heights_from

_METHODS = ("auto", "newton", "aha")
# In sides of the image. Further out, rounding a site would move it by a tenth of the image.
_FURTHEST_SITE = 1e15


def solve_semidiscrete(
    density: ArrayLike,
    sites: ArrayLike,
    masses: ArrayLike | None = None,
    *,
    spacing: float | Sequence[float] = 1,
    origin: float | Sequence[float] = 0,
    method: str | Aha = "auto",
    tol: float = 1e-6,
    start: SemidiscreteSolution | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> SemidiscreteSolution:
    """Transport an image, read as a density, to weighted sites at the least squared distance.

    Args:
        density: A 2-D array of masses, each spread evenly over its pixel. Pixel ``[i, j]`` has its
            centre at ``origin + (i, j) * spacing``. The total is scaled to 1.
        sites: An (n, 2) array of points, in the same axis order. They may repeat, and lie anywhere.
        masses: What each site receives, scaled to total 1; equal shares by default.
        spacing: The sides of a pixel: one number, or one for each axis.
        origin: The centre of pixel ``[0, 0]``.
        method: ``"newton"``, which ``"auto"`` picks, or ``"aha"``, or an `Aha` with settings.
        tol: The largest share of the mass that may end in the wrong cell.
        start: An earlier solution with as many sites. If its cells are nearly right, the solve
            begins from them.
        threads: The most threads to use; all cores by default. The result does not depend on it.
        time_limit: Seconds after which to raise `TimeLimitError`.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: An argument is not acceptable, or the problem does not fit in memory.
        ConvergenceError: The method could not reach `tol`.

    Newton's method is that of Kitagawa, Mérigot and Thibert (2019), and `aha` that of Aurenhammer,
    Hoffmann and Aronov (1998).

    Example:
        Two sites share a square of 2 × 2 pixels.

        >>> dm.solve_semidiscrete(np.ones((2, 2)), [[0, 0.5], [1, 0.5]]).cell_masses.round(6)
        array([0.5, 0.5])
    """
    control = Control(threads, time_limit, progress)
    if not isinstance(method, Aha) and _checks.choice("method", method, _METHODS) == "aha":
        method = Aha()
    tol = _checks.positive_number("tol", tol)
    if tol >= 1:
        raise InputError(f"tol is a share of the mass and must be below 1, not {tol}")
    image, points, demands = _checked_arrays(density, sites, masses)
    start = None if start is None else checked_start(start, points)
    sides = _checks.per_axis("spacing", spacing, 2, positive=True)
    centre = _checks.per_axis("origin", origin, 2, positive=False)
    pixel, unit = pixel_sides(image.shape, sides)
    with np.errstate(over="ignore"):
        scaled = (points - centre) / unit + pixel / 2
    is_far = np.abs(scaled) > min(_FURTHEST_SITE, 1e152 / unit)
    rule = "it is too far from the image for 64-bit floats"
    _checks.refuse_where("sites", points, is_far, rule)

    with control:
        frame = Frame(image, pixel, scaled, demands, tol, control)
        name = "aha" if isinstance(method, Aha) else "newton"
        heights = None if start is None else heights_from(start, points, frame, unit, control)
        diagram, steps = _solved(frame, method, heights, control)
        vertices, spans, moments = _cells(frame, diagram, demands, control)
    cell_masses = moments[:, 0].copy()
    offsets = moments[:, 1:3] * pixel - scaled
    cost = float((cell_masses[:, None] * offsets**2 + moments[:, 3:] * pixel**2).sum())
    vertices, centroids = ((at - 0.5) * sides + centre for at in (vertices, moments[:, 1:3]))
    return SemidiscreteSolution(
        cost=cost * unit**2,
        distance=math.sqrt(cost) * unit,
        mass_error=frame.checked_error(cell_masses, name),
        method=name,
        iterations=steps,
        weights=frame.weights(diagram.heights) * unit**2,
        cell_masses=cell_masses,
        cells=tuple(vertices[start:end] for start, end in spans.tolist()),
        seconds=control.elapsed,
        _density=image,
        _sites=points,
        _spacing=(sides[0], sides[1]),
        _origin=(centre[0], centre[1]),
        _centroids=np.where(cell_masses[:, None] > 0, centroids, points),
    )


def _solved(
    frame: Frame, method: str | Aha, start: Floats | None, control: Control
) -> tuple[PowerDiagram, int]:
    if isinstance(method, Aha):
        diagram, steps = aha(frame.problem, method, frame.goal, control, start)
    else:
        diagram, steps = newton(frame.problem, frame.goal, control, start)
    if start is None:
        return diagram, steps
    # No start may make a solve fail that would succeed without it.
    if frame.problem.mass_error(diagram.moments(control)[:, 0]) <= frame.goal:
        return diagram, steps
    diagram, more = _solved(frame, method, None, control)
    return diagram, steps + more


def _checked_arrays(
    density: ArrayLike, sites: ArrayLike, masses: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    image, points = _checks.real_array("density", density), _checks.real_array("sites", sites)
    if image.ndim != 2:
        raise InputError(f"density must have 2 axes, but its shape is {image.shape}")
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"sites must have shape (n, 2), not {points.shape}")
    require_room(image.size, len(points))
    demands = np.ones(len(points)) if masses is None else _checks.real_array("masses", masses)
    if demands.shape != (len(points),):
        raise InputError(
            f"masses has shape {demands.shape}, but sites has shape {points.shape}; "
            "give one mass for each site"
        )
    _checks.refuse_where("sites", points, ~np.isfinite(points), "coordinates must be finite")
    return _normalized("density", image), points.astype(np.float64), _normalized("masses", demands)


def _normalized(name: str, masses: NDArray[Any]) -> Floats:
    _checks.check_masses(name, masses)
    wide = masses.astype(np.promote_types(masses.dtype, np.float64), order="C")
    wide /= wide.max()
    wide /= wide.sum()
    return wide.astype(np.float64, copy=False)


def _cells(
    frame: Frame, diagram: PowerDiagram, demands: Floats, control: Control
) -> tuple[Floats, Integers, Floats]:
    """All vertices, and for each given site its range among them and its moments; in pixels."""
    vertices, counts = diagram.polygons(control)
    spans, moments = np.zeros((len(demands), 2), np.int64), np.zeros((len(demands), 5))
    spans[frame.kept] = _spans(counts)[frame.owners]
    moments[frame.kept] = diagram.moments(control)[frame.owners]

    parts, filled = [vertices], len(vertices)
    by_owner = frame.kept[np.argsort(frame.owners, kind="stable")]
    sharers = np.bincount(frame.owners)
    for first, last in _spans(sharers)[sharers > 1]:
        control.tick()
        group = by_owner[first:last]
        start, end = spans[group[0]]
        (strips, counts), moments[group] = frame.problem.density.slice(
            vertices[start:end], demands[group], control
        )
        spans[group] = filled + _spans(counts)
        parts.append(strips)
        filled += len(strips)
    return np.concatenate(parts), spans, moments


def _spans(counts: Integers) -> Integers:
    """The start and the end of consecutive runs of these lengths."""
    ends = np.cumsum(counts)
    return np.column_stack([ends - counts, ends])
