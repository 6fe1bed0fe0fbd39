"""Exact transport costs as losses in JAX::

    gradient = jax.grad(dotmark.jax.grid_cost)(image, target)

`grid_cost`, `points_cost` and `matrix_cost` have the arguments of those in `dotmark.torch`. Each
returns an array with the shape of the batch, and the type and device of its input. They work under
`jit`, `grad`, `jvp` and `vmap`. The solves run on the processor's cores. A second derivative
raises `NotImplementedError`.
"""

from dotmark._runtime.optional import require as _require

_require("jax", extra="jax", purpose="dotmark.jax")

from dotmark._losses import Calls as _Calls  # noqa: E402
from dotmark._losses.traced import Jax as _Jax  # noqa: E402

__all__ = ["grid_cost", "matrix_cost", "points_cost"]

_CALLS = _Calls(_Jax())
grid_cost, points_cost, matrix_cost = _CALLS.grid_cost, _CALLS.points_cost, _CALLS.matrix_cost
