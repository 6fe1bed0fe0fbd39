"""The nodes of a graph, at a power of the length of the shortest path between them."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Feature, Ground, Layout
from dotmark._ground.scale import Scale, scale_for_costs, scale_for_lengths
from dotmark._runtime.control import Control
from dotmark._runtime.lazy import lazy
from dotmark._space.graph import Edges
from dotmark._space.lattice import Lattice
from dotmark._verify.costs import Costs

REMEDY = "a penalty, a cutoff or a smaller mass to move allows for that"


class Paths(Ground):
    edges: Edges
    #: Its cells are the nodes.
    nodes: Lattice
    #: The targets' potentials, by node. They make the paths of a plan quick to find, and can do no
    #: more than overstate a cost, which the proof then shows.
    _guide: Floats | None = None
    #: No search goes further, and longer paths count as this long.
    _limit = math.inf
    is_straight = False

    def __init__(self, edges: Edges, p: float) -> None:
        self.edges, self.p, self.shapes = edges, p, ((edges.nodes,),) * 2
        self.nodes = Lattice(self.shapes[0], (1.0,), (None, None), (0.0,))

    @classmethod
    def from_state(cls, p: float, **edges: Any) -> "Paths":
        return cls(Edges(**edges), p)

    @lazy
    def scale(self) -> Scale:  # type: ignore[override]
        edges, (longest, diameter) = self.edges, self.edges.extent
        if self.p == 1:
            scale = scale_for_costs(longest, 8 * edges.nodes, lossless=edges.lossless)
            return replace(scale, length=scale.cost)
        scale = scale_for_lengths(diameter or 1.0, 1.0, self.p)
        return scale if edges.lossless else replace(scale, exact_cost=None)

    def guided(self, v: Callable[[], Floats], limit: float) -> Costs:
        guided = copy(self)
        guided._guide = self.nodes.spread(1, v(), math.nan) if self.p == 1 else None
        guided._limit = limit
        return guided

    def between(self, sources: Integers, targets: Integers) -> Floats:
        lengths = self._lengths(*map(self.nodes.cells_of, (0, 1), (sources, targets)))
        return np.asarray(lengths**self.p)

    def _lengths(self, *nodes: Integers) -> Floats:
        first, second = (np.ascontiguousarray(ends, np.int64) for ends in nodes)
        heights = None if self._guide is None else -self._guide
        return self.edges.for_check.lengths((first, second), heights, self._limit, Control(1))

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        nearby = copy(self)
        nearby._limit = math.ulp(0.0)
        return np.asarray(
            nearby._lengths(*map(self.nodes.cells_of, (0, 1), (sources, targets))) == 0
        )

    def violation(self, u: Floats, v: Floats) -> float:
        potentials = self.nodes.spread(0, u, -math.inf), self.nodes.spread(1, v, -math.inf)
        return self.edges.for_check.violation(self.p, potentials, Control(1))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        spread = self.nodes.spread
        nodes = np.flatnonzero(spread(0, sources, False) | spread(1, targets, False))
        first = np.repeat(nodes[:1], len(nodes))
        ways = [(first, nodes), (nodes, first)][: 1 + self.edges.directed]
        return 0.0, any((self._lengths(*way) == math.inf).any() for way in ways)

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset()

    def native(self) -> _core.Ground:
        """Always the same one, since it keeps the lengths of the paths that a solve has found."""
        return self._native

    @lazy
    def _native(self) -> _core.Ground:
        unit, edges = self.scale.length, self.edges
        scaled = edges.for_solvers if unit == 1 else _core.Edges(*edges.listed(unit))
        return _core.Ground.graph(scaled, self.p, self._lattice())

    def _lattice(self) -> _core.Ground | None:
        """Grids whose steps the edges are, if it helps the solvers to know."""
        return None

    def why_infeasible(self, source: int) -> str:
        node = source if self.edges.names is None else repr(self.edges.names[source])
        return (
            f"mass cannot reach its target: the part of the graph with node {node} has more "
            f"than the targets that its edges lead to; {REMEDY}"
        )

    def for_many(self) -> None:
        return None

    def joined(self) -> Ground:
        return self

    @property
    def network(self) -> tuple[Edges, Lattice] | None:
        return (self.edges, self.nodes) if self.p == 1 else None

    @property
    def layout(self) -> Layout | None:
        if (places := self.edges.places) is None:
            return None
        return Layout(points=(places, places), periods=(math.inf,) * places.shape[1])

    def on_the_way(self, start: Floats, end: Floats, t: float) -> Floats:
        raise InputError(
            "mass is shown on its way in straight lines, which would leave the edges of a graph, "
            "and would cross the cells that a barrier blocks"
        )

    def options(self) -> dict[str, Any]:
        return {"p": self.p, "directed": self.edges.directed}

    def state(self) -> dict[str, Any]:
        return {"kind": "graph", "p": self.p, **self.edges.state()}
