"""Graphs from files: a table of edges, a sparse matrix, or a surface."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import MAX_BINS
from dotmark._errors import InputError
from dotmark._files.columns import Columns, with_columns
from dotmark._files.contents import FilePath
from dotmark._files.formats import SURFACES
from dotmark._files.options import ReadOptions
from dotmark._files.source import Source, opened
from dotmark._files.tables import sparse_in
from dotmark._files.text.cells import is_number
from dotmark._space.graph import LENGTH_RULE, Edges, Graph, edges_of, graph_of, require_room


class Nodes(NamedTuple):
    graph: Graph

    def aligned(self, masses: NDArray[Any], names: Sequence[str] | None, side: int) -> NDArray[Any]:
        """A list of masses or rows of them, by node. A node that they do not name has none.

        The message of an error goes on from the name of their file.
        """
        count, known = edges_of(self.graph).nodes, edges_of(self.graph).names
        masses = masses.ravel() if masses.shape[1:] == (1,) else masses
        if known is None:
            if masses.shape[-1] != count:
                hint = "; if its first column has their numbers, add --row-names"
                raise InputError(
                    f"has the shape {masses.shape}, but the graph has {count} nodes, which "
                    f"are numbered from 0{hint * (masses.shape[1:] == (2,))}"
                )
            known = tuple(map(str, range(count))) if names else ()
            if not names or set(names) != set(known):
                return masses
        if not names or len(names) != masses.shape[-1]:
            raise InputError("needs a name before each mass, as the graph names its nodes")
        numbers = {name: number for number, name in enumerate(known)}
        if unknown := [name for name in names if name not in numbers]:
            raise InputError(f"names the node {unknown[0]!r}, which no edge of the graph has")
        if len(set(names)) < len(names):
            raise InputError("names a node twice")
        every = np.zeros((*masses.shape[:-1], count), masses.dtype)
        every[..., [numbers[name] for name in names]] = masses
        return every


def read_graph(path: FilePath, options: ReadOptions, *, directed: bool) -> Nodes:
    with opened(path, options) as source:
        if (matrix := sparse_in(source)) is not None:
            return Nodes(Graph(matrix, directed))
        if source.format not in SURFACES:
            return with_columns(source, partial(_of_table, directed, bool(options.row_names)))
        if directed:
            raise InputError("the edges of a surface have no direction")
        return Nodes(Graph.from_mesh(_part(source, "vertices"), _part(source, "faces")))


def _part(source: Source, name: str) -> NDArray[Any]:
    source.options = replace(source.options, variable=name)
    try:
        return source.contents()[0].values
    except InputError as error:
        raise InputError(f"it holds no surface: {error}") from None


def _of_table(directed: bool, are_names: bool, table: Columns) -> Nodes:
    if len(columns := _without_index(table)) not in (2, 3):
        raise InputError(
            "a table of edges has two columns of nodes, and may have a third of lengths, but this "
            f"has {len(columns)}; save a matrix with scipy.sparse.save_npz, and a NetworkX "
            "graph with write_weighted_edgelist"
        )
    (first, tails), (second, heads) = map(table.labels, columns[:2])
    for column, labels, codes in ((columns[0], first, tails), (columns[1], second, heads)):
        if "" in labels:
            row = int(np.argmax(codes == labels.index("")))
            raise InputError(f"{table.place(row, column)} is empty, so its edge lacks a node")
    names = None
    if are_names or not all(map(is_number, first + second)):
        distinct, numbers = np.unique(first + second, return_inverse=True)
        names = tuple(distinct.tolist())
        ends = np.array([numbers[tails], numbers[len(first) + heads]])
    else:
        contents = table.numbers(columns[:2])
        is_node = (contents.values >= 0) & (contents.values < MAX_BINS)
        is_node &= contents.values == np.floor(contents.values)
        contents.refuse(~is_node, "nodes are numbered from 0, unless --row-names makes them names")
        ends = contents.values.T
    require_room(nodes := int(ends.max()) + 1, len(tails))
    lengths = np.ones(len(tails))
    if len(columns) == 3:
        contents = table.numbers(columns[2:])
        contents.refuse(~(contents.values >= 0), LENGTH_RULE)
        lengths = contents.values[:, 0].astype(np.float64)
    lossless = bool(lengths.max(initial=0, where=lengths < np.inf) < 2**53)
    more = {"directed": directed, "lossless": lossless, "names": names}
    return Nodes(graph_of(Edges.of(nodes, ends, lengths, **more)))


def _without_index(table: Columns) -> list[int]:
    """Beside names, the column in which pandas numbers the rows may not have been seen as that."""
    columns = table.every()
    if len(columns) == 4 or (len(columns) == 3 and not is_number(table.labels(columns[2])[0][0])):
        labels, codes = table.labels(columns[0])
        if all(labels[code] == str(row) for row, code in enumerate(codes)):
            return columns[1:]
    return columns
