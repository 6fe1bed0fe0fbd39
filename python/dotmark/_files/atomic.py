"""Writing a file so that it is either complete or as it was before."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends without an exception.

    A symbolic link is followed, and a file that is replaced passes on its permissions.
    """
    path = Path(path)
    if path.exists() and not path.is_file():
        # A device or a pipe cannot be replaced; for a folder, `open` gives the right error.
        with path.open("wb") as file:
            yield file
        return
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))

    final = Path(os.path.realpath(path))
    draft = final.with_name(f".{final.name[:40]}.{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(final.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(final)
    except OSError as error:
        if error.filename == str(draft):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `atomic_write` would raise after a long computation. Nothing is changed."""

    class Rehearsal(Exception):
        pass

    # Opening a pipe and closing it would tell its reader that nothing more will come.
    if not Path(path).is_fifo():
        with suppress(Rehearsal), atomic_write(path):
            raise Rehearsal
