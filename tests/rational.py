"""The transport problem in exact rational arithmetic, by successive shortest paths. Small only."""

import math
from fractions import Fraction


def shares(masses):
    exact = [Fraction(mass) for mass in masses]
    total = sum(exact)
    return [mass / total for mass in exact]


def optimum(costs, source, target):
    """The least cost and its plan as `{(i, j): mass}`, for lists of numbers with equal totals.

    An infinite cost forbids a pair. If that strands mass, the plan is of all that can be moved.
    """
    arcs = {
        (i, j): Fraction(cost)
        for i, row in enumerate(costs)
        for j, cost in enumerate(row)
        if cost != math.inf and source[i] and target[j]
    }
    # Whole numbers are many times quicker than fractions.
    cost_unit = math.lcm(*(cost.denominator for cost in arcs.values()))
    mass_unit = math.lcm(*(Fraction(mass).denominator for mass in [*source, *target]))
    arcs = {pair: int(cost * cost_unit) for pair, cost in arcs.items()}
    supply, demand = (
        [int(Fraction(mass) * mass_unit) for mass in side] for side in (source, target)
    )
    flows = {}
    while path := _shortest_path(arcs, flows, supply, demand):
        forward, backward = path[::2], path[1::2]
        mass = min(demand[path[0][1]], supply[path[-1][0]], *map(flows.get, backward))
        demand[path[0][1]] -= mass
        supply[path[-1][0]] -= mass
        for pair in forward:
            flows[pair] = flows.get(pair, 0) + mass
        for pair in backward:
            flows[pair] -= mass
        flows = {pair: flow for pair, flow in flows.items() if flow}
    cost = Fraction(sum(flow * arcs[pair] for pair, flow in flows.items()), cost_unit * mass_unit)
    return cost, {pair: Fraction(flow, mass_unit) for pair, flow in flows.items()}


def _shortest_path(arcs, flows, supply, demand):
    """By Bellman and Ford. The pairs run from a target with demand back to a source with supply."""
    at_source = {i: (0, None) for i, left in enumerate(supply) if left}
    at_target = {}
    changed = True
    while changed:
        changed = False
        for (i, j), cost in arcs.items():
            if i in at_source and (j not in at_target or at_source[i][0] + cost < at_target[j][0]):
                at_target[j] = at_source[i][0] + cost, i
        for i, j in flows:
            if j in at_target and (
                i not in at_source or at_target[j][0] - arcs[i, j] < at_source[i][0]
            ):
                at_source[i] = at_target[j][0] - arcs[i, j], j
                changed = True
    j = min((j for j in at_target if demand[j]), key=lambda j: at_target[j][0], default=None)
    path = []
    while j is not None:
        i = at_target[j][1]
        path.append((i, j))
        j = at_source[i][1]
        if j is not None:
            path.append((i, j))
    return path
