"""Putting mass that lies between the centres of cells on a grid."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from dotmark._checks import Floats, Integers

_THINNEST = 1e-9
_SMOOTHING_SWEEPS = 2
# With this power, cells that differ by a factor of 3 even out at a third of the full rate.
_EDGE_POWER = 4


def shared_out(
    places: Floats,
    masses: Floats,
    shape: tuple[int, ...],
    wraps: Sequence[bool],
    widths: Floats | None = None,
) -> Floats:
    """Each mass is a box around its place, and goes to the cells that the box overlaps.

    `places` has a row for each mass, and counts in cells. So do the `widths`, which are at most 1.
    By default they are 1, and a mass keeps its centre. Beyond an edge, mass keeps to that edge.
    """
    ends = []
    for axis, (place, extent, is_closed) in enumerate(zip(places.T, shape, wraps, strict=True)):
        below = np.floor(place)
        cells = below.astype(np.intp) + np.array([[0], [1]])
        cells = cells % extent if is_closed else cells.clip(0, extent - 1)
        above = place - below
        if widths is not None:
            above = (0.5 + (above - 0.5) / widths[:, axis].clip(_THINNEST)).clip(0, 1)
        ends.append([(cells[0], 1 - above), (cells[1], above)])
    image = np.zeros(math.prod(shape))
    for corner in product(*ends):
        cell, share = corner[0][0], masses * corner[0][1]
        for (along, part), extent in zip(corner[1:], shape[1:], strict=True):
            cell, share = cell * extent + along, share * part
        image += np.bincount(cell, share, image.size)
    return image.reshape(shape)


def slices(bins: Integers, steps: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Where in its cell each mass lies: the offset of its box from the centre, and its widths.

    A cell's masses are lined up along each axis, in the order of their `steps` on that axis. Those
    with the same step share a slice.
    """
    offsets, widths = np.empty((2, *steps.shape))
    shares = masses / np.bincount(bins, masses)[bins]
    for axis, step in enumerate(steps.T):
        order = np.lexsort((step, bins))
        is_new_cell = np.diff(bins[order], prepend=-1) != 0
        is_new_slice = is_new_cell | (np.diff(step[order], prepend=0) != 0)
        numbers = np.cumsum(is_new_slice) - 1
        width = np.bincount(numbers, shares[order])
        # The shares of each cell add up to 1, so the cells before it can be counted.
        end = np.cumsum(width)[numbers] - np.cumsum(is_new_cell)
        offsets[order, axis] = end + 0.5 - width[numbers] / 2
        widths[order, axis] = width[numbers]
    return offsets, widths


def without_ripples(image: Floats, places: Floats, masses: Floats, wraps: Sequence[bool]) -> Floats:
    """The `image` that these masses were shared out to, smoothed as far as they were shared.

    A plan moves mass by whole cells, so part of the way it bunches in stripes. Here neighbours
    even out, unless they differ as much as at an edge.
    """
    image, parts = image.copy(), places % 1
    rates = np.minimum(2 * np.average(parts * (1 - parts), 0, masses), 0.25)
    for _ in range(_SMOOTHING_SWEEPS):
        for axis, (rate, is_closed) in enumerate(zip(rates, wraps, strict=True)):
            following = np.roll(image, -1, axis)
            both = image + following
            contrast = (image - following) / np.where(both > 0, both, 1)
            flow = rate * (image - following) * (1 - contrast**2) ** _EDGE_POWER
            np.moveaxis(flow, axis, 0)[-1] *= is_closed
            image += np.roll(flow, 1, axis) - flow
    return image
