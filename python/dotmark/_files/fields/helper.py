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
from dotmark._files.formats import Format
from dotmark._files.options import ReadOptions
from dotmark._files.pictures.picture import Picture
from dotmark._runtime.child import Child, Ended
from dotmark._runtime.control import POLL_SECONDS, checkpoint
from dotmark._runtime.optional import require_installed
from dotmark._space.frames import Frame


def read_grids(
    paths: tuple[Path, Path], kind: Format, options: ReadOptions
) -> list[tuple[str, Picture]]:
    """One grid, or with `options.over` one for each step; and their labels."""
    return [
        (part.pop("label"), Picture(**{**part, "frame": Frame.from_state(part["frame"])}))
        for part in _ask(paths, kind, options)
    ]


def read_sheet(paths: tuple[Path, Path], kind: Format, options: ReadOptions) -> bytes:
    """A sheet of a workbook, as a text table."""
    return bytes(_ask(paths, kind, options)[0]["text"])


def _ask(paths: tuple[Path, Path], kind: Format, options: ReadOptions) -> list[dict[str, Any]]:
    if kind.needs:
        require_installed(kind.needs[0], extra=kind.needs[1], purpose=f"reading {kind.name}")
    names = list(map(os.path.abspath, paths))
    request = {"paths": names, "kind": kind.name, "options": asdict(options)}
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
