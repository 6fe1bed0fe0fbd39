"""From the bytes of a text file to blocks of lines: the encoding, line ends and skipped lines."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._runtime.control import checkpoint
from dotmark._runtime.lazy import lazy

# A block is long enough to hide the cost of calling NumPy, and short enough to take little memory.
BLOCK_BYTES = 1 << 19

NEWLINE = ord("\n")

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)

# Lines that are never data, besides blank ones: comments, code fences, and Excel's `sep=;`.
_REMARK = re.compile(r"#( .*)?|```.*|sep=.?")
# Every byte that can be part of white space in UTF-8, except the line end.
_MAYBE_SPACE = bytes([*range(NEWLINE), *range(NEWLINE + 1, 33), *range(128, 256)])


@dataclass(frozen=True)
class Block:
    """Some lines that may hold a title, labels or numbers."""

    text: bytes
    """In UTF-8, with a line feed after each line."""
    numbers: Sequence[int] | Integers
    """Where each line is in the file, counted from 1."""
    before_blank: Sequence[int] | Integers = ()
    """The numbers of those lines, kept or not, that a blank line of this block follows."""

    def __len__(self) -> int:
        return len(self.numbers)

    def cut(self, start: int, stop: int) -> "Block":
        if (start, stop) == (0, len(self)):
            return self
        return Block(self.text[self._bounds[start] : self._bounds[stop]], self.numbers[start:stop])

    def line(self, index: int) -> str:
        return self.text[self._bounds[index] : self._bounds[index + 1] - 1].decode()

    @lazy
    def _bounds(self) -> Integers:
        return np.flatnonzero(np.frombuffer(b"\n" + self.text, np.uint8) == NEWLINE)


def split_blocks(data: bytes) -> list[Block]:
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return list(_blocks(data, encoding, "strict"))
    except UnicodeDecodeError:
        # Digits are the same in all code pages, so a wrong guess can only garble labels.
        return list(_blocks(data, "cp1252" if encoding == "utf-8" else encoding, "replace"))


def _blocks(data: bytes, encoding: str, errors: str) -> Iterator[Block]:
    number = 1
    for lines in _whole_lines(data, encoding, errors):
        text = _with_line_feeds(lines.encode())
        codes = np.frombuffer(text, np.uint8)
        if (codes < 0x09).any() or ((codes >= 0x0E) & (codes <= 0x1A)).any():
            raise InputError(
                "not a text table, nor a PNG, TIFF, NetCDF or other file that can be read"
            )
        count = int(np.count_nonzero(codes == NEWLINE))
        block = Block(text, range(number, number + count))
        yield _without_skipped(block) if _may_skip(text) else block
        number += count


def _whole_lines(data: bytes, encoding: str, errors: str) -> Iterator[str]:
    """The text in pieces, each of which ends with a line end."""
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    pending: list[str] = []
    for start in range(0, len(data), BLOCK_BYTES):
        checkpoint()
        is_last = start + BLOCK_BYTES >= len(data)
        text = decoder.decode(data[start : start + BLOCK_BYTES], is_last).replace("\ufeff", "")
        # Carriage returns at the very end may belong to a line feed in the next piece.
        end = 0 if is_last else max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
        if end:
            yield "".join([*pending, text[:end]])
            pending.clear()
        pending.append(text[end:])
    if rest := "".join(pending).removesuffix("\x1a"):
        yield rest if rest.endswith(("\r", "\n")) else rest + "\n"


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    codes = np.frombuffer(text + b"\0", np.uint8)
    if (codes[np.flatnonzero(codes == ord("\r")) + 1] == NEWLINE).all():
        return text.translate(None, b"\r")  # Several times faster than `replace`.
    # Python's csv module on Windows ends lines with \r\r\n unless told otherwise.
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _may_skip(text: bytes) -> bool:
    """False only if no line is blank or a remark."""
    if _may_have_remarks(text):
        return True
    # As signed bytes, those outside ASCII are below the space too.
    codes = np.frombuffer(b"\n" + text, np.int8)
    if not ((codes[1:] == NEWLINE) & (codes[:-1] <= ord(" "))).any():
        return False
    return b"\n\n" in b"\n" + text.translate(None, _MAYBE_SPACE)


def _may_have_remarks(text: bytes) -> bool:
    return b"#" in text or b"`" in text or b"=" in text


def _without_skipped(block: Block) -> Block:
    lines = block.text.decode().split("\n")[:-1]
    stripped = list(map(str.strip, lines))
    is_kept = np.frombuffer(bytearray(map(bool, stripped)), bool)
    before_blank = np.flatnonzero(~is_kept) + block.numbers[0] - 1
    if _may_have_remarks(block.text):
        is_kept &= ~np.fromiter(map(bool, map(_REMARK.fullmatch, stripped)), bool)
    text = "\n".join([*compress(lines, is_kept.tolist()), ""]).encode()
    return Block(text, np.flatnonzero(is_kept) + block.numbers[0], before_blank)
