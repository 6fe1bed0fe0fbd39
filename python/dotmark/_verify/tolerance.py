"""How much more than the optimum a plan may cost, and still be called optimal.

Nothing here sees the potentials, so no choice of them can widen it. All is per unit of mass.

Between two nearly equal images the cost is tiny beside the potentials, and floats cannot prove ten
digits of it. A potential is a sum of costs along a path with one step, or one entry of the plan,
for each bin. So with N bins that have mass, and δ = 2⁻⁴⁵ (times p / 2 above p = 2), these are
allowed beside `RELATIVE`:

- N δ times the cost of a step. On a grid that is the dearest between neighbours, and elsewhere the
  least cost other than zero, from a sample if there are over a million pairs.
- δ times the cost of each of the N dearest entries. An entry that may only be an error of the sums
  gets at most half of what it adds to the plan, so that a needless one cannot pay for itself.
- N δ times the size of the most negative cost.

Where pairs are forbidden, δ grows by the share of the mass that they have stranded.
"""

import sys
from typing import NamedTuple

import numpy as np

from dotmark._checks import Floats, Integers, Mask
from dotmark._verify.costs import Costs

#: The share of the plan's mean absolute cost that is always allowed.
RELATIVE = 1e-10
_DELTA = 2.0**-45
# The search for the cheapest step looks at about this many pairs.
_SAMPLED_PAIRS = 1 << 20


class Rounding(NamedTuple):
    #: All three allowances together.
    total: float
    #: δ times the cost of a step.
    of_a_step: float
    #: No plan can cost less than zero.
    is_never_negative: bool


def for_rounding(
    costs: Costs,
    occupied: tuple[Mask, Mask],
    entries: tuple[Floats, Floats, Mask],
    marginal_error: float,
    uncertainty: float,
) -> Rounding:
    """Each of the `entries` has its share, its cost, and whether a bin depends on it."""
    shares, entry_costs, is_vital = entries
    bins = sum(map(np.count_nonzero, occupied))
    least, forbids = costs.oddities(*occupied)
    delta = _DELTA * max(1, costs.p / 2)
    uncertain = delta + (min(marginal_error, uncertainty) if forbids else 0)
    needed = is_vital | (shares > 4 * marginal_error + sys.float_info.epsilon)
    terms = np.abs(entry_costs) * np.where(needed, uncertain, np.minimum(uncertain, shares / 2))
    step = delta * (costs.step() or _cheapest_step(costs, occupied, np.append(entry_costs, least)))
    total = np.sort(terms)[-bins:].sum() + bins * step - bins * uncertain * least
    return Rounding(float(total), step, least == 0)


def _cheapest_step(costs: Costs, occupied: tuple[Mask, Mask], known: Floats) -> float:
    """The least size other than zero, among the `known` costs and those of a sample of rows."""
    sources: Integers = np.flatnonzero(occupied[0])
    targets: Integers = np.flatnonzero(occupied[1])
    sources = sources[:: 1 + len(sources) * len(targets) // _SAMPLED_PAIRS]
    sample = costs.between(np.repeat(sources, len(targets)), np.tile(targets, len(sources)))
    sizes = np.abs(np.concatenate([sample, known]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return float(sizes.min()) if len(sizes) else 0.0
