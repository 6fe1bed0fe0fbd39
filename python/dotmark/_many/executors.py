"""Finding out how much work an executor can take, and what it means when one fails."""

import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from itertools import accumulate
from typing import Any, NamedTuple

from dotmark._checks import Floats
from dotmark._errors import DotmarkError, UnavailableError
from dotmark._runtime.memory import free_memory

# An executor may copy what it is sent. So beyond a batch for each worker, those that stand ready
# are limited in number and in pixels.
_MOST_SPARE = 1024
_MOST_SPARE_PIXELS = 1 << 25
# No batch is sent whose copy would take more than this share of the memory that is then free.
_COPY_SHARE = 1 / 4
_PIXEL_BYTES = 8
# Smaller batches are taken on trust, as asking the system takes longer than solving them.
_TRUSTED_PIXELS = 1 << 16
_LIKELY_WORKERS = 16
# Dask keeps items on its workers, in parcels of about this many pixels.
_PARCEL_PIXELS = 1 << 17
_RECOUNT_SECONDS = 0.1
# How often a Dask scheduler is asked for its workers, and how long it may take to answer.
_CENSUS_SECONDS = 1


class Solved(NamedTuple):
    """The distances of a batch, and when it was worked on, by the worker's clock."""

    distances: Floats
    start: float
    end: float


class Parcel:
    """It travels by the standard pickler alone. Dask's own loses the masks of masked arrays."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (pickle.dumps(self.content, pickle.HIGHEST_PROTOCOL),)


def _unpacked(data: bytes) -> Parcel:
    return Parcel(pickle.loads(data))


def _as_it_is(parcel: Parcel) -> Parcel:
    return parcel


class Workers:
    """An executor that tells how many batches it can work on at once."""

    def __init__(self, executor: Executor, count: int) -> None:
        self._executor = executor
        self._count = count

    def recount(self, pending: Collection[Future[Solved]]) -> None:
        """Called between batches, and several times a second while waiting for them."""

    @property
    def share_memory(self) -> bool:
        return isinstance(self._executor, ThreadPoolExecutor)

    def parcel_length(self, item_pixels: int) -> int:
        """How many items travel together."""
        return 1

    def post(self, parcel: Parcel) -> object:
        """What stands for it among the arguments of any number of batches."""
        return parcel

    def to_share_among(self) -> int:
        return self._count

    def most_pending(self, batch_pixels: int) -> int:
        """A batch for each worker, and spares for those that finish or join."""
        fitting = min(_MOST_SPARE, _MOST_SPARE_PIXELS // batch_pixels)
        fitting = min(fitting, 3 * self._count) if self.share_memory else fitting
        return self._count + max(1, self._count // 4, fitting)

    def submit(self, solve: Callable[..., Solved], *batch: object) -> Future[Solved]:
        try:
            return self._executor.submit(solve, *batch)
        except DotmarkError:
            raise  # From an executor that solves at once.
        except (RuntimeError, OSError) as error:
            raise _lost(f"the executor takes no more work ({error})") from error

    def result(self, future: Future[Solved]) -> Solved:
        try:
            return future.result()
        except CancelledError as error:
            raise _lost("the executor was shut down, or its work was cancelled") from error
        except BrokenExecutor as error:
            raise _lost(f"the executor broke down ({error})") from error

    def cancel(self, pending: Collection[Future[Solved]]) -> None:
        for future in pending:
            future.cancel()


class _UncountedWorkers(Workers):
    """An executor that does not tell. It has the most workers that were seen busy at once."""

    def __init__(self, executor: Executor) -> None:
        super().__init__(executor, 1)
        self._copy_pixels = int(_COPY_SHARE * free_memory()) // _PIXEL_BYTES
        self._periods: deque[tuple[float, float]] = deque(maxlen=2 * _MOST_SPARE)
        self._due = 0.0

    def recount(self, pending: Collection[Future[Solved]]) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _RECOUNT_SECONDS
        # Not every executor marks its futures as running. Clocks that disagree do no harm here:
        # one worker's periods never overlap, so the overlap is never more than the workers.
        changes = [(start, 1) for start, _ in self._periods]
        changes += [(end, -1) for _, end in self._periods]
        overlap = max(accumulate(change for _, change in sorted(changes)), default=0)
        self._count = max(self._count, overlap, sum(future.running() for future in pending))

    def to_share_among(self) -> int:
        """So many that there are batches for any number that is likely."""
        return max(self._count, _LIKELY_WORKERS)

    def most_pending(self, batch_pixels: int) -> int:
        """As many as memory holds copies of, and always twice those seen, in order to see more."""
        return max(2 * self._count, min(_MOST_SPARE, self._copy_pixels // batch_pixels))

    def result(self, future: Future[Solved]) -> Solved:
        solved = super().result(future)
        self._periods.append((solved.start, solved.end))
        return solved


class _DaskWorkers(Workers):
    """A Dask cluster, whose workers come and go. Its futures may never end once it is closed."""

    def __init__(self, executor: Executor, client: Any) -> None:
        super().__init__(executor, 1)
        self._client = client
        self._due = 0.0

    def recount(self, pending: Collection[Future[Solved]]) -> None:
        self._require_client()
        if time.monotonic() < self._due:
            return
        try:
            threads = self._client.nthreads(callback_timeout=_CENSUS_SECONDS)
        except Exception:
            self._require_client()  # Otherwise the scheduler is only busy, and the count stands.
        else:
            self._count = max(1, sum(threads.values()))
        self._due = time.monotonic() + _CENSUS_SECONDS

    def parcel_length(self, item_pixels: int) -> int:
        return max(1, _PARCEL_PIXELS // item_pixels)

    def post(self, parcel: Parcel) -> object:
        """As the result of a task, which a worker fetches once, and is made anew if it is lost."""
        try:
            return self._client.submit(_as_it_is, parcel, pure=False)
        except Exception:
            self._require_client()
            raise

    def submit(self, solve: Callable[..., Solved], *batch: object) -> Future[Solved]:
        try:
            return super().submit(solve, *batch)
        except Exception:
            self._require_client()
            raise

    def result(self, future: Future[Solved]) -> Solved:
        try:
            return super().result(future)
        except sys.modules["distributed"].KilledWorker as error:
            raise _lost("every Dask worker that tried one of the pairs died") from error
        except Exception:
            self._require_client()
            raise

    def cancel(self, pending: Collection[Future[Solved]]) -> None:
        if self._client.status == "running":
            super().cancel(pending)

    def _require_client(self) -> None:
        if self._client.status != "running":
            raise _lost("the Dask client was closed, or lost its scheduler")


def workers_of(executor: Executor) -> Workers:
    """`Executor` has no public way to ask for its size, so the common kinds are looked into."""
    if (dask := sys.modules.get("distributed")) is not None:
        if isinstance(executor, dask.Client):
            return _DaskWorkers(executor.get_executor(), executor)
        if isinstance(client := getattr(executor, "_client", None), dask.Client):
            return _DaskWorkers(executor, client)
    count = getattr(executor, "_max_workers", None)
    if isinstance(count, int) and count > 0:
        return Workers(executor, count)
    return _UncountedWorkers(executor)


def _lost(cause: str) -> UnavailableError:
    return UnavailableError(f"not all pairs could be solved: {cause}")


def can_copy(pixels: int) -> bool:
    return pixels <= _TRUSTED_PIXELS or _PIXEL_BYTES * pixels <= _COPY_SHARE * free_memory()
