"""A search for cliffs: inputs of every shape on every route, beside the median of their size.

It lists those that take over ten times that median. A solve is ended after `MOST_SECONDS`.
"""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from measure import row, run_parts, table
from scipy import ndimage, sparse, spatial

import dotmark as dm

CLIFF, MOST_SECONDS = 10, 20
#: The name of an input, and a call that solves it.
Cases = Iterator[tuple[str, Callable[..., dm.Solution]]]

rng = np.random.default_rng(0)


def clouds(count: int, dimension: int) -> Iterator[tuple[Any, ...]]:
    def plain(scale: Any = 1) -> Any:
        return scale * rng.random((2, count, dimension))

    def curve(*axes: Any) -> Any:
        return np.stack([*axes, *[0 * axes[0]] * (dimension - len(axes))], axis=-1)

    turns, centres = 2 * np.pi * rng.random((2, count)), rng.random((20, dimension))
    x, y = plain()
    yield "uniform", x, y
    yield "apart", x, y + 100
    yield "clusters", *(centres[rng.integers(20, size=(2, count))] + plain(0.01))
    yield "ties", *np.floor(plain(max(2, (4 * count) ** (1 / dimension))))
    yield "one outlier", np.vstack([x[:1] + 1e6, x[1:]]), y
    yield "heavy tails", *rng.standard_cauchy((2, count, dimension))
    yield "lopsided", x[: count // 100], np.vstack([y, x])
    yield "near copies", x, x + 1e-6 * y
    if dimension > 1:
        yield "a line", *curve(turns, 2 * turns)
        yield "a ring", *curve(np.cos(turns), np.sin(turns))
        yield "a blurred ring", *(curve(np.cos(turns), np.sin(turns)) + plain(0.01))
        yield "a spiral", *curve(turns * np.cos(3 * turns), turns * np.sin(3 * turns))


def masses(*shape: int) -> Iterator[tuple[Any, ...]]:
    noise = rng.normal(size=(2, *shape))
    smooth = ndimage.gaussian_filter(noise, (0, *[max(shape) / 20] * len(shape)))
    a, b = np.exp(smooth / smooth.std())
    places = np.indices(shape).T / shape
    yield "smooth", a, b
    yield "noise", *np.abs(noise)
    yield "ties", *np.floor(np.abs(noise) + 0.5)
    yield "heavy tails", *np.exp(4 * noise)
    yield "one outlier", np.where(a == a.max(), 1e6 * a, a), b
    yield "few bins", *(noise > np.quantile(noise, 0.99))
    yield "lopsided", noise[0] > np.quantile(noise, 0.999), b
    yield "near copies", a, a * (1 + 1e-6 * noise[0])
    yield "narrow bumps", *(np.exp(-200 * ((places - at) ** 2).sum(-1)).T for at in (0.3, 0.6))


def sweep(what: str, cases: Cases) -> None:
    seconds = {}
    for name, solve in cases:
        try:
            seconds[name] = solve(threads=1, time_limit=MOST_SECONDS).seconds
        except dm.TimeLimitError:
            seconds[name] = MOST_SECONDS
    median = statistics.median(seconds.values())
    cliffs = (
        f"{name} {own / median:.0f}×" for name, own in seconds.items() if own > CLIFF * median
    )
    row(what, median, ", ".join(cliffs))


def heading(title: str) -> None:
    table(title, "problem", "median, s", f"over {CLIFF} times that")


def points() -> None:
    heading("Points")
    problems: list[tuple[int, int, dict[str, Any]]] = [(10_000, 2, {"p": p}) for p in (2, 1, 20)]
    problems += [(3000, 2, {"p": 0.5}), (5000, 2, {"period": 1}), (5000, 3, {}), (3000, 32, {})]
    problems += [(20_000, 1, {}), (20_000, 1, {"period": 1}), (20_000, 1, {"period": 1, "p": 1})]
    for count, dimension, options in problems:
        cases = (
            (name, partial(dm.solve_points, x, y, **options))
            for name, x, y in clouds(count, dimension)
        )
        sweep(f"{count:,} in {dimension} dimensions, {options}", cases)
    weighted = (
        (name, partial(dm.solve_points, x, y, rng.random(len(x)), rng.random(len(y))))
        for name, x, y in clouds(10_000, 2)
    )
    sweep("10,000 in 2 dimensions, with weights", weighted)


def sphere() -> None:
    def cases(p: float) -> Cases:
        solve = partial(dm.solve_points, p=p, metric="greatcircle")
        for name, x, y in clouds(5000, 2):
            yield name, partial(solve, *(np.clip(10 * own, -90, 90) for own in (x, y)))
        yield (
            "antipodes",
            partial(solve, *(10 * rng.random((2, 5000, 2)) + [[[0, 0]], [[-10, 180]]])),
        )

    heading("The sphere")
    for p in 1, 2:
        sweep(f"5,000 points, p = {p}", cases(p))


def grids() -> None:
    heading("Grids")
    problems: list[tuple[tuple[int, ...], dict[str, Any]]] = [((256, 256), {}), ((24, 24, 24), {})]
    problems += [
        ((256, 256), own) for own in ({"periodic": True}, {"cutoff": 16}, {"mass": "partial"})
    ]
    problems += [((256, 256), {"p": 1, "metric": "cityblock"}), ((96, 96), {"p": 1})]
    problems += [((96, 96), {"p": 1, "missing": dm.Barrier(3)})]
    for shape, options in problems:
        cases = ((name, partial(dm.solve_grid, a, b, **options)) for name, a, b in masses(*shape))
        sweep(f"{' × '.join(map(str, shape))}, {options}", cases)


def matrices() -> None:
    heading("Matrices")
    dense = (
        (name, partial(dm.solve_matrix, spatial.distance.cdist(x, y) ** 2))
        for name, x, y in clouds(2000, 2)
    )
    sweep("2,000 × 2,000, of points", dense)
    cost = rng.random((2000, 2000))
    solve = partial(dm.solve_matrix, mass="normalize")
    sweep(
        "2,000 × 2,000, random", ((name, partial(solve, cost, a, b)) for name, a, b in masses(2000))
    )
    ends = np.repeat(np.arange(10_000), 10), rng.integers(10_000, size=100_000)
    allowed = sparse.csr_array((rng.random(100_000), ends)) + sparse.eye(10_000)
    sweep(
        "10,000 rows of 11 entries",
        ((name, partial(solve, allowed, a, a)) for name, a, _ in masses(10_000)),
    )


def graphs() -> None:
    heading("Graphs")
    faces = spatial.Delaunay(places := rng.random((150**2, 2))).simplices
    cells, nodes = tuple((150 * places).astype(int).T), np.arange(150**2)
    earlier = (nodes * rng.random((3, len(nodes)))).astype(int).ravel()
    kinds = {
        "a mesh": dm.Graph.from_mesh(places, faces),
        "a ring": dm.Graph.from_mesh(places, np.c_[nodes, np.roll(nodes, 1)]),
        "hubs": dm.Graph(
            sparse.coo_array((earlier >= 0, (np.tile(nodes, 3), earlier)), (150**2,) * 2)
        ),
    }
    for kind, graph in kinds.items():
        cases = (
            (name, partial(dm.solve_graph, graph, a[cells], b[cells]))
            for name, a, b in masses(150, 150)
        )
        sweep(f"22,500 nodes, {kind}", cases)


if __name__ == "__main__":
    run_parts(__doc__, points, sphere, grids, matrices, graphs)
