"""Approximate transport between two images: the first as a density, the second as sites."""

from dataclasses import dataclass

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._core import PowerDiagram
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory
from dotmark._semidiscrete.aha import PAPER_DECREASE, Aha, aha
from dotmark._semidiscrete.frame import Frame, pixel_sides, require_room
from dotmark._semidiscrete.newton import newton
from dotmark._semidiscrete.problem import Problem, sum_by

_NEWTON_TOLERANCE = 1e-6
# AHA ends by the paper's rule, but never with more misplaced mass than this.
_AHA_TOLERANCE = 1e-4
# The plan is copied while it is gathered and handed over.
_BYTES_PER_ENTRY = 100


@dataclass(frozen=True, eq=False)
class InducedTransport:
    """The plan that the power cells induce, between C-order positions of pixels."""

    rows: Integers
    columns: Integers
    mass: Floats
    weights: Floats
    precision_error: float
    """The share of the mass that reaches the wrong target."""
    iterations: int


def induced_transport(
    source: Floats, target: Floats, spacing: tuple[float, ...], method: str | Aha, control: Control
) -> InducedTransport:
    """Solve for checked 2-D images of total 1, by ``"newton"``, ``"aha"`` or an `Aha`."""
    occupied = int(np.count_nonzero(target))
    require_room(source.size + target.size, occupied, 2 * _BYTES_PER_ENTRY * source.size)
    pixel, unit = pixel_sides(source.shape, spacing)
    sites = (np.indices(target.shape).reshape(2, -1).T + 0.5) * pixel
    name, tol = ("newton", _NEWTON_TOLERANCE) if method == "newton" else ("aha", _AHA_TOLERANCE)
    frame = Frame(source, pixel, sites, target.ravel(), tol, control)
    problem = frame.problem
    if name == "newton":
        diagram, steps = newton(problem, frame.goal, control)
    else:
        settings = method if isinstance(method, Aha) else Aha()
        diagram, steps = aha(problem, settings, frame.goal, control, decrease=PAPER_DECREASE)

    _require_room_for_plan(problem, diagram, control)
    rows, owners, mass = diagram.overlaps(control)
    targets = np.empty(len(problem.demands), np.int64)
    targets[frame.owners] = frame.kept
    columns = targets[owners]
    error = frame.checked_error(sum_by(columns, mass, target.size), name)
    weights = frame.weights(diagram.heights).reshape(target.shape) * unit**2
    return InducedTransport(rows, columns, mass, weights, error, steps)


def _require_room_for_plan(problem: Problem, diagram: PowerDiagram, control: Control) -> None:
    """Each side of a pixel that a border crosses adds an entry, and long, thin cells cross many."""
    vertices, _ = diagram.polygons(control)
    crossings = np.abs(np.diff(np.floor(vertices), axis=0)).sum()
    entries = problem.pixel_count + len(problem.demands) + int(crossings)
    require_memory(_BYTES_PER_ENTRY * entries, f"a plan of up to {entries:,} entries")
