"""Every route against an independent solver, on extreme scales, ties and empty bins.

    PYTHONPATH=tests python tests/long/routes.py COUNT [FIRST_SEED]

Each problem follows from its seed alone, and a failure prints that seed. Small problems mix scales
freely, and are solved again in exact rationals. Larger ones, which reach the coarse levels and
column generation, are solved again by POT at an ordinary scale. A problem that may leave mass is
stated for those two with a dummy node on each side. The tests run the first seeds.
"""

import math
import sys
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
import ot
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import dotmark as dm
import rational
from draws import edges
from oracle import METRICS, cells, point_costs

LARGE_SHARE, OPTION_SHARE = 0.08, 0.25
BY_NAME = ["simplex", "shortlist", "network"]


@dataclass
class Case:
    solve: partial
    #: In the caller's units, divided by `unit`.
    costs: np.ndarray
    unit: float
    a: np.ndarray
    b: np.ndarray
    #: Of each side, if it has a dummy node.
    total: Fraction | None = None


def pick(rng, *options):
    return options[rng.integers(len(options))]


def draw_masses(rng, shape, wild):
    masses = pick(
        rng,
        lambda: np.ones(shape, int),
        lambda: rng.integers(0, 3, shape),
        lambda: rng.integers(0, 10 ** rng.integers(1, 13), shape),
        lambda: rng.random(shape),
        lambda: rng.integers(0, 8, shape) / 10,
        lambda: np.exp(4 * rng.normal(size=shape)),
        lambda: (rng.random(shape) < 0.15) * rng.random(shape),
        lambda: 10.0 ** -rng.uniform(0, pick(rng, 25, 250) if wild else 25, shape),
    )()
    masses.flat[rng.integers(masses.size)] = masses.max() or 1
    return masses


def draw_sides(rng, shapes, wild):
    a, b = (draw_masses(rng, shape, wild) for shape in shapes)
    if a.shape == b.shape and rng.random() < 0.2:
        b = pick(rng, a, a[::-1], a * (1 + 10.0 ** -rng.integers(3, 16) * rng.random(a.shape)))
    if a.dtype == float and rng.random() < 0.2:
        a = a / a.max() * 2.0 ** rng.integers(-150, 1000)
    return a, b


def draw_power(rng):
    usual = [("euclidean", 2), ("euclidean", 1), ("cityblock", 1), ("chebyshev", 1)]
    return pick(rng, *usual, usual[0], (pick(rng, *METRICS), pick(rng, 1.5, 2, 3, 7.3)))


