"""The check of a flow on a graph, beside a plan that is proven.

A flow that leaves each node as the plan does, and costs no more, is optimal too.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._errors import InputError
from dotmark._verify.proof import MASS_TOLERANCE
from dotmark._verify.tolerance import RELATIVE

# The flow is that of the solvers' whole units. Each node may lack this share of the mass.
_UNIT = 2.0**-58


@dataclass(frozen=True, kw_only=True)
class FlowClaim:
    #: Of the edges from some nodes to others; infinite where there is none.
    lengths: Callable[[tuple[Integers, Integers]], Floats]
    #: By node: what the plan takes from it, less what it brings.
    surplus: Floats
    #: All the mass, and the share of it that rounding leaves in doubt.
    total: float
    uncertainty: float
    #: Of the plan's moves.
    cost: float
    #: Mass that the flow does not carry costs this much.
    cutoff: float


def carries(claim: FlowClaim, flow: Any) -> bool:
    from scipy.sparse import coo_array

    entries, nodes = coo_array(flow, dtype=np.float64), len(claim.surplus)
    if entries.shape != (nodes, nodes):
        raise InputError(
            f"the graph calls for a flow of shape {(nodes, nodes)}, not {entries.shape}"
        )
    used = entries.data != 0
    tails, heads = entries.row[used].astype(np.int64), entries.col[used].astype(np.int64)
    masses, lengths = entries.data[used], claim.lengths((tails, heads))
    if not ((masses > 0) & (masses < math.inf) & (lengths < math.inf)).all():
        return False
    sent = np.bincount(tails, masses, nodes) - np.bincount(heads, masses, nodes)
    # No edge of a true flow has more than all mass, so a needless one cannot widen this by much.
    rounding = 8 * sys.float_info.epsilon * np.minimum(masses, claim.total).sum()
    doubt = (MASS_TOLERANCE + claim.uncertainty + nodes * _UNIT) * claim.total + rounding
    missing = np.abs(claim.surplus - sent).sum() / 2 - doubt
    beyond = claim.cutoff * missing if missing > 0 else 0.0
    cost = np.maximum(masses - nodes * _UNIT * claim.total, 0) @ lengths + beyond
    return bool(cost <= (1 + RELATIVE) * claim.cost + sys.float_info.min)
