"""At the squared cost, targets that are off the sources' lattice by one vector are moved onto it.

Moving all targets by `s` adds `2 s·(y - x) + |s|²` to each squared distance. That is a sum of terms
of one bin each, so every plan gains the same cost, and the optimal one stays optimal.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dotmark._checks import Sides
from dotmark._ground.placed import Placed
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Rearrangement, Start, Transport
from dotmark._reduce.units import require_in_range
from dotmark._runtime.lazy import lazy
from dotmark._space.lattice import Lattice


class Shift(Rearrangement):
    @classmethod
    def of(cls, problem: Problem) -> "Shift | None":
        ground = problem.ground
        if type(ground) is not Placed or problem.totals is None or problem.options.cutoff:
            return None
        lattice = ground.shifted_lattice
        return cls(problem, ground, lattice) if lattice and any(lattice.shift) else None

    def __init__(self, problem: Problem, ground: Placed, lattice: Lattice) -> None:
        assert problem.totals is not None
        self._lattice, self._totals = lattice, problem.totals
        moved = ground.moved_onto(lattice)
        self.problem = Problem(moved, problem.sides, problem.options, like=problem)

    @lazy
    def _mean_gain(self) -> Fraction:
        """For a unit of mass, exactly."""
        lattice, counts, gain = self._lattice, self._totals.counts, Fraction()
        source, target = (lattice.spread(side, counts.counts(side), 0) for side in (0, 1))
        change = (target - source).reshape(lattice.shape)
        for axis, (step, shift) in enumerate(zip(lattice.spacing, lattice.shift, strict=True)):
            line = change.sum(axis=tuple(k for k in range(change.ndim) if k != axis)).tolist()
            cells = Fraction(sum(k * mass for k, mass in enumerate(line)), counts.total)
            gain += Fraction(shift) * (2 * Fraction(step) * cells + Fraction(shift))
        return gain

    def _terms(self) -> Sides:
        """Those of the sources, and of the targets."""
        lattice, shift = self._lattice, np.array(self._lattice.shift)
        places = np.indices(lattice.shape, sparse=True)
        axes = zip(places, lattice.shape, 2 * shift * lattice.spacing, strict=True)
        linear = np.ravel(sum((place - extent // 2) * slope for place, extent, slope in axes))
        return shift @ shift - lattice.picked(0, linear), lattice.picked(1, linear)

    def forward(self, potentials: Sides) -> Sides:
        terms = self._terms()
        return potentials[0] - terms[0], potentials[1] - terms[1]

    def backward(self, potentials: Sides) -> Sides:
        terms = self._terms()
        return potentials[0] + terms[0], potentials[1] + terms[1]

    def apply(self, start: Start) -> Start:
        return replace(start, potentials=self.forward(start.potentials))

    def invert(self, transport: Transport) -> Transport:
        lattice, exact = self._lattice, None
        if transport.exact_cost and not any(x % 1 for x in lattice.shift + lattice.spacing):
            gain = (self._totals.exact_total or 0) * self._mean_gain
            exact = (Fraction(*transport.exact_cost) + gain).as_integer_ratio()
        # The gain may be negative, and adding it would then lose digits.
        sources, targets, masses = transport.entries()
        cells = lattice.cells_of(0, sources), lattice.cells_of(1, targets)
        start, end = (np.unravel_index(ends, lattice.shape) for ends in cells)
        steps = np.subtract(end, start).T * lattice.spacing + lattice.shift
        with np.errstate(over="ignore"):
            cost = float((masses * (steps * steps).sum(axis=1)).sum())
        require_in_range(cost or math.ulp(0) * steps.any())
        return replace(
            transport,
            cost=cost,
            transport_cost=cost,
            exact_cost=exact,
            potentials=lambda: self._anchored(self.backward(transport.potentials())),
        )

    def _anchored(self, potentials: Sides) -> Sides:
        offset = potentials[0][self.problem.sides[0].values.argmax()]
        return potentials[0] - offset, potentials[1] + offset

    def bound(self, cost: float) -> float:
        return cost + float(self._mean_gain) * self._totals.total
