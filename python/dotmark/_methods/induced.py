"""The semi-discrete methods between two images: the plan that their cells induce."""

import numpy as np

from dotmark import _core
from dotmark._control import Control
from dotmark._model.balanced import Balanced
from dotmark._model.outcome import Result, StoredOutcome
from dotmark._semidiscrete import Aha, induced_transport


def induced(problem: Balanced, settings: Aha | None, control: Control) -> Result:
    """Runs AHA if given its settings, and else Newton's method. Costs are from pixel centres."""
    geometry, units = problem.geometry, problem.units
    assert geometry.layout is not None
    placement = geometry.layout.placement
    assert placement is not None
    source, target = (units.masses(side) / units.total for side in problem.sides)
    spacing = tuple(axis.step / units.scale.length for axis in placement.axes[0])
    found = induced_transport(source, target, spacing, settings or "newton", control)
    ground = geometry.ground()
    weights = np.where(target > 0, found.weights, np.nan).ravel()
    potentials = _core.feasible_potentials(ground, source.size, weights, control)
    mean_cost = float(found.mass @ ground.costs(found.rows, found.columns))
    entries = found.rows, found.columns, found.mass * units.counts.total
    outcome = StoredOutcome(found.iterations, mean_cost, None, entries, potentials)
    return outcome, {"precision_error": found.precision_error}
