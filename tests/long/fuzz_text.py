"""Fuzz the reader of text tables. Not collected by pytest.

    python tests/long/fuzz_text.py --seconds 600 --seed 1
    python tests/long/fuzz_text.py --seed 1 --only 4711     # one case again

Each case writes a table in a random dialect, and most then damage it. What must hold:

- Nothing but `InputError` is raised, and no case takes long.
- Reading in pieces of any size gives the same array or the same message.
- An undamaged table is read as it was written, or refused as ambiguous.
- Decimals give the floats that `float` gives, bit for bit.
- With `--like PYTHON`, a table that the dotmark of that interpreter reads gives the same array.
"""

import argparse
import faulthandler
import io
import itertools
import math
import pickle
import random
import struct
import subprocess
import sys
import time
from collections import Counter
from decimal import Decimal, localcontext
from unittest.mock import patch

import numpy as np

from dotmark import InputError
from dotmark._files.text import rows as text_rows
from dotmark._files.text.body import Body
from dotmark._files.text.layout import find_body
from dotmark._files.text.numbers import parse_numbers

HANG_SECONDS = 30
DOUBTS = ("may be data", "decimals or thousands", "may be two columns")
ENCODINGS = ["utf-8"] * 6 + ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
# It gives None for a table that it refuses.
OTHER_READER = """
import pickle, sys, tempfile, dotmark
with tempfile.NamedTemporaryFile(buffering=0) as file:
    while sys.stdin.buffer.peek():
        data, header, row_names = pickle.load(sys.stdin.buffer)
        file.seek(0), file.truncate(), file.write(data)
        try:
            values = dotmark.read_image(file.name, header=header, row_names=row_names)
        except dotmark.InputError:
            values = None
        pickle.dump(values, sys.stdout.buffer)
        sys.stdout.flush()
"""
SCRAPS = [
    *'"""",,,;;\t\t  \n\n\r..-+eE00019_#\'`=',
    *"\v\f\x1a\x1c\x1f\0\x85\xa0\u2003\u2028\u202f\u3000\ufeff\u2212\u0663\xb2\u0131\u0130é",
    *['""', '" "', "# ", "\n\n", "\r\r\n", ",,,\n", "inf", "Infinity", "nan", "NA", "#DIV/0!"],
    *["\u0131nf", "sep=;\n", "1e999", "9007199254740993", "9" * 25, ",000", ".000", " 000", "x"],
]


def random_decimal(rng):
    """Often at or next to the midpoint of two floats, where rounding is hardest."""
    value = abs(struct.unpack("d", rng.randbytes(8))[0])
    if rng.random() < 0.5 or not value < 1e308:
        value = rng.random() * 10.0 ** rng.randint(-6, 20)
    with localcontext() as context:
        context.prec = 800
        midpoint = (Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2
    digits = "".join(rng.choices("0123456789", k=rng.randint(1, 22)))
    point = rng.randint(0, len(digits))
    spellings = [
        repr(value),
        f"{midpoint:.{rng.randint(14, 20)}e}",
        digits,
        f"{digits[:point]}.{digits[point:]}",
        f"{digits}{rng.choice('eE')}{rng.randint(-370, 330):+04}",
    ]
    return rng.choice(["", "", "-", "+"]) + rng.choice(spellings)


def check_decimals(rng):
    cells = [random_decimal(rng) for _ in range(rng.choice([1, 2, 50]))]
    if rng.random() < 0.3:
        cells[rng.randrange(len(cells))] = "".join(rng.choices("01.+-eE", k=rng.randint(0, 5)))
    try:
        expected = np.array([float(cell) for cell in cells]).tobytes()
    except ValueError:
        expected = None
    table = text_rows.lines_of(io.BytesIO("".join(f"0;{cell}\n" for cell in cells).encode()))
    values = Body(text_rows.Rows.of(table, ";"), 0, 2, chosen=(1,)).numbers(".")[0]
    assert (values if values is None else values.tobytes()) == expected, cells


def random_table(rng):
    """The text, the numbers in it, and options with which it can be read."""
    height = rng.choice([1, 2, 3, 4, 7, 40])
    width = rng.choice([1, 2, 3, 4, 7])
    separator = rng.choice([",", ",", ";", "\t", " "])
    mark = rng.choice("..,")
    grouping = rng.choice(["", "", "", "'", "\xa0", "," if mark == "." else "."])
    form = rng.choice(["{:,.0f}", "{:,.1f}", "{:,.3f}", "{:.6e}", "{!r}"])
    if form == "{:,.0f}" and grouping == ("," if separator == ";" else "."):
        grouping = ""  # Nothing would show that `1.000` between commas is a thousand.
    scale = rng.choice([3, 1000, 1e7, 1e17])
    low = rng.choice([0, 0, -scale])
    quotes_all = rng.random() < 0.2
    gap = separator + rng.choice(["", "", "", " "])

    def spell(number):
        cell = number.translate({ord(","): grouping, ord("."): mark})
        return (
            f'"{cell}"' if quotes_all or separator in cell or (width == 1 and "," in cell) else cell
        )

    numbers = [[form.format(rng.uniform(low, scale)) for _ in range(width)] for _ in range(height)]
    if rng.random() < 0.1:
        numbers = [[str(abs(i - j)) for j in range(width)] for i in range(height)]
    rows = [[spell(number) for number in row] for row in numbers]
    name = rng.choice([None, None, None, "{}", '"{}"', "r{}", '"a, ""b"" {}"', "é{}"])
    if name:
        rows = [[name.format(index), *row] for index, row in enumerate(rows)]
    heading = rng.choice([None, None, "V{}", '"c {}"', "{}"])
    if heading:
        corner = [rng.choice(['""', "id"])] if name else []
        rows.insert(0, corner + [heading.format(index) for index in range(width)])
    padding = "" if separator == " " else rng.choice(["", "", "", separator])
    text = [gap.join(row) + padding for row in rows]
    if rng.random() < 0.2:
        text.insert(rng.randint(0, len(text)), "# a remark, 1, 2")
    if rng.random() < 0.1 and len(rows[0]) > 1:
        text.insert(rng.randint(0, len(text)), "")
    # Above a single column, a title cannot be told from a heading.
    if rng.random() < 0.2 and (len(rows[0]) > 1 or heading != "{}"):
        text.insert(0, "Scan of the sample in the second week of the trial")
    ending = rng.choice(["\n", "\n", "\r\n", "\r", "\r\r\n"])
    values = [[float(number.replace(",", "")) for number in row] for row in numbers]
    options = (bool(heading), bool(name))
    # Labels that are numbers, and the name of a single row, cannot always be told from data.
    is_evident = "{}" not in (heading, name) and name != '"{}"' and (height > 1 or not name)
    if is_evident and rng.random() < 0.6:
        options = (None, None)
    return ending.join(text) + rng.choice([ending, ""]), values, options


def damage(rng, text):
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 0, 0, 1, 1, 5, 40])
        scrap = rng.choice(SCRAPS) * rng.choice([0, 1, 1, 1, 1, 2, 3])
        if rng.random() < 0.1 and text[start:end]:
            text = text.replace(text[start:end], scrap)
        else:
            text = text[:start] + scrap + text[end:]
    return text[:20_000]


