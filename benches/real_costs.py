"""W₁ on images and maps, clouds of points, and matrices: at full size, and beside other solvers."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from measure import IMAGES, apart, pair, row, run_parts, table, timed
from options import assigned, fields
from peers import agree
from scipy import ndimage, sparse, spatial

import dotmark as dm

# OR-Tools takes whole costs, so it gets them in units of this share of the largest.
QUANTUM = 2.0**-36


def clouds(count: int, dimension: int) -> tuple[Any, Any]:
    """A normal cloud and a uniform one."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(count, dimension)), 2 * rng.random((count, dimension))


def neighbours(count: int, allowed: int) -> Any:
    x, y = np.random.default_rng(0).random((2, count, 2))
    distances, columns = spatial.KDTree(y).query(x, allowed)
    pairs = np.repeat(np.arange(count), allowed), np.ravel(columns)
    return sparse.coo_array((np.ravel(distances) ** 2, pairs), (count, count))


def earth_movers() -> None:
    table(f"Euclidean W₁ on GRFmoderate of {IMAGES}", "work", "s", "peak MB")
    solve = partial(apart, dm.solve_grid, p=1)
    row("256²", *solve(*pair("GRFmoderate", 256)))
    row("256², two threads", *solve(*pair("GRFmoderate", 256), threads=2))
    row("512²", *solve(*pair("GRFmoderate", 512)))
    solution = dm.solve_grid(*pair("GRFmoderate", 512), p=1)
    row("its `verify()`", timed(solution.verify)[0], "")
    row("512², `rtol=1e-3`", *solve(*pair("GRFmoderate", 512), rtol=1e-3))
    row("smooth fields, 128³, `rtol=1e-2`", *solve(*fields(128), rtol=1e-2))


def maps() -> None:
    table("W₁ between smooth world maps of 1°", "work", "s", "peak MB")
    noise = np.random.default_rng(0).normal(size=(3, 180, 360))
    smooth = ndimage.gaussian_filter(noise, (0, 8, 8), mode="wrap")
    a, b, _ = np.exp(smooth / smooth.std())
    world = dm.Grid(a, origin=(-89.5, 0))
    solve = partial(apart, dm.solve_grid, world, world.with_masses(b), p=1, metric="greatcircle")
    row("great circles", *solve())
    row("great circles, `rtol=1e-3`", *solve(rtol=1e-3))


def points() -> None:
    table("W₂ from a normal cloud to a uniform one", "points", "dimensions", "s", "peak MB")
    sizes = (100_000, 2), (1_000_000, 2), (30_000, 3), (16_000, 10), (30_000, 128), (4000, 784)
    for count, dimension in sizes:
        row(f"{count:,}", dimension, *apart(dm.solve_points, *clouds(count, dimension)))
    rng, counts = np.random.default_rng(0), np.zeros((2, 8000))
    weights = 0.1 + rng.random((2, 100_000))
    row("100,000, with weights", 2, *apart(dm.solve_points, *clouds(100_000, 2), *weights))
    row("80,000 on 64 places", 3, *apart(dm.solve_points, *rng.integers(0, 4, (2, 80_000, 3))))
    counts[0, :20] = counts[1, 20:40] = 1
    words = rng.normal(size=(8000, 300))
    row("20 of 8,000 with mass", 300, *apart(dm.solve_points, words, words, *counts))


def by_lapx(cost: Any) -> float:
    return float(importlib.import_module("lap").lapjv(cost)[0])


def by_or_tools(cost: Any) -> float:
    """Its minimum-cost flow. The plan is priced with the costs as given."""
    flow = importlib.import_module("ortools.graph.python.min_cost_flow").SimpleMinCostFlow()
    cost, count = sparse.coo_array(cost), cost.shape[0]
    whole = np.rint(cost.data / (QUANTUM * cost.data.max())).astype(np.int64)
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        cost.row, count + cost.col, np.ones_like(whole), whole
    )
    flow.set_nodes_supplies(np.arange(2 * count), np.repeat([1, -1], count))
    if flow.solve() != flow.OPTIMAL:
        raise SystemExit("OR-Tools found no optimum")
    return float(flow.flows(arcs) @ cost.data)


def by_distances(x: Any, y: Any) -> float:
    return dm.solve_matrix(spatial.distance.cdist(x, y, "sqeuclidean"), threads=1).cost


def by_a_product(x: Any, y: Any) -> float:
    """The quickest way to the matrix. It loses digits for clouds far from the origin."""
    cost = (x * x).sum(axis=1)[:, None] + (y * y).sum(axis=1) - 2 * x @ y.T
    return dm.solve_matrix(cost, threads=1).cost


def assignments() -> None:
    peers: dict[str, Callable[[Any], float]] = {
        "SciPy": assigned,
        "lapx": by_lapx,
        "OR-Tools": by_or_tools,
    }
    table("Assignments, in milliseconds", "costs", *peers, "dotmark")
    rng = np.random.default_rng(0)
    work = {f"random, {n:,} × {n:,}": rng.random((n, n)) for n in (8, 32, 64, 128, 512, 2000)}
    work["2,000 points in the plane"] = spatial.distance.cdist(*clouds(2000, 2)) ** 2
    work["50,000 points, 30 allowed targets each"] = neighbours(50_000, 30)
    for what, cost in work.items():
        seconds, solution = timed(dm.solve_matrix, cost, threads=1)
        cells: list[object] = []
        for name, peer in peers.items():
            if sparse.issparse(cost) and peer is not by_or_tools:
                cells.append("")
                continue
            peer(np.ones((1, 1)))  # Its import is not timed.
            taken, total = timed(peer, cost)
            agree(solution.cost, total / cost.shape[0], f"{name} on {what}")
            cells.append(1e3 * taken)
        row(what, *cells, 1e3 * seconds)


def points_or_matrix() -> None:
    ways = {"`cdist`": by_distances, "a product": by_a_product}
    table("Points, or their matrix; in seconds", "points", "dimensions", *ways, "`solve_points`")
    doubles = (100, 784), (1000, 300), (4000, 10), (4000, 64), (4000, 784)
    singles = (256, 3072), (1024, 3072)
    for count, dimension in doubles + singles:
        is_single = (count, dimension) in singles
        x, y = (own.astype("f4" if is_single else "f8") for own in clouds(count, dimension))
        ours, solution = timed(dm.solve_points, x, y, threads=1)
        theirs = [timed(way, x, y) for way in ways.values()]
        for _, cost in theirs[: 1 if is_single else 2]:
            agree(solution.cost, cost, f"{count} points")
        row(
            f"{count:,}" + is_single * ", `float32`",
            dimension,
            *(seconds for seconds, _ in theirs),
            ours,
        )


if __name__ == "__main__":
    run_parts(__doc__, earth_movers, maps, points, assignments, points_or_matrix)
