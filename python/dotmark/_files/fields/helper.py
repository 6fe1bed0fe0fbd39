"""The caller's side of the helper process. One is kept from file to file, until one harms it."""

import atexit
import math
import os
import sys
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dotmark import _errors
from dotmark._errors import InputError, UnavailableError
from dotmark._files.fields import wire
from dotmark._files.fields.choice import Choice
from dotmark._runtime.child import Child, Ended
from dotmark._runtime.control import POLL_SECONDS, checkpoint
from dotmark._runtime.optional import require_installed
from dotmark._space.frames import Frame
from dotmark._space.grid import Grid, placed

# For each format: the package that every such file needs, and the extra that brings it.
_LIBRARIES = {
    "NetCDF": ("xarray", "netcdf"),
    "HDF5": ("h5py", "hdf5"),
    "MATLAB": ("scipy", "matlab"),
    "FITS": ("astropy", "fits"),
    "NIfTI": ("nibabel", "nifti"),
    "MRC": ("mrcfile", "mrc"),
    "GeoTIFF": ("rasterio", "geotiff"),
    "xlsx": ("openpyxl", "xlsx"),
}


def read_grids(path: Path, kind: str, choice: Choice) -> list[tuple[str, Grid]]:
    """One grid, or with `choice.over` one for each step; and their labels."""
    parts = _ask(path, kind, choice)
    return [(p["label"], placed(p["values"], Frame.from_state(p["frame"]))) for p in parts]


def read_sheet(path: Path, choice: Choice) -> bytes:
    """A sheet of a workbook, as a text table."""
    return bytes(_ask(path, "xlsx", choice)[0]["text"])


def _ask(path: Path, kind: str, choice: Choice) -> list[dict[str, Any]]:
    package, extra = _LIBRARIES[kind]
    require_installed(package, extra=extra, purpose=f"reading {kind}")
    request = {"path": os.path.abspath(path), "kind": kind, "choice": asdict(choice)}
    while not _kept.lock.acquire(timeout=POLL_SECONDS):
        checkpoint()
    try:
        helper = _kept.started()
        try:
            parts, end = _answer(helper, request)
        except BaseException:
            helper.stop()
            raise
        if end.get("is_spent"):
            helper.stop()
    finally:
        _kept.lock.release()
    if "error" in end:
        raise getattr(_errors, end["error"])(end["text"])
    return parts


def _answer(helper: Child, request: dict[str, Any]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Its parts, and the message that ends it."""
    parts, kind = [], request["kind"]
    # In seconds of the helper's own processor time, so that a slow disk is no fault.
    deadline, damaged = math.inf, f"cannot be read as a {kind} file: its library"
    try:
        for message in helper.ask(request, lambda own: not {"deadline", "part"} & own.keys()):
            checkpoint()
            if message is None and helper.processor_seconds() > deadline:
                raise InputError(f"{damaged} goes round in circles on it")
            if message and "part" in message:
                parts.append(message["part"])
            deadline = (message or {}).get("deadline", deadline)
    except Ended as ended:
        if isinstance(ended.__cause__, MemoryError):
            raise _errors.TooLargeError("there is too little memory for its values") from None
        if deadline == math.inf:
            raise UnavailableError(f"the process that reads {kind} ended before it began") from None
        raise InputError(f"{damaged} crashes on it, or runs out of memory") from None
    return parts, message


class _Kept:
    def __init__(self) -> None:
        self._inherited: list[Child | None] = []
        self.helper: Child | None = None
        self.lock = threading.Lock()
        self._paths: list[str] = []

    def started(self) -> Child:
        if self.helper is None or not self.helper.is_alive() or self._paths != sys.path:
            self.stop()
            self._paths = list(sys.path)
            try:
                self.helper = Child("dotmark._files.fields.serve", wire)
            except (OSError, TypeError) as error:
                message = f"the process that reads this format cannot start: {error}"
                raise UnavailableError(message) from error
        return self.helper

    def disown(self) -> None:
        """After a fork, the helper is the parent's. Even closing its pipes could wait for ever."""
        self._inherited.append(self.helper)
        self.helper, self.lock = None, threading.Lock()

    def stop(self) -> None:
        if self.helper is not None:
            self.helper.stop()


_kept = _Kept()
atexit.register(_kept.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_kept.disown)
