"""A barycentre, and the check of its two figures."""

import math
from dataclasses import dataclass, field

import numpy as np

from dotmark import _pickling
from dotmark._checks import Floats
from dotmark._solution.solution import Solution
from dotmark._verify.proof import Verification
from dotmark._verify.tolerance import RELATIVE


@_pickling.by_fields
@dataclass(frozen=True, eq=False)
class Barycenter:
    """An image near the barycentre, and the proof of how near. It can be pickled.

    Attributes:
        masses: The image, with a total of 1.
        cost: The weighted sum of its exact costs to the inputs.
        lower_bound: No image on this grid has a lower such sum.
        iterations: The rounds, each of which solves once for each input.
        seconds: The time that the call took.
    """

    masses: Floats = field(repr=False)
    cost: float
    lower_bound: float
    iterations: int
    seconds: float
    #: For each input that counts: its weight, its solution from `masses`, and bounding potentials.
    _weights: Floats = field(repr=False)
    _solutions: list[Solution] = field(repr=False)
    _potentials: list[tuple[Floats, Floats]] = field(repr=False)

    def verify(self) -> Verification:
        """Check `cost` and `lower_bound`, without the solver.

        The result is `bracketed` if both hold, and `optimal` if they also meet.
        """
        # Whatever the image, its cost to an input is at least the value of feasible potentials.
        # Of that weighted sum, the image's part is at least what it would be in the lowest cell.
        proofs = [solution.verify() for solution in self._solutions]
        cost = bound = violation = 0.0
        on_cells, is_own = np.zeros(self.masses.size), True
        for weight, solution, (u, v) in zip(
            self._weights, self._solutions, self._potentials, strict=True
        ):
            problem = solution._problem
            is_own &= np.array_equal(problem.sides[0].values, self.masses)
            violation = max(violation, problem.ground.violation(u, v))
            cost += weight * solution.cost
            bound += weight * math.fsum(problem.masses()[1].ravel() * v)
            on_cells += weight * u
        bound = max(0.0, bound + on_cells.min() - violation)
        holds = is_own and all(proof.optimal for proof in proofs) and self.lower_bound <= bound
        bracketed = bool(holds and abs(self.cost - cost) <= RELATIVE * cost)
        optimal = bracketed and bool(cost - bound <= RELATIVE * cost)
        marginal_error = max(proof.marginal_error for proof in proofs)
        return Verification(optimal, marginal_error, violation, float(cost - bound), bracketed)
