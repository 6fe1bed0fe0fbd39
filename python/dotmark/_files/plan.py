"""Saving a plan as SciPy saves a sparse array, with further entries that SciPy passes over.

Every file ever written has to stay readable: entries may be added, never changed or removed.
"""

from typing import Any

import numpy as np

from dotmark._files.atomic import atomic_write
from dotmark._files.contents import FilePath
from dotmark._model.scene import options_of
from dotmark._model.solution import Solution

_FORMAT_VERSION = 1


def save_plan(path: FilePath, solution: Solution) -> None:
    plan, (u, v) = solution.plan, solution.potentials
    entries: dict[str, Any] = {
        "format": b"csr",
        "_is_array": True,
        "shape": np.array(plan.shape, np.int64),
        "data": plan.data.astype(np.float64),
        "indices": plan.indices.astype(np.int64),
        "indptr": plan.indptr.astype(np.int64),
        "dotmark_format": np.int64(_FORMAT_VERSION),
        "u": u,
        "v": v,
        "unmatched_source": solution.unmatched[0],
        "unmatched_target": solution.unmatched[1],
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "transport_cost": solution.transport_cost,
        "distance": solution.distance,
        "method": solution.method,
        "approximate": solution.approximate,
    }
    entries |= options_of(solution)
    with atomic_write(path) as file:
        np.savez_compressed(file, **entries)
