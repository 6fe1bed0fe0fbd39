"""The optimality check. It imports nothing of the solvers, and reads the caller's own numbers."""

from dotmark._verify.proof import Claim, Verification, verify, verify_grid_plan
from dotmark._verify.spare import CappedCosts, Leftovers, verify_unequal

__all__ = [
    "CappedCosts",
    "Claim",
    "Leftovers",
    "Verification",
    "verify",
    "verify_grid_plan",
    "verify_unequal",
]
