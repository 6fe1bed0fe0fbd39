"""The semi-discrete methods between two images: the plan that their cells induce."""

import numpy as np

from dotmark import _core
from dotmark._reduce.reduction import Start
from dotmark._reduce.units import Balanced, Outcome
from dotmark._runtime.control import Control
from dotmark._semidiscrete import Aha, induced_transport


def induced(
    settings: Aha | None, balanced: Balanced, start: Start | None, control: Control
) -> Outcome:
    """Runs AHA if given its settings, and else Newton's method. Costs are from pixel centres."""
    totals, layout = balanced.totals, balanced.problem.ground.layout
    assert layout is not None
    assert layout.placement is not None
    source, target = (totals.in_plan_units(side) / totals.total for side in balanced.problem.sides)
    spacing = tuple(axis.step / balanced.scale.length for axis in layout.placement.axes[0])
    found = induced_transport(source, target, spacing, settings or "newton", control)
    ground = balanced.ground()
    weights = np.where(target > 0, found.weights, np.nan).ravel()
    potentials = _core.feasible_potentials(ground, source.size, weights, control)
    mean_cost = float(found.mass @ ground.costs(found.rows, found.columns))
    entries = found.rows, found.columns, found.mass * totals.counts.total
    details = {"precision_error": found.precision_error}
    return Outcome(mean_cost, None, lambda: entries, lambda: potentials, found.iterations, details)
