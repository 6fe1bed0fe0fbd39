"""dotmark beside other exact solvers, on one thread and the same input. All costs must agree.

POT joins if it is installed. Any other solver for squared distances between images joins as a
command, which is called with two CSV files of integer masses. It prints the total cost and, if it
times itself, the seconds after that.
"""

import argparse
import importlib.util
import math
import resource
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import IMAGES, Pair, mean, pair, repeated, row, table, timed
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import dotmark as dm

# A peer answers with its seconds and its cost per unit of mass, or not at all.
Peer = Callable[[Pair], tuple[float, float] | None]
POT_MAX_SIZE = 64


def emd2(a: Any, b: Any, cost: Any) -> float:
    import ot

    return float(ot.emd2(a, b, cost, numItermax=2**31 - 1))


def pot_on_images(images: Pair, metric: str = "sqeuclidean") -> tuple[float, float] | None:
    """Building the cost matrix is not timed."""
    if len(images[0]) > POT_MAX_SIZE:
        return None
    places = np.indices(images[0].shape).reshape(2, -1).T
    a, b = (image.ravel() / image.sum() for image in images)
    return timed(emd2, a, b, cdist(places, places, metric))  # type: ignore[call-overload]


def command_on_images(
    command: str, gigabytes: float, seconds: float, images: Pair
) -> tuple[float, float] | None:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9),) * 2)

    def run() -> tuple[float, float]:
        start = time.perf_counter()
        words = subprocess.check_output(
            call, timeout=seconds, preexec_fn=cap, stderr=subprocess.DEVNULL
        ).split()
        taken = float(words[1]) if words[1:] else time.perf_counter() - start
        return taken, float(words[0]) / images[0].sum()

    with tempfile.TemporaryDirectory() as folder:
        call = [*shlex.split(command), f"{folder}/source.csv", f"{folder}/target.csv"]
        for path, image in zip(call[-2:], images, strict=True):
            np.savetxt(path, image, "%d", ",")
        try:
            return repeated(run)
        except subprocess.SubprocessError:
            return None


def agree(ours: float, theirs: float, what: str) -> None:
    if not math.isclose(ours, theirs, rel_tol=1e-8):
        raise SystemExit(f"{what}: dotmark found the cost {ours!r}, and the peer {theirs!r}")


def compare_images(peers: dict[str, Peer], sizes: list[int]) -> dict[str, dict[int, float]]:
    """Prints a table, and returns each solver's mean seconds by size."""
    table(
        f"W₂ on {IMAGES}: geometric means over the classes that the peer answered",
        "size",
        "peer",
        "classes",
        "peer, s",
        "dotmark, s",
        "ratio",
        "least ratio",
    )
    curves: dict[str, dict[int, float]] = {name: {} for name in ["dotmark", *peers]}
    for size in sizes:
        ours, answered = [], {name: list[tuple[float, float]]() for name in peers}
        for kind in dm.benchmark.CLASSES:
            images = pair(kind, size)
            seconds, solution = timed(dm.solve_grid, *images, threads=1)
            ours.append(seconds)
            for name, peer in peers.items():
                if (answer := peer(images)) is not None:
                    agree(solution.cost, answer[1], f"{name} on {kind} at {size}")
                    answered[name].append((answer[0], seconds))
        curves["dotmark"][size] = mean(ours)
        for name, times in answered.items():
            if times:
                theirs, own = map(mean, zip(*times, strict=True))
                curves[name][size] = theirs
                row(
                    f"{size}²",
                    name,
                    len(times),
                    theirs,
                    own,
                    theirs / own,
                    min(a / b for a, b in times),
                )
    return curves


def digit(rng: np.random.Generator) -> NDArray[np.float64]:
    """A curved pen stroke on 28 × 28 pixels."""
    angles = rng.uniform(0, 7) + np.cumsum(rng.normal(0.15, 0.2, 45))
    path = np.cumsum([np.cos(angles), np.sin(angles)], axis=1).T
    path = np.clip(path - path.mean(axis=0) + 13.5, 5, 22)
    distances = cdist(np.indices((28, 28)).reshape(2, -1).T, path).min(axis=1)
    return np.asarray(np.round(255 * np.clip(1.9 - distances, 0, 1)).reshape(28, 28))


