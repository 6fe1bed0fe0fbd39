"""Transport inside a loop: losses, warm starts and barycentres."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from measure import IMAGES, mean, pair, row, run_parts, table, timed
from options import fields
from real_costs import clouds
from scipy import spatial

import dotmark as dm

CLASSES = "GRFmoderate", "LogGRF", "Shapes", "ClassicImages", "MicroscopyImages"


def losses() -> None:
    import torch

    from dotmark.torch import grid_cost

    geomloss = importlib.import_module("geomloss")
    torch.set_num_threads(1)
    images = np.concatenate([dm.benchmark.generate("GRFmoderate", 64, seed) for seed in range(13)])
    a, b = (side / side.sum((1, 2), keepdims=True) for side in (images[:64], images[64:128]))

    def bare() -> Any:
        return np.array([dm.solve_grid(*own, threads=1).cost for own in zip(a, b, strict=True)])

    def step(loss: Callable[[Any, Any], Any], dtype: Any) -> Any:
        source, target = (torch.tensor(side, dtype=dtype, requires_grad=True) for side in (a, b))
        costs = loss(source, target)
        costs.sum().backward()
        return costs.detach().numpy()

    def blurred(source: Any, target: Any, scaling: float) -> Any:
        """GeomLoss has the unit square, and half the squared distance."""
        sinkhorn = geomloss.sinkhorn_divergence
        return 2 * 64**2 * sinkhorn(source[:, None], target[:, None], scaling=scaling)

    headings = "loss", "s", "times the bare solves", "median error", "greatest error"
    table("Forward and backward on 64 pairs of generated GRFmoderate images of 64²", *headings)
    calls: dict[str, Callable[[], Any]] = {
        "`solve_grid` alone": bare,
        "`grid_cost`": partial(step, partial(grid_cost, threads=1), torch.float64),
        "`grid_cost`, two threads": partial(step, partial(grid_cost, threads=2), torch.float64),
        "GeomLoss": partial(step, partial(blurred, scaling=0.5), torch.float32),
        "GeomLoss, `scaling=0.9`": partial(step, partial(blurred, scaling=0.9), torch.float32),
    }
    # The quick ones take turns, so that noise hits all alike. The median leaves out the first
    # calls, which import and compile.
    *quick, slow = calls.values()
    turns = [[timed(call) for call in quick] for _ in range(7)]
    results = [sorted(own, key=lambda result: result[0])[3] for own in zip(*turns, strict=True)]
    results.append(timed(slow))
    for name, (seconds, costs) in zip(calls, results, strict=True):
        errors = np.abs(costs / results[0][1] - 1)
        shares = f"{np.median(errors):.1%}", f"{errors.max():.1%}"
        row(name, seconds, seconds / results[0][0], *shares)


def gain(solve: Callable[..., dm.Solution], before: Any, after: Any) -> tuple[float, float]:
    """The seconds from a cold start, and how many times faster it is from the solution before."""
    start = solve(*before)
    (cold, expected), (warm, found) = (
        timed(solve, *after, start=own, threads=1) for own in (None, start)
    )
    assert abs(found.cost - expected.cost) <= 1e-9 * expected.cost
    return cold, cold / warm


def warm_starts() -> None:
    rng = np.random.default_rng(0)

    def changed(*sides: Any) -> list[Any]:
        return [side * rng.normal(1, 0.01, side.shape) for side in sides]

    def moved(*sides: Any) -> list[Any]:
        steps = (np.median(spatial.KDTree(x).query(x[:300], 2)[0], axis=0)[1] / 100 for x in sides)
        pairs = zip(sides, steps, strict=True)
        return [x + rng.normal(0, step / x.shape[1] ** 0.5, x.shape) for x, step in pairs]

    table(f"Each mass changes by 1%, on {IMAGES}", "work", "cold, s", "gain")
    grids: list[tuple[str, int, dict[str, Any]]] = [(f"W₂, {n}²", n, {}) for n in (64, 256, 512)]
    grids += [
        ("W₂, 256², `periodic=True`", 256, {"periodic": True}),
        ("cityblock W₁, 256²", 256, {"p": 1, "metric": "cityblock"}),
        ("Euclidean W₁, 128²", 128, {"p": 1}),
    ]
    for name, size, options in grids:
        pairs = (pair(each, size) for each in CLASSES)
        results = [gain(partial(dm.solve_grid, **options), own, changed(*own)) for own in pairs]
        row(name, *map(mean, zip(*results, strict=True)))
    row("W₂, smooth fields, 32³", *gain(dm.solve_grid, fields(32), changed(*fields(32))))

    headings = "work", "masses change: cold, s", "gain", "points move: cold, s", "gain"
    table("From a normal cloud to a uniform one, with equal masses", *headings)
    for count, dimension, p in ((20_000, 2, 2), (100_000, 2, 2), (4000, 10, 2), (4000, 2, 1)):
        places, masses = clouds(count, dimension), np.ones((2, count))
        solve, before = partial(dm.solve_points, p=p), (*places, *masses)
        results = [gain(solve, before, (*places, *changed(*masses)))]
        results.append(gain(solve, before, (*moved(*places), *masses)))
        row(f"W{'₁₂'[p - 1]}, {count:,} points, {dimension} dimensions", *results[0], *results[1])
    for dimension in (2, 32):
        places, masses = clouds(2000, dimension), np.ones((2, 2000))
        costs, later = (
            spatial.distance.cdist(x, y, "sqeuclidean") for x, y in (places, moved(*places))
        )
        solve = partial(dm.solve_matrix, mass="normalize")
        results = [gain(solve, (costs, *masses), (costs, *changed(*masses)))]
        results.append(gain(solve, (costs, *masses), (later, *masses)))
        row(f"a matrix of 2,000 points, {dimension} dimensions", *results[0], *results[1])


def barycentres() -> None:
    headings = "class", "s", "times one pair", "rounds", "cost", "proven gap"
    table("The barycentre of four generated images of 512²", *headings)
    for name in ("GRFmoderate", "Shapes", "ClassicImages"):
        images = dm.benchmark.generate(name, 512)[:4]
        one = mean(dm.solve_grid(images[k - 1], images[k], threads=1).seconds for k in range(4))
        result = dm.barycenter(images, threads=1)
        figures = result.iterations, result.cost, result.cost - result.lower_bound
        row(name, result.seconds, result.seconds / one, *figures)


if __name__ == "__main__":
    run_parts(__doc__, losses, warm_starts, barycentres)
