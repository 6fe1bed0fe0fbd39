"""Exact search for the nearest items, among checked ones."""

import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._errors import InputError
from dotmark._many.bounds import Sketches
from dotmark._many.collection import Item
from dotmark._many.dispatch import Dispatcher, dispatching, progress_line
from dotmark._many.solver import Job, Members, Pairs
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory

# So many bounds are held at a time.
_MOST_BOUNDS = 1 << 21
# A round takes this share of the candidates so far. More means fewer rounds, and needless solves.
_GROWTH = 1 / 8


class Search:
    """Each query goes through the items in the order of a lower bound, until that passes its k-th
    distance. All queries of a block take their next few together, as one round."""

    def __init__(self, items: list[Item], job: Job, control: Control) -> None:
        self.members, self._job = Members(items, job), job
        self._sketches = Sketches.of(items, job, control)

    def nearest(
        self, queries: list[Item] | None, k: int, control: Control, executor: Executor | None
    ) -> tuple[Floats, Integers]:
        job, items, sketches = self._job, self.members, self._sketches
        asked = items if queries is None else Members(queries, job)
        own = sketches if queries is None else sketches and Sketches.of(queries, job, control)
        count, width = len(asked.items), len(items.items)
        if k > (most := int(np.count_nonzero(~items.are_void)) - (queries is None)):
            others = " other" * (queries is None)
            raise InputError(
                f"k is {k}, but there are only {max(most, 0)}{others} items with a distance"
            )
        require_memory(16 * count * k, "the neighbours")
        distances, indices = np.full((count, k), math.inf), np.full((count, k), width)
        began, length = control.elapsed, max(1, _MOST_BOUNDS // width)
        with dispatching(job, (asked, items), count * k, control, executor) as dispatcher:
            for first in range(0, count, length):
                part = slice(first, min(first + length, count))
                numbers = np.arange(part.start, part.stop)
                if sketches and own and own.space == sketches.space:
                    bounds = sketches.bounds(own, part, job, control)
                else:
                    bounds = np.full((len(numbers), width), -math.inf)
                # NaN comes last, and is within no distance.
                bounds[:, items.are_void] = bounds[asked.are_void[part]] = math.nan
                if queries is None:
                    bounds[numbers - first, numbers] = math.nan

                def status(done: float, first: int = first) -> str:
                    return progress_line(
                        first + int(done), count, "queries", control.elapsed - began
                    )

                is_mirrored = queries is None and job.is_symmetric
                _search(numbers, bounds, (distances, indices), dispatcher, status, is_mirrored)
        distances[asked.are_void], indices[asked.are_void] = math.nan, -1
        return distances, indices


def _search(
    queries: Integers,
    bounds: Floats,
    best: tuple[Floats, Integers],
    dispatcher: Dispatcher,
    status: Callable[[float], str],
    is_mirrored: bool,
) -> None:
    """`bounds` has a row for each of these queries. `best` has one for all, and is improved."""
    distances, indices = best
    k, order = distances.shape[1], np.argsort(bounds, axis=1)
    bounds = np.take_along_axis(bounds, order, axis=1)
    active, taken = np.arange(len(queries)), 0
    while len(active) and taken < bounds.shape[1]:
        window = slice(taken, taken + max(int(_GROWTH * taken), 2 if taken else k))
        ceilings, candidates = distances[queries[active], -1], order[active, window]
        rows, places = np.nonzero(bounds[active, window] <= ceilings[:, None])
        ends = queries[active[rows]], candidates[rows, places]
        # The way round that `pairwise` takes, so that even the last digits agree.
        ends = (np.minimum(*ends), np.maximum(*ends)) if is_mirrored else ends
        pairs = Pairs(*ends, ceilings[rows])
        # A query that is done counts in full, and the others by the share that they have seen.
        line = status(len(queries) - len(active) * (1 - taken / bounds.shape[1]))
        found = np.full(candidates.shape, math.nan)
        found[rows, places] = dispatcher.distances(pairs, line)

        own = queries[active]
        joined = np.hstack([distances[own], found]), np.hstack([indices[own], candidates])
        kept = np.lexsort(joined[::-1], axis=1)[:, :k]
        distances[own], indices[own] = (np.take_along_axis(x, kept, axis=1) for x in joined)
        active, taken = active[~np.isnan(found[:, -1])], window.stop
