"""The methods that run in Rust."""

import math

from dotmark import _core
from dotmark._checks import MAX_BINS
from dotmark._control import Control
from dotmark._geometry import Grid
from dotmark._memory import free_memory, require_memory
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._outcome import Result
from dotmark._problem import Problem

# Peak bytes, measured and rounded up: per bin of any problem, more for a bin with mass that is not
# on a line, and per cell of a grid in dual ascent.
_BIN_BYTES, _OCCUPIED_BYTES, _CELL_BYTES = 150, 1000, 400
_ARC_BYTES = 16
# Below this many bins, counting those with mass would take longer than it is worth.
_FEW_BINS = 5000

_MULTISCALE = _core.Method.multiscale()


def run(problem: Problem, method: _core.Method, control: Control) -> _core.Answer:
    if problem.bins > _FEW_BINS:
        line = method is _MULTISCALE and getattr(problem.geometry, "dimension", None) == 1
        occupied = 0 if line else problem.occupied_bins()
        _require(problem, _BIN_BYTES * problem.bins + _OCCUPIED_BYTES * occupied)
    return problem.geometry.solve((problem.masses, problem.slack, method, control))


def _require(problem: Problem, needed: int, advice: str = "") -> None:
    require_memory(needed, f"a problem with {problem.bins:,} bins", advice)


def multiscale(problem: Problem, settings: None, control: Control) -> Result:
    geometry = problem.geometry
    if isinstance(geometry, Grid) and geometry.unit_spaced and geometry.dimension > 1:
        cost = geometry.shapes, geometry.metric, geometry.p
        if _core.ascent_fits(*cost):
            _require(problem, _CELL_BYTES * math.prod(map(max, *geometry.shapes)))
            return _core.solve_ascent(problem.masses, *cost, control), {}
    return run(problem, _MULTISCALE, control), {}


def simplex(problem: Problem, settings: Simplex, control: Control) -> Result:
    return run(problem, _core.Method.simplex(settings.multiscale), control), {}


def network(problem: Problem, settings: Network, control: Control) -> Result:
    return run(problem, _core.Method.network(settings.multiscale), control), {}


def shortlist(problem: Problem, settings: Shortlist, control: Control) -> Result:
    sources, targets = map(
        math.prod, (problem.geometry.source_shape, problem.geometry.target_shape)
    )
    s, k = (
        None if value is None else min(int(value), MAX_BINS) for value in (settings.s, settings.k)
    )
    longest = min(targets, s or 15 * targets.bit_length())
    _require(problem, _ARC_BYTES * sources * longest, "use shorter lists or method='multiscale'")
    return run(problem, _core.Method.shortlist(s, k, settings.p, settings.multiscale), control), {}


def shielding(problem: Problem, settings: Shielding, control: Control) -> Result:
    assert isinstance(problem.geometry, Grid)
    # A growing list can take three times its length for a moment.
    max_arcs = free_memory() // (3 * _ARC_BYTES)
    by_rows = settings.solver == "simplex"
    method = _core.Method.shielding(problem.geometry.shapes, by_rows, max_arcs, settings.multiscale)
    answer = run(problem, method, control)
    sizes = tuple(answer.neighbourhood_sizes)
    return answer, {"rounds": len(sizes), "neighbourhood_sizes": sizes}
