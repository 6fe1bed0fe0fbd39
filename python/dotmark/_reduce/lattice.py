"""Bins that lie on a common lattice are solved as two plain grids."""

import math
from dataclasses import replace

import numpy as np

from dotmark._checks import Entries, Integers, Sides
from dotmark._ground.base import Ground
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Rearrangement, Start, Transport
from dotmark._space.lattice import Lattice


class CommonLattice(Rearrangement):
    @classmethod
    def of(cls, problem: Problem) -> "CommonLattice | None":
        found = problem.ground.on_lattice(problem.options.has_threshold)
        return found and cls(problem, *found)

    def __init__(self, problem: Problem, lattice: Lattice, ground: Ground) -> None:
        self._lattice = lattice
        source, target = (
            replace(side, values=lattice.spread(number, side.values, 0).reshape(lattice.shape))
            for number, side in enumerate(problem.sides)
        )
        like = problem if all(cells is None for cells in lattice.cells) else None
        self.problem = Problem(ground, (source, target), problem.options, like=like)

    def forward(self, potentials: Sides, filler: float = math.nan) -> Sides:
        spread = self._lattice.spread
        return spread(0, potentials[0], filler), spread(1, potentials[1], filler)

    def backward(self, potentials: Sides) -> Sides:
        return self._lattice.picked(0, potentials[0]), self._lattice.picked(1, potentials[1])

    def apply(self, start: Start) -> Start:
        (sources, targets, masses), cells_of = start.entries, self._lattice.cells_of
        return Start(
            self.problem.ground.shapes,
            (cells_of(0, sources), cells_of(1, targets), masses),
            self.forward(start.potentials),
            start.unmatched and self.forward(start.unmatched, 0),
        )

    def invert(self, transport: Transport) -> Transport:
        lattice, unmatched = self._lattice, transport.unmatched

        def bins(side: int, cells: Integers) -> Integers:
            own = lattice.cells[side]
            return cells if own is None else lattice.spread(side, np.arange(len(own)), -1)[cells]

        def entries() -> Entries:
            sources, targets, masses = transport.entries()
            return bins(0, sources), bins(1, targets), masses

        return replace(
            transport,
            entries=entries,
            potentials=lambda: self.backward(transport.potentials()),
            unmatched=unmatched and (lambda: self.backward(unmatched())),
        )

    def bound(self, cost: float) -> float:
        return cost
