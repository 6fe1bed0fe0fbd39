import csv
import io
import os
import shutil
from pathlib import Path

import pandas as pd


def test_the_matrix_is_a_labelled_csv(dotmark):
    result = dotmark("pairwise", "a.csv", "b.csv", "c.csv", "--progress")
    table = pd.read_csv(io.StringIO(result.stdout), index_col=0)
    assert list(table.index) == list(table.columns) == ["a.csv", "b.csv", "c.csv"]
    assert table.to_numpy().tolist() == [[0, 5, 3], [5, 0, 4], [3, 4, 0]]
    assert "3 of 3 pairs" in result.stderr


def test_points_with_options_into_a_file(dotmark):
    Path("x.csv").write_text("0,0\n")
    Path("y.csv").write_text("3,4\n")
    result = dotmark(
        "pairwise", "--points", "--metric=cityblock", "x.csv", "y.csv", "-o", "out.csv"
    )
    assert not result.output
    assert Path("out.csv").read_text() == '"","x.csv","y.csv"\n"x.csv",0.0,7.0\n"y.csv",7.0,0.0\n'


def test_names_stay_text_in_a_spreadsheet_and_still_name_the_file(dotmark):
    risky = ["=1+1.csv", "+1.csv", "-1.csv", "@a.csv", " =1.csv", "001", "1e5", "1.may", "TRUE"]
    plain = ["a,b.csv", "größe.csv", "1001.csv"]
    for name in risky + plain:
        shutil.copy("a.csv", name)
    dotmark("pairwise", "-o", "out.csv", "--", *risky, *plain)
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    header, *rows = csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert header[1:] == [row[0] for row in rows] == [f".{os.sep}{name}" for name in risky] + plain


def test_a_bad_file_is_named_before_any_solve_and_the_output_is_kept(dotmark, monkeypatch):
    monkeypatch.setattr("dotmark._many.pairwise.run", None)
    Path("bad.csv").write_text("1,2\n3,-4\n")
    Path("out.csv").write_text("earlier")
    result = dotmark("pairwise", "a.csv", "b.csv", "bad.csv", "-o", "out.csv", status=1)
    assert "bad.csv: row 2, column 2" in result.stderr
    assert Path("out.csv").read_text() == "earlier"


def test_the_output_may_not_be_among_the_inputs(dotmark):
    assert (
        "b.csv is an input" in dotmark("pairwise", "a.csv", "b.csv", "-o", "b.csv", status=1).stderr
    )


def test_a_penalty_with_wrapping_and_an_empty_image(dotmark):
    Path("black.csv").write_text("0,0,0,0,0\n" * 4)
    options = "-p1", "--metric=cityblock", "--penalty=1.5", "--periodic-axes=0"
    result = dotmark("pairwise", "black.csv", "a.csv", "b.csv", "c.csv", *options)
    table = pd.read_csv(io.StringIO(result.stdout), index_col=0)
    assert table.to_numpy().tolist() == [[0, 3, 3, 3], [3, 0, 6, 2], [3, 6, 0, 6], [3, 2, 6, 0]]


def test_the_file_with_too_little_mass_is_named(dotmark):
    Path("light.csv").write_text("0,1\n")
    result = dotmark("pairwise", "light.csv", "a.csv", "--moved=2", status=1)
    assert "light.csv has only 1" in result.stderr
