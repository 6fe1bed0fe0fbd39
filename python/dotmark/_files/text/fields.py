"""Cutting lines into fields at a separator. Fields keep their quotes, and lose their padding.

`split_line` is the definition. `split_lines` finds the same fields in many lines at once, by array
operations on the bytes, and falls back on `split_line` where quotes stand in odd places.
"""

import re
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Integers
from dotmark._files.text.lines import NEWLINE

Codes = NDArray[np.uint8]
Mask = NDArray[np.bool_]

SPACES = " "  # As a separator: any run of spaces and tabs.

_QUOTE = ord('"')
_QUOTED = r'"[^"]*(?:""[^"]*)*"'

# What `str.strip` removes besides spaces, tabs and line ends.
_RARE_ASCII_SPACES = "\v\f\x1c\x1d\x1e\x1f"
_WIDE_SPACES = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)


def split_line(text: str, separator: str, most: int | None = None) -> list[str]:
    """The fields of one line, or the first `most` of them."""
    splits = -1 if most is None else most
    if separator == SPACES and text.isascii() and '"' not in text:
        return text.split(None, splits)[:most]
    if separator == SPACES:
        # Not `split()`, which would also cut at the no-break spaces between thousands.
        matches = re.finditer(rf"{_QUOTED}(?!\S)|[^ \t]+", text)
        return [match[0] for match in islice(matches, most)]
    if '"' in text:
        matches = re.finditer(rf"( *{_QUOTED} *|[^{separator}]*){separator}", text + separator)
        return [match[1].strip() for match in islice(matches, most)]
    return list(map(str.strip, text.split(separator, splits)[:most]))


@dataclass(frozen=True)
class Fields:
    """Field `i` is `text[starts[i]:ends[i]]`, and at least one byte follows it."""

    text: bytes
    starts: Integers
    ends: Integers
    counts: Integers
    """The number of fields in each line; never 0."""

    @property
    def firsts(self) -> Integers:
        """The index of the first field of each line."""
        return np.cumsum(self.counts) - self.counts

    def unquoted(self) -> "Fields":
        """What `cells.unquote` makes of each field."""
        if b'"' not in self.text:
            return (
                self if self.text.isascii() and not _has_rare_space(self.text) else self.trimmed()
            )
        codes = _codes(self.text)
        is_quoted = (codes[self.starts] == _QUOTE) & (codes[self.ends - 1] == _QUOTE)
        is_quoted &= self.ends - self.starts > 1
        return replace(self, starts=self.starts + is_quoted, ends=self.ends - is_quoted).trimmed()

    def trimmed(self) -> "Fields":
        """What `str.strip` makes of each field."""
        return self.without(_with_plain_spaces(self.text))

    def without(self, spaced: bytes) -> "Fields":
        """Each field without those bytes at its edges that are spaces in `spaced`."""
        if b" " not in spaced:
            return self
        is_space = _codes(spaced) == ord(" ")
        is_filled = self.starts < self.ends
        leading = np.flatnonzero(is_space[self.starts] & is_filled)
        trailing = np.flatnonzero(is_space[self.ends - 1] & is_filled)
        if not leading.size and not trailing.size:
            return self
        run_starts, run_ends = _runs(is_space)
        starts = self.starts.copy()
        starts[leading] = run_ends[np.searchsorted(run_ends, starts[leading], "right")]
        starts = np.minimum(starts, self.ends)
        ends = self.ends.copy()
        ends[trailing] = run_starts[np.searchsorted(run_starts, ends[trailing]) - 1]
        return replace(self, starts=starts, ends=np.maximum(starts, ends))

    def filled_counts(self) -> Integers:
        """The number of fields in each line, without the empty ones at its end."""
        is_filled = self.starts < self.ends
        if is_filled.all():
            return self.counts
        stops = np.where(is_filled, np.arange(1, len(is_filled) + 1), 0)
        firsts = self.firsts
        return np.maximum(np.maximum.reduceat(stops, firsts) - firsts, 0)

    def join(self, chosen: Integers | slice) -> bytes:
        """These fields, which must be in order, with a line feed after each."""
        starts = self.starts[chosen]
        ends = self.ends[chosen]
        codes = _codes(self.text).copy()
        codes[ends] = NEWLINE
        if (ends - starts).sum() + len(ends) == len(codes):
            return codes.tobytes()
        # Runs of bytes to drop and runs to keep take turns.
        bounds = np.zeros(2 * len(ends) + 1, np.int64)
        bounds[1::2] = starts
        bounds[2::2] = ends + 1
        is_kept = np.repeat(np.frombuffer(b"\0\1" * len(ends), bool), np.diff(bounds))
        return np.compress(is_kept, codes).tobytes()