def draw_length(rng, p):
    return 2.0 ** rng.integers(-700 // p, 700 // p) if rng.random() < 0.2 else 1.0


def draw_method(rng, squared_grid=False, coordinates=True):
    others = BY_NAME + ["shielding", "shielding-simplex"] * squared_grid
    others += [dm.Network(multiscale=True)] * coordinates
    return pick(rng, *others) if rng.random() < 0.3 else "auto"


def draw_cutoff(rng, costs, p, length):
    """The option, if there is to be one, and the costs under it."""
    if rng.random() >= OPTION_SHARE:
        return {}, costs
    cutoff = pick(rng, 1, 2, rng.uniform(0.1, 5), 10.0 ** rng.integers(-8, 9))
    return {"cutoff": cutoff * length}, np.minimum(costs, cutoff**p)


def grid_case(rng, large):
    axes = pick(rng, 1, 2, 2, 2, 3)
    longest = [[7, 3, 2], [200, 22, 8]][large][axes - 1]
    shapes = [tuple(rng.integers(1 + large * longest // 3, longest + 1, axes)) for _ in "ab"]
    a, b = draw_sides(rng, [shapes[0], pick(rng, *shapes)], wild=not large)
    metric, p = draw_power(rng)
    spacing = pick(rng, 1, 1, 1, 0.3, rng.integers(1, 4, axes), rng.uniform(0.5, 2, axes))
    length = draw_length(rng, p)
    periodic = (rng.random(axes) < OPTION_SHARE) & np.equal(a.shape, b.shape)
    periods = np.where(periodic, np.multiply(a.shape, spacing), np.inf)
    costs = point_costs(cells(a.shape, spacing), cells(b.shape, spacing), metric, p, periods)
    options, costs = draw_cutoff(rng, costs, p, length)
    method = draw_method(rng, (metric, p) == ("euclidean", 2) and not (options or periodic.any()))
    options |= {"metric": metric, "p": p, "spacing": spacing * length, "periodic": periodic}
    options["method"] = method
    return Case(partial(dm.solve_grid, a, b, **options), costs, length**p, a, b)


def fixed_network_case(rng, large):
    """Rings, limits and weights together, and often from the answer for other masses."""
    metric, p = pick(rng, ("euclidean", 2), ("cityblock", 1))
    axes = pick(rng, 2, 2, 3)
    shape = tuple(rng.integers(1 + 4 * large, [[6, 4], [22, 9]][large][axes - 2], axes))
    a, b = draw_sides(rng, [shape] * 2, wild=not large)
    spacing = pick(rng, 1, rng.integers(1, 4, axes), rng.uniform(0.5, 2, axes))
    periodic = rng.random(axes) < 0.5
    periods = np.where(periodic, np.multiply(shape, spacing), np.inf)
    costs = point_costs(cells(shape, spacing), cells(shape, spacing), metric, p, periods)
    options, costs = draw_cutoff(rng, costs, p, 1.0)
    options |= {
        "metric": metric,
        "p": p,
        "spacing": spacing,
        "periodic": periodic,
        "method": "auto",
    }
    if rng.random() < 0.5:
        options["start"] = dm.solve_grid(a * rng.uniform(0.97, 1, shape), b, threads=1, **options)
    return Case(partial(dm.solve_grid, a, b, **options), costs, 1.0, a, b)


def draw_counts(rng, large):
    counts = (
        pick(rng, (160, 160), (30, 800), (700, 35), (70, 50)) if large else rng.integers(1, 7, 2)
    )
    return int(counts[0]), int(pick(rng, counts[1], counts[1], min(counts[0], 160)))


def points_case(rng, large):
    counts, dimension = draw_counts(rng, large), pick(rng, 1, 2, 2, 3, 7)
    draw = pick(rng, partial(rng.integers, -3, 4), lambda shape: rng.normal(size=shape))
    x, y = (draw((count, dimension)).astype(float) for count in counts)
    if x.shape == y.shape and rng.random() < 0.3:
        y = x + pick(rng, 0, 10.0 ** -rng.integers(1, 9) * rng.normal(size=x.shape))
    if not large and rng.random() < 0.3:
        x[-1] = y[-1] = 10.0 ** rng.integers(3, 14)
    a, b = draw_sides(rng, counts, wild=not large)
    metric, p = draw_power(rng)
    length = draw_length(rng, 1.5 * p)
    periods = np.where(rng.random(dimension) < OPTION_SHARE / 2, pick(rng, 4, 7.5, 64), np.inf)
    options, costs = draw_cutoff(rng, point_costs(x, y, metric, p, periods), p, length)
    options |= {"metric": metric, "p": p, "period": periods * length, "method": draw_method(rng)}
    solve = partial(dm.solve_points, x * length, y * length, a, b, **options)
    return Case(solve, costs, length**p, a, b)


def matrix_case(rng, large):
    shape = draw_counts(rng, large)
    costs = pick(
        rng,
        lambda: rng.integers(0, 3, shape),
        lambda: rng.integers(-50, 10 ** rng.integers(1, 16), shape),
        lambda: rng.random(shape),
        lambda: rng.normal(size=shape),
        lambda: 10.0 ** rng.uniform(*((-2, 2) if large else (-150, 150)), shape),
    )().astype(float)
    unit = 2.0 ** rng.integers(-400, 400) if rng.random() < 0.2 else 1.0
    if not large and rng.random() < 0.4:
        costs[rng.random(shape) < 0.3] = pick(rng, np.inf, 1e9, 1e18, 1e150)
    a, b = draw_sides(rng, shape, wild=not large)
    given = costs * unit
    if rng.random() < 0.25:
        given = sparse.coo_array((given[given < np.inf], np.nonzero(given < np.inf)), shape)
    options = {"mass": "normalize", "method": draw_method(rng, coordinates=False)}
    return Case(partial(dm.solve_matrix, given, a, b, **options), costs, unit, a, b)


def graph_case(rng, large):
    count, p = (
        int(rng.integers(1, 8) if not large else rng.integers(30, 300)),
        pick(rng, 1, 1, 1, 2, 1.5),
    )
    lengths, directed = edges(rng, count, connected=large)
    if not large and rng.random() < 0.4:
        wide = 10.0 ** rng.uniform(-100, 100, lengths.nnz)
        lengths.data = np.where(
            rng.random(lengths.nnz) < 0.3, pick(rng, 1e9, 1e18, 1e-12, wide), lengths.data
        )
    a, b = draw_sides(rng, [count] * 2, wild=not large)
    length = draw_length(rng, 3 * p)
    options, costs = draw_cutoff(rng, shortest_path(lengths, "D", directed) ** p, p, length)
    graph = dm.Graph(lengths * length, directed)
    return Case(
        partial(dm.solve_graph, graph, a, b, p=p, method="auto", **options), costs, length**p, a, b
    )


def with_dummy_nodes(rng, case):
    """The same masses and costs, under a penalty or with only a part to be moved."""
    a, b = ([Fraction(mass) for mass in side.ravel().tolist()] for side in (case.a, case.b))
    if rng.random() < 0.5:
        sizes = np.abs(case.costs[np.isfinite(case.costs)])
        penalty = pick(rng, 1, *sizes) * pick(rng, 0, 0.5, 0.5, 1, rng.random(), 1e-9, 1e12)
        mass, moved, corner = dm.Unbalanced(penalty * case.unit), 0, 0
    else:
        most, penalty, corner = min(sum(a), sum(b)), 0, np.inf
        moved = float(most) * pick(rng, rng.random(), 0.5, 10.0 ** -rng.integers(1, 20))
        moved = pick(rng, moved, int(moved), most)
        mass = "partial" if moved is most else dm.Partial(moved)
    a, b = [*a, sum(b) - Fraction(moved)], [*b, sum(a) - Fraction(moved)]
    costs = np.pad(case.costs, (0, 1), constant_values=penalty)
    costs[-1, -1] = corner
    solve = partial(case.solve, mass=mass)
    if str(solve.keywords["method"]).startswith("shielding"):
        solve = partial(solve, method="auto")
    return replace(case, solve=solve, costs=costs, a=np.array(a), b=np.array(b), total=sum(a))


def shares_of(solution, case):
    """The plan, with the flows of the dummy nodes, as shares of all mass."""
    plan = dict(solution.plan.todok().items())
    if case.total is None:
        return plan
    (rows, columns), (source, target) = solution.plan.shape, solution.unmatched
    plan |= {(i, columns): mass for i, mass in enumerate(source.ravel()) if mass}
    plan |= {(rows, j): mass for j, mass in enumerate(target.ravel()) if mass}
    return {pair: float(Fraction(mass) / case.total) for pair, mass in plan.items()}


def route_if_proven(solution, case):
    if solution.verify().optimal:
        return solution.details["route"]
    # The manual's one exception: almost no mass on a pair that is far dearer than the rest.
    plan = shares_of(solution, case)
    size = sum(abs(case.costs[pair]) * mass for pair, mass in plan.items())
    light = [abs(case.costs[pair]) for pair, mass in plan.items() if mass < 2**-45]
    assert max(light, default=0) > 2**12 * size, solution.verify()
    return "right but unproven"


def rounding_allowance(plan, costs):
    """What the rounding of the masses can change in the cost of a plan."""
    return sum(abs(costs[pair]) * min(2**-44, 2 * float(mass)) for pair, mass in plan.items())


def compare_exactly(case):
    a, b = (rational.shares(side.ravel().tolist()) for side in (case.a, case.b))
    cost, plan = rational.optimum(case.costs.tolist(), a, b)
    stranded, total = 1 - sum(plan.values()), case.total or 1
    try:
        solution = case.solve(threads=1)
    except dm.InfeasibleError:
        assert stranded > 0
        return "infeasible"
    except dm.InputError as error:
        if "for a float" not in str(error):
            raise
        assert not 1e-300 < abs(cost * total * Fraction(case.unit)) < 1e300
        return "out of range"
    assert stranded < 1e-13
    if solution.exact_cost is not None and case.unit == 1:
        assert solution.exact_cost == cost * total
    ours = shares_of(solution, case)
    size = sum(abs(case.costs[pair]) * mass for pair, mass in ours.items())
    allowed = 1e-9 * max(size, -min(0, case.costs.min()))
    if float in (case.a.dtype, case.b.dtype) or solution.exact_cost is None:
        allowed += sum(rounding_allowance(each, case.costs) for each in (plan, ours))
    error = abs(Fraction(solution.cost) / Fraction(case.unit) / total - cost)
    assert error <= allowed + 1e-300 / min(case.unit, 1), (float(cost), float(error))
    # No bin is short, however light, unless some pairs are so dear that dust may stay unsent.
    if case.total is None and np.abs(case.costs).max() <= 100 * size:
        for sums, masses in ((solution.plan.sum(axis=1), a), (solution.plan.sum(axis=0), b)):
            np.testing.assert_allclose(sums, np.array(masses, float), rtol=1e-5, atol=1e-290)
    return route_if_proven(solution, case)


def compare_with_pot(case):
    a, b = (np.array(side.ravel() / side.max(), float) for side in (case.a, case.b))
    largest = np.abs(case.costs[case.costs < np.inf]).max() or 1
    # Matching more than is asked for never saves twice the largest cost.
    costs = np.minimum(case.costs / largest, 2)
    cost = ot.emd2(a / a.sum(), b / b.sum(), costs + 1, numItermax=10**8) - 1
    solution = case.solve(threads=1)
    mean = float(Fraction(solution.cost) / (case.total or 1)) / case.unit
    assert math.isclose(mean / largest, cost, rel_tol=1e-9, abs_tol=1e-11)
    return route_if_proven(solution, case)


def draw_case(seed):
    rng = np.random.default_rng(seed)
    large = bool(rng.random() < LARGE_SHARE)
    case = pick(rng, grid_case, fixed_network_case, points_case, matrix_case, graph_case)(
        rng, large
    )
    if rng.random() < OPTION_SHARE and max(case.a.max(), case.b.max()) < 1e100:
        case = with_dummy_nodes(rng, case)
    return case, large


def compare(seed):
    """The route that was taken. Raises if the two solvers disagree."""
    case, large = draw_case(seed)
    return compare_with_pot(case) if large else compare_exactly(case)


def main(count, first=0):
    tally = Counter()
    for seed in range(first, first + count):
        try:
            tally[compare(seed)] += 1
        except Exception as error:
            tally["FAILED"] += 1
            print(f"seed {seed}: {type(error).__name__}: {' '.join(str(error).split())[:200]}")
        if (seed + 1) % 50_000 == 0:
            print(f"up to seed {seed}: {dict(tally)}", flush=True)
    print(dict(tally))
    return bool(tally["FAILED"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
