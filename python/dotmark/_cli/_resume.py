"""The file in which `pairwise --resume` keeps its finished pairs.

It has one line of text, padded to `_HEAD_BYTES`: its kind, its version, and a digest of the items
and the options. The matrix follows, as little-endian floats with NaN for the pairs that are open.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np

from dotmark._checks import Floats
from dotmark._cli._problems import Request
from dotmark._errors import InputError
from dotmark._files.atomic import atomic_write, is_open_stream
from dotmark._many.collection import Item
from dotmark._many.shared import SharedCost, SharedGraph
from dotmark._many.solver import Job
from dotmark._space.graph import edges_of
from dotmark._space.grid import Grid, frame_in

_KIND, _VERSION, _HEAD_BYTES = "dotmark-resume", 1, 128
#: Beside the items as they were read, only these can change a distance.
_OPTIONS = (
    *("p", "metric", "radius", "spacing", "missing", "density", "negative", "mass", "penalty"),
    *("moved", "cutoff", "periodic", "periodic_axes", "period", "rtol", "method", "reach"),
)


def state_beside(output: Path | None) -> Path:
    if output is None or is_open_stream(output) or (output.exists() and not output.is_file()):
        raise click.UsageError("--resume needs -o with the name of a file")
    state = output.with_name(f"{output.name}.resume")
    if output.exists() and not state.exists():
        raise InputError(
            f"{output} was not made with --resume, so its inputs and options are not known; "
            "remove it, or leave out --resume"
        )
    return state


def resumed(path: Path, items: list[Item], job: Job, request: Request) -> Floats:
    """The matrix in that file, which is made if it is not there."""
    count, words = len(items), [_KIND, str(_VERSION), _digest(items, job, request)]
    if not path.exists():
        with atomic_write(path) as file:
            file.write(" ".join(words).ljust(_HEAD_BYTES - 1).encode() + b"\n")
            row = np.full(count, np.nan, "<f8").tobytes()
            file.writelines(row for _ in items)
    with path.open("rb") as file:
        found = file.read(_HEAD_BYTES).decode(errors="replace").split()
    if found[:1] == words[:1] and found[1:2] != words[1:2]:
        raise InputError(f"{path} is in a later format than {_VERSION}; upgrade dotmark")
    if found != words or path.stat().st_size != _HEAD_BYTES + 8 * count**2:
        raise InputError(
            f"{path} was made from other inputs or options, or is damaged; name another output, or "
            "remove both files"
        )
    return np.memmap(path, "<f8", "r+", _HEAD_BYTES, (count, count))


def _digest(items: list[Item], job: Job, request: Request) -> str:
    options = {name: getattr(request, name) for name in _OPTIONS}
    options["mass"] = options["mass"] or "normalize"
    cost = job.shared.ground.state() if isinstance(job.shared, SharedCost) else None
    if isinstance(job.shared, SharedGraph):
        cost = edges_of(job.shared.given).state()
    digest = hashlib.sha256()
    for part in _bytes_of([options, cost, [item.data for item in items]]):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.hexdigest()


def _bytes_of(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ma.MaskedArray):
        yield from _bytes_of([value.filled(0), np.ma.getmaskarray(value)])
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype.str} {value.shape}".encode()
        yield repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
    elif isinstance(value, Grid):
        yield from _bytes_of([value.masses, asdict(frame_in(value))])
    elif isinstance(value, list | tuple | dict):
        yield b"%d" % len(value)
        for part in sorted(value.items()) if isinstance(value, dict) else value:
            yield from _bytes_of(part)
    elif hasattr(value, "__dataclass_fields__"):
        yield from _bytes_of(vars(value))
    else:
        yield str(value).encode()
