import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import sparse


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", 5),
        ("-p 1 --metric cityblock", 7),
        ("--p 3 --metric chebyshev --method network --threads 1 --time-limit 60", 4),
        ("--spacing 2", 10),
        ("--spacing 4,1.25", 13),
        ("--mass equal -p 1", 10),
        ("--mass partial -p 1", 10),
        ("--moved 0.5 -p 1", 2.5),
        ("--moved 0.5 --mass partial -p 1 --cutoff 4", 2),
        ("--penalty 2 -p 1", 8),
        ("--penalty 3 -p 1", 10),
        ("--penalty 0", 0),
        ("--cutoff 3", 3),
        ("--cutoff 7 --spacing 2", 7),
        ("--periodic", 2**0.5),
        ("--periodic-axes 0", 17**0.5),
        ("--periodic-axes 1", 10**0.5),
        ("--periodic-axes 1,0 --penalty 2 -p 1 --metric cityblock", 4),
    ],
)
def test_the_distance_alone_is_printed(dotmark, options, expected):
    result = dotmark("distance", "a.csv", "b.csv", *options.split())
    assert float(result.output) == pytest.approx(expected)


def test_json_with_progress_apart(dotmark):
    result = dotmark("distance", "a.csv", "b.csv", "--json", "--method", "simplex", "--progress")
    summary = json.loads(result.stdout)
    expected = {"distance": 5, "cost": 25, "exact_cost": "25", "method": "simplex"}
    assert summary.items() >= expected.items()
    assert result.stderr


def test_json_tells_the_penalties_from_the_transport(dotmark):
    Path("more.csv").write_text("0,5\n")
    summary = json.loads(dotmark("distance", "a.csv", "more.csv", "--penalty=4", "--json").stdout)
    assert summary.items() >= {"cost": 14, "transport_cost": 2, "unmatched": [0, 3]}.items()


def test_an_empty_image_is_solved_saved_and_drawn_under_a_penalty(dotmark):
    pytest.importorskip("matplotlib")
    Path("black.csv").write_text("0,0\n")
    outputs = "--plan", "plan.npz", "--plot", "plan.png"
    assert dotmark("distance", "a.csv", "black.csv", "--penalty=8", *outputs).stdout == "4.0\n"
    assert sparse.load_npz("plan.npz").nnz == 0
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("period", "expected"), [("10", 5), ("10,none", 9), ("None,10", 11)])
def test_points_with_a_period(dotmark, period, expected):
    Path("x.csv").write_text("x,y\n1,1\n")
    Path("y.csv").write_text("x,y\n9,8\n")
    options = "--points", "-p1", "--metric=cityblock", "--period", period
    assert float(dotmark("distance", "x.csv", "y.csv", *options).output) == expected


@pytest.mark.parametrize(
    ("option", "expected"), [("--mass=partial", 11), ("--moved=2", 3), ("--penalty=1.5", 13.5)]
)
def test_costs_with_unequal_totals(dotmark, option, expected):
    for name, text in {"cost": "1,inf\n2,4", "from": "1,3", "to": "2,5"}.items():
        Path(f"{name}.csv").write_text(text)
    result = dotmark("distance", "--cost", "cost.csv", "from.csv", "to.csv", option)
    assert float(result.output) == expected


def test_an_axis_that_wraps_must_be_equally_long(dotmark):
    Path("short.csv").write_text("0,0,0,0,1\n")
    assert dotmark("distance", "a.csv", "short.csv", "--periodic-axes=1").stdout == "1.0\n"
    result = dotmark("distance", "a.csv", "short.csv", "--periodic", status=1)
    assert "axis 0 is periodic" in result.stderr


def test_dark_on_light(dotmark):
    for name in "ab":
        is_empty = np.loadtxt(f"{name}.csv", delimiter=",") == 0
        Image.fromarray(is_empty * np.uint8(255)).save(f"{name}.png")
    assert dotmark("distance", "a.png", "b.png", "--invert").output == "5.0\n"


def test_points(dotmark):
    Path("x.csv").write_text("x,y\n-1,0\n0,0\n")
    np.save("y.npy", [[2, 4], [3, 4]])
    assert dotmark("distance", "--points", "x.csv", "y.npy").output == "5.0\n"
    Path("x.csv").write_text("2,0.25\n0,0.75\n")
    Path("y.csv").write_text("0,1\n1,1\n")
    assert dotmark("distance", "--points", "--weighted", "-p1", "x.csv", "y.csv").output == "0.5\n"


