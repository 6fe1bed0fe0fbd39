"""Points with hundreds of coordinates, for which a copy takes a good part of the solve."""

import math

import numpy as np

from dotmark import _checks, _core
from dotmark._checks import Floats, Sides
from dotmark._ground.points import Points
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory

_LEAST_DIMENSION = 128
# A larger copy is made in parts, which can be stopped.
_MOST_COORDINATES = 1 << 25


class LongPoints(Points):
    """Rust holds the one copy, in single precision if it came so. Python gets one if it asks."""

    @classmethod
    def of(cls, x: object, y: object, metric: str, p: float) -> "LongPoints | None":
        """None unless both are plain arrays that need no care."""
        if not (type(x) is type(y) is np.ndarray and x.ndim == y.ndim == 2):
            return None
        is_plain = x.dtype == y.dtype and x.dtype in (np.float32, np.float64)
        are_long = x.shape[1] == y.shape[1] >= _LEAST_DIMENSION
        if not (
            is_plain and are_long and x.size and y.size and x.size + y.size < _MOST_COORDINATES
        ):
            return None
        require_memory(x.nbytes + y.nbytes, "holding these points")
        own = cls.__new__(cls)
        own._held = tuple(_core.Coordinates(np.require(z, requirements=["C", "A"])) for z in (x, y))
        extents, largest = own._held[0].extents(own._held[1])
        if not largest < math.inf:
            _checks.finite_floats("x", x)
            _checks.finite_floats("y", y)
        own.metric, own.p, own.shapes = metric, p, ((len(x),), (len(y),))
        own.periods, own.wraps = (math.inf,) * len(extents), (False,) * len(extents)
        own._are_flat = False, False
        own._fit_scale(extents, 1.0)
        return own

    _held: tuple[_core.Coordinates, ...]

    @lazy
    def _places(self) -> Sides:  # type: ignore[override]
        require_memory(16 * sum(sum(self.shapes, ())) * len(self.wraps), "these points as doubles")
        x, y = (held.values().reshape(-1, len(self.wraps)) for held in self._held)
        return x, y

    @lazy
    def x(self) -> Floats:  # type: ignore[override]
        return self._places[0]

    @lazy
    def y(self) -> Floats:  # type: ignore[override]
        return self._places[1]

    def native(self) -> _core.Ground:
        if self.scale.length != 1:
            return super().native()
        return _core.Ground.held(self._held[0], self._held[1], self._native_metric, self.p)
