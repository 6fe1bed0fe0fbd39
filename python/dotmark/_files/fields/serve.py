"""The helper process: it reads one file after another, until its input ends."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np

from dotmark._errors import DotmarkError, InputError, TooLargeError, UnavailableError
from dotmark._files.fields import wire
from dotmark._files.fields.choice import chosen_grids
from dotmark._files.fields.field import File
from dotmark._files.formats import Family, format_named
from dotmark._files.options import ReadOptions
from dotmark._runtime.child import take_pipes
from dotmark._runtime.memory import free_memory

# A sound file takes far less processor time than this, and this much more for each byte.
_SECONDS = 6.0
_SECONDS_PER_BYTE = 2e-6


def serve() -> None:
    requests, answers = take_pipes()
    warnings.simplefilter("ignore")
    with suppress(EOFError):
        while True:
            wire.dump(_answer(wire.load(requests), answers), answers)


def _answer(request: dict[str, Any], answers: IO[bytes]) -> dict[str, Any]:
    """Sends the parts, and returns the message that ends them."""
    (path, name), kind = request["paths"], request["kind"]
    row, options = format_named(kind), ReadOptions(**request["options"])

    def expect(size: int) -> None:
        allowed = _SECONDS + _SECONDS_PER_BYTE * (size + os.path.getsize(path))
        wire.dump({"deadline": os.times().user + allowed}, answers)

    try:
        row.module.load(path)
        expect(0)
        file = File(path, name, expect)
        with _within_memory():
            if row.family is Family.WORKBOOK:
                table = np.frombuffer(row.module.as_text(file, options.variable), np.uint8)
                wire.dump({"part": {"text": table}}, answers)
                return {}
            with row.module.opened(file) as variables:
                for label, picture in chosen_grids(variables, options, expect):
                    part = vars(picture) | {"frame": picture.frame and picture.frame.state()}
                    wire.dump({"part": part | {"label": label}}, answers)
        return {}
    except DotmarkError as error:
        return {"error": type(error).__name__, "text": str(error)}
    except ImportError as error:
        return {"error": UnavailableError.__name__, "text": f"reading {kind} failed: {error}"}
    except MemoryError:
        text = f"this {kind} file is damaged, or too large for the memory that is free"
        return {"error": TooLargeError.__name__, "text": text, "is_spent": True}
    except Exception as error:
        reason = " ".join(str(error).replace(path, "it").split())[:200] or type(error).__name__
        text = f"cannot be read as a {kind} file: {reason}"
        # A library written in C may have kept the file open, or worse.
        is_spent = kind in ("NetCDF", "HDF5", "MATLAB")
        return {"error": InputError.__name__, "text": text, "is_spent": is_spent}


@contextmanager
def _within_memory() -> Iterator[None]:
    """A damaged length then fails to allocate, where it would have filled the machine."""
    if sys.platform != "linux":
        yield
        return
    import resource

    import psutil

    before = resource.getrlimit(resource.RLIMIT_DATA)
    cap = psutil.Process().memory_info().data + free_memory()
    is_lower = before[0] == resource.RLIM_INFINITY or cap < before[0]
    resource.setrlimit(resource.RLIMIT_DATA, (cap, before[1]) if is_lower else before)
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
