"""The methods that run in Rust, which picks the route."""

from contextlib import ExitStack
from functools import partial
from typing import Any

from dotmark import _core
from dotmark._checks import MAX_BINS, Floats
from dotmark._control import Control
from dotmark._memory import reserved_memory, unclaimed_memory
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._model.balanced import Balanced
from dotmark._model.outcome import NEAR, Entries, Outcome, Result

# A growing list of arcs, at 16 bytes each, can take three times its length for a moment.
_BYTES_PER_SHIELDING_ARC = 48

# The share of `rtol` that the solver may use. The rest is for the rounding of its answer.
_RTOL_SHARE = 0.99

_MULTISCALE = _core.Method.multiscale()


class _Deferred:
    """An answer whose empty bins get their potentials when those are asked for."""

    def __init__(self, answer: _core.Answer, problem: Balanced, threads: int) -> None:
        self._answer, self._problem, self._threads = answer, problem.starting_from(None), threads
        self.iterations = answer.iterations
        self.mean_cost = answer.mean_cost
        self.exact_sum = answer.exact_sum

    def entries(self) -> Entries:
        return self._answer.entries()

    def potentials(self) -> tuple[Floats, Floats]:
        ground = self._problem.ground()
        return _core.completed_potentials(ground, self._answer, Control(self._threads))


def run(problem: Balanced, method: _core.Method, control: Control, advice: str = "") -> Result:
    """`advice` is for the message if the memory does not suffice."""
    claims: list[ExitStack] = []

    def claim(needed: int) -> None:
        _release(claims)
        claims.append(ExitStack())
        what = f"a problem with {problem.bins:,} bins"
        claims[0].enter_context(reserved_memory(needed, what, advice))

    ground, units = problem.ground(), problem.units
    rtol = None if problem.is_all_tight else _RTOL_SHARE * problem.rtol
    if problem.start is not None:
        u, v = map(units.for_solver, problem.start.potentials)
        method = method.after(problem.start.entries, (u, v))
    control.expect_brackets(problem.outer and partial(_reported_cost, problem))
    try:
        answer = _core.solve(ground, units.counts, units.uncertainty, rtol, method, claim, control)
    finally:
        _release(claims)
    outcome: Outcome = answer if answer.is_complete else _Deferred(answer, problem, control.threads)
    details: dict[str, Any] = {"route": answer.route}
    if answer.approximate:
        details[NEAR] = True
    if answer.route == "shielding":
        sizes = tuple(answer.neighbourhood_sizes)
        details |= {"rounds": len(sizes), "neighbourhood_sizes": sizes}
    return outcome, details


def _reported_cost(problem: Balanced, reported: float) -> float:
    assert problem.outer is not None
    mean = reported * (_core.REPORTED_MASS / problem.units.counts.total)
    return problem.outer(problem.units.cost(mean))


def _release(claims: list[ExitStack]) -> None:
    while claims:
        claims.pop().close()


def multiscale(problem: Balanced, settings: None, control: Control) -> Result:
    return run(problem, _MULTISCALE, control)


def simplex(problem: Balanced, settings: Simplex, control: Control) -> Result:
    return run(problem, _core.Method.simplex(settings.multiscale), control)


def network(problem: Balanced, settings: Network, control: Control) -> Result:
    return run(problem, _core.Method.network(settings.multiscale), control)


def shortlist(problem: Balanced, settings: Shortlist, control: Control) -> Result:
    s, k = (
        None if value is None else min(int(value), MAX_BINS) for value in (settings.s, settings.k)
    )
    method = _core.Method.shortlist(s, k, settings.p, settings.multiscale)
    return run(problem, method, control, "use shorter lists or method='multiscale'")


def shielding(problem: Balanced, settings: Shielding, control: Control) -> Result:
    max_arcs = unclaimed_memory() // _BYTES_PER_SHIELDING_ARC
    method = _core.Method.shielding(settings.solver == "simplex", max_arcs, settings.multiscale)
    return run(problem, method, control)
