"""Saving a plan as SciPy saves a sparse array, with further entries that SciPy passes over.

Every file ever written has to stay readable: entries may be added, never changed or removed.
"""

import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from dotmark._errors import InputError
from dotmark._files.atomic import atomic_write
from dotmark._files.contents import FilePath
from dotmark._reduce.reduction import Start
from dotmark._runtime.memory import require_memory
from dotmark._solution.scene import options_of
from dotmark._solution.solution import Solution

_FORMAT_VERSION = 1
# What NumPy and the archive raise for entries that are absent or are not what they should be.
_DAMAGE = KeyError, ValueError, TypeError, EOFError, RuntimeError, SyntaxError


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
    if (flow := solution.flow) is not None:
        entries |= {f"flow_{name}": getattr(flow, name) for name in ("data", "indices", "indptr")}
    entries |= options_of(solution)
    with atomic_write(path) as file:
        np.savez_compressed(file, **entries)


def read_start(path: FilePath) -> Start:
    """A saved plan of any format, to begin a solve from."""
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            stored = sum(member.file_size for member in archive.infolist())
            require_memory(3 * stored, f"the plan in {path}")
            file.seek(0)
            return _start_in(np.load(file))
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except (zipfile.BadZipFile, zlib.error, *_DAMAGE) as error:
        raise InputError(f"{path} is not a plan that --plan has saved, or is damaged") from error


def _start_in(saved: Mapping[str, Any]) -> Start:
    if (version := int(saved["dotmark_format"])) > _FORMAT_VERSION:
        raise InputError(
            f"this plan has format {version}, and this release reads up to format "
            f"{_FORMAT_VERSION}; upgrade dotmark"
        )
    u, v, masses = (np.asarray(saved[name], np.float64) for name in ("u", "v", "data"))
    counts, targets = np.diff(saved["indptr"]), np.asarray(saved["indices"], np.int64)
    is_whole = masses.shape == targets.shape == (counts.sum(),) and counts.shape == (u.size,)
    if not (is_whole and ((targets >= 0) & (targets < v.size)).all()):
        raise ValueError("the entries do not fit the potentials")
    entries = np.repeat(np.arange(u.size, dtype=np.int64), counts), targets, masses
    source, target = (
        np.asarray(saved.get(f"unmatched_{name}", np.zeros(like.size)), np.float64).reshape(
            like.size
        )
        for name, like in (("source", u), ("target", v))
    )
    return Start((u.shape, v.shape), entries, (u.ravel(), v.ravel()), (source, target))
