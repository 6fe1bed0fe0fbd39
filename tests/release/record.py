"""Writes what later versions must keep. With a release installed: `python record.py FOLDER`.

Each pickle holds a result, and then its `members`. Each saved plan has the command that made it.
"""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from members import members
from scipy import sparse
from surface import surface

import dotmark as dm

A = np.arange(12).reshape(3, 4) % 5
B = np.arange(20).reshape(4, 5) % 7
X, Y = np.sqrt(A.reshape(6, 2)), np.log1p(B.reshape(10, 2))
HOLES = np.where(np.arange(12).reshape(3, 4) == 5, np.nan, A + 1)
LATTICE = np.indices((24, 24)).reshape(2, -1).T
RANDOM = np.random.default_rng(0).random((2, 160, 2))


def map_of(values, first, second, units="degrees_north degrees_east", dtype=float):
    axes = zip(("lat", "lon"), (first, second), units.split(), strict=True)
    coordinates = {name: (name, np.array(at, dtype), {"units": unit}) for name, at, unit in axes}
    return dm.Grid.from_xarray(xr.DataArray(values, coordinates, ("lat", "lon")))


def curvilinear(values):
    rows, columns = np.indices(values.shape)
    angles = {"lat": (("j", "i"), 10.0 * rows + columns), "lon": (("j", "i"), 9.0 * columns - rows)}
    return dm.Grid.from_xarray(xr.DataArray(values, angles, ("j", "i")))


def timed_out():
    error = dm.TimeLimitError("time_limit of 1 s reached before the answer")
    error.lower_bound, error.upper_bound = 1.5, 2.5
    return error


