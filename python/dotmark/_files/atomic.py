"""Writing a file so that it is either complete or as it was before."""

import errno
import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Where `/dev/stdout` and its like lead, on Linux and on other systems.
_DESCRIPTOR = re.compile(r"(?:/proc/(?P<process>\d+)(?:/task/\d+)?|/dev)/fd/(?P<number>\d+)")
_MOST_LINKS = 40
_APPEND = os.O_WRONLY | os.O_APPEND


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends without an exception.

    A symbolic link is followed, and a file that is replaced passes on its permissions. A
    stream that is already open, such as `/dev/stdout`, is continued, even if it leads to a file.
    """
    path = Path(path)
    if descriptor := _find_descriptor(path):
        with _continuing(path, descriptor) as file:
            yield file
        return
    if path.exists() and not path.is_file():
        # A device or a pipe cannot be replaced; for a folder, `open` gives the right error.
        with naming(path), path.open("wb") as file:
            yield file
        return
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))

    final = Path(os.path.realpath(path))
    draft = final.with_name(f".{final.name[:40]}.{os.urandom(6).hex()}.part")
    try:
        with naming(path, draft):
            with draft.open("xb") as file:
                with suppress(OSError):
                    draft.chmod(stat.S_IMODE(final.stat().st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(final)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def naming(path: Path, draft: Path | None = None) -> Iterator[None]:
    """A write that fails, as on a full disk, does not say to which file."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, draft and str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def is_open_stream(path: Path) -> bool:
    """Whether the name stands for a descriptor, so that writing to it replaces nothing."""
    return _find_descriptor(path) is not None


def _find_descriptor(path: Path) -> re.Match[str] | None:
    """Links are followed one at a time, since the last leads on to the descriptor's file."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if (match := _DESCRIPTOR.fullmatch(str(path))) or not path.is_symlink():
            return match
        path = path.parent / path.readlink()
    return None


@contextmanager
def _continuing(path: Path, descriptor: re.Match[str]) -> Iterator[BinaryIO]:
    # Opening the name would start afresh; the descriptor has the position that the shell goes by.
    is_ours = descriptor["process"] in (None, str(os.getpid()))
    with naming(path):
        number = os.dup(int(descriptor["number"])) if is_ours else os.open(path, _APPEND)
        with open(number, "wb") as stream:
            os.write(number, b"")  # This fails at once if it is open only for reading.
            # An archive's writer goes back to fill in sizes, which an appending stream cannot.
            draft = io.BytesIO()
            yield draft
            stream.write(draft.getvalue())


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what `atomic_write` would raise after a long computation. Nothing is changed."""

    class Rehearsal(Exception):
        pass

    # Opening a pipe and closing it would tell its reader that nothing more will come.
    if not Path(path).is_fifo():
        with suppress(Rehearsal), atomic_write(path):
            raise Rehearsal
