"""Files that may be compressed as a whole."""

import gzip
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, cast

_PART_BYTES = 1 << 24


def is_gzip(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def unzipped(path: str, expect: Callable[[int], None]) -> Iterator[IO[bytes]]:
    """The checksum of gzip comes last, so afterwards the rest of the file is read as well."""
    if not is_gzip(path):
        with open(path, "rb") as file:
            yield file
        return
    with gzip.open(path) as stream:
        yield cast(IO[bytes], stream)
        while stream.read(_PART_BYTES):
            expect(_PART_BYTES)
