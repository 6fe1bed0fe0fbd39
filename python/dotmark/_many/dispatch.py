"""Handing pairs to workers in batches, and taking their distances back."""

import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._errors import InputError
from dotmark._many.executors import Parcel, Solved, Workers, can_copy, workers_of
from dotmark._many.solver import Job, Members, Pairs, Solver, solve_elsewhere
from dotmark._runtime.control import POLL_SECONDS, Control
from dotmark._runtime.threads import Stop

# A batch holds about this many pixels: enough work to hide the cost of sending it.
_BATCH_PIXELS = 1 << 15
# Batches are smaller where a worker would get fewer than this, so that all finish together.
# With only a few workers, fewer will do.
_BATCHES_PER_WORKER, _BATCHES_PER_RIVAL = 64, 8


def control_for(
    executor: Executor | None, threads: int | None, time_limit: float | None, progress: bool
) -> Control:
    """With an executor, its `threads` are those of each solve."""
    control = Control(threads, time_limit, progress)
    if executor is not None:
        if isinstance(executor, type) or not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor, not {executor!r:.60}"
            )
        control.threads = threads or 1
    return control


@contextmanager
def dispatching(
    job: Job,
    sides: tuple[Members, Members],
    pairs: int,
    control: Control,
    executor: Executor | None,
) -> Iterator["Dispatcher"]:
    """For up to so many `pairs` at a time. Without an executor, it has threads of its own."""
    stop, threads, own = Stop(), control.threads, None
    if executor is None:
        workers = max(1, min(threads, pairs))
        executor = own = ThreadPoolExecutor(workers, "dotmark")
        threads //= workers
    try:
        yield Dispatcher(job, sides, workers_of(executor), threads, stop, control)
    finally:
        stop.set()
        if own is not None:
            own.shutdown()


class Dispatcher:
    def __init__(
        self,
        job: Job,
        sides: tuple[Members, Members],
        workers: Workers,
        threads: int,
        stop: Stop,
        control: Control,
    ) -> None:
        self._job, self._sides, self._workers, self._control = job, sides, workers, control
        self._threads, self._stop = threads, stop
        self._largest = int(max(side.sizes.max() for side in sides))
        self._solver = Solver(job, *sides) if workers.share_memory else None
        self._posted: dict[object, object] = {}

    def solve(
        self,
        blocks: Iterable[Pairs],
        count: int,
        store: Callable[[Pairs, Floats], None],
        status: Callable[[int], str],
    ) -> None:
        """The `blocks` have `count` pairs in all. `status` is told how many are done."""
        workers, control = self._workers, self._control
        pending: dict[Future[Solved], Pairs] = {}
        finished: queue.SimpleQueue[Future[Solved]] = queue.SimpleQueue()
        sent = solved = 0
        waiting, block = iter(blocks), Pairs(np.arange(0), np.arange(0))
        try:
            while solved < count:
                workers.recount(pending)
                length = self._batch_length(count)
                pixels = (length + 1) * self._largest
                while sent < count and len(pending) < workers.most_pending(pixels):
                    if pending and not (workers.share_memory or can_copy(pixels)):
                        break
                    while not len(block):
                        block = next(waiting)
                    control.tick()
                    batch, block = block[:length], block[length:]
                    pending[future := self._submit(batch)] = batch
                    future.add_done_callback(finished.put)
                    sent += len(batch)
                control.tick(status(solved))
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if not _has_result(future):
                    control.tick()  # A batch that ran out of time knows only what was left of it.
                distances = workers.result(future).distances
                store(pending.pop(future), distances)
                solved += len(distances)
            control.tick(status(solved))
        finally:
            for future in filter(_has_result, list(pending)):
                store(pending.pop(future), future.result().distances)
            workers.cancel(pending)

    def distances(self, pairs: Pairs, status: str) -> Floats:
        """All at once, for a few pairs."""
        found = np.empty(len(pairs))

        def store(batch: Pairs, distances: Floats) -> None:
            found[batch.first : batch.first + len(batch)] = distances

        self.solve([pairs], len(pairs), store, lambda _: status)
        return found

    def _batch_length(self, count: int) -> int:
        workers = self._workers.to_share_among()
        fair_share = count // (
            workers * min(_BATCHES_PER_WORKER, _BATCHES_PER_RIVAL * (workers - 1) + 1)
        )
        return max(1, min(_BATCH_PIXELS // self._largest, fair_share))

    def _submit(self, pairs: Pairs) -> Future[Solved]:
        limits = self._threads, self._control.remaining, self._stop
        if self._solver is not None:
            return self._workers.submit(self._solver.solve, pairs, *limits)
        rows, columns = map(self._parcels, self._sides, (pairs.rows, pairs.columns))
        job = self._post("job", lambda: self._job)
        return self._workers.submit(solve_elsewhere, job, rows, columns, pairs, *limits)

    def _parcels(self, side: Members, numbers: Integers) -> list[object]:
        length, items = self._workers.parcel_length(self._largest), side.items

        def parcel_from(first: int) -> object:
            span = range(first, min(first + length, len(items)))
            return self._post(
                (side, first), lambda: {k: items[k]._replace(labelled=None) for k in span}
            )

        return [parcel_from(int(number) * length) for number in np.unique(numbers // length)]

    def _post(self, key: object, content: Callable[[], object]) -> object:
        if key not in self._posted:
            self._posted[key] = self._workers.post(Parcel(content()))
        return self._posted[key]


def _has_result(future: Future[Solved]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def progress_line(done: int, count: int, what: str, seconds: float) -> str:
    line = f"{done:,} of {count:,} {what}"
    if not 0 < done < count:
        return line
    minutes, seconds = divmod(round(seconds * (count - done) / done), 60)
    return f"{line}, about {minutes}:{seconds:02} left"
