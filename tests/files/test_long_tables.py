"""Long tables are read in Rust, with the results that Python would give."""

import csv
import re
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotmark import InputError, read_image
from dotmark._core import Table
from dotmark._files.text.body import Body
from dotmark._files.text.rows import CONTROL, Rows

GRID = np.random.default_rng(1).uniform(0, 5000, (6000, 8)).round(2)
NAMES = [f"cell {index}" for index in range(len(GRID))]
BARE = {"header": False, "index": False}

DIALECTS = {
    "quoted": {**BARE, "quoting": csv.QUOTE_ALL},
    "decimal comma": {**BARE, "sep": ";", "decimal": ","},
    "quoted decimal comma": {**BARE, "decimal": ","},
    "thousands": {**BARE, "float_format": "{:,.2f}".format},
    "exponents": {**BARE, "sep": " ", "float_format": "%.18e"},
    "windows": {**BARE, "sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
    "row names": {"quoting": csv.QUOTE_NONNUMERIC},
}


def python_calls(function):
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        function()
    finally:
        sys.setprofile(None)
    return calls


@pytest.mark.parametrize("options", DIALECTS.values(), ids=DIALECTS)
def test_a_long_table_is_read_without_a_call_for_each_row(tmp_path, options):
    path = tmp_path / "long.csv"
    calls = []
    for repeats in (1, 2):
        table = np.tile(GRID, (repeats, 1))
        pd.DataFrame(table, NAMES * repeats).to_csv(path, **options)
        np.testing.assert_array_equal(read_image(path), table, strict=True)
        calls.append(python_calls(lambda: read_image(path)))
    assert calls[1] - calls[0] < len(GRID)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,2,x", "row 90002, column 3 is 'x'"),
        ("1,2", "row 90002, column 3 is empty"),
        ("1,2,-3", "row 90002, column 3 is -3"),
        ("1,2,1.2.3", "row 90002, column 3 is '1.2.3'"),
        ("1,2,05", "row 90002, column 3 is '05'"),
        ('1,2,"1,5"', "comma at row 90002, column 3 ('1,5') but a point at row 2, column 1"),
    ],
)
def test_a_fault_far_down_is_named_by_its_place(tmp_path, line, message):
    path = tmp_path / "long.csv"
    path.write_text("# remark\n" + "4.5,5,6\n" * 90_000 + line + "\n7,8,9" * 100)
    with pytest.raises(InputError, match=re.escape(message)):
        read_image(path)


def parsed(*cells):
    table = Table([f"0;{cell}\n" for cell in cells], CONTROL)
    return Body(Rows.of(table, ";"), 0, 2, chosen=(1,)).numbers(".")[0]


@pytest.mark.parametrize(
    "cell",
    [
        *["0", "-0", "+.5", "5.", "010", "1E5", "-1.5e-007", "0e999", "inf", "Inf", "1e23"],
        # Midway between two floats, or nearly so.
        *["9007199254740993", "9007199254740995", "4503599627370496.5", "9007199254740993.001"],
        *[
            "1.00000000000000011102230246251565404236316680908203126",
            "8.5e-5",
            "7.3177701707893310e15",
        ],
        # At the ends of the ranges of floats and of integers.
        *["1.7976931348623158e308", "1.7976931348623159e308", "2.2250738585072011e-308"],
        *["4.9e-324", "2.4e-324", "1e-999", "1e99999999999999999999", "0." + "0" * 400 + "1e401"],
        *["9999999999999999999", "18446744073709551615", "18446744073709551616", "9" * 400],
    ],
    ids=lambda cell: cell[:30],
)
def test_a_decimal_becomes_the_nearest_float(cell):
    assert parsed(cell).item().hex() == float(cell).hex()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.integers(0, 20))
def test_any_floats_are_rounded_as_python_rounds_them(values, digits):
    cells = [f"{value:.{digits}e}" for value in values] + list(map(repr, values))
    assert parsed(*cells).tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize(
    "cell",
    [
        "",
        ".",
        "-",
        "-.",
        "e5",
        ".e5",
        "1e",
        "1e+",
        "1-2",
        "--1",
        "1.2.3",
        "1e2.5",
        "1e2e3",
        "1 2",
        "1inf",
        "inf5",
    ],
)
def test_what_is_no_decimal_is_declined(cell):
    assert parsed(cell) is None
