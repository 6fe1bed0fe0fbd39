"""Nodes, and the edges that mass may move along."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark import _checks, _core, _pickling
from dotmark._checks import Floats
from dotmark._errors import InputError, TooLargeError
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory
from dotmark._space.cloud import checked_points

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray, spmatrix

LENGTH_RULE = "the length of an edge must be a number that is not negative"
# Both directions of each edge are counted in 32 bits.
_MOST_EDGES = 2**30
# For each edge: while it is listed here, and in each of the two forms that Rust keeps.
_LISTED_BYTES, _NATIVE_BYTES = 80, 40


@dataclass(frozen=True, eq=False)
class Edges:
    """A checked graph. All lengths are finite, and of parallel edges the shortest counts."""

    nodes: int
    tails: NDArray[np.uint32]
    heads: NDArray[np.uint32]
    lengths: Floats
    directed: bool = False
    #: Whether the lengths have every digit that was given.
    lossless: bool = True
    #: A row of coordinates for each node.
    places: Floats | None = None
    names: tuple[str, ...] | None = None

    @staticmethod
    def of(nodes: int, ends: Any, lengths: Floats, **more: Any) -> "Edges":
        """Without the loops and the infinite lengths, which no path uses."""
        kept = (lengths < np.inf) & (ends[0] != ends[1])
        tails, heads = (own[kept].astype(np.uint32, copy=False) for own in ends)
        # Adding zero takes the sign from a zero.
        return Edges(nodes, tails, heads, lengths[kept] + 0.0, **more)

    @lazy
    def extent(self) -> tuple[float, float]:
        """The longest edge, and a length that no shortest path exceeds."""
        longest = float(self.lengths.max(initial=0))
        with np.errstate(over="ignore"):
            return longest, min(float(self.lengths.sum()), longest * self.nodes)

    def listed(self, unit: float = 1.0) -> tuple[Any, ...]:
        """As Rust takes them."""
        require_memory(_NATIVE_BYTES * len(self.tails), f"{len(self.tails):,} edges")
        lengths = self.lengths if unit == 1 else self.lengths / unit
        return self.nodes, (self.tails, self.heads, lengths), self.directed

    @lazy
    def for_solvers(self) -> _core.Edges:
        return _core.Edges(*self.listed())

    @lazy
    def for_check(self) -> _core.Paths:
        return _core.Paths(*self.listed())

    def matrix(self) -> "csr_array[np.float64]":
        from scipy.sparse import csr_array

        tails, heads, lengths = self.tails, self.heads, self.lengths
        if not self.directed:
            tails, heads = np.append(tails, heads), np.append(heads, tails)
            lengths = np.tile(lengths, 2)
        order = np.argsort(lengths, kind="stable")
        pairs = tails[order].astype(np.int64) * self.nodes + heads[order]
        kept = order[np.unique(pairs, return_index=True)[1]]
        ends = tails[kept].astype(np.int32), heads[kept].astype(np.int32)
        return csr_array((lengths[kept], ends), shape=(self.nodes, self.nodes))

    def state(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


class Graph:
    """Nodes and edges, as the ground of `solve_graph`. It keeps a copy, and can be used often.

    Args:
        lengths: A square SciPy sparse matrix. Each stored entry `[i, j]` is an edge of that length
            from node `i` to node `j`, even if it is zero. In a dense matrix, zero is no edge. Nor
            is infinity, in either. This is how `scipy.sparse.csgraph` reads them.
        directed: Whether mass may go only from `i` to `j`. Otherwise it may go both ways, by the
            shorter of `[i, j]` and `[j, i]`.

    Example:
        >>> road = dm.Graph([[0, 2, 0], [0, 0, 3], [0, 0, 0]])
        >>> dm.solve_graph(road, [0, 0, 1], [1, 0, 0]).distance
        5.0
    """

    _edges: Edges

    def __init__(
        self, lengths: "sparray[Any] | spmatrix[Any] | ArrayLike", directed: bool = False
    ) -> None:
        self._edges = _from_matrix(lengths, _checks.flag("directed", directed))

    @classmethod
    def from_mesh(cls, vertices: ArrayLike, faces: ArrayLike) -> "Graph":
        """The sides of a mesh's faces, each as long as the straight line between its ends.

        Args:
            vertices: Coordinates, one row per vertex. Plots draw the nodes there.
            faces: For each triangle or other polygon, a row with the numbers of its vertices, from
                0 and in their order round it. Rows of two are plain edges.
        """
        given = checked_points("vertices", vertices, False)
        places = _checks.finite_floats("vertices", given).reshape(len(given), -1)
        corners = _checks.real_array("faces", faces, may_be_empty=True)
        if corners.ndim != 2 or corners.shape[1] < 2 or corners.dtype.kind == "b":
            raise InputError(
                "faces must have a row with the numbers of its vertices for each face; "
                f"it holds {corners.dtype} in the shape {corners.shape}"
            )
        require_room(len(places), corners.size)
        is_vertex = (corners >= 0) & (corners < len(places)) & (corners == np.floor(corners))
        rule = f"the vertices are numbered from 0 to {len(places) - 1}"
        _checks.refuse_where("faces", corners, ~is_vertex, rule)
        first = corners.astype(np.int64)
        second = np.roll(first, 1, axis=1)
        sides = np.sort((np.minimum(first, second) << 32 | np.maximum(first, second)).ravel())
        sides = sides[np.diff(sides, prepend=-1) > 0]
        ends = sides >> 32, sides & 0xFFFF_FFFF
        with np.errstate(over="ignore"):
            lengths = np.hypot.reduce(np.abs(places[ends[0]] - places[ends[1]]), axis=1)
        if np.isinf(lengths).any():
            raise InputError("the vertices are further apart than a float holds")
        return graph_of(Edges.of(len(places), ends, lengths, places=places, lossless=False))

    @property
    def directed(self) -> bool:
        return self._edges.directed

    @property
    def lengths(self) -> "csr_array[np.float64]":
        """A new matrix with the length of each edge. It is symmetric unless `directed`."""
        return self._edges.matrix()

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickling.stored("Graph", self._edges.state())

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Graph":
        return graph_of(Edges(**state))

    def __repr__(self) -> str:
        return f"<Graph of {self._edges.nodes:,} nodes{', directed' * self.directed}>"


def graph_of(edges: Edges) -> Graph:
    graph = Graph.__new__(Graph)
    graph._edges = edges
    return graph


def edges_of(graph: object) -> Edges:
    if not isinstance(graph, Graph):
        raise InputError(
            f"graph must be a dm.Graph, not {type(graph).__name__}; make one with "
            "dm.Graph(lengths) or dm.Graph.from_mesh(vertices, faces)"
        )
    return graph._edges


def require_room(nodes: int, edges: int) -> None:
    _checks.check_bin_count("the graph", nodes)
    if edges > _MOST_EDGES:
        raise TooLargeError(f"the graph has {edges:,} edges; the limit is {_MOST_EDGES:,}")
    require_memory(_LISTED_BYTES * edges + 16 * nodes, f"a graph with {edges:,} edges")


def _from_matrix(given: Any, directed: bool) -> Edges:
    from scipy.sparse import csr_array

    if type(given).__module__.startswith("networkx"):
        raise InputError("lengths must be a matrix; networkx.to_scipy_sparse_array gives one")
    if (
        hasattr(given, "columns")
        and not given.columns.equals(given.index)
        and set(given.columns) == set(given.index)
    ):
        raise InputError(
            "lengths has the labels of its rows on its columns in another order; align them"
        )
    is_sparse, is_masked = _checks.is_sparse(given), isinstance(given, np.ma.MaskedArray)
    table: Any = (
        given
        if is_sparse
        else _checks.real_array("lengths", np.ma.getdata(given) if is_masked else given)
    )
    if len(table.shape) != 2 or table.shape[0] != table.shape[1] or not table.shape[0]:
        raise InputError(f"lengths must be a square matrix; its shape is {table.shape}")
    if table.dtype.kind not in "biuf":
        raise InputError(f"lengths must hold real numbers, not {table.dtype}")
    require_room(table.shape[0], table.nnz if is_sparse else table.size)
    ends: tuple[Any, ...]
    if is_sparse:
        stored = table.tocoo()
        values, ends = stored.data, (stored.row, stored.col)
    else:
        ends = np.nonzero(~np.ma.getmaskarray(given) if is_masked else table)
        values = table[ends]
    lengths = _checks.floats("lengths", values)
    if (is_bad := ~(lengths >= 0)).any():
        first = int(is_bad.argmax())
        index = [int(own[first]) for own in ends]
        raise InputError(f"lengths{index} is {values[first]}; {LENGTH_RULE}")
    lossless = lengths.max(initial=0, where=lengths < np.inf) < 2**53 and values.itemsize <= 8

    if is_sparse and table.format == "coo" and not table.has_canonical_format:
        entries: Any = lengths, ends
        summed = csr_array(entries, shape=table.shape).tocoo()
        ends = summed.row, summed.col
        lengths = np.minimum(summed.data, 1) if values.dtype.kind == "b" else summed.data
    if not directed and is_sparse and table.format == "csr" and _is_symmetric(table):
        lengths[ends[0] > ends[1]] = np.inf
    return Edges.of(table.shape[0], ends, lengths, directed=directed, lossless=bool(lossless))


def _is_symmetric(rows: Any) -> bool:
    columns = rows.tocsc()
    parts = ((getattr(rows, x), getattr(columns, x)) for x in ("indptr", "indices", "data"))
    return all(np.array_equal(*pair) for pair in parts)
