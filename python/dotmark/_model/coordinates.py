"""What grids and points share: a cost that is a power of a distance."""

import math
from typing import Any

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._model.geometry import Feature
from dotmark._model.units import Scale, scale_for_lengths

METRICS = ("euclidean", "cityblock", "chebyshev", "greatcircle")


def checked_power(p: object) -> float:
    checked = _checks.number("p", p)
    if checked < 1:
        raise InputError(f"p must be at least 1, not {p}")
    return checked


class Coordinates:
    wraps: tuple[bool, ...]

    def __init__(self, metric: object, p: object) -> None:
        self.metric = _checks.choice("metric", metric, METRICS)
        self.p = checked_power(p)

    def _fit_scale(self, extents: list[float], natural: float) -> None:
        """`extents` are those of the box around all bins; `natural` is the length to prefer."""
        # On a line all metrics agree, and this one needs no square root.
        line = sum(extent > 0 for extent in extents) <= 1
        self._solver_metric = "cityblock" if line and self.p != 2 else self.metric
        diameters = {"euclidean": math.hypot(*extents), "cityblock": sum(extents)}
        diameter = diameters.get(self.metric, max(extents)) or 1.0
        self.scale: Scale = scale_for_lengths(diameter, natural, self.p)
        self.largest_cost: float = diameter**self.p

    @property
    def features(self) -> frozenset[Feature]:
        present = {
            Feature.COORDINATES: True,
            Feature.OPEN: True,
            Feature.SQUARED: (self.metric, self.p) == ("euclidean", 2),
            Feature.ENDS: not any(self.wraps),
        }
        return frozenset(feature for feature, holds in present.items() if holds)

    def listed_pairs(self) -> None:
        return None

    def options(self) -> dict[str, Any]:
        return {"p": self.p, "metric": self.metric}
