"""POT's own functions with and without `dotmark.pot.patch()`, and our `emd` beside POT's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ot
from measure import pair, row, run_parts, table, timed
from scipy import sparse, spatial

import dotmark as dm

RNG = np.random.default_rng(0)
# At its default, POT stops before the optimum on the larger problems.
UNTIL_DONE = {"numItermax": 10**9}


def clouds(count: int, dimension: int) -> tuple[Any, Any]:
    return RNG.normal(size=(count, dimension)), 2 * RNG.random((count, dimension))


def tasks() -> dict[str, Callable[[], Any]]:
    """Each gives a number by which to compare the two solvers."""
    plane, wide, few = clouds(3000, 2), clouds(3000, 32), clouds(1000, 2)
    costs = {"plane": ot.dist(*plane), "wide": ot.dist(*wide), "few": ot.dist(*few)}
    lengths, noise = np.sqrt(costs["plane"]), RNG.random((3000, 3000))
    images = [image.ravel() / image.sum() for image in pair("ClassicImages", 64)]
    pixels = ot.dist(np.indices((64, 64), float).reshape(2, -1).T)
    x, y = RNG.random((2, 10_000, 2))
    i, j = np.repeat(np.arange(len(x)), 30), spatial.KDTree(y).query(x, 30)[1].ravel()
    j[::30] = np.arange(len(x))
    near = sparse.csr_array((((x[i] - y[j]) ** 2).sum(1), (i, j))).tocoo()
    insides, each = [np.sqrt(ot.dist(cloud)) for cloud in few], ot.unif(1000)
    shapes = [RNG.normal(size=(1000, 2)) * (1, k) + 3 * k for k in (1, 2, 3)]
    emd2, small = partial(ot.emd2, **UNTIL_DONE), RNG.random((1000, 20, 27))
    return {
        "`emd2`, 1,000 matrices of 20 × 27": lambda: sum(emd2([], [], own) for own in small),
        "`emd2`, 3,000 points in the plane": partial(emd2, [], [], costs["plane"]),
        "the same with distances, not their squares": partial(emd2, [], [], lengths),
        "`emd2`, 3,000 points in 32 dimensions": partial(emd2, [], [], costs["wide"]),
        "`emd2`, 3,000 × 3,000 random costs": partial(emd2, [], [], noise),
        "`emd2`, two photographs of 64²": partial(emd2, *images, pixels),
        "`emd2`, 10,000 points with 30 allowed pairs each": partial(emd2, [], [], near),
        "`solve_sample(lazy=True)`, 3,000 points": lambda: (
            ot.solve_sample(*plane, lazy=True, max_iter=10**9).value
        ),
        "`partial_wasserstein2`, 1,000 points": partial(
            ot.partial.partial_wasserstein2, each, each, costs["few"], 0.8, **UNTIL_DONE
        ),
        "`gromov_wasserstein2`, 1,000 points": partial(ot.gromov_wasserstein2, *insides),
        "`free_support_barycenter`, 3 × 1,000 points": lambda: np.square(
            ot.lp.free_support_barycenter(shapes, [each] * 3, few[0], numItermax=5)
        ).sum(),
        "`da.EMDTransport`, 3,000 points in 32 dimensions": lambda: np.square(
            ot.da.EMDTransport(max_iter=10**9).fit(Xs=wide[0], Xt=wide[1]).transform(Xs=wide[0])
            - wide[0]
        ).sum(),
    }


def patched(task: Callable[[], Any]) -> Any:
    """A new patch knows no earlier solve, so a repeat starts cold."""
    with dm.pot.patch(threads=1):
        return task()


def functions() -> None:
    table("POT's functions, in seconds", "call", "POT", "patched", "ratio")
    for name, task in tasks().items():
        (theirs, expected), (ours, value) = timed(task), timed(patched, task)
        assert np.isclose(value, expected, rtol=1e-6), (name, value, expected)
        row(name, theirs, ours, theirs / ours)


def sizes() -> None:
    table("POT's time over that of dotmark.pot", "side", "costs", "masses", "emd", "emd2")
    for side in (5, 10, 20, 50, 100, 200, 500, 1000):
        kinds = {"random": RNG.random((side, side)), "points": ot.dist(*clouds(side, 2))}
        weights = {"equal": np.full((2, side), 1 / side), "random": RNG.dirichlet([1] * side, 2)}
        for kind, costs in kinds.items():
            for name, masses in weights.items():
                given = *masses, costs
                ratios = (
                    timed(theirs, *given, **UNTIL_DONE)[0] / timed(ours, *given)[0]
                    for theirs, ours in ((ot.emd, dm.pot.emd), (ot.emd2, dm.pot.emd2))
                )
                row(side, kind, name, *ratios)


if __name__ == "__main__":
    run_parts(__doc__, functions, sizes)
