"""The check for penalties and partial transport, as the balanced problems that they are.

Each side gets a dummy node after its bins. What a source leaves goes to the dummy target, and what
a target lacks comes from the dummy source.
"""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dotmark._checks import Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._verify.costs import Derived
from dotmark._verify.proof import MASS_TOLERANCE, Claim, Verification, plan_entries, verify
from dotmark._verify.tolerance import RELATIVE

# The share of a sum of masses that is in doubt.
_ROUNDING = 2.0**-48


@dataclass(frozen=True)
class _PaddedCosts(Derived):
    shape: tuple[int, int]
    leaving: float
    corner: float

    def between(self, sources: Integers, targets: Integers) -> Floats:
        dummy = sources == self.shape[0], targets == self.shape[1]
        costs = np.where(dummy[0] & dummy[1], self.corner, self.leaving)
        if (inside := ~(dummy[0] | dummy[1])).any():
            costs[inside] = self.inner.between(sources[inside], targets[inside])
        return costs

    def violation(self, u: Floats, v: Floats) -> float:
        greatest = u[:-1].max(initial=-math.inf), v[:-1].max(initial=-math.inf)
        leaving = max(greatest[0] + v[-1], u[-1] + greatest[1]) - self.leaving
        inner = self.inner.violation(u[:-1], v[:-1]) if all(self.shape) else 0.0
        return float(max(inner, leaving, u[-1] + v[-1] - self.corner))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        return self.inner.oddities(sources[:-1], targets[:-1]) if all(self.shape) else (0.0, False)


@dataclass(frozen=True, kw_only=True)
class Leftovers:
    """What a claim says of the mass that is not moved, in the plan's units."""

    #: For each unit that is left; None if `moved` is fixed.
    penalty: float | None
    moved: float
    unmatched: tuple[ArrayLike, ArrayLike]
    transport_cost: float


def _within_reach(
    given: Floats, left: Floats, bins: Integers, masses: Floats, moved: float
) -> tuple[Floats, Floats]:
    """No bin can give more than is moved. Far more than that would drown the plan in its rounding,
    so it is taken off the bin's mass and off what it has left, if those two agree."""
    sent = np.bincount(bins, masses, given.size)
    is_cut = (given > 2 * moved) & (moved > 0)
    is_cut &= np.abs(sent + left - given) <= MASS_TOLERANCE * given
    return np.where(is_cut, 2 * moved, given), np.where(is_cut, 2 * moved - sent, left)


def verify_unequal(
    claim: Claim, leftovers: Leftovers, plan: Any, potentials: tuple[ArrayLike, ArrayLike]
) -> Verification:
    from scipy.sparse import coo_array

    a, b = (masses.ravel() for masses in claim.masses)
    u, v, source_left, target_left = (
        np.asarray(side, dtype=np.float64).ravel() for side in (*potentials, *leftovers.unmatched)
    )
    if (source_left.size, target_left.size) != (a.size, b.size):
        raise InputError("unmatched must be shaped like the masses")
    sources, targets, masses = plan_entries(plan, (a.size, b.size), (u.size, v.size))
    moved = float(masses.sum())
    if leftovers.penalty is None:
        a, source_left = _within_reach(a, source_left, sources, masses, leftovers.moved)
        b, target_left = _within_reach(b, target_left, targets, masses, leftovers.moved)
        costs = _PaddedCosts(claim.costs, (a.size, b.size), 0.0, math.inf)
        dummy_masses = max(0, b.sum() - leftovers.moved), max(0, a.sum() - leftovers.moved)
        dummy_u, dummy_v = (-side.max() if side.size else 0.0 for side in (v, u))
        corner = 0.0
        # The marginals tell this too, but only as a share of all mass.
        movable = sum(np.minimum(side, leftovers.moved).sum() for side in (a, b))
        allowed = (MASS_TOLERANCE + claim.uncertainty) * leftovers.moved + _ROUNDING * movable
        right_amount = abs(moved - leftovers.moved) <= allowed
    else:
        costs = _PaddedCosts(claim.costs, (a.size, b.size), leftovers.penalty, 0.0)
        dummy_masses, (dummy_u, dummy_v) = (b.sum(), a.sum()), (0.0, 0.0)
        corner, right_amount = moved, True

    terms = masses[masses > 0] * costs.between(sources[masses > 0], targets[masses > 0])
    error = abs(terms.sum() - leftovers.transport_cost)
    share, beside = claim.costs.doubt()
    allowed = (RELATIVE + share) * np.abs(terms).sum() + beside * moved
    right_cost = error <= allowed + sys.float_info.min
    optimal = bool(claim.optimal and right_amount and right_cost)
    total = float(a.sum() + dummy_masses[0])
    if total == 0:
        nothing = not (masses.any() or source_left.any() or target_left.any() or claim.cost)
        proven = optimal and nothing
        return Verification(proven, 0.0 if nothing else math.inf, 0.0, 0.0, proven)

    rows = np.concatenate([sources, np.arange(a.size), np.full(b.size + 1, a.size)])
    columns = np.concatenate([targets, np.full(a.size, b.size), np.arange(b.size + 1)])
    flows = np.concatenate([masses, source_left, target_left, [corner]])
    padded = replace(
        claim,
        costs=costs,
        masses=(np.append(a, dummy_masses[0]), np.append(b, dummy_masses[1])),
        total=total,
        whole=claim.whole and (leftovers.penalty or 0.0).is_integer(),
        optimal=optimal,
        bracket=claim.bracket if right_amount and right_cost else None,
    )
    plan = coo_array((flows, (rows, columns)), shape=(a.size + 1, b.size + 1))
    return verify(padded, plan, (np.append(u, dummy_u), np.append(v, dummy_v)))
