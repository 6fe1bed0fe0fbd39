"""JAX's side of a loss. Importing this imports JAX."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from numpy.typing import NDArray

from dotmark._losses.batch import NO_SECOND_DERIVATIVE, Batch, warn_unless_held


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
        return _cost(batch, *_varying_like(padded, arrays))


def _varying_like(arrays: Iterable[Array], models: Sequence[Array]) -> list[Array]:
    """Under `shard_map`, marked as differing between devices wherever one of the `models` does.

    JAX cannot tell that of a callback. It would take one device's gradient for that of all.
    """

    def axes(array: Array) -> frozenset[Any]:
        kind = getattr(array, "aval", None)
        manual = getattr(kind, "manual_axis_type", None)
        return frozenset(getattr(kind, "vma", ()) if manual is None else manual.varying)

    def marked(array: Array, lacking: tuple[Any, ...]) -> Array:
        if hasattr(jax.lax, "pcast"):
            return jax.lax.pcast(array, lacking, to="varying")
        return jax.lax.pvary(array, lacking)

    wanted = frozenset[Any]().union(*map(axes, models))
    return [marked(x, tuple(wanted - axes(x))) if wanted - axes(x) else x for x in arrays]


def _narrowed(name: str, values: NDArray[Any], dtype: Any) -> NDArray[Any]:
    warn_unless_held(name, values, float(jnp.finfo(dtype).max), dtype)
    with np.errstate(over="ignore"):
        return values.astype(dtype)


def _evaluated(batch: Batch, wanted: tuple[str, ...], *arrays: Array) -> list[Array]:
    """The costs, and then the `wanted` gradients."""
    arrays = tuple(map(jnp.asarray, arrays))
    floats = [array for array in arrays if jnp.issubdtype(array.dtype, jnp.floating)]
    dtype = jax.dtypes.canonicalize_dtype(jnp.result_type(float, *floats))
    named = dict(zip(batch.names, arrays, strict=True))

    def on_host(*given: Any) -> list[Any]:
        costs, gradients = batch.evaluate([np.asarray(array) for array in given], wanted)
        by = (_narrowed(f"the gradient by {x}", gradients[x], named[x].dtype) for x in wanted)
        return [_narrowed("the cost", costs, dtype), *by]

    if not any(isinstance(array, jax.core.Tracer) for array in arrays):
        # Called directly, an error keeps its class.
        devices = {device for array in arrays if array.committed for device in array.devices()}
        return list(jax.device_put(on_host(*arrays), devices.pop() if len(devices) == 1 else None))
    shape = batch.shape([x.shape for x in arrays])
    results = [(shape, dtype)]
    results += [
        (shape + batch.trailing(name, named[name].shape), named[name].dtype) for name in wanted
    ]
    shapes = [jax.ShapeDtypeStruct(*result) for result in results]
    return _varying_like(
        jax.pure_callback(on_host, shapes, *arrays, vmap_method="expand_dims"), arrays
    )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _cost(batch: Batch, *arrays: Array) -> Array:
    return _evaluated(batch, (), *arrays)[0]


_with_gradients = jax.custom_jvp(_evaluated, nondiff_argnums=(0, 1))


@partial(_cost.defjvp, symbolic_zeros=True)
def _cost_and_change(
    batch: Batch, arrays: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    results, changes = _results_and_changes(batch, (), arrays, tangents)
    return results[0], changes[0]


@partial(_with_gradients.defjvp, symbolic_zeros=True)
def _results_and_changes(
    batch: Batch, wanted: tuple[str, ...], arrays: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[list[Array], list[Array]]:
    changes = {
        name: tangent
        for name, tangent in zip(batch.names, tangents, strict=True)
        if not isinstance(tangent, SymbolicZero) and tangent.dtype != jax.dtypes.float0
    }
    names = tuple(dict.fromkeys([*wanted, *changes]))
    cost, *gradients = _with_gradients(batch, names, *arrays)
    change = jnp.zeros_like(cost)
    for name, tangent in changes.items():
        terms = gradients[names.index(name)] * tangent
        change += terms.sum(range(-batch.ranks[name], 0)).astype(cost.dtype)
    gradients = gradients[: len(wanted)]
    unknown = (_second_derivative.bind(change, gradient) for gradient in gradients)
    return [cost, *gradients], [change, *unknown]


def _refuse(*arguments: object) -> Any:
    raise NotImplementedError(NO_SECOND_DERIVATIVE)


# It stands for the change of a gradient, and is refused only if something is made of it.
_second_derivative = Primitive("dotmark_second_derivative")
_second_derivative.def_abstract_eval(lambda change, gradient: gradient)
_second_derivative.def_impl(_refuse)
mlir.register_lowering(_second_derivative, _refuse)
batching.primitive_batchers[_second_derivative] = lambda operands, axes: (
    _second_derivative.bind(*operands),
    axes[1],
)
ad.primitive_jvps[_second_derivative] = _refuse
ad.primitive_transposes[_second_derivative] = lambda used, *operands: (
    [None, None] if isinstance(used, ad.Zero) else _refuse()
)
