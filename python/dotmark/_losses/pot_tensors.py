"""The arguments and results of `dotmark.pot` as PyTorch tensors. Importing this imports PyTorch."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._losses.tensors import as_array, narrowed, with_gradients


class PotTensors:
    """`a`, `b` and `M`, of which at least one is a tensor."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = [_coalesced(*pair) for pair in zip("abM", arguments, strict=True)]
        #: The same for NumPy and SciPy.
        self.arrays = [
            _as_array(each) if isinstance(each, Tensor) else each for each in self._arguments
        ]
        # The first masses that are given decide the type of the results.
        tensors = [each for each in self._arguments if isinstance(each, Tensor)]
        self._like = next((each for each in tensors if each.numel()), tensors[0])
        floats = [each.dtype for each in (self._like, *tensors) if each.is_floating_point()]
        self._dtype = floats[0] if floats else torch.float64

    def converted(self, array: Any) -> Tensor:
        """Whole numbers stay whole."""
        if _checks.is_sparse(array):
            pairs = torch.as_tensor(np.array([array.row, array.col]), device=self._like.device)
            values = self.converted(array.data)
            return torch.sparse_coo_tensor(
                pairs, values, array.shape, check_invariants=True
            ).coalesce()
        is_whole = array.dtype.kind != "f" and not self._like.is_floating_point()
        dtype = self._like.dtype if is_whole else self._dtype
        if is_whole:
            return torch.as_tensor(array, dtype=dtype, device=self._like.device)
        return narrowed("a result", array, dtype, self._like.device)

    def log(self, log: dict[str, Any]) -> dict[str, Any]:
        return log | {name: self.converted(log[name]) for name in ("u", "v", "G") if name in log}

    def cost(self, cost: float, gradient: Callable[[int], Any], column: int | None) -> Tensor:
        """`gradient` takes the number of an argument. `column` is that of a matrix `b`."""
        gradients = []
        for number, tensor in enumerate(self._arguments):
            if not (isinstance(tensor, Tensor) and tensor.requires_grad and tensor.numel()):
                continue
            own = gradient(number)
            if tensor.is_sparse:
                tensor, own = tensor.values(), own[tuple(as_array(tensor.indices()))]
            elif number == 2:
                own = own.toarray()
            elif number == 1 and column is not None:
                tensor = tensor[:, column]
            gradients.append((tensor, own))
        return with_gradients(self.converted(np.array(cost, np.float64)), gradients)


def _coalesced(name: str, value: Any) -> Any:
    if not isinstance(value, Tensor) or value.layout == torch.strided:
        return value
    if name != "M" or value.ndim != 2 or value.dense_dim():
        raise InputError(f"{name} is a sparse tensor, which only a matrix M of single costs may be")
    return value.to_sparse_coo().coalesce()


def _as_array(tensor: Tensor) -> Any:
    if not tensor.is_sparse:
        return as_array(tensor)
    from scipy.sparse import coo_array

    rows, columns = as_array(tensor.indices())
    values = tensor.values()
    values = values.float() if values.dtype == torch.half else values
    return coo_array((as_array(values), (rows, columns)), (tensor.shape[0], tensor.shape[1]))
