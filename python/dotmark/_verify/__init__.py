"""The optimality check. It imports nothing of the solvers, and reads the caller's own numbers."""

from dotmark._verify.proof import Claim, Verification, verify, verify_grid_plan

__all__ = ["Claim", "Verification", "verify", "verify_grid_plan"]