def compare_with_pot() -> None:
    def contest(
        what: str, cases: list[tuple[Callable[[], dm.Solution], Callable[[], Any]]]
    ) -> None:
        times = []
        for ours, theirs in cases:
            (seconds, solution), (pot_seconds, cost) = timed(ours), theirs()
            agree(solution.cost, cost, what)
            times.append((pot_seconds, seconds))
        pot, own = map(mean, zip(*times, strict=True))
        row(what, pot, own, pot / own)

    def on_images(pairs: list[Pair], pot_metric: str, **options: Any) -> list[Any]:
        solve = partial(dm.solve_grid, threads=1, **options)
        return [
            (partial(solve, *images), partial(pot_on_images, images, pot_metric))
            for images in pairs
        ]

    def on_matrix(cost: Any, weighted: bool, method: str = "auto") -> Any:
        a, b = (
            rng.dirichlet(np.ones(len(cost)), 2)
            if weighted
            else np.full((2, len(cost)), 1 / len(cost))
        )
        return partial(dm.solve_matrix, cost, a, b, method=method, threads=1), partial(
            timed, emd2, a, b, cost
        )

    rng = np.random.default_rng(0)
    table("Other work, beside POT's emd2", "work", "POT, s", "dotmark, s", "ratio")
    contest(
        "28 × 28 digit-like images",
        on_images([(digit(rng), digit(rng)) for _ in range(6)], "sqeuclidean"),
    )
    contest("50 × 50 matrices", [on_matrix(rng.random((50, 50)), k % 2 == 0) for k in range(6)])
    cost = cdist(rng.normal(size=(3000, 32)), rng.normal(size=(3000, 32)), "sqeuclidean")
    contest("3,000 × 3,000 matrix, 32-dimensional points", [on_matrix(cost, False)])
    contest("the same with random masses", [on_matrix(cost, True)])
    contest(
        "the same, `network`, both kinds of masses",
        [on_matrix(cost, weighted, "network") for weighted in (False, True)],
    )
    x, y = rng.random((2, 8000, 2))
    points = partial(dm.solve_points, x, y, threads=1)
    contest(
        "8,000 points in the plane, POT's matrix included",
        [(points, partial(timed, lambda: emd2([], [], cdist(x, y, "sqeuclidean"))))],
    )
    images = [pair(kind, 64) for kind in dm.benchmark.CLASSES]
    contest("Euclidean W₁ at 64², ten classes", on_images(images, "euclidean", p=1))
    contest(
        "W₂ at 64² by `shielding`, three classes",
        on_images(images[::3][:3], "sqeuclidean", method="shielding"),
    )


def draw(curves: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        axes.loglog(list(curve), list(curve.values()), "o-", label=name)
    sizes = list(curves["dotmark"])
    axes.set_xticks(sizes, [f"{size}²" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.set(
        xlabel="image size", ylabel="seconds on one thread", title="Exact W₂ between two images"
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--command", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND")
    )
    parser.add_argument("--command-max-size", type=int, default=256)
    parser.add_argument("--sizes", type=int, nargs="*", default=[32, 64, 128, 256, 512])
    parser.add_argument("--gigabytes", type=float, default=8, help="a command's memory cap")
    parser.add_argument("--seconds", type=float, default=300, help="a command's time limit")
    parser.add_argument("--plot", type=Path, help="draw time against size into this file")
    options = parser.parse_args()

    def by_command(command: str, images: Pair) -> tuple[float, float] | None:
        if len(images[0]) > options.command_max_size:
            return None
        return command_on_images(command, options.gigabytes, options.seconds, images)

    peers: dict[str, Peer] = {
        name: partial(by_command, command) for name, command in options.command
    }
    if importlib.util.find_spec("ot"):
        peers["POT"] = pot_on_images
    curves = compare_images(peers, options.sizes)
    if options.plot:
        draw(curves, options.plot)
    if "POT" in peers:
        compare_with_pot()


if __name__ == "__main__":
    main()
