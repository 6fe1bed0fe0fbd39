"""The three compiled solvers of POT, with their arguments, results and conventions.

POT has already converted its input to NumPy's doubles, and scaled `b` to the total of `a`.
"""

from typing import Any

import numpy as np

from dotmark import _core
from dotmark._checks import NO_ENTRIES, Floats
from dotmark._errors import InfeasibleError, InputError
from dotmark._ground.base import Ground
from dotmark._ground.matrix import Dense, matrix
from dotmark._pot import recent, solve
from dotmark._pot.solve import INFEASIBLE, OPTIMAL, TAME, Found
from dotmark._problem.build import points_ground
from dotmark._problem.options import Options
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import Control

# POT calls a problem feasible if no more than this mass is without a way.
_TOLERANCE = 1e-8
_COSTS = {
    "sqeuclidean": ("euclidean", 2),
    "euclidean": ("euclidean", 1),
    "cityblock": ("cityblock", 1),
}


class Solvers:
    def __init__(self, threads: int | None) -> None:
        self._control, self._recent = Control(threads), recent.Recent()

    def emd_c(
        self,
        a: Floats,
        b: Floats,
        M: Floats,
        max_iter: int,
        numThreads: int,
        alpha_init: Any = None,
        beta_init: Any = None,
    ) -> tuple[Any, ...]:
        is_large = M.size >= recent.LEAST_PAIRS
        total = np.add.reduce(a)
        is_tame = not is_large and 1 / TAME < total < TAME
        if is_tame and (quick := _core.solve_quickly(a, b, total, M, self._control)):
            return *quick, OPTIMAL
        start = _start(alpha_init, beta_init)
        plan, extent, found = np.zeros(M.shape), _core.cost_extent(M), None
        if extent[1] > -np.inf:
            start = (is_large and self._recent.take(a, b, M)) or start
            found = self._solve(Dense(M, None, True, extent), a, b, start)
        elif not (np.isnan(a).any() or np.isnan(b).any()):
            matrix(M)  # It names the entry that is no cost.
        if found is None:
            return plan, 0.0, np.zeros(len(a)), np.zeros(len(b)), INFEASIBLE
        entries, (u, v) = found.entries(), found.potentials()
        plan[entries[0], entries[1]] = entries[2]
        if is_large:
            self._recent.keep(a, b, Start((a.shape, b.shape), entries, (u.copy(), v.copy())))
        return plan, found.cost, u, v, OPTIMAL

    def emd_c_sparse(
        self,
        a: Floats,
        b: Floats,
        edge_sources: Any,
        edge_targets: Any,
        edge_costs: Floats,
        max_iter: int,
        alpha_init: Any = None,
        beta_init: Any = None,
    ) -> tuple[Any, ...]:
        from scipy.sparse import coo_array

        pairs = edge_sources.astype(np.int64), edge_targets.astype(np.int64)
        ground = matrix(solve.cheapest_of_repeats(coo_array((edge_costs, pairs), (len(a), len(b)))))
        return _listed(self._solve(ground, a, b, _start(alpha_init, beta_init)), a, b)

    def emd_c_lazy(
        self,
        a: Floats,
        b: Floats,
        coords_a: Floats,
        coords_b: Floats,
        metric: str = "sqeuclidean",
        max_iter: int = 0,
        alpha_init: Any = None,
        beta_init: Any = None,
    ) -> tuple[Any, ...]:
        if metric not in _COSTS:
            raise InputError(f"Unknown metric: {metric!r}. Supported metrics are: {list(_COSTS)}")
        options = Options.among(dict(zip(("metric", "p"), _COSTS[metric], strict=True)))
        ground = points_ground(coords_a, coords_b, options)
        return _listed(self._solve(ground, a, b, _start(alpha_init, beta_init)), a, b)

    def _solve(self, ground: Ground, a: Floats, b: Floats, start: Start | None) -> Found | None:
        """None if there is no plan."""
        if not 0 < (total := float(a.sum())) < np.inf:
            return None
        if (a.shape, b.shape) != ground.shapes:
            raise InputError(f"a and b have the shapes {a.shape} and {b.shape}, unlike the costs")
        a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
        try:
            return solve.unchecked(ground, a, b, total, True, self._control, start, _TOLERANCE)
        except InfeasibleError:
            return None


def _start(u: Any, v: Any) -> Start | None:
    if u is None or v is None:
        return None
    u, v = np.array(u, np.float64).ravel(), np.array(v, np.float64).ravel()
    return Start((u.shape, v.shape), NO_ENTRIES, (u, v))


def _listed(found: Found | None, a: Floats, b: Floats) -> tuple[Any, ...]:
    sources, targets, flows = NO_ENTRIES if found is None else found.entries()
    plan = sources.astype(np.uint64), targets.astype(np.uint64), flows.copy()
    if found is None:
        return *plan, 0.0, np.zeros(len(a)), np.zeros(len(b)), INFEASIBLE
    return *plan, found.cost, *found.potentials(), OPTIMAL
