"""How much more than the optimum a plan may cost, and still be called optimal.

Nothing here sees the potentials, so no choice of them can widen it. All is per unit of mass.
"""

import sys

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._verify.costs import Costs, Mask

#: The share of the plan's mean absolute cost that is always allowed.
RELATIVE = 1e-10
# The share of all mass by which each entry of a plan counts as uncertain.
_ENTRY_ROUNDING = 2.0**-45
# The search for the cheapest step looks at about this many pairs.
_SAMPLED_PAIRS = 1 << 20


def for_rounding(
    costs: Costs,
    occupied: tuple[Mask, Mask],
    shares: Floats,
    entry_costs: Floats,
    marginal_error: float,
    uncertainty: float,
) -> float:
    """What floats cannot prove where potentials have to be much larger than the mean cost.

    A potential is a sum of costs along a path with at most one entry of the plan for each bin, so
    each entry adds a little of its cost. One that may only be an error of the marginals adds at
    most half of what it adds to the plan: a needless entry cannot pay for itself.
    """
    bins = sum(map(np.count_nonzero, occupied))
    least, forbids = costs.oddities(*occupied)
    rounding = _ENTRY_ROUNDING * max(1, costs.p / 2)
    # Mass that forbidden pairs strand could have gone along any such path.
    uncertain = rounding + (min(marginal_error, uncertainty) if forbids else 0)
    needed = shares > 4 * marginal_error + sys.float_info.epsilon
    terms = np.abs(entry_costs) * np.where(needed, uncertain, np.minimum(uncertain, shares / 2))
    step = _cheapest_step(costs, occupied, np.append(entry_costs, least))
    return float(np.sort(terms)[-bins:].sum() + bins * rounding * step - bins * uncertain * least)


def _cheapest_step(costs: Costs, occupied: tuple[Mask, Mask], known: Floats) -> float:
    """The least size other than zero, among the `known` costs and those of a sample of rows."""
    sources: Integers = np.flatnonzero(occupied[0])
    targets: Integers = np.flatnonzero(occupied[1])
    sources = sources[:: 1 + len(sources) * len(targets) // _SAMPLED_PAIRS]
    sample = costs.between(np.repeat(sources, len(targets)), np.tile(targets, len(sources)))
    sizes = np.abs(np.concatenate([sample, known]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return float(sizes.min()) if len(sizes) else 0.0
