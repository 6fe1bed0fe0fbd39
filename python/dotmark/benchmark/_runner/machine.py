"""The machine under a worker process: its description, and one core of it."""

import os
import platform
import socket
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path


@cache
def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
                break
    return f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"


@cache
def versions(package: str | None) -> str:
    """Of Python, this package, what it computes with, and the solver's `package`."""
    found = [f"Python {platform.python_version()}"]
    for name in dict.fromkeys(filter(None, ["dotmark", "numpy", "scipy", package])):
        with suppress(metadata.PackageNotFoundError, ValueError):
            found.append(f"{name} {metadata.version(name)}")
    return ", ".join(found)


def take_core() -> socket.socket | None:
    """Confine this process to one core, where the system can, and return the claim on it.

    Workers of any run on the machine must not choose the same core while another is free. The
    claim is an abstract socket name: it has one owner, leaves no file, and ends with the process.
    """
    if sys.platform != "linux":
        return None
    import psutil

    # From the top, as the first cores handle most interrupts.
    cores = sorted(os.sched_getaffinity(0), reverse=True)
    claim = socket.socket(socket.AF_UNIX)
    chosen = cores[os.getpid() % len(cores)]
    for core in cores:
        with suppress(OSError):
            claim.bind(f"\0dotmark-bench-core-{core}")
            chosen = core
            break
    for thread in psutil.Process().threads():
        with suppress(ProcessLookupError):
            os.sched_setaffinity(thread.id, {chosen})
    return claim
