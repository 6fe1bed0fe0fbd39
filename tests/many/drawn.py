"""Random collections of every kind, with their options and a way to solve each pair alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import dotmark as dm
from draws import edges, marginals, masses
from oracle import arc_costs, cells, point_costs

KINDS = "images", "grids", "clouds", "sphere", "points", "cost", "graph"


@dataclass
class Drawn:
    items: object
    options: dict
    #: For two indices: the solution, and the costs and masses for an independent solver.
    solve: Callable
    stated: Callable

    def part(self, chosen):
        is_list = isinstance(self.items, list)
        return [self.items[k] for k in chosen] if is_list else self.items[list(chosen)]

    def one_by_one(self, rows, columns):
        return np.array([[self.solve(i, j).distance for j in columns] for i in rows])


def draw(kind, seed, count, most=7):
    """No side has more than about `most` bins on an axis."""
    rng = np.random.default_rng(seed)
    power = {
        "p": rng.choice([0.5, 1, 1, 1.5, 2, 2, 3]),
        "metric": rng.choice(["euclidean", "euclidean", "cityblock", "chebyshev"]),
    }
    if kind in ("images", "grids"):
        return _grids(rng, count, most, power, kind == "grids")
    if kind in ("clouds", "sphere"):
        return _clouds(rng, count, most, power, kind == "sphere")
    if kind == "graph":
        return _on_graph(rng, count, most, rng.choice([1, power["p"]]))
    return _rows(rng, count, most, power if kind == "points" else None)


def _marginals(rng, weights, length, p):
    """Some items are made equal, which gives ties and zeros. All may get one total."""
    if rng.random() < 0.3 and weights[0].shape == weights[-1].shape:
        weights[-1] = weights[0]
    lightest = min(weights, key=np.sum)
    options = marginals(rng, lightest, lightest, length, p)
    options.pop("rtol", None)
    if options["mass"] == "normalize" and rng.random() < 0.25:
        weights[:] = [own * (7 / own.sum()) for own in weights]
        options["mass"] = "equal"
    return options


def _grids(rng, count, most, power, placed):
    shape = tuple(rng.integers(1, most, rng.choice([1, 2, 2, 3])) + 1)
    shape = tuple(min(side, 4) for side in shape) if len(shape) == 3 else shape
    spacing = rng.choice([1, 0.3, 2], len(shape)) if rng.random() < 0.5 else np.ones(len(shape))
    wraps = rng.random(len(shape)) < 0.15
    weights = [masses(rng, shape).astype(float) for _ in range(count)]
    options = power | _marginals(rng, weights, 2, power["p"]) | {"periodic": wraps.tolist()}
    if placed:
        items = [dm.Grid(own, spacing * [1, -1, 1][: len(shape)], 100) for own in weights]
    else:
        items, options = weights, options | {"spacing": spacing.tolist()}
    places, periods = cells(shape, spacing), np.where(wraps, shape * spacing, np.inf)
    costs = point_costs(places, places, periods=periods, **power)
    return Drawn(
        items,
        options,
        lambda i, j: dm.solve_grid(items[i], items[j], **options),
        lambda i, j: (costs, weights[i].ravel(), weights[j].ravel()),
    )


def _clouds(rng, count, most, power, on_sphere):
    if on_sphere:
        power["p"] = min(power["p"], 1.5)  # HiGHS fails on higher powers of kilometres.
    dimension = 2 if on_sphere else rng.choice([1, 2, 2, 3, 9, 50])
    places = [
        (rng.normal(size=(n, dimension)) + rng.normal(size=dimension)).round(rng.choice([0, 9]))
        for n in rng.integers(1, 2 * most, count)
    ]
    places[-1] = places[0] if rng.random() < 0.3 else places[-1]
    weights = [masses(rng, len(own)) for own in places]
    options = _marginals(rng, weights, 1000 if on_sphere else 2, power["p"])
    period = np.inf
    if on_sphere:
        places = [np.clip(own * [20, 90], [-90, -900], [90, 900]) for own in places]
        options |= {"p": power["p"], "metric": "greatcircle"}
    else:
        period = rng.choice([3, np.inf], dimension) if rng.random() < 0.2 else period
        options |= power | {"period": None if np.all(period == np.inf) else period.tolist()}
    items = list(map(dm.Cloud, places, weights))
    if options["mass"] == "normalize" and rng.random() < 0.4:
        items, weights = list(map(dm.Cloud, places)), [np.ones(len(own)) for own in places]

    def stated(i, j):
        if on_sphere:
            return arc_costs(places[i], places[j], p=power["p"]), weights[i], weights[j]
        return point_costs(places[i], places[j], periods=period, **power), weights[i], weights[j]

    return Drawn(
        items, options, lambda i, j: dm.solve_points(items[i], items[j], **options), stated
    )


def _rows(rng, count, most, power):
    width = rng.integers(2, 3 * most)
    weights = [masses(rng, width).astype(float) for _ in range(count)]
    options = _marginals(rng, weights, 2, power["p"] if power else 1)
    items = sparse.csr_array(np.array(weights)) if rng.random() < 0.5 else np.array(weights)
    if power:
        places = rng.normal(size=(width, rng.choice([1, 2, 4, 61]))).round(rng.choice([0, 9]))
        costs, ground = point_costs(places, places, **power), {"points": places}
        options |= power
    else:
        costs = rng.uniform(rng.choice([0, -3]), 5, (width, width)).round(rng.choice([0, 9]))
        if rng.random() < 0.3:
            costs = np.abs(costs + costs.T) * (1 - np.eye(width))
        stored = sparse.coo_array((costs.ravel(), np.indices(costs.shape).reshape(2, -1)))
        ground = {"cost": stored if rng.random() < 0.3 else costs}
        options.pop("cutoff", None)

    def solve(i, j):
        if power:
            return dm.solve_points(places, places, weights[i], weights[j], **options)
        return dm.solve_matrix(costs, weights[i], weights[j], **options)

    return Drawn(items, options | ground, solve, lambda i, j: (costs, weights[i], weights[j]))


def _on_graph(rng, count, most, p):
    width = rng.integers(2, 3 * most)
    weights, (lengths, directed) = (
        [masses(rng, width) * 1.0 for _ in range(count)],
        edges(rng, width, connected=True),
    )
    options, graph = _marginals(rng, weights, 2, p) | {"p": p}, dm.Graph(lengths, directed)
    costs = shortest_path(lengths, "D", directed) ** p
    return Drawn(
        sparse.csr_array(np.array(weights)) if rng.random() < 0.5 else np.array(weights),
        options | {"graph": graph},
        lambda i, j: dm.solve_graph(graph, weights[i], weights[j], **options),
        lambda i, j: (costs, weights[i], weights[j]),
    )
