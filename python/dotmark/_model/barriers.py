"""A grid with cells that no mass may cross."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _core
from dotmark._errors import InputError
from dotmark._memory import require_memory
from dotmark._model.geometry import Feature
from dotmark._model.grids import Grids
from dotmark._model.outcome import Entries, Outcome
from dotmark._verify.barriers import BarrierCosts

# Per cell, for the regions and for the costs that a solve leaves behind.
_CELL_BYTES = 150


def require_steps(metric: str, p: float, spacing: tuple[float, ...] = ()) -> None:
    """Raises unless steps between neighbours add up to the metric."""
    if metric not in ("cityblock", "chebyshev") or p != 1:
        raise InputError(
            "missing='barrier' moves mass in steps between neighbours, so it needs p=1 and "
            f"metric='cityblock' or 'chebyshev', not p={p:g} and metric={metric!r}"
        )
    if metric == "chebyshev" and len(set(spacing)) > 1:
        raise InputError(
            "missing='barrier' with metric='chebyshev' needs one spacing on all axes, "
            f"not {spacing}; metric='cityblock' takes any"
        )


class Barriers:
    """`grids` have one shape, that of `blocked`."""

    features: frozenset[Feature] = frozenset()
    largest_cost = math.inf

    def __init__(self, grids: Grids, blocked: NDArray[np.bool_]) -> None:
        long = zip(grids.spacing, blocked.shape, strict=True)
        require_steps(grids.metric, grids.p, tuple(step for step, count in long if count > 1))
        require_memory(_CELL_BYTES * blocked.size, f"the paths among {blocked.size:,} cells")
        self._grids, self._blocked = grids, blocked
        self.source_shape = self.target_shape = grids.source_shape
        self.p, self.scale, self.layout = grids.p, grids.scale, grids.layout

    @cached_property
    def _ground(self) -> _core.Ground:
        return self._grids.ground().around(self._blocked.ravel())

    def ground(self) -> _core.Ground:
        """Always the same one, since it keeps the lengths of the paths that a solve has found."""
        return self._ground

    def given_costs(self) -> BarrierCosts:
        return BarrierCosts(
            self._blocked, self._grids.spacing, self._grids.metric, self._grids.wraps
        )

    def listed_pairs(self) -> None:
        return None

    def is_faithful(self, outcome: Outcome) -> bool:
        return True

    def gradient(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        return {}

    def options(self) -> dict[str, Any]:
        return self._grids.options()

    def state(self) -> dict[str, Any]:
        """Only the caller's own grids are ever pickled."""
        raise TypeError("barriers are rebuilt from the missing cells")
