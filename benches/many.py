"""Collections: many small pairs beside other solvers, search, threads and memory.

The package `wasserstein` needs NumPy 1, so it runs in the Python that WASSERSTEIN_PYTHON names.
"""

import importlib
import multiprocessing
import os
import pickle
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from measure import row, run_parts, table, timed
from scipy import ndimage
from scipy.spatial.distance import cdist

import dotmark as dm

WASSERSTEIN = """
import pickle, sys, time, numpy as np, wasserstein
sides = pickle.load(sys.stdin.buffer)
rows, columns = ([np.column_stack([a, x]) for x, a in side] for side in sides)
solver = wasserstein.PairwiseEMD(R=1.0, norm=True, num_threads=1, verbose=0)
start = time.perf_counter()
solver(rows, columns)
print(time.perf_counter() - start, solver.emds().sum())
"""


def clouds(count: int, size: int, seed: int = 0) -> list[dm.Cloud]:
    rng = np.random.default_rng(seed)
    sizes = rng.integers(size * 4 // 5, size * 6 // 5 + 1, count)
    return [dm.Cloud(rng.normal(size=(n, 2)), rng.dirichlet(np.ones(n))) for n in sizes]


def blobs(count: int) -> Any:
    """8-bit images of 28², about a third of each with mass."""
    rng, images = np.random.default_rng(0), np.empty((count, 28, 28), np.uint8)
    for part in np.split(images, max(1, count // 1000)):
        smooth = ndimage.gaussian_filter(rng.normal(size=part.shape), (0, 3, 3))
        smooth -= np.quantile(smooth, 2 / 3, axis=(1, 2), keepdims=True)
        part[:] = 255 * smooth.clip(0) / smooth.max(axis=(1, 2), keepdims=True)
    return images


def by_pot(x: dm.Cloud, y: dm.Cloud) -> Any:
    import ot

    return ot.emd2(x.masses, y.masses, cdist(x.points, y.points), check_marginals=False)


def by_opencv(x: dm.Cloud, y: dm.Cloud) -> Any:
    cv2 = importlib.import_module("cv2")
    a, b = (np.column_stack([own.masses, own.points]).astype(np.float32) for own in (x, y))
    return cv2.EMD(a, b, cv2.DIST_L2)[0]


def in_a_loop(solve: Callable[[dm.Cloud, dm.Cloud], Any], *sides: list[dm.Cloud]) -> Any:
    return sum(solve(x, y) for x in sides[0] for y in sides[1])


def by_wasserstein(*sides: list[dm.Cloud]) -> tuple[float, float] | None:
    if not (python := os.environ.get("WASSERSTEIN_PYTHON")):
        return None
    plain = [[(own.points.tolist(), own.masses.tolist()) for own in side] for side in sides]
    done = subprocess.run(
        [python, "-c", WASSERSTEIN], input=pickle.dumps(plain), capture_output=True, check=True
    )
    seconds, total = map(float, done.stdout.split())
    return seconds, total


def peers() -> None:
    for peer in by_opencv, by_pot:
        peer(*clouds(2, 10))  # The first call imports it.
    table(
        "W₁ between weighted clouds, µs per pair",
        "points",
        "dotmark",
        "wasserstein",
        "OpenCV",
        "POT",
    )
    for size, count in ((10, 150), (30, 70), (60, 40), (150, 15)):
        sides = clouds(count, size), clouds(count, size, 1)
        ours, matrix = timed(dm.pairwise, *sides, p=1, threads=1)
        others = [
            by_wasserstein(*sides),
            *(timed(in_a_loop, peer, *sides) for peer in (by_opencv, by_pot)),
        ]
        assert all(np.isclose(other[1], matrix.sum(), rtol=1e-4) for other in others if other)
        row(
            size, ours * 1e6 / matrix.size, *(x[0] * 1e6 / matrix.size if x else "" for x in others)
        )


def threads() -> None:
    table("A second thread", "work", "one, s", "two, s", "gain")
    small, larger, index = clouds(1000, 10), clouds(300, 30), dm.Index(images := blobs(3000))
    calls: dict[str, Callable[[int], object]] = {
        "499,500 pairs of 10 points": lambda n: dm.pairwise(small, p=1, threads=n),
        "44,850 pairs of 30 points": lambda n: dm.pairwise(larger, p=1, threads=n),
        "4,950 pairs of 28² images": lambda n: dm.pairwise(images[:100], threads=n),
        "100 queries among 3,000 of those": lambda n: index.query(images[:100, ::-1], 5, threads=n),
    }
    for name, call in calls.items():
        one, two = (min(timed(call, n)[0] for _ in range(2)) for n in (1, 2))
        row(name, one, two, one / two)


def _megabytes(name: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(name)[2].split()[0]) * 1024 / 1e6


def _million_pairs() -> tuple[float, ...]:
    sides, before, start = (
        (clouds(1000, 10), clouds(1000, 10, 1)),
        _megabytes("VmRSS:"),
        time.perf_counter(),
    )
    dm.pairwise(*sides, p=1, threads=1)
    return time.perf_counter() - start, _megabytes("VmHWM:") - before


def _large_index() -> tuple[float, ...]:
    images, before, start = blobs(100_000), _megabytes("VmRSS:"), time.perf_counter()
    index = dm.Index(images)
    index.query(images[:1, ::-1], 5, threads=1)
    ready = time.perf_counter()
    index.query(images[1:101, ::-1], 5, threads=1)
    return ready - start, _megabytes("VmHWM:") - before, (time.perf_counter() - ready) / 100


def memory() -> None:
    table("At full size", "work", "s", "MB beyond the input", "s per further query")
    for name, work in (
        ("a million pairs of 10 points", _million_pairs),
        ("an index of 100,000 images of 28², and a first query", _large_index),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row(name, *pool.submit(work).result())


if __name__ == "__main__":
    run_parts(__doc__, peers, threads, memory)
