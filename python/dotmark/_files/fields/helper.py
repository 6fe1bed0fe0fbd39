"""The caller's side of the helper process. One is kept from file to file, until one harms it."""

import atexit
import math
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, cast

from dotmark import _errors
from dotmark._errors import InputError, UnavailableError
from dotmark._files.fields import wire
from dotmark._files.fields.choice import Choice
from dotmark._runtime.control import checkpoint
from dotmark._runtime.optional import require_installed
from dotmark._space.frames import Frame
from dotmark._space.grid import Grid, placed

_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]; from dotmark._files.fields.serve import serve; serve()"
)
_POLL_SECONDS = 0.05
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
    while not _kept.lock.acquire(timeout=_POLL_SECONDS):
        checkpoint()
    try:
        if _kept.helper is None or _kept.helper.has_ended():
            _kept.helper = _Helper()
        return _kept.helper.ask(request)
    finally:
        _kept.lock.release()


class _Helper:
    def __init__(self) -> None:
        self._paths = list(sys.path)
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                start_new_session=True,
            )
        except (OSError, TypeError) as error:
            raise UnavailableError(
                f"the process that reads this format cannot start: {error}"
            ) from error
        self._messages: queue.SimpleQueue[dict[str, Any] | Exception] = queue.SimpleQueue()

    def _listen(self) -> None:
        """Until the end of one answer."""
        try:
            while True:
                message = wire.receive(cast(IO[bytes], self._process.stdout))
                self._messages.put(message)
                if not {"deadline", "part"} & message.keys():
                    return
        except Exception as error:
            self._messages.put(error)

    def has_ended(self) -> bool:
        if self._process.poll() is not None or self._paths != sys.path:
            self.stop()
        return self._process.returncode is not None

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                cast(IO[bytes], stream).close()

    def ask(self, request: dict[str, Any]) -> list[dict[str, Any]]:
        try:
            with suppress(OSError):
                wire.send(cast(IO[bytes], self._process.stdin), request)
            threading.Thread(target=self._listen, name="dotmark-files", daemon=True).start()
            parts, end = self._collect(request["kind"])
        except BaseException:
            self.stop()
            raise
        if end.get("is_spent"):
            self.stop()
        if "error" in end:
            raise getattr(_errors, end["error"])(end["text"])
        return parts

    def _collect(self, kind: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """The parts of the answer, and the message that ends it."""
        import psutil

        parts: list[dict[str, Any]] = []
        # In seconds of the helper's own processor time, so that a slow disk is no fault.
        deadline, damaged = math.inf, f"cannot be read as a {kind} file: its library"
        while True:
            checkpoint()
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                with suppress(psutil.Error):
                    if psutil.Process(self._process.pid).cpu_times().user > deadline:
                        raise InputError(f"{damaged} goes round in circles on it") from None
                continue
            if isinstance(message, MemoryError):
                raise _errors.TooLargeError("there is too little memory for its values")
            if isinstance(message, Exception):
                if deadline == math.inf:
                    raise UnavailableError(f"the process that reads {kind} ended before it began")
                raise InputError(f"{damaged} crashes on it, or runs out of memory")
            if "deadline" in message:
                deadline = message["deadline"]
            elif "part" in message:
                parts.append(message["part"])
            else:
                return parts, message


class _Kept:
    def __init__(self) -> None:
        self._inherited: list[_Helper | None] = []
        self.helper: _Helper | None = None
        self.lock = threading.Lock()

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
