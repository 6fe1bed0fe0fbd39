"""A ground that has a file of its own, a cost matrix or a graph, and the files of masses on it."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from dotmark._cli._options import Command, is_given, refuse_options
from dotmark._cli._problems import GRID_OPTIONS, Request, note
from dotmark._errors import InputError
from dotmark._files.graphs import Nodes, read_graph
from dotmark._files.options import ReadOptions
from dotmark._files.read import read_members
from dotmark._files.tables import Costs, read_costs
from dotmark._runtime.control import Control
from dotmark._runtime.stopping import in_time
from dotmark._space.missing import without_missing

_OPTIONS = (
    click.option(
        "--cost",
        metavar="FILE",
        help="A cost matrix. The files then hold a mass for each of its rows or columns.",
    ),
    click.option(
        "--graph",
        metavar="FILE",
        help="A table of edges, a sparse matrix or a surface. The files hold its nodes' masses.",
    ),
    click.option("--directed", is_flag=True, help="With --graph: each edge leads one way only."),
)


def ground_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class GroundFile:
    path: str
    flag: str
    directed: bool
    #: For each set of names that masses have had: the first such file, and its order.
    _named: dict[frozenset[str], tuple[str, list[str]]] = field(default_factory=dict)

    @classmethod
    def among(cls, options: dict[str, Any]) -> "GroundFile | None":
        """Takes its own options out, and gives the others the defaults that it calls for."""
        cost, graph, directed = map(options.pop, ("cost", "graph", "directed"))
        if graph is None:
            refuse_options("without --graph", "directed")
        if cost is not None:
            refuse_options("with --cost", "graph", "p", "cutoff", "negative")
            ground = cls(cost, "--cost", directed)
            options["mass"] = options["mass"] or "equal"
        elif graph is not None:
            ground = cls(graph, "--graph", directed)
            options["p"] = options["p"] if is_given("p") else 1.0
        else:
            return None
        refuse_options(f"with {ground.flag}", "metric", "points", "columns", "where", *GRID_OPTIONS)
        if options["missing"] == "barrier":
            raise click.UsageError(f"--missing barrier needs a grid, and not {ground.flag}")
        return ground

    def read(self, request: Request, control: Control, *, is_alone: bool = False) -> Costs | Nodes:
        """Beside files of masses, the choices of what to read are for those. They also confirm the
        shape of a matrix; without them, any shape passes."""
        labels = ReadOptions(header=request.header, row_names=request.row_names)
        if self.flag == "--graph":
            return in_time(partial(read_graph, self.path, labels, directed=self.directed), control)
        reading, remark = (request.reading(), note) if is_alone else (labels, None)
        return in_time(partial(read_costs, self.path, reading, remark), control)

    def read_masses(
        self, path: str, side: int, ground: Costs | Nodes, request: Request, control: Control
    ) -> NDArray[Any]:
        """For the sources or the targets: a list, or a row for each item."""
        control.tick(f"reading {path}")
        reading = replace(request.reading(side), placed=False)
        ((_, data, contents),) = in_time(partial(read_members, path, reading), control)
        masses = np.asarray(without_missing(path, data, "empty")[0])
        request.require_mass(path, masses)
        names = contents.row_names() if masses.shape[1:] == (1,) else contents.heading
        try:
            aligned = ground.aligned(masses, names, side)
        except InputError as error:
            raise InputError(f"{path} {error}") from None
        if names and np.shares_memory(aligned, masses):
            first, known = self._named.setdefault(frozenset(names), (path, list(names)))
            if known != list(names):
                note(f"{path} has the names of {first} in another order, and both go by position")
        return aligned
