"""JAX's side of a loss. Importing this imports JAX."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from dotmark._losses.batch import NO_SECOND_DERIVATIVE, Batch


class Jax:
    def holds(self, value: object) -> bool:
        return isinstance(value, Array)

    def differentiates(self, value: object) -> bool:
        return isinstance(value, jax.core.Tracer)

    def apply(self, batch: Batch, arrays: Sequence[Array]) -> Array:
        # With equally many batch axes on all, `vmap` can put its own in front.
        depth = len(batch.shape([array.shape for array in arrays]))
        padded = (
            array.reshape((1,) * (depth + batch.ranks[name] - array.ndim) + array.shape)
            for name, array in zip(batch.names, arrays, strict=True)
        )
        return _cost(batch, *padded)


def _evaluated(batch: Batch, wanted: tuple[str, ...], *arrays: Array) -> list[Array]:
    """The costs, and then the `wanted` gradients."""
    arrays = tuple(map(jnp.asarray, arrays))
    floats = [array for array in arrays if jnp.issubdtype(array.dtype, jnp.floating)]
    dtype = jax.dtypes.canonicalize_dtype(jnp.result_type(float, *floats))

    def on_host(*given: Any) -> list[Any]:
        costs, gradients = batch.evaluate([np.asarray(array) for array in given], wanted)
        with np.errstate(over="ignore"):
            return [costs.astype(dtype), *(gradients[name] for name in wanted)]

    if not any(isinstance(array, jax.core.Tracer) for array in arrays):
        # Called directly, an error keeps its class.
        devices = {device for array in arrays if array.committed for device in array.devices()}
        return list(jax.device_put(on_host(*arrays), devices.pop() if len(devices) == 1 else None))
    shape, named = (
        batch.shape([x.shape for x in arrays]),
        dict(zip(batch.names, arrays, strict=True)),
    )
    results = [(shape, dtype)]
    results += [
        (shape + batch.trailing(name, named[name].shape), named[name].dtype) for name in wanted
    ]
    shapes = [jax.ShapeDtypeStruct(*result) for result in results]
    return list(jax.pure_callback(on_host, shapes, *arrays, vmap_method="expand_dims"))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _cost(batch: Batch, *arrays: Array) -> Array:
    return _evaluated(batch, (), *arrays)[0]


@partial(_cost.defjvp, symbolic_zeros=True)
def _cost_and_change(
    batch: Batch, arrays: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    changes = {
        name: tangent
        for name, tangent in zip(batch.names, tangents, strict=True)
        if not isinstance(tangent, SymbolicZero) and tangent.dtype != jax.dtypes.float0
    }
    cost, *gradients = _with_gradients(batch, tuple(changes), *arrays)
    change = jnp.zeros_like(cost)
    for (name, tangent), gradient in zip(changes.items(), gradients, strict=True):
        change += (gradient * tangent).sum(range(-batch.ranks[name], 0)).astype(cost.dtype)
    return cost, change


_with_gradients = jax.custom_jvp(_evaluated, nondiff_argnums=(0, 1))


@_with_gradients.defjvp
def _refuse(*arguments: object) -> Any:
    raise NotImplementedError(NO_SECOND_DERIVATIVE)
