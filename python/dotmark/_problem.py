"""A checked problem: a geometry, and masses as integers with equal totals."""

import math
import sys
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._geometry import Geometry
from dotmark._memory import require_memory

MASS_MODES = ("normalize", "equal")
_EPSILON = sys.float_info.epsilon


class Side:
    """One side's masses: a private copy as int64 or float64, not yet checked for their values."""

    __slots__ = ("epsilon", "implied", "lossless", "name", "values")

    def __init__(self, name: str, given: object, shape: tuple[int, ...], expected_by: str) -> None:
        self.name, self.implied, self.lossless, self.epsilon = name, given is None, True, 0.0
        if given is None:
            self.values: NDArray[Any] = np.ones(shape, dtype=np.int64)
            return
        array = _checks.real_array(name, given)
        if array.shape != shape:
            raise InputError(
                f"{name} has shape {array.shape}, but for {expected_by} it must be {shape}"
            )
        kind, size = array.dtype.kind, array.dtype.itemsize
        if kind != "f" and (kind != "u" or size < 8 or array.max() < 2**63):
            self.values = array.astype(np.int64, order="C")
            return
        self.values = _checks.floats(name, array)
        self.epsilon = float(np.finfo(array.dtype).eps) if size < 8 else _EPSILON
        if given is not array or kind != "f" or size > 8:
            self.lossless = not _checks.loses_digits(given, self.values, self.values.max())

    def uncertainty(self) -> float:
        """The share of the total that rounding may account for, such as from dividing by a sum."""
        count = self.values.size
        return max(self.epsilon * (2 + math.log2(count) / 4), min(self.epsilon, _EPSILON) * count)

    def holds_counts(self) -> bool:
        """Whether whole numbers here are far too small to be whole by rounding."""
        return bool(self.values.max() * self.epsilon < 2**-6)


class Problem:
    """`total` is the mass of each side in the plan's units; `masses` are what the solvers see."""

    def __init__(
        self, geometry: Geometry, source: object, target: object, mass: object, described: str
    ) -> None:
        """`described` names what fixes the shapes, for the message when they do not fit."""
        mode = _checks.choice("mass", mass, MASS_MODES)
        self.geometry = geometry
        self.bins = math.prod(geometry.source_shape) + math.prod(geometry.target_shape)
        require_memory(32 * self.bins, f"holding the masses of {self.bins:,} bins")
        self._sides = a, b = (
            Side("source", source, geometry.source_shape, described),
            Side("target", target, geometry.target_shape, described),
        )
        masses = _core.quantize(a.values, b.values)
        if masses is None:
            _checks.check_masses(a.name, a.values)
            _checks.check_masses(b.name, b.values)
        assert masses is not None
        self.masses = masses
        whole = masses.whole and a.lossless and b.lossless
        #: The share of the mass that is uncertain through rounding, the caller's or ours.
        self.slack = 0.0 if masses.exact else self.bins * 2.0**-60 + _EPSILON
        if not (whole and a.holds_counts() and b.holds_counts()):
            self.slack += a.uncertainty() + b.uncertainty() + _EPSILON
        self.total = 1.0
        #: `total` as an integer, if the masses are whole and the solvers see them unrounded.
        self.exact_total = 1 if whole and masses.exact else None
        if mode == "equal":
            self._keep_units()

    def _keep_units(self) -> None:
        (first, exact_first), (second, exact_second) = self._given_total(0), self._given_total(1)
        if exact_first is not None and exact_first == exact_second:
            self.total, self.exact_total = first, self.exact_total and exact_first
            return
        a, b = self._sides
        counted = self.masses.whole and a.holds_counts() and b.holds_counts()
        if counted or abs(first - second) > self.slack * max(first, second):
            shown = (exact_first, exact_second) if counted else (first, second)
            raise InputError(
                f"with mass='equal' the totals must agree, but source has {shown[0]!r} and target "
                f"has {shown[1]!r}; mass='normalize' scales both to 1"
            )
        # The side with the finer type knows the total better.
        self.total, self.exact_total = first if a.epsilon <= b.epsilon else second, None

    def _given_total(self, index: int) -> tuple[float, int | None]:
        if self._sides[index].implied:
            return 1.0, 1
        count, unit, exponent = self.masses.given_total(index)
        try:
            total = math.ldexp(count * unit, exponent)
        except OverflowError:
            name = self._sides[index].name
            raise InputError(
                f"the total of {name} overflows a float; use mass='normalize'"
            ) from None
        return total, count * unit << exponent if exponent >= 0 else None

    @cached_property
    def source(self) -> Floats:
        """The caller's source masses, in the plan's units."""
        return self._scaled(self._sides[0].values)

    @cached_property
    def target(self) -> Floats:
        return self._scaled(self._sides[1].values)

    def _scaled(self, values: NDArray[Any]) -> Floats:
        shares = np.ldexp(values.astype(np.float64), -math.frexp(values.max())[1])
        return np.asarray(shares / shares.sum() * self.total)

    def occupied_bins(self) -> int:
        return sum(int(np.count_nonzero(side.values)) for side in self._sides)

    def in_plan_units(self, counts: NDArray[Any]) -> Floats:
        """Masses as the solvers count them, in the caller's units."""
        if self.exact_total is not None and self.exact_total % self.masses.total == 0:
            return np.asarray(counts * float(self.exact_total // self.masses.total))
        return np.asarray(counts / self.masses.total * self.total)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: value for name, value in vars(self).items() if name != "masses"}
        return _restore, (state,)


def _restore(state: dict[str, Any]) -> Problem:
    problem = Problem.__new__(Problem)
    source, target = state["_sides"]
    vars(problem).update(state, masses=_core.quantize(source.values, target.values))
    return problem
