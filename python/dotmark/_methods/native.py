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

# Peak bytes per bin, measured and rounded up: by dual ascent, on a sparse arc set, and on a line.
_ASCENT_BYTES, _SPARSE_BYTES, _LINE_BYTES = 200, 1200, 150
_ARC_BYTES = 16

_MULTISCALE = _core.Method.multiscale()


def run(
    problem: Problem, method: _core.Method, control: Control, bytes_per_bin: int = _SPARSE_BYTES
) -> _core.Answer:
    _require(problem, bytes_per_bin * problem.bins)
    return problem.geometry.solve((problem.masses, problem.slack, method, control))


def _require(problem: Problem, needed: int, advice: str = "") -> None:
    require_memory(needed, f"a problem with {problem.bins:,} bins", advice)


def multiscale(problem: Problem, settings: None, control: Control) -> Result:
    geometry = problem.geometry
    if getattr(geometry, "dimension", None) == 1:
        return run(problem, _MULTISCALE, control, _LINE_BYTES), {}
    if isinstance(geometry, Grid) and geometry.unit_spaced:
        cost = geometry.shapes, geometry.metric, geometry.p
        if _core.ascent_fits(*cost):
            _require(problem, 2 * _ASCENT_BYTES * math.prod(map(max, *geometry.shapes)))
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
