"""Whether potentials prove a plan optimal.

If `u[i] + v[j] <= cost[i, j] + violation` for all pairs, no plan costs less per unit of mass than
`a @ u + b @ v - violation`. The check finds how far the plan is above that bound, and counts the
rounding of its own arithmetic against the plan.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark import _pickling
from dotmark._checks import Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._verify import tolerance
from dotmark._verify.costs import Costs, blocks

# The share of the mass that adding up floats can misplace.
MASS_TOLERANCE = 1e-13
# Each potential is lowered by this share of itself, to cover its rounding and that of the costs.
_LOWERED = 2.0**-49
# The bound pays for that by mass, so a bin with less than this share can afford to go lower.
_LIGHT, _LOWERED_IF_LIGHT = 2.0**-36, 2.0**-44
# The bound is charged this many times the lowering; the rest covers the sums here.
_CHARGE = 4
# Rounding explains a gap of at most this share of the largest potential, and this much per bin.
_EXPLAINED, _EXPLAINED_PER_BIN = 2.0**-43, 2.0**-50
# The solvers cannot count a share of the mass below this.
_SPECK = 2.0**-52
# A bin depends on an entry that holds this share of its mass, if its sum is right to that share.
_VITAL = 2.0**-10
# Sums of a few whole numbers below this are exact.
_EXACT_BELOW = 2.0**50


@_pickling.by_fields
@dataclass(frozen=True)
class Verification:
    """The outcome of `Solution.verify()`.

    Attributes:
        optimal: Whether the plan is feasible and the potentials prove that none is cheaper.
        marginal_error: The share of the total mass by which the plan's row or column sums miss.
        dual_violation: The greatest `u[i] + v[j] - cost[i, j]` beyond rounding, over all pairs.
        gap: The cost of the plan less the value of the potentials.
        bracketed: Whether the plan is feasible, the potentials prove `lower_bound`, and that is
            within `rtol` of the cost, unless the time limit ended the solve.

    It is true if the plan is optimal or bracketed.
    """

    optimal: bool
    marginal_error: float
    dual_violation: float
    gap: float
    bracketed: bool = False

    def __bool__(self) -> bool:
        return self.optimal or self.bracketed


_NOT_FINITE = Verification(False, math.inf, math.inf, math.inf)


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A problem in the caller's own numbers, and what is said of a plan for it."""

    costs: Costs
    #: Each side is scaled to `total`.
    masses: tuple[NDArray[Any], NDArray[Any]]
    total: float = 1.0
    #: The share of the mass that rounding leaves in doubt.
    uncertainty: float = 0.0
    #: The cost of the plan, if one is stated.
    cost: float | None = None
    #: All costs are whole numbers, and the plan is not just nearly but exactly optimal.
    whole: bool = False
    optimal: bool = True
    #: A lower bound on the optimum, and the share of the cost that it is said to be within.
    bracket: tuple[float, float] | None = None


def verify(claim: Claim, plan: Any, potentials: tuple[ArrayLike, ArrayLike]) -> Verification:
    # What overflows becomes infinite or NaN, and no comparison accepts those.
    with np.errstate(all="ignore"):
        return _verify(claim, plan, potentials)