def test_costs(dotmark):
    Path("cost.csv").write_text("-1,inf\n2,4\n")
    sparse.save_npz("cost.npz", sparse.coo_array(([-1, 2, 4], ([0, 1, 1], [0, 0, 1]))))
    Path("from.csv").write_text("mass\n1\n3\n")
    Path("to.csv").write_text("2,2\n")
    for cost in ("cost.csv", "cost.npz"):
        assert dotmark("distance", "--cost", cost).output == "1.5\n"
        assert dotmark("distance", "--cost", cost, "from.csv", "to.csv").output == "9.0\n"


@pytest.mark.parametrize(
    ("text", "edge"),
    [("1,2,\n2,1,\n", "column 3"), ('1;2;""\n2;1;""\n', "column 3"), ("1,2\n2,1\n,\n", "row 3")],
)
def test_an_empty_edge_of_a_cost_matrix_gets_a_note_unless_masses_confirm_it(dotmark, text, edge):
    Path("cost.csv").write_text(text)
    Path("mass.csv").write_text("1,1\n")
    result = dotmark("distance", "--cost", "cost.csv")
    assert result.stdout == "1.0\n"
    assert result.stderr == f"Note: cost.csv: {edge} is empty and left out, which leaves 2 × 2.\n"
    assert not dotmark("distance", "--cost", "cost.csv", "mass.csv", "mass.csv").stderr


def test_an_empty_last_column_of_points_gets_a_note(dotmark):
    Path("x.csv").write_text("5,2,\n2,1,\n")
    result = dotmark("distance", "--points", "--weighted", "x.csv", "x.csv")
    assert "x.csv: column 3 is empty" in result.stderr


def test_labels_on_the_callers_word(dotmark):
    Path("labelled.csv").write_text("0,1,2,3,4\n" + Path("a.csv").read_text())
    assert "--header" in dotmark("distance", "labelled.csv", "b.csv", status=1).stderr
    assert dotmark("distance", "labelled.csv", "labelled.csv", "--header").output == "0.0\n"


@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.svg", b"<?xml")])
def test_plan_and_plot_are_saved_under_the_names_given(dotmark, name, start):
    pytest.importorskip("matplotlib")
    assert dotmark("distance", "a.csv", "b.csv", "--plan", "plan", "--plot", name).stdout == "5.0\n"
    assert dict(sparse.load_npz("plan").todok().items()) == {(0, 19): 1}
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.csv missing.csv", "missing.csv: No such file"),
        ("a.csv bad.csv", "bad.csv: row 2, column 2 is 'x'"),
        ("a.csv black.csv", "black.csv has no mass"),
        ("a.csv cube.npy", "from a.csv to cube.npy: "),
        ("a.csv b.csv -p 0", "p must"),
        ("a.csv b.csv --plan nowhere/plan.npz", "plan.npz: No such file"),
        ("a.csv b.csv --plan ./b.csv", "b.csv is an input"),
        ("a.csv b.csv --plan p.png --plot p.png", "two outputs"),
        ("a.csv b.csv --plot p.doc", "must end in .png"),
        ("line.npy line.npy --plot p.png", "2 or 3 dimensions"),
        ("cube.npy cube.npy --points", "cube.npy: a table has rows and columns"),
        ("negative.csv a.csv --points --weighted", "negative.csv: row 1, column 2 is -1"),
        ("a.csv b.csv --penalty -1", "Error: penalty must not be negative"),
        ("a.csv b.csv --moved nan", "Error: moved must be finite"),
        ("a.csv black.csv --moved 1", "black.csv has only 0"),
        ("a.csv b.csv --cutoff 0", "cutoff must be positive"),
        ("a.csv b.csv --periodic-axes 2", "the last axis is 1"),
        ("a.csv b.csv --points --period 1,2", "period has 2 values"),
        ("--cost nan.csv", "nan.csv: row 1, column 2 is nan"),
        ("--cost negative.csv a.csv b.csv", "negative.csv, a.csv, b.csv: "),
    ],
)
def test_a_fault_is_one_line_before_the_solve(dotmark, monkeypatch, tmp_path, arguments, message):
    texts = {"bad": "1,2\n3,x", "black": "0,0", "negative": "-5,-1", "nan": "1,nan"}
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text)
    np.save("cube.npy", np.ones((2, 2, 2)))
    np.save("line.npy", np.ones(2))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(sys.modules["dotmark._cli.distance"], "run", None)
    result = dotmark("distance", *arguments.split(), status=1)
    assert message in result.stderr
    assert result.output.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.csv", "give two files"),
        ("a.csv b.csv --spacing wide", "'wide' is not a number"),
        ("a.csv b.csv --weighted", "--weighted has no meaning without --points"),
        ("a.csv b.csv --points --invert", "--invert has no meaning with --points"),
        ("a.csv b.csv --penalty 1 --moved 1", "--moved has no meaning with --penalty"),
        ("a.csv b.csv --penalty 1 --mass equal", "--mass has no meaning with --penalty"),
        ("a.csv b.csv --moved 1 --mass equal", "--mass has no meaning with --moved"),
        ("a.csv b.csv --period 3", "--period has no meaning without --points"),
        ("a.csv b.csv --points --periodic", "--periodic has no meaning with --points"),
        ("a.csv b.csv --periodic --periodic-axes 1", "--periodic-axes has no meaning"),
        ("a.csv b.csv --periodic-axes -1", "'-1' is not a list of the axes"),
        ("a.csv b.csv --points --period none,x", "'none,x' is not a list"),
        ("--cost a.csv --cutoff 1", "--cutoff has no meaning with --cost"),
        ("--cost a.csv -p 2", "--p has no meaning with --cost"),
        ("--cost a.csv --plot p.png", "a cost matrix has none"),
    ],
)
def test_options_that_do_not_fit_are_refused(dotmark, arguments, message):
    assert message in dotmark("distance", *arguments.split(), status=2).stderr


