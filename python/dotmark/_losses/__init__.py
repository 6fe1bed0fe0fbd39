"""What `dotmark.torch` and `dotmark.jax` share: costs and gradients for a batch of NumPy arrays."""

from dotmark._losses.batch import Batch
from dotmark._losses.calls import Calls, Framework

__all__ = ["Batch", "Calls", "Framework"]