def _verify(claim: Claim, plan: Any, potentials: tuple[ArrayLike, ArrayLike]) -> Verification:
    a, b = map(_shares, claim.masses)
    u, v = (np.asarray(side, dtype=np.float64).ravel() for side in potentials)
    plan = _checked_plan(plan, (a.size, b.size), (u.size, v.size))
    # Only sums of potentials matter, and a common offset would cost digits.
    if offset := _nearest_to_zero(u[a >= a.max() / 2]):
        u, v = u - offset, v + offset
    if not (np.isfinite(u).all() and np.isfinite(v).all()):
        return _NOT_FINITE
    # This comes first, so that its arrays are gone before those of the plan are made.
    p, (doubt, beside) = max(1, claim.costs.p), claim.costs.doubt()
    if doubt:
        # Potentials that suit the coordinates that were meant then suit those that were given.
        u, v = u * (1 - doubt), v * (1 - doubt)
    violation = claim.costs.violation(u - _lowering(u, a, p), v - _lowering(v, b, p))

    i, j, shares = _entries(plan)
    shares = shares / claim.total
    negative = -shares[shares < 0].sum()
    if (is_void := shares <= 0).any():
        i, j, shares = i[~is_void], j[~is_void], shares[~is_void]
    costs = np.empty(len(shares))
    for block in blocks(len(shares)):
        costs[block] = claim.costs.between(i[block].astype(np.int64), j[block].astype(np.int64))
    if not (np.isfinite(shares).all() and np.isfinite(costs).all()):
        return _NOT_FINITE

    slackness, loosest = 0.0, 0.0
    for block in blocks(len(shares)):
        reduced = costs[block] - u[i[block]] - v[j[block]]
        slackness += float((shares[block] * reduced).sum())
        loosest = np.maximum(loosest, reduced.max())
    sides = _Side.of(i, shares, a, u, p), _Side.of(j, shares, b, v, p)
    marginal_error = float(max(sides[0].error, sides[1].error, negative))
    gap = slackness + (sides[0].value_of_error + sides[1].value_of_error)
    charge = _CHARGE * (sides[0].value_of_lowering + sides[1].value_of_lowering)
    # The plan is at most this far above the optimum, for the given masses and for its own sums.
    excess = max(gap, slackness, 0) + violation + charge

    sizes = (shares[block] @ np.abs(costs[block]) for block in blocks(len(shares)))
    allowed = (tolerance.RELATIVE + 2 * doubt) * float(sum(sizes)) + 2 * beside
    occupied = a > 0, b > 0
    bins = sum(map(np.count_nonzero, occupied))
    largest = max(np.abs(u[occupied[0]]).max(), np.abs(v[occupied[1]]).max())
    unsent = min(marginal_error, claim.uncertainty)
    # The potentials need not have seen a speck, so its cost counts beside them.
    tiny = np.flatnonzero(shares < _SPECK)
    lighter = np.minimum(a[i[tiny]], b[j[tiny]])
    reach = np.abs(costs[tiny[(lighter > 0) & (lighter < _SPECK)]]).max(initial=largest)
    explained = (_EXPLAINED * p + _EXPLAINED_PER_BIN * bins + 2 * unsent) * reach
    proven = excess <= allowed
    if not proven and excess <= allowed + explained:
        # Rounding excuses no entry that is far from tight, but for bins that are mere specks.
        lowering = _lowering(u, a, p)[i] + _lowering(v, b, p)[j]
        loose = np.maximum(costs - u[i] - v[j] - _CHARGE * lowering - charge, 0)
        is_vital = sides[0].depends_on(i, shares) | sides[1].depends_on(j, shares)
        entries, errors = (shares, costs, is_vital), (marginal_error, claim.uncertainty)
        rounding = tolerance.for_rounding(claim.costs, occupied, entries, *errors)
        if rounding.is_never_negative:
            excess = min(excess, float(shares @ costs))
        specks = min(shares @ (loose * (is_vital & (shares < _SPECK))), rounding.of_a_step)
        proven = shares @ loose <= allowed + specks and excess <= allowed + rounding.total
    if (
        claim.whole
        and not doubt
        and max(largest, costs.max(initial=0), -costs.min(initial=0)) < _EXACT_BELOW
    ):
        # A better plan would differ by a cycle that saves at least 1, with one pair for each bin.
        proven = proven and bins * (loosest + violation) < 0.5

    feasible = marginal_error <= MASS_TOLERANCE + claim.uncertainty and (
        claim.cost is None or abs(claim.cost / claim.total - shares @ costs) <= allowed
    )
    optimal, bracketed = claim.optimal and feasible and proven, False
    if feasible and claim.cost is not None and claim.bracket is not None:
        width, rtol = claim.cost - claim.bracket[0], claim.bracket[1]
        is_bound = optimal or (not claim.optimal and excess <= width / claim.total + allowed)
        bracketed = (
            is_bound and width >= 0 and (rtol == math.inf or width <= rtol * abs(claim.cost))
        )
    beyond_rounding = 0.0 if violation <= min(allowed, explained) or proven else violation
    figures = marginal_error, beyond_rounding, gap * claim.total
    return Verification(bool(optimal), *figures, bool(bracketed))


def _shares(masses: NDArray[Any]) -> Floats:
    scaled = np.ldexp(masses.astype(np.float64).ravel(), -math.frexp(masses.max())[1])
    return np.asarray(scaled / scaled.sum())


def _nearest_to_zero(values: Floats) -> float:
    return float(values[np.argmin(np.abs(values))])


def plan_entries(
    plan: Any, shape: tuple[int, int], sizes: tuple[int, int]
) -> tuple[Integers, Integers, Floats]:
    """The sources, targets and masses, with each pair once. `sizes` are those of the potentials."""
    sources, targets, masses = _entries(_checked_plan(plan, shape, sizes))
    return sources.astype(np.int64), targets.astype(np.int64), masses.copy()


def _checked_plan(plan: Any, shape: tuple[int, int], sizes: tuple[int, int]) -> Any:
    """By rows, with each pair once. It may share the caller's arrays."""
    from scipy.sparse import csr_array

    rows = csr_array(plan, dtype=np.float64)
    if rows.shape != shape or sizes != shape:
        raise InputError(
            f"the masses call for a plan of shape {shape} and potentials of those sizes, "
            f"not {rows.shape} and {sizes}"
        )
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def _entries(rows: Any) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    """The numbers of the bins may have only 32 bits."""
    numbers = np.arange(rows.shape[0], dtype=rows.indices.dtype)
    return np.repeat(numbers, np.diff(rows.indptr)), rows.indices, rows.data


class _Side(NamedTuple):
    """What the plan's row or column sums add to the proof."""

    #: The share of the mass by which they miss.
    error: float
    value_of_error: float
    value_of_lowering: float
    wanted: Floats
    misses: Floats

    @classmethod
    def of(
        cls, bins: Integers, shares: Floats, wanted: Floats, potentials: Floats, p: float
    ) -> "_Side":
        sums = _sums(bins, shares, wanted.size)
        lowered = float(np.maximum(wanted, sums) @ _lowering(potentials, wanted, p))
        sums -= wanted
        value = float((sums * potentials).sum())
        return cls(float(np.abs(sums, out=sums).sum()), value, lowered, wanted, sums)

    def depends_on(self, bins: Integers, shares: Floats) -> Mask:
        least = _VITAL * self.wanted[bins]
        return np.asarray((shares >= least) & (self.misses[bins] <= least))


def _lowering(potentials: Floats, shares: Floats, p: float) -> Floats:
    share = np.where(shares < _LIGHT, _LOWERED_IF_LIGHT, _LOWERED) * max(1, p / 2)
    share *= potentials
    return np.asarray(np.abs(share, out=share))


def _sums(bins: Integers, shares: Floats, count: int) -> Floats:
    """Sums by bin. Adding a coarse and a fine part apart keeps long sums from drifting."""
    coarse, fine = np.zeros(count), np.zeros(count)
    for block in blocks(len(bins)):
        rounded = (shares[block] + 4.0) - 4.0
        np.add.at(coarse, bins[block], rounded)
        np.add.at(fine, bins[block], shares[block] - rounded)
    coarse += fine
    return coarse
