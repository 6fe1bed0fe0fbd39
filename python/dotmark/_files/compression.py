"""Files that are compressed as a whole, by gzip, bzip2 or xz."""

import os
import re
from collections.abc import Iterator
from importlib import import_module
from typing import IO, NamedTuple

from dotmark._errors import TooLargeError
from dotmark._files.contents import blaming_the_file
from dotmark._runtime.control import checkpoint

#: What a file may unpack to. The largest problem has half as many bytes. A format with time steps
#: may hold more, and so may any file that compresses no better than real data does.
_MOST_BYTES, _MOST_WITH_STEPS, _MOST_RATIO = 1 << 30, 1 << 32, 100
# Deflate cannot compress by more than this.
_GZIP_RATIO = 1032
_PIECE_BYTES = 1 << 20


class Codec(NamedTuple):
    name: str
    module: str
    signature: bytes

    def pieces(self, stream: IO[bytes], size: int = _PIECE_BYTES) -> Iterator[bytes]:
        """The checksum is compared after the last."""
        with blaming_the_file(self.name):
            unpacked = import_module(self.module).open(stream)
        while True:
            checkpoint()
            with blaming_the_file(self.name):
                piece = unpacked.read(size)
            if not piece:
                return
            yield piece

    def unpack(self, stream: IO[bytes], output: IO[bytes], *, has_steps: bool) -> None:
        start, size = stream.tell(), stream.seek(0, os.SEEK_END)
        limit = max(_MOST_WITH_STEPS if has_steps else _MOST_BYTES, _MOST_RATIO * size)
        fault = f"unpacks to more than the limit of {limit:,} bytes"
        remedy = "; if it is sound, unpack it yourself"
        # gzip ends with the size of its last part, or the lowest 32 bits of that.
        stream.seek(max(0, size - 4))
        stated = int.from_bytes(stream.read(4), "little")
        if self.name == "gzip" and limit < stated <= _GZIP_RATIO * size:
            raise TooLargeError(f"it is cut short, or {fault}{remedy}")
        stream.seek(start)
        for piece in self.pieces(stream):
            if output.tell() + len(piece) > limit:
                raise TooLargeError(f"it {fault}{remedy}")
            if piece == bytes(len(piece)):
                output.seek(len(piece), os.SEEK_CUR)  # Most file systems then need no room.
            else:
                output.write(piece)
        output.truncate()


_CODECS = (
    Codec("gzip", "gzip", rb"\x1f\x8b"),
    Codec("bzip2", "bz2", rb"BZh[1-9](?:1AY&SY|\x17rE8P)"),
    Codec("xz", "lzma", rb"\xfd7zXZ\0"),
)


def codec_of(head: bytes) -> Codec | None:
    return next((codec for codec in _CODECS if re.match(codec.signature, head)), None)


def inner_name(name: str) -> str:
    return re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
