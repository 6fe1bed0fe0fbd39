"""A result file that grows one line at a time and survives a kill at any moment."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dotmark._errors import InputError
from dotmark.benchmark._records import Record, image_digests, parse


def read_results(path: Path) -> list[Record]:
    records, _ = parse(path.read_bytes(), path)
    if not records:
        raise InputError(f"{path} holds no results")
    image_digests(records)  # Refuses files that were joined from runs on different data.
    return records


class Store:
    """The records in a file. The file stays as it is until one is added."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file = file
        file.seek(0)
        content = file.read()
        self.records, self._length = parse(content, path)
        self._open_line = self._length > 0 and not content.endswith(b"\n", 0, self._length)

    def add(self, record: Record) -> None:
        line = b"\n" * self._open_line + record.line()
        self._file.truncate(self._length)
        self._file.write(line)
        self._file.flush()
        os.fsync(self._file.fileno())
        self._length += len(line)
        self._open_line = False
        self.records.append(record)


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    """Open or start a result file, which no other run can open until the block ends."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file, so results cannot be kept in it")
    with path.open("a+b") as file:
        try:
            _lock(file)
        except OSError as error:
            # Other errors come from file systems without locks, which clusters often have.
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(f"{path} is in use by another run") from None
        yield Store(file, path)


def _lock(file: BinaryIO) -> None:
    """The system drops this lock when the process ends, however it ends."""
    if sys.platform == "win32":
        import msvcrt

        # These locks keep readers out too, so take a byte far past the content.
        file.seek(1 << 30)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
