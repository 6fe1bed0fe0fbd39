"""Random problems of every kind, as arrays, options and a matrix of costs for the LP."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import dotmark as dm
from draws import edges, marginals
from oracle import METRICS, arc_costs, cells, lp_with_options, path_costs, point_costs

KINDS = ["grid", "placed", "barriers", "graph", "points", "torus", "sphere", "dense", "sparse"]
POWERS = (
    [("euclidean", 2)] * 3 + [("cityblock", 1)] + [(m, p) for m in METRICS for p in (0.5, 1, 1.5)]
)


@dataclass(frozen=True)
class Drawn:
    kind: str
    #: By the names of the arguments. A sparse matrix is infinite where it has no entry.
    arrays: dict
    options: dict
    #: Of a grid with barriers, its blocked cells. Of a placed one, the origin of the target. Of a
    #: graph, its lengths and whether it is directed.
    place: object = None

    def changed(self, **arrays):
        return replace(self, arrays=self.arrays | arrays)

    def solve(self, **more):
        arrays, options = dict(self.arrays), self.options | more
        if self.kind == "sparse":
            rows, columns = np.nonzero(np.isfinite(arrays["cost"]))
            entries = arrays["cost"][rows, columns], (rows, columns)
            arrays["cost"] = sparse.coo_array(entries, arrays["cost"].shape)
        if self.kind == "placed":
            spacing = options.pop("spacing")
            arrays["source"] = dm.Grid(arrays["source"], spacing)
            arrays["target"] = dm.Grid(arrays["target"], spacing, self.place)
        if self.kind == "barriers":
            arrays = {name: np.where(self.place, np.nan, side) for name, side in arrays.items()}
        if self.kind == "graph":
            return dm.solve_graph(dm.Graph(*self.place), **arrays, **options)
        solve = dm.solve_points if "x" in arrays else dm.solve_grid
        return (dm.solve_matrix if "cost" in arrays else solve)(**arrays, **options)

    def costs(self):
        arrays, options = self.arrays, self.options
        if "cost" in arrays:
            return arrays["cost"]
        if self.kind == "graph":
            return shortest_path(self.place[0], "D", self.place[1]) ** options["p"]
        if self.kind == "sphere":
            return arc_costs(arrays["x"], arrays["y"], 1, options["p"])
        power = options["metric"], options["p"]
        if "x" in arrays:
            return point_costs(
                arrays["x"], arrays["y"], *power, np.array(options.get("period", np.inf))
            )
        if self.kind == "barriers":
            return path_costs(self.place, options["metric"])
        shape, spacing = arrays["source"].shape, options["spacing"]
        x, y = cells(shape, spacing), cells(arrays["target"].shape, spacing)
        periods = np.where(options.get("periodic", False), np.multiply(shape, spacing), np.inf)
        if self.place is not None:
            # Below p=1, the rounding between cells in one place would cost a lot.
            x, y = x.round(13), (y + self.place).round(13)
        return point_costs(x, y, *power, periods)

    def optimum(self):
        """By an LP; None if there is no plan."""
        a, b = self.arrays["source"], self.arrays["target"]
        return lp_with_options(self.costs(), a, b, *self.marginals())

    def marginals(self):
        return self.options["mass"], self.options.get("cutoff"), self.options.get("p", 1)


def draw(rng, kind, size=3, *, empty=0.0, p=None, **fixed):
    """Grids have about `size` cells on each axis, and the others about its square in bins."""
    metric, usual = POWERS[rng.integers(len(POWERS))]
    p = p or usual
    options, arrays, place, length = {"metric": metric, "p": p}, {}, None, size / 2
    shapes = [(size * size + int(rng.integers(3)),) for _ in "ab"]
    if kind in ("grid", "placed", "barriers"):
        axes = rng.choice([1, 2, 2, 2, 3])
        shapes = [tuple(round(size ** (2 / axes)) + rng.integers(2, size=axes))] * 2
        spacing = [1, 0.3, rng.integers(1, 3, axes), rng.uniform(1, 2, axes)][rng.integers(4)]
    if kind == "grid":
        options |= {"spacing": spacing, "periodic": rng.random(axes) < 0.2}
    elif kind == "placed":
        options["spacing"] = spacing
        place = spacing * (rng.integers(-2, 3, axes) + rng.choice([0, 0, 0.5, 0.3]))
    elif kind == "barriers":
        options = {"metric": rng.choice(METRICS[1:]), "p": 1, "missing": "barrier"}
        place = rng.random(shapes[0]) < 0.1
        place.flat[0] = False
    elif kind == "graph":
        shapes, options = [shapes[0]] * 2, {"p": rng.choice([1, p])}
        place = edges(rng, *shapes[0])
    elif kind == "sphere":
        options, length = {"metric": dm.GreatCircle(1), "p": p}, 0.7
        arrays = {
            name: rng.uniform([-89, -400], [89, 400], (*shape, 2))
            for name, shape in zip("xy", shapes, strict=True)
        }
    elif kind in ("points", "torus"):
        dimension = rng.choice([1, 2, 2, 3, 6])
        arrays = {
            name: size * rng.random((*shape, dimension))
            for name, shape in zip("xy", shapes, strict=True)
        }
        if kind == "torus":
            options["period"] = np.where(rng.random(dimension) < 0.7, 0.7 * size, np.inf).tolist()
    else:
        costs = rng.uniform(-1, 4, shapes[0] + shapes[1])
        allowed = rng.random(costs.shape) < (0.8 if kind == "sparse" else rng.choice([0.9, 1]))
        options, arrays, length = {}, {"cost": np.where(allowed, costs, np.inf)}, 0.5
    for name, shape in zip(("source", "target"), shapes, strict=True):
        side = rng.uniform(0.2, 2, shape) * (rng.random(shape) >= empty)
        side.flat[0] += 1
        arrays[name] = np.where(place, 0, side) if kind == "barriers" else side
    options |= marginals(rng, arrays["source"], arrays["target"], length, options.get("p", 1))
    options.pop("rtol", None)
    if "cost" in arrays:
        options.pop("cutoff", None)
    return Drawn(kind, arrays, options | fixed, place)


def nudged(rng, problem, share):
    """With each mass changed by about this share, and each coordinate or cost by about as much."""
    arrays = {}
    for name, array in problem.arrays.items():
        noise = share * rng.uniform(-1, 1, array.shape)
        arrays[name] = array * np.exp(noise) if name in ("source", "target") else array + noise
    if problem.kind == "sphere":
        arrays |= {name: arrays[name].clip([-90, -np.inf], [90, np.inf]) for name in "xy"}
    return problem.changed(**arrays)
