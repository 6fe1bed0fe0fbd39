"""The methods that run in Rust, which picks the route."""

from contextlib import ExitStack

from dotmark import _core
from dotmark._checks import MAX_BINS
from dotmark._control import Control
from dotmark._memory import reserved_memory, unclaimed_memory
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._model.balanced import Balanced
from dotmark._model.outcome import Result

# A growing list of arcs, at 16 bytes each, can take three times its length for a moment.
_BYTES_PER_SHIELDING_ARC = 48

_MULTISCALE = _core.Method.multiscale()


def run(
    problem: Balanced, method: _core.Method, control: Control, advice: str = ""
) -> _core.Answer:
    """`advice` is for the message if the memory does not suffice."""
    claims: list[ExitStack] = []

    def claim(needed: int) -> None:
        _release(claims)
        claims.append(ExitStack())
        what = f"a problem with {problem.bins:,} bins"
        claims[0].enter_context(reserved_memory(needed, what, advice))

    ground, units = problem.ground(), problem.units
    try:
        return _core.solve(ground, units.counts, units.uncertainty, method, claim, control)
    finally:
        _release(claims)


def _release(claims: list[ExitStack]) -> None:
    while claims:
        claims.pop().close()


def _result(answer: _core.Answer) -> Result:
    return answer, {"route": answer.route}


def multiscale(problem: Balanced, settings: None, control: Control) -> Result:
    return _result(run(problem, _MULTISCALE, control))


def simplex(problem: Balanced, settings: Simplex, control: Control) -> Result:
    return _result(run(problem, _core.Method.simplex(settings.multiscale), control))


def network(problem: Balanced, settings: Network, control: Control) -> Result:
    return _result(run(problem, _core.Method.network(settings.multiscale), control))


def shortlist(problem: Balanced, settings: Shortlist, control: Control) -> Result:
    s, k = (
        None if value is None else min(int(value), MAX_BINS) for value in (settings.s, settings.k)
    )
    method = _core.Method.shortlist(s, k, settings.p, settings.multiscale)
    return _result(run(problem, method, control, "use shorter lists or method='multiscale'"))


def shielding(problem: Balanced, settings: Shielding, control: Control) -> Result:
    max_arcs = unclaimed_memory() // _BYTES_PER_SHIELDING_ARC
    method = _core.Method.shielding(settings.solver == "simplex", max_arcs, settings.multiscale)
    answer = run(problem, method, control)
    sizes = tuple(answer.neighbourhood_sizes)
    return answer, {"route": answer.route, "rounds": len(sizes), "neighbourhood_sizes": sizes}
