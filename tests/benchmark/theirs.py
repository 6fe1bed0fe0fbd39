"""Solvers such as users bring, sound and otherwise."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

import dotmark


def exact(source, target, p):
    return dotmark.solve_grid(source, target, p=p, mass="equal").cost


def untidy(source, target, p):
    print("chatter " * 100_000)
    os.write(1, b"more")
    assert sys.stdin.read() == ""
    cost = exact(source, target, p)
    source[:] = 0
    return cost


def confined(source, target, p):
    assert os.environ["OMP_NUM_THREADS"] == "1"
    assert sys.platform != "linux" or len(os.sched_getaffinity(0)) == 1
    return exact(source, target, p)


def wrong(source, target, p):
    return exact(source, target, p) * 1.001


def raises(source, target, p):
    raise KeyError("[bold]lost")


def exits(source, target, p):
    print("giving up", file=sys.stderr)
    os._exit(3)


def faults(source, target, p):
    os.abort()


def hangs(source, target, p):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    Path("pids.part").write_text(f"{os.getpid()} {child.pid}")
    Path("pids.part").replace("pids")
    time.sleep(600)


def hoards(source, target, p):
    hoard = b"x" * 600_000_000
    time.sleep(600)
    return len(hoard)


def counted(source, target, p):
    """Notes each call, and stalls on the call whose number the file `stall` holds."""
    with open("calls", "a") as calls:
        print(source.flat[0], target.flat[0], file=calls)
    if Path("stall").read_text() == str(len(Path("calls").read_text().splitlines())):
        hangs(source, target, p)
    return exact(source, target, p)


def kills_its_host_once(source, target, p):
    if not Path(__file__).with_name("killed").exists():
        Path(__file__).with_name("killed").touch()
        kills_its_host(source, target, p)
    return exact(source, target, p)


def kills_its_host(source, target, p):
    """For a test's own cluster: ends the Dask worker that started this process."""
    psutil.Process().parent().kill()
    time.sleep(600)


def takes_no_exponent(source, target):
    return 0
