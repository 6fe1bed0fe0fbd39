"""Tables of points and masses: their headings, and choosing rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import writers

POINTS = np.array([[0, 0, 1], [1, 0, 3]])
MOVED = POINTS + np.array([3, 4, 0])
LONG = pd.DataFrame(np.vstack([POINTS, MOVED]), columns=["x", "y", "mass"])
LONG.insert(0, "day", ["mon", "mon", "tue", "tue"])

pytestmark = pytest.mark.usefixtures("dotmark")


@pytest.mark.parametrize("options", [{}, {"delimiter": ","}, {"comments": "#", "delimiter": ","}])
def test_the_heading_that_numpy_writes(dotmark, distance, options):
    np.savetxt("a", POINTS, header="x, y, mass", **options)
    np.savetxt("b", MOVED, header="x, y, mass", **options)
    np.savetxt("c", MOVED[:, [1, 0, 2]], header="y, x, mass", **options)
    assert "add --points" in dotmark("distance", "a", "b").stderr
    assert distance("a b --points --weighted") == distance("a c --columns x,y").expected == 5
    assert distance("b c --points --weighted") == 0


@pytest.mark.parametrize("separator", ";\t")
def test_columns_of_words_do_not_hide_decimal_commas(distance, separator):
    table = pd.DataFrame({"tree": "oak", "x": [0.5, 3.5], "soil": "clay", "day": ["mon", "tue"]})
    table.to_csv("a", sep=separator, decimal=",", index=False)
    assert distance("a --columns x --where day=mon --where day=tue") == 3


@pytest.mark.parametrize("index", [False, True])
def test_rows_are_chosen_by_a_column(dotmark, distance, refusal, index):
    LONG.to_csv("a", index=index)
    assert distance("a --where day=mon --where day=tue --weighted") == 5
    assert distance("a a --where day=tue --columns x,y --mass-column mass") == 0
    assert distance("a --where x=0.0 --where x=4 --columns y") == 4
    assert "no row has 'wed' in the column day, which holds mon, tue" in refusal(
        "a a --where day=wed"
    )
    assert "such as day=mon" in refusal("a a --where day", 2)
    assert "--where has no meaning with --cost" in refusal("--cost a --where day=mon", 2)
    words = "pairwise", "a", "--where", "mass=3", "--group", "day"
    assert dotmark(*words).stdout.endswith('"tue",5.0,0.0\n')


def test_rows_of_sheets_and_arrays_are_chosen_too(distance):
    writers.xlsx("a.xlsx", [list(LONG), *LONG.to_numpy().tolist()])
    assert distance("a.xlsx --where day=mon --where day=tue --weighted") == 5
    np.save("a.npy", LONG.assign(day=[1.0, 1, 2, 2]))
    assert distance("a.npy --where 1=1 --where 1=2 --weighted") == 5


def test_other_rows_may_have_gaps_and_names_may_have_line_breaks(distance, refusal):
    Path("a").write_text('day,note,x,m\nmon,"two\nlines",1,1\nwed,,,\ntue,"a, b",4,2\ntue,,9,-1\n')
    words = "a --where day=mon --where day=tue --columns x --mass-column m --nodata -1"
    assert distance(f"{words} --missing empty") == 3
    assert "row 5, column 4 is -1; that stands for no data" in refusal(words)


@pytest.mark.parametrize(
    "words", ["--points --weighted", "--columns x,y", "--points --missing empty"]
)
@pytest.mark.parametrize("cell", ["", "NA", "nan"])
def test_a_point_needs_its_coordinates(refusal, words, cell):
    Path("a").write_text(f"x,y,mass\n1,5,1\n2,{cell},3\n")
    message = refusal(f"a a {words}")
    assert "row 3, column 2" in message
    assert "lacks a coordinate" in message
    assert "--missing" not in message


def test_a_heading_alone(refusal):
    Path("a").write_text("x,y,mass\n")
    assert "no rows" in refusal("a a --columns x,y")


def test_masses_keep_the_order_of_their_cost_matrix(dotmark, distance, refusal):
    names = ["oak", "ash", "elm"]
    pd.DataFrame(1 - np.eye(3), names, names).to_csv("cost")
    masses = pd.DataFrame([[3, 5, 7], [7, 5, 3]], columns=names)
    masses.to_csv("rows", index=False)
    done = dotmark("pairwise", "rows", "--cost", "cost")
    assert (done.stderr, done.stdout.endswith(",4.0,0.0\n")) == ("", True)
    masses[names[::-1]].to_csv("rows", index=False)
    assert "another order" in dotmark("pairwise", "rows", "--cost", "cost", status=1).stderr
    masses.T[0].to_csv("a")
    masses.T[0][::-1].to_csv("b")
    assert distance("a a --cost cost") == 0
    assert "b has the names of the cost matrix in another order" in refusal("a b --cost cost")
