"""Costs that are the lengths of shortest paths around barriers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._control import Control
from dotmark._verify.costs import Mask


@dataclass(frozen=True)
class BarrierCosts:
    blocked: Mask
    spacing: tuple[float, ...]
    metric: str
    wraps: tuple[bool, ...]
    #: The targets' potentials. They make the paths of a plan quick to find, and can do no more than
    #: overstate a cost, which the proof then shows.
    guide: Floats | None = None
    #: No search goes further, and longer paths count as this long.
    limit: float = math.inf
    p = 1.0

    @cached_property
    def _paths(self) -> _core.Paths:
        missing = 3 - len(self.spacing)
        shape, spacing = (1,) * missing + self.blocked.shape, (1.0,) * missing + self.spacing
        wraps = (False,) * missing + self.wraps
        return _core.Paths(shape, spacing, wraps, self.metric, self.blocked.ravel())

    def between(self, sources: Integers, targets: Integers) -> Floats:
        first, second = (np.ascontiguousarray(ends, np.int64) for ends in (sources, targets))
        heights = None if self.guide is None else -self.guide
        return self._paths.lengths((first, second), heights, self.limit, Control(1))

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray(sources == targets)

    def violation(self, u: Floats, v: Floats) -> float:
        return self._paths.violation((u, v), Control(1))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        cells = np.flatnonzero(sources | targets)
        lengths = self.between(np.repeat(cells[:1], len(cells)), cells)
        return 0.0, bool((lengths == math.inf).any())
