"""One solve of each kind whose result can be pickled.

Run with a release installed, this writes the pickles that later versions must load:
`python solutions.py FOLDER`. Each file holds the solution, and its public members as plain data.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import dotmark as dm

A = np.arange(12).reshape(3, 4) % 5
B = np.arange(20).reshape(4, 5) % 7
X, Y = np.sqrt(A.reshape(6, 2)), np.log1p(B.reshape(10, 2))


def used(solution):
    """With everything that is worked out on demand in place."""
    assert solution.verify().optimal
    return solution


SOLVES = {
    "image": lambda: dm.solve_grid(A, B),
    "image-used": lambda: used(dm.solve_grid(A, A[::-1], mass="equal", spacing=3)),
    "volume": lambda: dm.solve_grid(
        np.sqrt(A).reshape(2, 2, 3), None, spacing=(0.5, 1, 3), p=1.5, metric="cityblock"
    ),
    "float32": lambda: dm.solve_grid(
        np.full(10, 0.1, np.float32), np.full(5, 0.2), mass="equal", spacing=0.1
    ),
    "shielding": lambda: dm.solve_grid(A, B, method="shielding"),
    "highs": lambda: dm.solve_grid(A, B, method="highs"),
    "newton": lambda: dm.solve_grid(A, B, method="newton"),
    "points": lambda: dm.solve_points(X, Y, A.ravel()[:6]),
    "points-tiny": lambda: dm.solve_points(X * 1e-200, Y * 1e-200, p=1),
    "points-times": lambda: dm.solve_points([2**62, 2**62 + 1], [2**62 + 3, 2**62 + 4]),
    "dense": lambda: dm.solve_matrix(np.where(B > 5, np.inf, B - 1.5)),
    "dense-huge": lambda: dm.solve_matrix((B + 1) * 1e300),
    "dense-int64": lambda: dm.solve_matrix(B + 2**62),
    "sparse": lambda: dm.solve_matrix(sparse.csr_array(B), [1, 2, 3, 4], mass="normalize"),
    "semidiscrete": lambda: dm.solve_semidiscrete(A, X, spacing=(1, 2), origin=-1),
}


def members(solution):
    """Lists and numbers only, so that reading them needs nothing of the package."""
    common = {name: getattr(solution, name) for name in ("cost", "distance", "method", "seconds")}
    common["iterations"] = solution.iterations
    if isinstance(solution, dm.SemidiscreteSolution):
        return common | {
            "mass_error": solution.mass_error,
            "weights": solution.weights.tolist(),
            "cell_masses": solution.cell_masses.tolist(),
            "cells": [cell.tolist() for cell in solution.cells],
        }
    return common | {
        "exact_cost": str(solution.exact_cost),
        "approximate": solution.approximate,
        "details": dict(solution.details),
        "plan": solution.plan.toarray().tolist(),
        "potentials": [side.tolist() for side in solution.potentials],
        "optimal": solution.verify().optimal,
    }


if __name__ == "__main__":
    for name, solve in SOLVES.items():
        solution = solve()
        first = pickle.dumps(solution, 4)
        Path(sys.argv[1], f"{name}.pickle").write_bytes(first + pickle.dumps(members(solution), 4))
