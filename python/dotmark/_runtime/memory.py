"""Refusing work that would not fit in memory, before anything is allocated.

The system says what is free now. It cannot know what other threads are about to allocate, so
work that takes a while claims its memory, and every check leaves room for the claims.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from dotmark._errors import TooLargeError
from dotmark._runtime.cgroups import cgroup_room
from dotmark._runtime.control import POLL_SECONDS

_T = TypeVar("_T")

# Asking the system costs more than a small solve takes, so small needs are taken on trust.
_TRUSTED_BYTES = 8 << 20


def require_memory(needed: float, what: str, advice: str = "") -> None:
    """Raise unless `needed` bytes are free. `what` is the subject of the message.

    Other threads' claims count as taken. This thread's do not, as `needed` may be part of them.
    """
    if needed > _TRUSTED_BYTES:
        _refuse_unless_free(needed, _claims.outstanding(own=False), what, advice)


@contextmanager
def reserved_memory(needed: float, what: str, advice: str = "") -> Iterator[None]:
    """Check as `require_memory` does, and claim `needed` bytes until the block ends.

    All claims add up, nested ones too. What the block allocates is taken off its claim.
    """
    if needed <= _TRUSTED_BYTES:
        yield
        return
    key = object()
    try:
        with _claims.lock:
            _refuse_unless_free(needed, _claims.outstanding(own=True), what, advice)
            _claims.add(key, needed)
        yield
    finally:
        _claims.discard(key)


def when_memory_allows(work: Callable[[], _T], tick: Callable[[], None]) -> _T:
    """Do `work`. If it lacks memory beside other such work, do it again beside half as much.

    So it fails only if it does not fit alone. `tick` is called while waiting, and may raise.
    """
    tolerated = sys.maxsize
    while True:
        with _turns.take(tolerated, tick) as turn:
            try:
                return work()
            except MemoryError:
                if _turns.has_been_alone(turn):
                    raise
                tolerated = min(tolerated, _turns.running - 1) // 2


def unclaimed_memory() -> int:
    """The free bytes that no other thread has claimed, for work that takes what it can get."""
    claimed = _claims.outstanding(own=False)
    return max(0, int(free_memory() - claimed))


def free_memory() -> int:
    """Bytes that this process can still take, under the machine's, cgroups' and its own caps."""
    import psutil

    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(cap - taken)
        room += cgroup_room()
    return max(0, int(min(room)))


def _refuse_unless_free(needed: float, claimed: float, what: str, advice: str) -> None:
    free = free_memory()
    if needed <= free - claimed:
        return
    message = f"{what} needs about {_gigabytes(needed)} of memory, and {_gigabytes(free)} is free"
    if needed <= free:
        message += f", but other work in this process is about to take {_gigabytes(claimed)}"
    raise TooLargeError(f"{message}; {advice}" if advice else message)


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.2f} GB"


class _Claim(NamedTuple):
    thread: int
    size: float


class _Claims:
    """The memory that running work has claimed, and how much of it is allocated already.

    What is allocated is no longer free, and must not count a second time as claimed. No system
    tells which thread holds which pages, so the growth of the process is put down to the claims
    as a whole, up to their total.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.RLock()
        self._held: dict[object, _Claim] = {}
        # The part of the process's resident memory that belongs to no claim.
        self._unclaimed = 0.0

    def add(self, key: object, size: float) -> None:
        with self.lock:
            self._allocated()
            self._held[key] = _Claim(threading.get_ident(), size)

    def discard(self, key: object) -> None:
        with self.lock:
            self._held.pop(key, None)

    def outstanding(self, *, own: bool) -> float:
        """The bytes claimed and not yet allocated, with or without those of this thread."""
        with self.lock:
            claims = self._held.values()
            counted = sum(c.size for c in claims if own or c.thread != threading.get_ident())
            if not counted:
                return 0
            return counted * (1 - self._allocated() / sum(claim.size for claim in claims))

    def _allocated(self) -> float:
        resident = _resident_bytes()
        total = sum(claim.size for claim in self._held.values())
        allocated = min(max(0, resident - self._unclaimed), total)
        self._unclaimed = resident - allocated
        return allocated


def _resident_bytes() -> int:
    import psutil

    return int(psutil.Process().memory_info().rss)


class _Turns:
    """Lets work in as long as no more than it tolerates is running."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._running: set[object] = set()
        # The turn that began with none running, as long as no other has begun since.
        self._alone: object = None
        # The turn that all others wait behind. Without it, newcomers could keep one out for ever.
        self._first: object = None

    @property
    def running(self) -> int:
        return len(self._running)

    def has_been_alone(self, turn: object) -> bool:
        return self._alone is turn

    @contextmanager
    def take(self, tolerated: int, tick: Callable[[], None]) -> Iterator[object]:
        """A turn that tolerates no other keeps all others out until it ends."""
        turn = object()
        try:
            with self._changed:
                while self._first not in (None, turn) or self.running > tolerated:
                    self._first = self._first or turn
                    self._changed.wait(POLL_SECONDS)
                    tick()
                self._first = None if tolerated else turn
                self._alone = None if self._running else turn
                self._running.add(turn)
                self._changed.notify_all()
            yield turn
        finally:
            with self._changed:
                self._running.discard(turn)
                if self._first is turn:
                    self._first = None
                self._changed.notify_all()


_claims, _turns = _Claims(), _Turns()
if hasattr(os, "register_at_fork"):
    # The child has none of the threads that would end these claims or release these locks.
    os.register_at_fork(after_in_child=_claims.reset)
    os.register_at_fork(after_in_child=_turns.reset)
