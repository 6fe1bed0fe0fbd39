"""The methods that run in Rust, which picks the route."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from dotmark import _core
from dotmark._checks import MAX_BINS, Sides
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._reduce.reduction import Start
from dotmark._reduce.units import Balanced, Outcome
from dotmark._runtime.control import Control
from dotmark._runtime.memory import reserved_memory, unclaimed_memory

# A growing list of arcs, at 16 bytes each, can take three times its length for a moment.
_BYTES_PER_SHIELDING_ARC = 48

# The share of `rtol` that the solver may use. The rest is for the rounding of its answer.
RTOL_SHARE = 0.99

_MULTISCALE = _core.Method.multiscale()


def run(
    method: _core.Method, problem: Balanced, start: Start | None, control: Control, advice: str = ""
) -> Outcome:
    """`advice` is for the message if the memory does not suffice."""
    options, claim = problem.problem.options, _Claim(problem, advice)
    doubt, rtol = (
        problem.totals.uncertainty,
        None if options.all_tight else RTOL_SHARE * options.rtol,
    )
    if start is not None:
        method = method.starting_from(start.entries, start.potentials)
    try:
        answer = _core.solve(problem.ground(), problem.counts, doubt, rtol, method, claim, control)
    finally:
        if claim.held is not None:
            claim.held.close()
    details: dict[str, Any] = {"route": answer.route}
    if details["route"] == "shielding":
        sizes = tuple(answer.neighbourhood_sizes)
        details |= {"rounds": len(sizes), "neighbourhood_sizes": sizes}
    potentials = partial(_potentials, answer, problem, control.threads)
    return Outcome(
        answer.mean_cost,
        answer.exact_sum,
        answer.entries,
        potentials,
        answer.iterations,
        details,
        answer.approximate,
        answer.flow,
    )


@dataclass(slots=True)
class _Claim:
    """On the memory for a problem, with the advice if it is not free. Each replaces the last."""

    problem: Balanced
    advice: str
    held: ExitStack | None = None

    def __call__(self, needed: int) -> None:
        self.held = self.held or ExitStack()
        self.held.close()
        what = f"a problem with {self.problem.bins:,} bins"
        self.held.enter_context(reserved_memory(needed, what, self.advice))


def _potentials(answer: _core.Answer, problem: Balanced, threads: int) -> Sides:
    """Empty bins get theirs only now."""
    if answer.is_complete:
        return answer.potentials()
    return _core.completed_potentials(problem.ground(), answer, Control(threads))


def multiscale(settings: None, *call: Any) -> Outcome:
    return run(_MULTISCALE, *call)


def simplex(settings: Simplex, *call: Any) -> Outcome:
    return run(_core.Method.simplex(settings.multiscale), *call)


def network(settings: Network, *call: Any) -> Outcome:
    return run(_core.Method.network(settings.multiscale), *call)


def shortlist(
    settings: Shortlist, problem: Balanced, start: Start | None, control: Control
) -> Outcome:
    s, k = (
        None if value is None else min(int(value), MAX_BINS) for value in (settings.s, settings.k)
    )
    method = _core.Method.shortlist(s, k, settings.p, settings.multiscale)
    return run(method, problem, start, control, "use shorter lists or method='multiscale'")


def shielding(settings: Shielding, *call: Any) -> Outcome:
    max_arcs = unclaimed_memory() // _BYTES_PER_SHIELDING_ARC
    method = _core.Method.shielding(settings.solver == "simplex", max_arcs, settings.multiscale)
    return run(method, *call)