def test_a_missing_matplotlib_names_the_extra(dotmark, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "[plot]" in dotmark("distance", "a.csv", "b.csv", "--plot", "p.png", status=1).stderr


def test_ctrl_c_has_the_shells_exit_status(dotmark, monkeypatch):
    def run(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(sys.modules["dotmark._cli.distance"], "run", run)
    assert not dotmark("distance", "a.csv", "b.csv", status=130).stdout


def test_the_module_runs_without_loading_what_it_does_not_need(dotmark):
    command = [sys.executable, "-X", "importtime", "-m", "dotmark", "distance", "a.csv", "b.csv"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout == "5.0\n"
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {
        "scipy",
        "PIL",
        "tifffile",
        "imagecodecs",
        "simplejpeg",
        "rich",
        "matplotlib",
    }


def test_rtol_prints_and_saves_its_bracket(dotmark):
    for name, image in zip("xy", np.random.default_rng(0).random((2, 24, 24)), strict=True):
        np.save(name, image)
    arguments = "distance", "x.npy", "y.npy", "-p", "1", "--json"
    exact = json.loads(dotmark(*arguments).stdout)
    result = dotmark(*arguments, "--rtol", "0.2", "--plan", "plan.npz")
    near = json.loads(result.stdout)
    assert exact["lower_bound"] == exact["cost"]
    assert 0.8 * near["cost"] <= near["lower_bound"] < exact["cost"] < near["cost"]
    assert f"between {near['lower_bound']} and {near['cost']}" in result.stderr
    assert np.load("plan.npz")["lower_bound"] == near["lower_bound"]
    table = dotmark("pairwise", "x.npy", "y.npy", "-p", "1", "--rtol", "0.2").stdout
    assert str(near["cost"]) in table


def test_negative_masses_in_images_and_points(dotmark):
    Path("s.csv").write_text("3,0.5,-1\n")
    Path("t.csv").write_text("0,0.5,2\n")
    assert "--negative" in dotmark("distance", "s.csv", "t.csv", status=1).stderr
    signed = "--negative", "cancel", "-p", "1"
    assert float(dotmark("distance", "s.csv", "t.csv", *signed, "--mass", "equal").stdout) == 6
    assert float(dotmark("distance", "s.csv", "t.csv", *signed, "--penalty", "0.5").stdout) == 3
    assert "--mass equal" in dotmark("distance", "s.csv", "t.csv", *signed, status=1).stderr
    assert "6.0" in dotmark("pairwise", "s.csv", "t.csv", *signed, "--mass", "equal").stdout
    Path("x.csv").write_text("0.5,1\n9.5,-1\n")
    Path("y.csv").write_text("4.5,1\n4.5,2\n")
    clipped = "--points", "--weighted", "--negative", "clip", "-p", "0.5"
    assert float(dotmark("distance", "x.csv", "y.csv", *clipped).stdout) == 2
