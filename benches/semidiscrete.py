"""Errors, speed and memory of semi-discrete transport. Times are CPU seconds on one thread.

DOTMARK_DATA=folder python benches/semidiscrete.py errors --size 32 --pairs 45
DOTMARK_DATA=folder python benches/semidiscrete.py methods
DOTMARK_DATA=folder python benches/semidiscrete.py scale
"""

import csv
import itertools
import math
import os
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import click
import numpy as np

from dotmark._checks import Floats
from dotmark._runtime.control import Control
from dotmark._semidiscrete import Aha, induced_transport, solve_semidiscrete

T = TypeVar("T")

# The paper's mean precision error and relative Wasserstein error, at sizes 32 and 64.
PAPER = {
    "WhiteNoise": {32: (0.3098e-5, 0.031224), 64: (0.3400e-5, 0.027232)},
    "GRFrough": {32: (0.4261e-5, 0.018957), 64: (0.6327e-5, 0.008058)},
    "GRFmoderate": {32: (0.9840e-5, 0.003965), 64: (1.8471e-5, 0.001075)},
    "GRFsmooth": {32: (2.4910e-5, 0.001303), 64: (4.0698e-5, 0.000349)},
    "LogGRF": {32: (4.6378e-5, 0.000556), 64: (5.6221e-5, 0.000230)},
    "LogitGRF": {32: (1.6833e-5, 0.002008), 64: (3.7144e-5, 0.000682)},
    "CauchyDensity": {32: (3.9273e-5, 0.000988), 64: (8.2546e-5, 0.000289)},
    "Shapes": {32: (1.3435e-5, 0.003192), 64: (3.3610e-5, 0.000994)},
    "ClassicImages": {32: (0.7797e-5, 0.005119), 64: (1.8311e-5, 0.001512)},
    "MicroscopyImages": {32: (2.7111e-5, 0.001243), 64: (6.1215e-5, 0.000412)},
}
# Pairs by the gap between their numbers, odd first: the first five use each image once.
PAIRS = sorted(itertools.combinations(range(1001, 1011), 2), key=lambda p: (p[1] - p[0], ~p[0] & 1))

classes = click.option("--class", "names", multiple=True, default=list(PAPER), help="Repeatable.")


def data() -> Path:
    if not os.environ.get("DOTMARK_DATA"):
        raise click.ClickException("set DOTMARK_DATA to the folder with Data/ and costs.csv")
    return Path(os.environ["DOTMARK_DATA"])


def image(name: str, size: int, number: int) -> Floats:
    return np.loadtxt(data() / "Data" / name / f"data{size}_{number}.csv", delimiter=",")


def timed(call: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    best = math.inf
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        best = min(best, time.process_time() - start)
    return result, best


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


@click.group(help=__doc__)
def main() -> None:
    for method in ("newton", "aha"):  # loads SciPy outside the timings
        solve_semidiscrete(np.eye(3), np.eye(5, 2).cumsum(axis=1), method=method)


@main.command()
@classes
@click.option("--size", type=click.Choice(["32", "64"]), default="32")
@click.option("--pairs", default=5, help="For each class, up to 45.")
@click.option("--method", type=click.Choice(["aha", "newton"]), default="aha")
def errors(names: list[str], size: str, pairs: int, method: str) -> None:
    """The paper's table of precision error (PE) and relative Wasserstein error (RWE)."""
    with (data() / "costs.csv").open() as file:
        exact = {tuple(line[:4]): line[4] for line in csv.reader(file)}
    side = int(size)
    row("Class", "PE", "PE, paper", "RWE", "RWE, paper", "Ratio", "Steps", "Seconds")
    for name in names:
        figures = []
        for first, second in PAIRS[:pairs]:
            source, target = image(name, side, first), image(name, side, second)
            total = source.sum()
            solve = partial(induced_transport, source / total, target / total, (1.0, 1.0), method)
            plan, seconds = timed(partial(solve, Control(threads=1)))
            moves = np.subtract(np.divmod(plan.rows, side), np.divmod(plan.columns, side))
            cost = (plan.mass * moves**2).sum() * total
            blur = math.sqrt(cost / int(exact[name, size, str(first), str(second)])) - 1
            figures.append((plan.precision_error, blur, plan.iterations, seconds))
        pe, rwe, steps, seconds = np.mean(figures, axis=0)
        paper_pe, paper_rwe = PAPER[name][side]
        ours = f"{pe:.1e}", f"{paper_pe:.1e}", f"{rwe:.6f}", f"{paper_rwe:.6f}"
        row(name, *ours, f"{rwe / paper_rwe:.2f}", f"{steps:.0f}", f"{seconds:.2f}")


@main.command()
@classes
@click.option("--size", default=64)
@click.option("--tol", default=1e-5)
def methods(names: list[str], size: int, tol: float) -> None:
    """Seconds of each method to the same mass error, on images 1001 and 1002."""
    row("Class", "newton", "aha", "Ratio", "aha, multiscale", "Ratio")
    for name in names:
        source, target = image(name, size, 1001), image(name, size, 1002)
        sites, masses = np.argwhere(target), target[target > 0]
        solve = partial(solve_semidiscrete, source, sites, masses, tol=tol, threads=1)
        _, base = timed(partial(solve, method="newton"), repeats=3)
        cells = [f"{base:.3f}"]
        for method in (Aha(), Aha(multiscale=True)):
            _, seconds = timed(partial(solve, method=method))
            cells += [f"{seconds:.2f}", f"{seconds / base:.0f}"]
        row(name, *cells)


@main.command()
@classes
def scale(names: list[str]) -> None:
    """Newton on image 1001 at 512², to 10,000 and 100,000 uniformly random sites."""
    row("Class", "10,000 sites", "Steps", "100,000 sites", "Steps", "Growth")
    for name in names:
        density, cells, times = image(name, 512, 1001), [], []
        for count, repeats in ((10_000, 3), (100_000, 1)):
            sites = np.random.default_rng(0).uniform(-0.5, 511.5, (count, 2))
            result, seconds = timed(partial(solve_semidiscrete, density, sites, threads=1), repeats)
            cells += [f"{seconds:.2f}", str(result.iterations)]
            times.append(seconds)
        row(name, *cells, f"{times[1] / times[0]:.1f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {peak * (1 if sys.platform == 'darwin' else 1024) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
