"""The straight steps between the open cells of a grid."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from dotmark._checks import Integers, Mask
from dotmark._runtime.control import checkpoint

#: In cells along each axis.
Step = tuple[int, ...]


def steps_within(reaches: list[int]) -> Iterator[Step]:
    """Of each two opposite steps, one."""
    every = itertools.product(*(range(-reach, reach + 1) for reach in reaches))
    return (step for step in every if step > (0,) * len(step))


def open_steps(
    blocked: Mask, wraps: tuple[bool, ...], steps: list[Step], *, may_squeeze: bool = False
) -> Iterator[tuple[Step, Integers, Integers]]:
    """For each step, the cells where it may begin and those where it then ends.

    It must enter no blocked cell. Unless it `may_squeeze`, it must not pass between two either.
    """
    margins = np.abs(steps).max(axis=0) if steps else ()
    numbers = np.where(blocked, -1, np.arange(blocked.size).reshape(blocked.shape))
    for axis, margin in enumerate(margins):
        widths = [(margin * (k == axis),) * 2 for k in range(blocked.ndim)]
        if wraps[axis]:
            numbers = np.pad(numbers, widths, "wrap")
        else:
            numbers = np.pad(numbers, widths, constant_values=-1)
    is_open = numbers >= 0

    def window(step: Step) -> tuple[slice, ...]:
        axes = zip(step, margins, blocked.shape, strict=True)
        return tuple(slice(margin + k, margin + k + count) for k, margin, count in axes)

    for step in steps:
        checkpoint()
        allowed = ~blocked & is_open[window(step)]
        if not may_squeeze:
            allowed &= _is_clear(step, lambda cell: is_open[window(cell)])
        yield step, np.flatnonzero(allowed), numbers[window(step)][allowed]


def _is_clear(step: Step, is_open: Callable[[Step], Mask]) -> Mask:
    """Where the line crosses several walls at once, it passes a corner. It may if some order of
    those crossings would lead through open cells."""
    crossings = defaultdict(list)
    for axis, count in enumerate(map(abs, step)):
        for wall in range(count):
            crossings[Fraction(2 * wall + 1, 2 * count)].append(axis)

    def beyond(cell: Step, axis: int) -> Step:
        return (*cell[:axis], cell[axis] + int(math.copysign(1, step[axis])), *cell[axis + 1 :])

    cell = (0,) * len(step)
    clear = is_open(cell).copy()
    for _, axes in sorted(crossings.items()):
        orders = itertools.permutations(axes)
        ways = [list(itertools.accumulate(order, beyond, initial=cell))[1:] for order in orders]
        clear &= np.any([np.all(list(map(is_open, way)), axis=0) for way in ways], axis=0)
        cell = ways[0][-1]
    return clear
