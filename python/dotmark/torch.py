"""Exact transport costs as losses in PyTorch::

    loss = dotmark.torch.grid_cost(images, targets).mean()
    loss.backward()

Each function returns a tensor with the shape of the batch, and the type and device of its input.
The solves run on the processor's cores. A second derivative raises `NotImplementedError`.
"""

from dotmark._runtime.optional import require as _require

_require("torch", extra="torch", purpose="dotmark.torch")

from dotmark._losses import Calls as _Calls  # noqa: E402
from dotmark._losses.tensors import Torch as _Torch  # noqa: E402

__all__ = ["grid_cost", "matrix_cost", "points_cost"]

_CALLS = _Calls(_Torch())
grid_cost, points_cost, matrix_cost = _CALLS.grid_cost, _CALLS.points_cost, _CALLS.matrix_cost
