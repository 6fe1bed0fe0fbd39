"""Problems that differ only in their arrays, which are stacked along leading axes."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, Integers
from dotmark._errors import DotmarkError, InputError
from dotmark._losses.together import Stacked
from dotmark._problem.doubts import Warn, warn_caller
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory
from dotmark._runtime.threads import side_by_side
from dotmark._solution.solution import Solution

Shape = tuple[int, ...]

# Problems go to Rust in parts of about this many numbers. That pays if there are several, and if
# many fit in a part; larger ones lose more by the copies than Python costs them.
_PART_NUMBERS, _LEAST_TOGETHER, _LEAST_PER_PART = 1 << 17, 4, 32

NO_SECOND_DERIVATIVE = (
    "dotmark's costs have first derivatives only; to treat the gradient as a constant, detach it "
    "or stop its gradient"
)


@dataclass(frozen=True, eq=False)
class Batch:
    #: Solves one problem, given its arrays by name.
    solve: Callable[[Mapping[str, Any], Control, Warn], Solution]
    #: Solves most of several, given their stacked arrays and the names of the gradients.
    together: Callable[[Mapping[str, Any], Collection[str], Control], Stacked | None] | None
    #: For each array, how many of its last axes belong to one problem.
    ranks: Mapping[str, int]
    #: The names of the arrays that a framework holds, in the order in which it passes them.
    names: tuple[str, ...]
    #: The other arrays.
    constants: Mapping[str, NDArray[Any]]
    control: Callable[[], Control]

    def shape(self, shapes: Sequence[Shape]) -> Shape:
        """That of the batch, given those of the framework's arrays."""
        own = {name: array.shape for name, array in self.constants.items()}
        own |= dict(zip(self.names, map(tuple, shapes), strict=True))
        for name, shape in own.items():
            if len(shape) < self.ranks[name]:
                raise InputError(
                    f"{name} must have at least {self.ranks[name]} axes; its shape is {shape}"
                )
        leading = {name: shape[: -self.ranks[name]] for name, shape in own.items()}
        try:
            return np.broadcast_shapes(*leading.values())
        except ValueError:
            listed = ", ".join(f"{name} has {shape}" for name, shape in leading.items())
            raise InputError(f"the batch axes do not fit each other: {listed}") from None

    def trailing(self, name: str, shape: Shape) -> Shape:
        """The part of an array's shape that belongs to one problem."""
        return tuple(shape[-self.ranks[name] :])

    def evaluate(
        self, arrays: Sequence[NDArray[Any]], wanted: Collection[str]
    ) -> tuple[Floats, dict[str, Floats]]:
        """The costs, and the gradient of each by the `wanted` arrays. All have the batch's axes."""
        shape = self.shape([array.shape for array in arrays])
        given = {**self.constants, **dict(zip(self.names, arrays, strict=True))}
        given = {
            name: np.broadcast_to(array, shape + self.trailing(name, array.shape))
            for name, array in given.items()
        }
        require_memory(8 * sum(given[name].size for name in wanted), "the gradients of this batch")
        costs, doubts = np.full(shape, np.nan), dict[str, None]()
        gradients = {name: np.empty(given[name].shape) for name in wanted}

        def solve(number: int, control: Control) -> None:
            index = np.unravel_index(number, shape)
            try:
                problem = {name: own[index] for name, own in given.items()}
                solution = self.solve(problem, control, doubts.setdefault)
                found = solution._gradient_by(wanted)
            except DotmarkError as error:
                if not shape:
                    raise
                raise type(error)(f"at {list(map(int, index))} of the batch: {error}") from None
            costs[index] = solution.cost
            for name, gradient in found.items():
                gradients[name][index] = gradient

        def solve_part(numbers: Integers, control: Control) -> None:
            assert self.together is not None
            index = np.unravel_index(numbers, shape)
            found = self.together(
                {name: own[index] for name, own in given.items()}, wanted, control
            )
            if found is not None:
                costs[index] = found[0]
                for name, gradient in found[1].items():
                    gradients[name][index] = gradient

        count = math.prod(shape)
        with self.control() as control:
            length = _PART_NUMBERS * count // max(1, sum(own.size for own in given.values()))
            if self.together and count >= _LEAST_TOGETHER and length >= _LEAST_PER_PART:
                # All have the shapes of the first, whose own solve checks those and the options.
                solve(0, control)
                parts = np.array_split(
                    np.arange(1, count), min(count - 1, max(control.threads, count // length))
                )
                side_by_side(lambda k, own: solve_part(parts[k], own), len(parts), control)
            rest = np.flatnonzero(np.isnan(costs))
            side_by_side(lambda k, own: solve(int(rest[k]), own), len(rest), control)
        for text in doubts:
            warn_caller(text)
        return costs, gradients


def warn_unless_held(name: str, values: Floats, largest: float, kind: object) -> None:
    """The results take the type of the input, whose `largest` number may be too small."""
    if (size := max(values.max(initial=0), -values.min(initial=0))) > largest:
        warn_caller(f"{name} reaches {size:.9g}, which is beyond {kind}; use a wider type")
