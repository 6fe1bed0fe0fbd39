"""dotmark against itself: growth with size, memory, threads, and hard images."""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from measure import IMAGES, Pair, apart, mean, pair, row, run_parts, table, timed

import dotmark as dm


def seconds(images: Pair, threads: int = 1, **options: Any) -> float:
    return timed(dm.solve_grid, *images, threads=threads, **options)[0]


def hard_images(size: int) -> dict[str, Pair]:
    rng = np.random.default_rng(0)
    i, j = np.indices((size, size)) / size

    def bump(row: float, column: float, width: float) -> Any:
        return np.exp(-((i - row) ** 2 + (j - column) ** 2) / (2 * width**2))

    def dots(count: int) -> Any:
        return rng.permutation(size * size).reshape(size, size) < count

    def real(image: Any) -> Any:
        return image * rng.uniform(0.999, 1.001, image.shape)

    a, b = pair("GRFmoderate", size)
    return {
        "masses exp(4 × normal)": (
            np.exp(4 * rng.normal(size=i.shape)),
            np.exp(4 * rng.normal(size=i.shape)),
        ),
        "dots on 1% of the pixels": (dots(size * size // 100), dots(size * size // 100)),
        "dots on 10% of the pixels": (dots(size * size // 10), dots(size * size // 10)),
        "narrow Gaussians far apart": (bump(0.2, 0.2, 0.02), bump(0.8, 0.7, 0.035)),
        "uniform to 5 points": (np.ones(i.shape), dots(5)),
        "uniform to 50 points": (np.ones(i.shape), dots(50)),
        "real-valued masses": (real(a), real(b)),
    }


def classes() -> None:
    headings = (
        "W₂ 256², s",
        "W₂ 512², s",
        "growth",
        "peak MB",
        "on two threads, s",
        "cityblock W₁ 512², s",
    )
    table(f"By class, on {IMAGES}", "class", *headings)
    rows = []
    for name in dm.benchmark.CLASSES:
        small, images = seconds(pair(name, 256)), pair(name, 512)
        large, peak = apart(dm.solve_grid, *images)
        rows.append(
            (
                small,
                large,
                large / small,
                peak,
                seconds(images, 2),
                seconds(images, p=1, metric="cityblock"),
            )
        )
        row(name, *rows[-1])
    row("geometric mean", *map(mean, zip(*rows, strict=True)))


def hard() -> None:
    median = statistics.median(seconds(pair(name, 256)) for name in dm.benchmark.CLASSES)
    table(
        f"Hard images at 256², beside the classes' median of {median:.3g} s", "images", "s", "ratio"
    )
    for name, images in hard_images(256).items():
        taken = seconds(images)
        row(name, taken, taken / median)


def large() -> None:
    table("Generated images", "class", "512², s", "1024², s", "growth", "peak MB")
    rows = []
    for name in dm.benchmark.CLASSES:
        small = seconds(pair(name, 512, generated=True))
        taken, peak = apart(dm.solve_grid, *pair(name, 1024, generated=True))
        rows.append((small, taken, taken / small, peak))
        row(name, *rows[-1])
    row("geometric mean", *map(mean, zip(*rows, strict=True)))


def largest() -> None:
    table("Large problems", "work", "s", "peak MB")
    row(
        "W₂ at 2048², generated GRFrough",
        *apart(dm.solve_grid, *pair("GRFrough", 2048, generated=True)),
    )


def _all_pairs(images: Any, threads: int = 1) -> float:
    start = time.perf_counter()
    dm.pairwise(images, threads=threads)
    return time.perf_counter() - start


def cores() -> None:
    """Two processes that share nothing show how much the machine's second core is worth."""
    images = dm.benchmark.generate("GRFmoderate", 128)[:8]
    gains = []
    with ProcessPoolExecutor(2) as pool:
        for _ in range(5):
            one, two = _all_pairs(images), _all_pairs(images, 2)
            gains.append((one / two, 2 * one / max(pool.map(_all_pairs, [images] * 2))))
    table(
        "Two cores against one, on 28 pairs at 128²; median of five",
        "`pairwise`",
        "two separate processes",
    )
    row(*map(statistics.median, zip(*gains, strict=True)))


if __name__ == "__main__":
    run_parts(__doc__, classes, hard, cores, large, largest)
