"""PyTorch's side of a loss. Importing this imports PyTorch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dotmark._errors import InputError
from dotmark._losses.batch import NO_SECOND_DERIVATIVE, Batch, warn_unless_held
from dotmark._runtime.optional import require


class Torch:
    def holds(self, value: object) -> bool:
        return isinstance(value, Tensor)

    def differentiates(self, value: object) -> bool:
        return isinstance(value, Tensor) and value.requires_grad

    def apply(self, batch: Batch, arrays: Sequence[Tensor]) -> Tensor:
        for name, tensor in zip(batch.names, arrays, strict=True):
            if tensor.layout != torch.strided:
                raise InputError(
                    f"{name} must be a dense tensor; for sparse costs, pass a SciPy matrix, or use "
                    "dotmark.pot.emd2, which has a gradient by them"
                )
        if len(devices := {str(tensor.device) for tensor in arrays}) > 1:
            raise InputError(f"the tensors must be on one device, not on {sorted(devices)}")
        return outside_the_compiler(_applied)(batch, arrays)[0]


def outside_the_compiler(function: Callable[..., Any]) -> Callable[..., Any]:
    """`torch.compile` would try to translate the NumPy in it."""
    return torch.compiler.disable(function) if torch.compiler.is_compiling() else function


def as_array(tensor: Tensor) -> NDArray[Any]:
    """NumPy has no type for some short floats. Single precision holds them all."""
    is_foreign = tensor.is_floating_point() and tensor.itemsize < 4 and tensor.dtype != torch.half
    return (tensor.float() if is_foreign else tensor).numpy(force=True)


def _with_its_precision(tensor: Tensor) -> NDArray[Any]:
    """The type says how far two totals may differ by rounding."""
    if tensor.dtype != torch.bfloat16:
        return as_array(tensor)
    bfloat16 = require("ml_dtypes", extra="torch", purpose="a tensor of bfloat16").bfloat16
    return as_array(tensor).astype(bfloat16)


def narrowed(name: str, values: NDArray[Any], dtype: Any, device: Any) -> Tensor:
    warn_unless_held(name, values, torch.finfo(dtype).max, dtype)
    return torch.as_tensor(values, dtype=dtype, device=device)


def _applied(batch: Batch, arrays: Sequence[Tensor]) -> tuple[Tensor, ...]:
    pairs = zip(batch.names, arrays, strict=True)
    wanted = [name for name, tensor in pairs if tensor.requires_grad and torch.is_grad_enabled()]
    return _Cost.apply(batch, frozenset(wanted), *arrays)


class _WithGradients(torch.autograd.Function):
    """`forward` takes two arguments and then the tensors. It returns a value, and for each tensor
    its gradient or `None`.

    The gradients are outputs, so a second derivative comes back here through them, and is refused.
    """

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        ctx.shapes = [tensor.shape for tensor in inputs[2:]]
        ctx.save_for_backward(*output[1:])
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, by_value: Tensor | None, *by_gradients: Tensor | None) -> Any:
        if any(each is not None for each in by_gradients):
            raise NotImplementedError(NO_SECOND_DERIVATIVE)
        results: list[Tensor | None] = [None, None]
        parts = zip(ctx.needs_input_grad[2:], ctx.saved_tensors, ctx.shapes, strict=True)
        for is_needed, gradient, shape in parts:
            if by_value is None or not is_needed:
                results.append(None)
                continue
            if gradient is None:
                raise NotImplementedError(NO_SECOND_DERIVATIVE)
            factor = by_value.reshape(by_value.shape + (1,) * (gradient.ndim - by_value.ndim))
            results.append((gradient * factor.to(gradient.dtype)).sum_to_size(shape))
        return tuple(results)

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor | None) -> Any:
        raise NotImplementedError("dotmark's costs have gradients in reverse mode only")


class _Cost(_WithGradients):
    @staticmethod
    def forward(batch: Batch, wanted: frozenset[str], *arrays: Tensor) -> Any:
        costs, gradients = batch.evaluate(list(map(_with_its_precision, arrays)), wanted)
        floats = [tensor.dtype for tensor in arrays if tensor.is_floating_point()]
        dtype = reduce(torch.promote_types, floats) if floats else torch.get_default_dtype()
        device = arrays[0].device if arrays else None
        return narrowed("the cost", costs, dtype, device), *(
            narrowed(f"the gradient by {name}", gradients[name], tensor.dtype, device)
            if name in wanted
            else None
            for name, tensor in zip(batch.names, arrays, strict=True)
        )

    @staticmethod
    def vmap(
        info: Any, axes: tuple[int | None, ...], batch: Batch, wanted: Any, *arrays: Tensor
    ) -> Any:
        """The mapped axis becomes the first of the batch."""
        pairs = zip(arrays, axes[2:], strict=True)
        mapped = [each[None] if axis is None else each.movedim(axis, 0) for each, axis in pairs]
        depth = len(batch.shape([tensor.shape[1:] for tensor in mapped]))
        for k, (name, tensor) in enumerate(zip(batch.names, mapped, strict=True)):
            lacking = depth + batch.ranks[name] + 1 - tensor.ndim
            mapped[k] = tensor.reshape(len(tensor), *[1] * lacking, *tensor.shape[1:])
            wanted |= {name} if tensor.requires_grad else set()
        results = _Cost.apply(batch, wanted, *mapped)
        return results, tuple(None if result is None else 0 for result in results)


class _Known(_WithGradients):
    @staticmethod
    def forward(value: Tensor, gradients: list[NDArray[Any]], *tensors: Tensor) -> Any:
        pairs = zip(gradients, tensors, strict=True)
        return value.clone(), *(torch.from_numpy(np.array(own)).to(like) for own, like in pairs)


def with_gradients(value: Tensor, gradients: Sequence[tuple[Tensor, NDArray[Any]]]) -> Tensor:
    """`value` as a function of some tensors, each of which comes with its gradient."""
    tensors, arrays = [pair[0] for pair in gradients], [pair[1] for pair in gradients]
    return _Known.apply(value, arrays, *tensors)[0]