MAP = map_of(A, [10, 0, -10], [0, 5, 10, 15])
RESULTS = {
    "image": lambda: dm.solve_grid(A, B),
    "volume": lambda: dm.solve_grid(
        np.sqrt(A).reshape(2, 2, 3), None, spacing=(0.5, 1, 3), p=1.5, metric="cityblock"
    ),
    "float32": lambda: dm.solve_grid(
        np.full(10, 0.1, np.float32), np.full(5, 0.2), mass="equal", spacing=0.1
    ),
    "periodic": lambda: dm.solve_grid(A, A[:, ::-1], periodic=(False, True)),
    "cutoff": lambda: dm.solve_grid(A, B, cutoff=1, spacing=2),
    "penalty": lambda: dm.solve_grid(A, B, mass=dm.Unbalanced(1.5)),
    "moved": lambda: dm.solve_grid(A, B, mass=dm.Partial(7), cutoff=2),
    "partial": lambda: dm.solve_grid(A, B, mass="partial"),
    "shifted": lambda: dm.solve_grid(dm.Grid(A), dm.Grid(B, 1, (1000.5, 0))),
    "strided": lambda: dm.solve_grid(dm.Grid(A, -0.2, 0.3), dm.Grid(B, 0.1), p=1),
    "apart": lambda: dm.solve_grid(dm.Grid(A, 2**0.5), dm.Grid(B, 1, 0.3), p=1),
    "uneven": lambda: dm.solve_grid(map_of(A, [0, 1, 3], [0, 1, 2, 7], "km km"), None),
    "single-axes": lambda: dm.solve_grid(
        map_of(A, 50 + np.arange(3) / 12, 100 + np.arange(4) / 12, dtype=np.float32),
        map_of(B, 50 + np.arange(1, 5) / 12, 100 + np.arange(2, 7) / 12, dtype=np.float32),
    ),
    "missing": lambda: dm.solve_grid(HOLES, A, missing="empty"),
    "barriers": lambda: dm.solve_grid(HOLES, None, p=1, metric="cityblock", missing="barrier"),
    "density": lambda: dm.solve_grid(MAP, None, metric="greatcircle", density=True, p=1),
    "curvilinear": lambda: dm.solve_grid(curvilinear(A), MAP, metric=dm.GreatCircle(1)),
    "shielding": lambda: dm.solve_grid(A, B, method="shielding"),
    "highs": lambda: dm.solve_grid(A, B, method="highs"),
    "newton": lambda: dm.solve_grid(A, B, method="newton"),
    "points": lambda: dm.solve_points(X, Y, A.ravel()[:6]),
    "points-flat": lambda: dm.solve_points(X[:, 0], Y[:, 0], period=1.5),
    "points-none": lambda: dm.solve_points(np.empty((0, 2)), Y, mass=dm.Unbalanced(2)),
    "points-tiny": lambda: dm.solve_points(X * 1e-200, Y * 1e-200, p=1),
    "points-times": lambda: dm.solve_points([2**62, 2**62 + 1], [2**62 + 3, 2**62 + 4]),
    "points-lattice": lambda: dm.solve_points(LATTICE, LATTICE[:4] + 1),
    "points-rtol": lambda: dm.solve_points(*RANDOM, 1 + np.arange(160), rtol=0.5),
    "sphere": lambda: dm.solve_points(20 * X, 30 * Y, metric="greatcircle"),
    "dense": lambda: dm.solve_matrix(np.where(B > 5, np.inf, B - 1.5)),
    "dense-int64": lambda: dm.solve_matrix(B + 2**62),
    "sparse": lambda: dm.solve_matrix(sparse.csr_array(B), [1, 2, 3, 4], mass="normalize"),
    "semidiscrete": lambda: dm.solve_semidiscrete(A, X, spacing=(1, 2), origin=-1),
    "barycenter": lambda: dm.barycenter([A, A[::-1], A + 1], [1, 2, 3]),
    "grid": lambda: dm.Grid(HOLES, (2, -1), 0.5),
    "grid-map": lambda: MAP,
    "gradient": lambda: dm.solve_points(X, Y, A.ravel()[:6]).gradient(),
    "gradient-sparse": lambda: dm.solve_matrix(sparse.csr_array(B + 1)).gradient(),
    "verification": lambda: dm.solve_grid(A, B).verify(),
    "option-unbalanced": lambda: dm.Unbalanced(2),
    "option-partial": lambda: dm.Partial(3),
    "option-greatcircle": lambda: dm.GreatCircle(2),
    "method-simplex": lambda: dm.Simplex(multiscale=True),
    "method-network": dm.Network,
    "method-shortlist": lambda: dm.Shortlist(s=30),
    "method-shielding": lambda: dm.Shielding(solver="simplex"),
    "method-aha": dm.Aha,
    "error-input": lambda: dm.InputError("source is empty"),
    "error-time-limit": timed_out,
}
#: The options of `dotmark distance` for the tables `a.csv` and `b.csv`.
PLANS = {
    "image": [],
    "penalty": ["--penalty", "1.5", "--cutoff", "2", "--spacing", "1,2"],
    "moved": ["--moved", "3"],
    "placed": ["--origin", "5,5", "--spacing", "-2", "--density"],
    "sphere": ["--origin", "0,0", "--spacing", "10", "--metric", "greatcircle", "-p", "1"],
    "barriers": ["--missing", "barrier", "--metric", "cityblock", "-p", "1"],
    "points": ["--points", "--weighted", "--period", "5,none,none", "--rtol", "0.1"],
}


def dotmark(*arguments):
    subprocess.run([sys.executable, "-m", "dotmark", *map(str, arguments)], check=True)


def record(folder):
    rows = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    for part in ("pickles", "plans"):
        (folder / part).mkdir()
    for name, make in RESULTS.items():
        first = pickle.dumps(result := make(), 4)
        (folder / f"pickles/{name}.pickle").write_bytes(first + pickle.dumps(members(result), 4))
    tables = folder / "plans/a.csv", folder / "plans/b.csv"
    for path, table in zip(tables, (A * A, A[::-1] ** 2 + 1), strict=True):
        np.savetxt(path, table, "%d", ",")
    (folder / "plans/commands.json").write_text(json.dumps(PLANS) + "\n")
    for name, options in PLANS.items():
        dotmark("distance", *tables, *options, "--plan", folder / f"plans/{name}.npz")
    study = "--classes", "WhiteNoise", "--sizes", 8, "--methods", "multiscale,shielding,aha"
    dotmark("bench", *study, "-o", folder / "results.jsonl")


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        record(destination)