def split_lines(text: bytes, separator: str) -> Fields:
    """The fields of lines that are not blank, and each end with a line feed."""
    fields = _split_at_once(text, separator)
    return _split_one_by_one(text, separator) if fields is None else fields


def _split_one_by_one(text: bytes, separator: str) -> Fields:
    lines = [split_line(line, separator) for line in text.decode().split("\n")[:-1]]
    joined = "\n".join([*chain.from_iterable(lines), ""]).encode()
    ends = np.flatnonzero(_codes(joined) == NEWLINE)
    return Fields(joined, _following(ends), ends, np.array(list(map(len, lines)), np.int64))


def _split_at_once(text: bytes, separator: str) -> Fields | None:
    codes = _codes(text)
    is_line_end = codes == NEWLINE
    is_cut = is_line_end | (codes == ord(separator))
    if separator == SPACES:
        if _has_rare_space(text):
            return None
        if text.isascii() and b" " not in text and b"\t" not in text:
            ends = np.flatnonzero(is_line_end)
            return Fields(text, _following(ends), ends, np.ones(len(ends), np.int64))
        is_cut |= codes == ord("\t")
    quotes_matter = False
    if b'"' in text:
        is_inside = np.logical_xor.accumulate(codes == _QUOTE)
        if (is_inside & is_line_end).any():
            return None
        quotes_matter = separator == SPACES or bool((is_cut & is_inside).any())
        is_cut &= ~is_inside

    if separator == SPACES:
        starts, ends = _runs(~is_cut)
        stops = np.searchsorted(starts, np.flatnonzero(is_line_end))
    else:
        ends = np.flatnonzero(is_cut)
        starts = _following(ends)
        stops = np.flatnonzero(is_line_end[ends]) + 1
    counts = stops.copy()
    counts[1:] -= stops[:-1]
    fields = Fields(text, starts, ends, counts)
    if quotes_matter and not _is_well_quoted(fields.without(text)):
        return None
    return fields if separator == SPACES else fields.trimmed()


def _is_well_quoted(fields: Fields) -> bool:
    """Whether each quote begins a field, ends one, or is half of a doubled quote inside."""
    quotes = np.flatnonzero(_codes(fields.text) == _QUOTE)
    opening = quotes[0::2]
    closing = quotes[1::2]
    may_open = np.zeros(len(fields.text) + 1, bool)
    may_open[fields.starts] = True
    may_open[closing + 1] = True
    may_end = np.zeros(len(fields.text) + 1, bool)
    may_end[fields.ends] = True
    may_end[opening] = True
    return bool(may_open[opening].all() and may_end[closing + 1].all())


def _has_rare_space(text: bytes) -> bool:
    return any(code in text for code in _RARE_ASCII_SPACES.encode())


def _with_plain_spaces(text: bytes) -> bytes:
    """The text with a space for each byte of white space within its lines."""
    decoded = text.decode()
    for space in "\t" + _RARE_ASCII_SPACES + ("" if decoded.isascii() else _WIDE_SPACES):
        if space in decoded:
            text = text.replace(space.encode(), b" " * len(space.encode()))
    return text


def _codes(text: bytes) -> Codes:
    return np.frombuffer(text, np.uint8)


def _following(ends: Integers) -> Integers:
    """The starts of fields that stand one byte apart."""
    return np.concatenate([[0], ends[:-1] + 1])


def _runs(mask: Mask) -> tuple[Integers, Integers]:
    """Where each run of true values starts and ends. The last value must be false."""
    changes = mask.copy()
    changes[1:] ^= mask[:-1]
    bounds = np.flatnonzero(changes)
    return bounds[0::2], bounds[1::2]