def outcome(data, options, size):
    def read(rows):
        return parse_numbers(find_body(rows, *options, gaps=False))

    with patch.object(text_rows, "_PIECE_BYTES", size):
        try:
            return text_rows.with_rows(io.BytesIO(data), read)
        except InputError as error:
            return str(error)


def same(first, second):
    if isinstance(first, str) or isinstance(second, str):
        return type(first) is type(second) and first == second
    return first.dtype == second.dtype and np.array_equal(first, second, equal_nan=True)


def check_table(rng, other):
    text, values, options = random_table(rng)
    is_damaged = rng.random() < 0.7
    if is_damaged:
        text = damage(rng, text)
        options = (rng.choice([None, None, True, False]), rng.choice([None, None, True, False]))
    data = text.encode(rng.choice(ENCODINGS), "replace")
    if is_damaged and rng.random() < 0.05:
        data = data[: rng.randint(0, len(data))] + rng.randbytes(rng.randint(0, 3))

    size = rng.choice([1, 5, 32, 200])
    fast, in_pieces = outcome(data, options, 10**6), outcome(data, options, size)
    assert same(fast, in_pieces), (data, options, size, fast, in_pieces)
    if other is not None:
        pickle.dump((data, *options), other.stdin)
        other.stdin.flush()
        theirs = pickle.load(other.stdout)
        assert theirs is None or same(fast, theirs), (data, options, fast, theirs)
    if is_damaged:
        return "damaged, refused" if isinstance(fast, str) else "damaged, read"
    if isinstance(fast, str):
        assert any(doubt in fast for doubt in DOUBTS), (text, options, fast)
        return "whole, ambiguous"
    assert fast.astype(float).tolist() == values, (text, options, fast)
    return "whole, read"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=int, help="the number of one case")
    parser.add_argument("--like", metavar="PYTHON", help="one that has another release")
    arguments = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    other = arguments.like and subprocess.Popen([arguments.like, "-c", OTHER_READER], **pipes)
    np.seterr(all="raise")
    end = time.monotonic() + arguments.seconds
    counts = Counter()
    for case in itertools.count() if arguments.only is None else [arguments.only]:
        if time.monotonic() > end:
            break
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        rng = random.Random(f"{arguments.seed} {case}")
        try:
            check_decimals(rng)
            counts[check_table(rng, other)] += 1
        except Exception as error:
            counts["FAILED"] += 1
            print(f"case {case}:", *repr(error)[:1000].splitlines(), flush=True)
    print(dict(counts))
    return bool(counts["FAILED"])


if __name__ == "__main__":
    sys.exit(main())
