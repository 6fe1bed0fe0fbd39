"""Items that are rows of masses on one ground, which is a cost matrix, points or a graph."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._ground.matrix import Dense, matrix
from dotmark._many.collection import Item, check_member
from dotmark._problem import doubts
from dotmark._problem.build import build, points_ground
from dotmark._problem.options import Options
from dotmark._problem.problem import Problem
from dotmark._runtime.control import Control
from dotmark._runtime.lazy import lazy
from dotmark._space.cloud import Cloud, finite_points
from dotmark._space.graph import edges_of

_LANDMARKS = 16


@dataclass(frozen=True, eq=False)
class Row:
    """The masses that are not zero, by increasing bin."""

    bins: NDArray[np.uint32]
    #: In a batch of losses, None is uniform with total 1.
    masses: Any


class Shared:
    #: The bins of a source and of a target.
    widths: tuple[int, int]
    #: Whether each pair has one distance both ways, and each item is at zero from itself.
    is_symmetric = True

    def __init__(self, given: Any, options: Options) -> None:
        self.given, self.options = given, options
        self.labels = list(doubts.labels_of_bins(given))

    def build(self, source: Row, target: Row, warn: doubts.Warn | None) -> Problem:
        raise NotImplementedError

    def require_sides(self, count: int) -> None:
        if count == 1 and self.widths[0] != self.widths[1]:
            raise InputError(
                f"within one collection, cost must be square; its shape is {self.widths}"
            )

    def gather(
        self, name: str, rows: Any, side: int, empty: str | None, control: Control
    ) -> list[Item]:
        if isinstance(rows, list) and rows and isinstance(rows[0], Row):
            return self._items(name, rows, side, empty, control)
        rows = rows if hasattr(rows, "shape") or not np.iterable(rows) else list(rows)
        for part in rows if isinstance(rows, list) else [rows]:
            self._require_order(name, part, side)
        if _checks.is_sparse(rows):
            table = rows.tocsr(copy=True)
            table.sum_duplicates()
        else:
            table = _checks.real_array(name, rows)
        if table.ndim != 2 or table.shape[1] != self.widths[side] or not table.shape[0]:
            raise InputError(
                f"{name} must have a row of {self.widths[side]} masses for each item; its shape "
                f"is {table.shape}"
            )
        listed = (_row_of(table, index) for index in range(table.shape[0]))
        return self._items(name, listed, side, empty, control)

    def _require_order(self, name: str, masses: object, side: int) -> None:
        """If the ground has no labels for its bins, the first masses that have some give them."""
        if doubts.has_labels(masses):
            own = doubts.labels_of_bins(masses)[np.ndim(masses) > 1]  # type: ignore[arg-type]
            if doubts.is_shuffled(own, self.labels[side]):
                raise InputError(f"{name} has the labels of its bins in another order; align them")
            self.labels = [own if known is None else known for known in self.labels]

    def _items(
        self, name: str, rows: Iterable[Row], side: int, empty: str | None, control: Control
    ) -> list[Item]:
        items = []
        for index, row in enumerate(rows):
            control.tick()
            own = f"{name}[{index}]"
            try:
                is_void = check_member(own, row.masses, self.options, empty)
            except InputError:
                check_member(own, spread(row, self.widths[side]), self.options, empty)
                raise
            items.append(Item(own, row, max(1, len(row.bins)), None, is_void))
        return items


class SharedPoints(Shared):
    def __init__(self, points: object, options: Options) -> None:
        array = finite_points("points", points, False)
        if options.radius:
            points_ground(array, array[:1], options)
        super().__init__(points, options)
        self.given, self.widths = array, (len(array), len(array))
        self.labels = self.labels[:1] * 2

    def build(self, source: Row, target: Row, warn: doubts.Warn | None) -> Problem:
        clouds = (Cloud(self.given[row.bins], row.masses) for row in (source, target))
        return build(next(clouds), next(clouds), self.options, warn=None)


class SharedCost(Shared):
    def __init__(self, cost: Any, options: Options) -> None:
        if options.negative == "cancel":
            raise InputError("negative='cancel' needs a metric, which cost= does not state")
        super().__init__(cost, replace(options, p=1))
        self.given = cost.copy() if _checks.is_sparse(cost) else _checks.real_array("cost", cost)
        self.widths = self.ground.shapes[0][0], self.ground.shapes[1][0]
        self.is_symmetric = self.ground.is_symmetric()

    @lazy
    def ground(self) -> Any:
        return matrix(self.given)

    def build(self, source: Row, target: Row, warn: doubts.Warn | None) -> Problem:
        if isinstance(self.ground, Dense):
            cost = self.given[np.ix_(source.bins, target.bins)]
            return build(source.masses, target.masses, self.options, cost=cost, warn=None)
        a, b = map(spread, (source, target), self.widths)
        return build(a, b, self.options, cost=self.given, warn=None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "ground"}


class SharedGraph(Shared):
    def __init__(self, graph: object, options: Options) -> None:
        edges = edges_of(graph)
        super().__init__(graph, options)
        self.widths, self.is_symmetric = (edges.nodes, edges.nodes), not edges.directed

    def build(self, source: Row, target: Row, warn: doubts.Warn | None) -> Problem:
        a, b = map(spread, (source, target), self.widths)
        return build(a, b, self.options, graph=edges_of(self.given), warn=None)

    @lazy
    def bearings(self) -> Floats:
        """For each node, how far it is from a few that lie far apart; zero if there is no way.
        Along a path, none of these changes by more than its length."""
        from scipy.sparse.csgraph import dijkstra

        lengths, found = self.given.lengths, [np.full(self.widths[0], np.inf)]
        for _ in range(_LANDMARKS):
            found.append(dijkstra(lengths, False, [int(np.min(found, axis=0).argmax())])[0])
        return np.ascontiguousarray(np.nan_to_num(found[1:], posinf=0).T)


def spread(row: Row, width: int) -> NDArray[Any]:
    masses = np.zeros(width, row.masses.dtype)
    masses[row.bins] = row.masses
    return masses


def _row_of(table: Any, index: int) -> Row:
    if isinstance(table, np.ndarray):
        bins = np.flatnonzero(table[index])
        return Row(bins.astype(np.uint32), table[index, bins])
    entries = slice(*table.indptr[index : index + 2])
    return Row(table.indices[entries].astype(np.uint32), table.data[entries])
