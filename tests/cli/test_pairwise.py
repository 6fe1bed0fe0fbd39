import csv
import io
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr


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
    monkeypatch.setattr("dotmark._many.solver.Solver.solve", None)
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


def matrix_in(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


def test_one_long_table(dotmark):
    Path("jets.csv").write_text('x,jet,y,pt\n0,b,0,1\n3,"a, 1",4,2\n0,b,0,5\n0,=c,1,1\n')
    chosen = dotmark("pairwise", "jets.csv", "--group=jet", "--columns=x,y", "--mass-column=pt")
    assert chosen.stdout == dotmark("pairwise", "jets.csv", "--group=2", "--weighted").stdout
    assert matrix_in(chosen.stdout)["b"].to_dict() == {"b": 0, "a, 1": 5, "'=c": 1}
    np.save("jets.npy", [[7, 0.0], [8, 2], [7, 0]])
    assert matrix_in(dotmark("pairwise", "jets.npy", "--group=1").stdout).loc[7, "8"] == 2
    Path("gap.csv").write_text("x,jet,y\n0,a,0\n1,,1\n")
    assert (
        "row 3, column 2 is empty" in dotmark("pairwise", "gap.csv", "--group=jet", status=1).stderr
    )


def test_lists_and_rows_of_masses_with_a_cost(dotmark):
    Path("cost.csv").write_text("1,2\n5,3\n")
    Path("rows.csv").write_text("2,0\n0,2\n")
    Path("even.csv").write_text("1\n1\n")
    table = matrix_in(dotmark("pairwise", "--cost=cost.csv", "rows.csv", "even.csv").stdout)
    assert list(table) == ["rows.csv[0]", "rows.csv[1]", "even.csv"]
    assert table.to_numpy().tolist() == [[2, 4, 3], [10, 6, 8], [6, 5, 4]]
    assert "must hold 2 masses" in dotmark("pairwise", "--cost=cost.csv", "a.csv", status=1).stderr


def test_nearest(dotmark):
    result = dotmark("nearest", "a.csv", "--among", "b.csv", "c.csv", "-k", "2")
    assert result.stdout.splitlines() == [
        '"query","rank","item","distance"',
        '"a.csv",1,"c.csv",3.0',
        '"a.csv",2,"b.csv",5.0',
    ]
    for _ in "new", "replaced":
        dotmark("nearest", "--among", "a.csv", "b.csv", "c.csv", "-o", "out.csv")
    assert pd.read_csv("out.csv")["item"].tolist() == ["c.csv", "c.csv", "a.csv"]
    assert "k is 2" in dotmark("nearest", "a.csv", "--among", "b.csv", "-k2", status=1).stderr


def test_one_map_among_the_steps_of_a_file(dotmark):
    series = xr.DataArray(np.eye(3)[:, None], {"time": [0, 1, 2], "y": [0.0], "x": [0.0, 1, 2]})
    series.rename("v").to_netcdf("series.nc")
    series[2].drop_vars("time").rename("v").to_netcdf("map.nc")
    table = pd.read_csv(
        io.StringIO(dotmark("nearest", "map.nc", "--among", "series.nc", "-k3").stdout)
    )
    assert table["distance"].tolist() == [0, 1, 2]


def test_a_killed_run_goes_on(dotmark):
    rng = np.random.default_rng(0)
    np.save("cells.npy", np.column_stack([np.arange(100).repeat(60), rng.random((6000, 2))]))
    arguments = "pairwise", "cells.npy", "--group=1", "-o", "out.csv", "--resume"

    def kept():
        return np.memmap("out.csv.resume", "<f8", "r+", 128, (100, 100))

    with subprocess.Popen([sys.executable, "-c", STALLING, *arguments]) as process:
        while not (Path("out.csv.resume").exists() and kept()[0, 1] > 0):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert np.isnan(kept()).any()
    assert not Path("out.csv").exists()
    expected = matrix_in(dotmark(*arguments[:3]).stdout)
    expected.iloc[0, 1] = expected.iloc[1, 0] = kept()[0, 1] = kept()[1, 0] = 77
    dotmark(*arguments, "--threads=1")
    assert matrix_in(Path("out.csv").read_text()).equals(expected)


#: The command, but only its first batch ever ends.
STALLING = """
import time
from dotmark._cli import main
from dotmark._many.solver import Solver
solve = Solver.solve
def stalling(self, pairs, *rest):
    time.sleep(60 * bool(pairs.first))
    return solve(self, pairs, *rest)
Solver.solve = stalling
main()
"""


def test_resume_refuses_other_inputs_and_options(dotmark):
    resume = "-o", "out.csv", "--resume"
    dotmark("pairwise", "a.csv", "b.csv", *resume)
    written = Path("out.csv").read_text()
    dotmark("pairwise", "a.csv", "b.csv", *resume, "--mass=normalize", "--no-progress")
    for other in (("a.csv", "c.csv"), ("b.csv", "a.csv"), ("a.csv", "b.csv", "-p1"), ("a.csv",)):
        assert "other inputs or options" in dotmark("pairwise", *other, *resume, status=1).stderr
    Path("out.csv.resume").unlink()
    assert "not made with --resume" in dotmark("pairwise", "a.csv", *resume, status=1).stderr
    assert Path("out.csv").read_text() == written
    assert "needs -o" in dotmark("pairwise", "a.csv", "--resume", status=2).stderr
