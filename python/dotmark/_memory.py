"""Refusing work that would not fit in memory, before anything is allocated."""

import sys
from pathlib import Path

from dotmark._errors import TooLargeError

# Asking the system costs more than a small solve takes, so small needs are taken on trust.
_TRUSTED_BYTES = 8 << 20

# The limit, the statistics and the field of unreclaimable use, in cgroup versions 2 and 1.
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def require_memory(needed: float, what: str, advice: str = "") -> None:
    """Raise unless `needed` bytes are free. `what` is the subject of the message."""
    if needed > _TRUSTED_BYTES and needed > (free := free_memory()):
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory, and {free / 1e9:,.2f} GB "
            f"is free{'; ' if advice else ''}{advice}"
        )


def free_memory() -> int:
    """Bytes that this process can still take, under the machine's, container's and its own caps."""
    import psutil

    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(cap - taken)
        room += _container_room()
    return max(0, int(min(room)))


def _container_room() -> list[int]:
    root = Path("/sys/fs/cgroup")
    for limit, statistics, field in _CGROUP_FILES:
        try:
            fields = dict(line.split() for line in (root / statistics).read_text().splitlines())
            return [int((root / limit).read_text()) - int(fields[field])]
        except (OSError, ValueError, KeyError):
            continue
    return []
