"""dotmark against itself: growth with size, memory, threads, and hard images."""

import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from measure import IMAGES, Pair, apart, mean, pair, row, run_parts, table, timed
from scipy import ndimage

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

    def stars() -> Any:
        brightness = dots(size * size // 300) / rng.uniform(0.003, 1, i.shape)
        return ndimage.gaussian_filter(brightness, 1.5) + rng.uniform(0, 1e-5, i.shape)

    def blobs() -> Any:
        spots = np.column_stack([rng.uniform(0.15, 0.85, (3, 2)), [0.01, 0.03, 0.05]])
        return sum(bump(*spot) for spot in spots) + 1e-6

    def clouds() -> Any:
        smooth = ndimage.gaussian_filter(rng.normal(size=i.shape), size / 64)
        return np.maximum(smooth / smooth.std() - 0.5, 0) ** 3

    a, b = pair("GRFmoderate", size)
    photograph = pair("ClassicImages", size)[0].astype(np.float64)
    return {
        "star fields": (stars(), stars()),
        "three blobs on a floor of 10⁻⁶": (blobs(), blobs()),
        "patches of rain on a floor of 10⁻⁹": (clouds() + 1e-9, clouds() + 1e-9),
        "the same, rounded to tenths as by a radar": (
            clouds().round(1) + 1e-9,
            clouds().round(1) + 1e-9,
        ),
        "a photograph, and itself a pixel further": (photograph, np.roll(photograph, 1, 1)),
        "a photograph and its blurred copy": (photograph, ndimage.gaussian_filter(photograph, 2)),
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
    median = statistics.median(seconds(pair(name, 512)) for name in dm.benchmark.CLASSES)
    table(
        f"Hard images at 512², beside the classes' median of {median:.3g} s", "images", "s", "ratio"
    )
    for name, images in hard_images(512).items():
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


def verified(*images: Any, **options: Any) -> dm.Solution:
    solution = dm.solve_grid(*images, **options)
    assert solution.verify().optimal
    return solution


def largest() -> None:
    table("W₂ between generated GRFrough images", "size", "s", "peak MB, with `verify()`")
    for size in (2048, 4096):
        row(f"{size}²", *apart(verified, *pair("GRFrough", size, generated=True)))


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


def crowded() -> None:
    """On a machine with two cores, a process that only spins takes one of them."""
    pairs = [pair(name, 512) for name in dm.benchmark.CLASSES]
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinning:
        try:
            times = [(seconds(images), seconds(images, 2)) for images in pairs]
        finally:
            spinning.kill()
    one, two = map(mean, zip(*times, strict=True))
    table("W₂ at 512², beside a busy process", "one thread, s", "two threads, s", "ratio")
    row(one, two, two / one)


if __name__ == "__main__":
    run_parts(__doc__, classes, hard, cores, crowded, large, largest)
