"""W₁ on meshes, on graphs and around coasts, beside LEMON, OR-Tools and Spatial-KWD.

Spatial-KWD 0.4 builds only for old Pythons, such as 3.8. It is measured if the variable KWD_PYTHON
names an interpreter that has it.
"""

import importlib
import io
import os
import subprocess
from collections.abc import Callable
from typing import Any

import numpy as np
from measure import apart, pair, row, run_parts, table, timed
from peers import agree
from scipy import ndimage, sparse, spatial

import dotmark as dm

# The peers take whole lengths, so they get them in units of this share of the longest.
QUANTUM = 2.0**-32
# OR-Tools does not finish the largest mesh in eight minutes.
OR_TOOLS_MAX_NODES = 50_000
# It reads two images, and prints the seconds and the distance of its quicker algorithm.
KWD = """
import io, sys, time, numpy, KWD
a, b = numpy.load(io.BytesIO(sys.stdin.buffer.read()))
cells, masses, runs = numpy.argwhere(a == a).astype("i4"), numpy.c_[a.ravel(), b.ravel()], []
for name in "colgen", "fullmodel":
    began = time.perf_counter()
    found = KWD.compareOneToOne(cells, masses, {"L": 3, "Algorithm": name, "Verbosity": "silent"})
    runs.append((time.perf_counter() - began, found["distance"]))
print(*min(runs), file=sys.stderr)
"""

Problem = tuple[dm.Graph, Any, Any]


def smooth(*shape: int) -> Any:
    noise = np.random.default_rng(0).normal(size=shape)
    fields = ndimage.gaussian_filter(noise, (0, shape[1] / 16, shape[1] / 16), mode="wrap")
    return np.exp(fields / fields.std())


def counts(*densities: Any) -> list[Any]:
    rng = np.random.default_rng(0)
    return [rng.multinomial(1000 * len(own), own / own.sum()) for own in densities]


def mesh(nodes: int) -> Problem:
    places = np.random.default_rng(0).random((nodes, 2))
    a, b = counts(*smooth(2, 256, 256)[(slice(None), *(256 * places).astype(int).T)])
    return dm.Graph.from_mesh(places, spatial.Delaunay(places).simplices), a, b


def cortex() -> Problem:
    """From its thickness to the depth of its folds."""
    surface = importlib.import_module("nilearn.surface")
    files = importlib.import_module("nilearn.datasets").fetch_surf_fsaverage()
    pial = surface.load_surf_mesh(files["pial_left"])
    maps = (surface.load_surf_data(files[name]) for name in ("thick_left", "sulc_left"))
    a, b = counts(*(own.astype(float).clip(0) for own in maps))
    return dm.Graph.from_mesh(pial.coordinates, pial.faces), a, b


def hubs(nodes: int) -> Problem:
    """Each node joins three earlier ones, and most often the earliest."""
    rng, new = np.random.default_rng(0), np.tile(np.arange(1, nodes), 3)
    old = (new * rng.random(len(new)) ** 3).astype(int)
    a, b = counts(*rng.exponential(size=(2, nodes)))
    return dm.Graph(sparse.coo_array((old >= 0, (new, old)), (nodes, nodes))), a, b


def by_lemon(arcs: Any, whole: Any, supplies: Any) -> Any:
    ends = arcs.row.astype(np.int32), arcs.col.astype(np.int32)
    network = importlib.import_module("pylmcf").Graph(len(supplies), *ends)
    network.set_node_supply(supplies)
    network.set_edge_costs(whole)
    network.set_edge_capacities(np.full(len(whole), np.abs(supplies).sum()))
    network.solve()
    return network.result()


def by_or_tools(arcs: Any, whole: Any, supplies: Any) -> Any:
    network = importlib.import_module("ortools.graph.python.min_cost_flow").SimpleMinCostFlow()
    room = np.full(len(whole), np.abs(supplies).sum())
    numbers = network.add_arcs_with_capacity_and_unit_cost(arcs.row, arcs.col, room, whole)
    network.set_nodes_supplies(np.arange(len(supplies)), supplies)
    if network.solve() != network.OPTIMAL:
        raise SystemExit("OR-Tools found no optimum")
    return network.flows(numbers)


def beside_peers() -> None:
    peers: dict[str, Callable[..., Any]] = {"LEMON": by_lemon, "OR-Tools": by_or_tools}
    table("W₁ on graphs, in seconds", "graph", *peers, "dotmark")
    work = {"cortex, 10,242 nodes": cortex(), "hubs, 20,000 nodes": hubs(20_000)}
    work |= {f"mesh, {nodes:,} nodes": mesh(nodes) for nodes in (5000, 160_000)}
    for name in ("pylmcf", "ortools.graph.python.min_cost_flow"):
        importlib.import_module(name)
    for what, (graph, a, b) in work.items():
        ours, solution = timed(dm.solve_graph, graph, a, b, mass="equal", threads=1)
        arcs, theirs = graph.lengths.tocoo(), list[object]()
        unit = QUANTUM * arcs.data.max() if (arcs.data % 1).any() else 1
        for name, peer in peers.items():
            if peer is by_or_tools and len(a) > OR_TOOLS_MAX_NODES:
                theirs.append("")
                continue
            seconds, flow = timed(peer, arcs, np.rint(arcs.data / unit).astype(np.int64), a - b)
            agree(solution.cost, float(flow @ arcs.data), f"{name} on {what}")
            theirs.append(seconds)
        row(what, *theirs, ours)


def beside_spatial_kwd() -> None:
    if not (python := os.environ.get("KWD_PYTHON")):
        return
    table("W₁ in steps of reach 3, in seconds", "GRFmoderate", "Spatial-KWD", "dotmark")
    for size in 128, 256:
        images, stream = pair("GRFmoderate", size), io.BytesIO()
        np.save(stream, np.array(images, float))
        run = subprocess.run(
            [python, "-c", KWD], input=stream.getvalue(), capture_output=True, check=True
        )
        theirs, distance = map(float, run.stderr.split()[-2:])
        ours, solution = timed(dm.solve_grid, *images, p=1, missing=dm.Barrier(3), threads=1)
        agree(solution.cost, distance, f"Spatial-KWD at {size}²")
        row(f"{size}²", theirs, ours)


def alone() -> None:
    table("Graphs and coasts", "work", "s", "peak MB")
    row("mesh, 1,000,000 nodes", *apart(dm.solve_graph, *mesh(10**6)))
    row("cortex, `p=2`", *apart(dm.solve_graph, *cortex(), p=2))
    a, b, height = smooth(3, 180, 360)
    seas = ndimage.label(height < np.quantile(height, 0.7))[0]
    ocean = np.where(seas == np.bincount(seas[seas > 0]).argmax(), [a, b], np.nan)
    maps = [dm.Grid(own, origin=(-89.5, 0)) for own in ocean]
    for reach in 1, 3:
        options = {"p": 1, "metric": "greatcircle", "missing": dm.Barrier(reach)}
        row(f"ocean at 1°, great circles, reach {reach}", *apart(dm.solve_grid, *maps, **options))
    options = {"p": 1, "metric": "cityblock", "periodic": (False, True), "missing": "barrier"}
    row("ocean at 1°, cityblock", *apart(dm.solve_grid, *ocean, **options))


if __name__ == "__main__":
    run_parts(__doc__, beside_peers, beside_spatial_kwd, alone)
