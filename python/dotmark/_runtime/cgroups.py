"""The memory limits of Linux's control groups."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import product
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

# Where /proc and /sys are.
_ROOT = Path("/")


class _CgroupVersion(NamedTuple):
    """The names that a version of Linux's control groups has for things."""

    # In /proc/self/cgroup and the mount's options. Version 2 has one tree, listed under no name.
    controller: str
    file_system: str
    usual_mount: str
    # Above `memory.high` a process is not killed, but is slowed until it seems to hang.
    limits: tuple[str, ...]
    usage: str
    # The fields of memory.stat, children included, for what the kernel cannot simply drop.
    anonymous: str
    shared: str


_CGROUP_VERSIONS = (
    _CgroupVersion(
        "",
        "cgroup2",
        "/sys/fs/cgroup",
        ("memory.max", "memory.high"),
        "memory.current",
        "anon",
        "shmem",
    ),
    _CgroupVersion(
        "memory",
        "cgroup",
        "/sys/fs/cgroup/memory",
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        "total_rss",
        "total_shmem",
    ),
)


def cgroup_room() -> Iterator[int]:
    """What is left under each limit, from this process's cgroup up. Slurm limits a parent."""
    own, mounts = (_text(_ROOT / "proc/self" / name) for name in ("cgroup", "mountinfo"))
    for version in _CGROUP_VERSIONS:
        for folder, name in _limit_files(version, _ROOT, own, mounts):
            with suppress(ValueError):  # There is no such file, or the limit is "max".
                limit = int(_text(folder / name))
                fields = dict(line.split() for line in _text(folder / "memory.stat").splitlines())
                # In version 1 this tells of the parents that a container does not show.
                limit = min(limit, int(fields.get("hierarchical_memory_limit", limit)))
                used = int(fields.get(version.anonymous) or _text(folder / version.usage))
                yield limit - used - int(fields.get(version.shared, 0))


@lru_cache(maxsize=4)
def _limit_files(version: _CgroupVersion, *place: Any) -> list[tuple[Path, str]]:
    """Finding them takes longer than reading them."""
    files = product(_cgroup_folders(version, *place), version.limits)
    return [(folder, name) for folder, name in files if (folder / name).exists()]


def _cgroup_folders(
    version: _CgroupVersion, root: Path, groups: str, mounts: str
) -> Iterator[Path]:
    """The folders of this process's cgroup and of the parents that it is charged to."""
    own = PurePosixPath("/")
    for line in groups.splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if version.controller in controllers.split(","):
            own = PurePosixPath(path)
    for top, mount in list(_cgroup_mounts(version, mounts)) or [("/", version.usual_mount)]:
        inside = own.is_relative_to(top) and ".." not in own.relative_to(top).parts
        below = own.relative_to(top) if inside else PurePosixPath()
        base = root / mount.lstrip("/")
        yield base / below
        for parent in below.parents:
            if _text(base / parent / "memory.use_hierarchy").strip() != "0":
                yield base / parent


def _cgroup_mounts(version: _CgroupVersion, mounts: str) -> Iterator[tuple[str, str]]:
    """The cgroup at the top of each mount, which in a container may be its own, and the place."""
    for line in mounts.splitlines():
        mount, _, kind = line.partition(" - ")
        match mount.split(" "), kind.split(" "):
            case [_, _, _, top, place, *_], [version.file_system, _, options]:
                if version.controller in ("", *options.split(",")):
                    yield _unescaped(top), _unescaped(place)


def _unescaped(path: str) -> str:
    """The kernel writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(file: Path) -> str:
    try:
        with open(file, "rb", buffering=0) as stream:
            return stream.read().decode(errors="surrogateescape")
    except OSError:
        return ""
