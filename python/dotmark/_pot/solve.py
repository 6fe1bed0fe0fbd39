"""One problem in POT's terms: the masses of the targets are scaled to the total of the sources.

POT's callers solve many small problems, and take the answer at once. So where the input is plain,
it goes straight to Rust: no `Problem` is built, and the matrix is not copied.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Entries, Floats, Sides
from dotmark._ground.base import Ground
from dotmark._ground.matrix import Dense
from dotmark._problem.build import build
from dotmark._problem.options import Options
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import Control
from dotmark._runtime.memory import reserved_memory
from dotmark._solve import run

#: POT's result codes.
INFEASIBLE, OPTIMAL = 0, 1

# Within this range, no product of a mass and a cost overflows or loses digits.
TAME = 1e100
# The share of the mass that the rounding of 64-bit floats leaves in doubt.
_DOUBT = 2.0**-49
_MULTISCALE = _core.Method.multiscale()
_FLOAT = np.dtype(np.float64)


class Found(NamedTuple):
    shape: tuple[int, int]
    cost: float
    entries: Callable[[], Entries]
    potentials: Callable[[], Sides]


def checked(
    masses: tuple[NDArray[Any] | None, NDArray[Any] | None],
    totals: tuple[float, float],
    M: Any,
    is_all_tight: bool,
    control: Control,
    start: Start | None,
) -> Found:
    """For any input. Masses that are None are uniform."""
    if (found := _if_plain(masses, totals[0], M, is_all_tight, control, start)) is not None:
        return found
    # The caller's units keep whole numbers whole.
    mass, scale = ("equal", 1.0) if totals[0] == totals[1] else ("normalize", totals[0])
    options = Options.among({"mass": mass, "all_tight": is_all_tight})
    solution = run(build(*masses, options, cost=cheapest_of_repeats(M)), "auto", control, start)

    def entries() -> Entries:
        sources, targets, flows = solution._entries()
        return sources, targets, flows * scale

    (rows,), (columns,) = solution._problem.ground.shapes
    return Found((rows, columns), solution.cost * scale, entries, lambda: solution.potentials)


def _if_plain(
    masses: tuple[NDArray[Any] | None, NDArray[Any] | None], total: float, M: Any, *rest: Any
) -> Found | None:
    if not (type(M) is np.ndarray and M.dtype is _FLOAT and M.ndim == 2 and M.size):
        return None
    sides = []
    for own, count in zip(masses, M.shape, strict=True):
        if own is not None and not (own.dtype is _FLOAT and len(own) == count):
            return None
        sides.append(np.ones(count) if own is None else np.ascontiguousarray(own))
    if not (M.flags.c_contiguous and M.flags.aligned and all(x.flags.aligned for x in sides)):
        return None
    extent = _core.cost_extent(M)
    if not (extent[1] > -TAME and 1 / TAME < extent[0] < TAME and 1 / TAME < total < TAME):
        return None
    found = unchecked(Dense(M, None, True, extent), sides[0], sides[1], total, *rest)
    return found if found is None or not 0 < abs(found.cost) < TAME**-2 else None


def unchecked(
    ground: Ground,
    a: Floats,
    b: Floats,
    total: float,
    is_all_tight: bool,
    control: Control,
    start: Start | None,
    doubt: float | None = None,
) -> Found | None:
    """None if `a` or `b` are no masses. The share `doubt` of them may stay if it has no way."""
    if (counts := _core.quantize(a, b)) is None:
        return None
    native, unit, method = ground.native(), ground.scale.cost, _MULTISCALE
    if start is not None:
        method = method.starting_from(
            start.entries, (start.potentials[0] / unit, start.potentials[1] / unit)
        )
    if doubt is None:
        doubt = 0.0 if counts.exact and counts.whole else _DOUBT
    held: list[ExitStack] = []

    def claim(needed: int) -> None:
        held[:] = held or [ExitStack()]
        held[0].close()
        held[0].enter_context(reserved_memory(needed, f"a problem with {len(a) + len(b):,} bins"))

    try:
        answer = _core.solve(
            native, counts, doubt, None if is_all_tight else 0.0, method, claim, control
        )
    finally:
        for stack in held:
            stack.close()

    def entries() -> Entries:
        return answer.entries_within(total / counts.total, a, b)

    def potentials() -> Sides:
        is_done = answer.is_complete
        u, v = (
            answer.potentials() if is_done else _core.completed_potentials(native, answer, control)
        )
        return (u, v) if unit == 1 else (u * unit, v * unit)

    cost = ground.scale.of(answer.mean_cost, total)
    if counts.whole and unit == 1 and (exact := answer.exact_sum) and total % 1 == 0:
        cost = ((exact[0] << 64) + exact[1]) * int(total) / counts.total
    return Found((len(a), len(b)), cost, entries, potentials)


def cheapest_of_repeats(M: Any) -> Any:
    """To POT, entries in one place are parallel arcs. SciPy would add them up."""
    if not _checks.is_sparse(M) or M.ndim != 2 or getattr(M, "has_canonical_format", True):
        return M
    from scipy.sparse import coo_array

    M = M.tocoo()
    _checks.refuse_where("M.data", M.data, M.data != M.data, "a cost must be a number")
    order = np.lexsort((M.data, M.col, M.row))
    rows, columns = M.row[order], M.col[order]
    kept = order[(np.diff(rows, prepend=-1) != 0) | (np.diff(columns, prepend=-1) != 0)]
    return coo_array((M.data[kept], (M.row[kept], M.col[kept])), M.shape)
