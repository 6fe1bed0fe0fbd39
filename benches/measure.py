"""Timing, memory and input for the benchmark scripts."""

import argparse
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

import dotmark as dm

T = TypeVar("T")
Pair = tuple[NDArray[Any], NDArray[Any]]
DATA = os.environ.get("DOTMARK_DATA")
IMAGES = "the real images" if DATA else "generated images (set DOTMARK_DATA for the real ones)"


def pair(name: str, size: int, *, generated: bool = False) -> Pair:
    """Images 1001 and 1002 of a class."""
    real = DATA is not None and not generated
    images = dm.benchmark.load(str(DATA), name, size) if real else dm.benchmark.generate(name, size)
    return images[0].copy(), images[1].copy()


def repeated(run: Callable[[], tuple[float, T]]) -> tuple[float, T]:
    """The median of the seconds that `run` reports in half a second of runs, and its last value."""
    start, seconds = time.perf_counter(), []
    while True:
        taken, value = run()
        seconds.append(taken)
        if time.perf_counter() - start > 0.5:
            return statistics.median(seconds), value


def timed(call: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    def run() -> tuple[float, T]:
        start = time.perf_counter()
        value = call(*arguments, **options)
        return time.perf_counter() - start, value

    return repeated(run)


def apart(
    solve: Callable[..., dm.Solution], *arguments: Any, **options: Any
) -> tuple[float, float]:
    """Seconds and peak megabytes of a fresh process that finds the plan, usually on one thread."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_solve_here, solve, arguments, options).result()


def _solve_here(
    solve: Callable[..., dm.Solution], arguments: Any, options: Any
) -> tuple[float, float]:
    solution = solve(*arguments, **{"threads": 1} | options)
    assert solution.plan.nnz
    # Linux only. Unlike `ru_maxrss`, this mark is not inherited from the parent.
    status = Path("/proc/self/status").read_text()
    return solution.seconds, int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    shown = (f"{cell:.3g}" if isinstance(cell, float) and cell < 100 else cell for cell in cells)
    print(
        "|",
        " | ".join(f"{cell:.0f}" if isinstance(cell, float) else str(cell) for cell in shown),
        "|",
        flush=True,
    )


def table(title: str, *headings: str) -> None:
    print(f"\n{title}\n")
    row(*headings)
    row(*["---"] * len(headings))


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    """All of them, or those that the command line names."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    for name in parser.parse_args().only:
        by_name[name]()
