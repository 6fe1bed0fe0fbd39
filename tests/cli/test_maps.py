"""Maps, volumes and wide tables on the command line."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import dotmark as dm
import writers


def number(result):
    return float(result.stdout)


def test_the_same_headings_are_matched_by_name(dotmark):
    Path("p.csv").write_text("x,y,mass\n0,1,2\n3,1.5,1\n")
    for text in (
        "y,x,mass\n1,0,2\n1.5,3,1\n",
        "Mass,X,Y\n2,0,1\n1,3,1.5\n",
        "y,x,weight\n1,0,2\n1.5,3,1\n",
    ):
        Path("q.csv").write_text(text)
        assert number(dotmark("distance", "p.csv", "q.csv", "--points", "--weighted")) == 0
    assert dotmark("pairwise", "p.csv", "q.csv", "--points", "--weighted").stdout.count("0.0") == 4


def test_columns_by_name_or_number(dotmark):
    heading = "x,z,pressure,temperature,a,b,c,d,mass\n"
    for name, (dx, dz, pressure) in {"p.csv": (0, 0, 1000), "q.csv": (3, 4, 1500)}.items():
        rows = (
            f"{x + dx},{z + dz},{pressure},20,1,1,1,1,{m}\n"
            for x, z, m in ((5, 0, 1), (7, 1, 2), (2, 8, 3))
        )
        Path(name).write_text(heading + "".join(rows))
    for options in (
        ["x,z", "--mass-column", "mass"],
        ["1,2", "--mass-column", "9"],
        ["Z,1,mass", "--weighted"],
    ):
        assert number(
            dotmark("distance", "p.csv", "q.csv", "--columns", *options)
        ) == pytest.approx(5)
    assert "--points, or choose with --columns" in dotmark("distance", "p.csv", "q.csv").stderr
    assert (
        "headed x, z, pressure"
        in dotmark("distance", "p.csv", "q.csv", "--columns", "x,y", status=1).stderr
    )


@pytest.mark.parametrize(
    "text",
    [
        'town,x,y,before,after,note\nNew Town,0,0,2,0,\n"Old, Town",3,4,0,5,n/a\n',
        "Survey of 2020\n\ntown;x;y;before;after\nA;0;0;2,5;0\nB;3,0;4;0;0,5\n",
        '"x" "y" "before" "after"\n"1" 0 0 2 0\n"2" 3 4 0 5\n',
        ",x,y,before,after,day\n0,0,0,2,0,2020-01-01\n1,3,4,0,5,2020-01-02\n",
        "# x y before after\n0.0e+00 0 2 0\n3 4 0 5\n",
        "\ufeffx\ty\tbefore\tafter\r\n0\t0\t2\t0\r\n3\t4\t0\t5\r\n",
        None,
    ],
)
def test_both_sides_from_one_file(dotmark, text):
    if text is None:
        rows = [
            ["Survey"],
            ["town", "x", "y", "before", "after"],
            ["A; B", 0, 0, 2, 0],
            ["C", 3, 4, 0, 5],
        ]
        Path(writers.xlsx("t.xlsx", rows)).rename("t.csv")
    else:
        Path("t.csv").write_bytes(text.encode())
    assert (
        number(dotmark("distance", "t.csv", "--columns", "x,y", "--mass-column", "before,after"))
        == 5
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y,m\n1,2,3\n1,2\n4,5,6\n", [], "row 3, column 3 is empty"),
        ("n,x,y,m\nA,1,2,3\nB,C,1,2,3\nD,4,5,6\n", [], "row 3, column 5 is one too many"),
        ("x,y,m\n1,2,3\n1,2,NA\n", [], "row 3, column 3 is 'NA'.*--missing"),
        ("x,y,m\n1,2,3\n1,,2\n", ["--missing", "empty"], "row 3, column 2 is nan"),
        ("x,y,m\n1,2,3\n1,2,-1\n", [], "row 3, column 3 is -1"),
        ("x,x,y,m\n1,2,3,4\n", [], "columns 1 and 2 are all headed 'x'"),
        ("1,2,3\n4,5,6\n", [], "no column 'x'.*no heading"),
        ("n,x,y,m\nA,1,2,3\nB,1,2,3\nTotal,2,4,6\n", [], "row 4 seems to be a total"),
        ("x,y,m\n", [], "no numbers|no column"),
    ],
)
def test_faults_of_chosen_columns_are_named(dotmark, text, options, message):
    Path("t.csv").write_text(text)
    result = dotmark(
        "distance", "t.csv", "t.csv", "--columns", "x,y", "--mass-column", "m", *options, status=1
    )
    assert re.search(message, result.stderr)


def test_a_table_of_a_map_with_gaps(dotmark):
    Path("t.csv").write_text("lat,lon,a,b\n0,179,1,\n0,-179,NA,2\n")
    options = (
        "t.csv",
        "--columns",
        "lat,lon",
        "--mass-column",
        "a",
        "--mass-column",
        "b",
        "--missing",
        "empty",
    )
    summary = json.loads(dotmark("distance", *options, "--metric", "greatcircle", "--json").stdout)
    assert (round(summary["distance"], 2), summary["unit"]) == (222.39, "km")
    assert number(
        dotmark("distance", *options, "--metric", "greatcircle", "--radius", "1")
    ) == pytest.approx(np.radians(2))


@pytest.mark.parametrize(
    "tag",
    [
        (42113, "s", 0, "255"),
        (42112, "s", 0, '<GDALMetadata><Item name="NODATA" sample="0">255</Item></GDALMetadata>'),
    ],
)
def test_declared_no_data(dotmark, tag):
    for name, row in (("a.tif", [9, 0, 0, 0]), ("b.tif", [0, 0, 0, 9])):
        tifffile.imwrite(name, np.uint8([row, [255] * 4]), extratags=[tag])
    assert "--missing" in dotmark("distance", "a.tif", "b.tif", status=1).stderr
    assert number(dotmark("distance", "a.tif", "b.tif", "--missing", "empty")) == 3


@pytest.mark.parametrize("suffix", ["png", "gif", "tif", "bmp"])
def test_the_index_of_a_palette(dotmark, suffix):
    indices = np.uint8([[0, 3], [1, 2]])
    picture = Image.frombytes("P", (2, 2), indices.tobytes())
    picture.putpalette([255, 255, 255, 200, 0, 0, 0, 100, 0, 1, 2, 50])
    picture.save(f"a.{suffix}", optimize=False)
    np.testing.assert_array_equal(dm.read_image(f"a.{suffix}", channel="index"), indices)
    assert dm.read_image(f"a.{suffix}", channel="sum").tolist() == [[765, 53], [200, 100]]
    picture.convert("RGB").save(f"b.{suffix}")
    assert dm.read_image(f"b.{suffix}", channel="green").tolist() == [[255, 2], [0, 100]]
    assert number(dotmark("distance", f"a.{suffix}", f"b.{suffix}", "--channel", "2")) == 0


def test_the_channels_of_a_microscope(dotmark):
    stack = np.random.default_rng(0).integers(0, 999, (2, 5, 3, 4)).astype(np.uint16)
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    tifffile.imwrite(
        "b.tif", stack[0].transpose(1, 2, 0), photometric="minisblack", planarconfig="contig"
    )
    np.testing.assert_array_equal(dm.read_image("a.tif", channel=3), stack[:, 3])
    np.testing.assert_array_equal(dm.read_image("a.tif", channel="sum"), stack.sum(1))
    np.testing.assert_array_equal(dm.read_image("b.tif", channel=4), stack[0, 4])
    assert "--channel" in dotmark("distance", "a.tif", "a.tif", status=1).stderr
    for channel, message in ((5, "no channel 5"), ("index", "no palette"), ("alpha", "must be")):
        with pytest.raises(dm.InputError, match=message):
            dm.read_image("a.tif", channel=channel)


def test_only_the_smaller_total_moves(dotmark):
    Path("p.csv").write_text("0.0,1\n10,1\n")
    Path("q.csv").write_text("1,1\n")
    assert (
        number(dotmark("distance", "p.csv", "q.csv", "--points", "--weighted", "--mass", "partial"))
        == 1
    )


def test_a_geotiff_counts_in_pixels_unless_asked(dotmark):
    for name in "ab":
        writers.geotiff(f"{name}.tif", np.loadtxt(f"{name}.csv", delimiter=","))
    plain = dotmark("distance", "a.tif", "b.tif")
    assert (number(plain), "--placed" in plain.stderr) == (5, True)
    summary = json.loads(
        dotmark("distance", "a.tif", "b.tif", "--placed", "--json", "--plan", "p.npz").stdout
    )
    assert (summary["distance"], summary["unit"]) == (150, "m")
    with np.load("p.npz") as saved:
        assert (saved["source_spacing"].tolist(), saved["target_origin"].tolist()) == (
            [-30, 30],
            [3_999_985, 500_015],
        )
    assert (
        "--pixels"
        in dotmark("distance", "a.tif", "b.tif", "--placed", "--spacing", "2", status=2).stderr
    )


def test_volumes_are_placed_unless_pixels_are_asked_for(dotmark):
    for name in "ab":
        writers.nifti(
            f"{name}.nii.gz", np.loadtxt(f"{name}.csv", delimiter=","), np.diag([2, 2, 1, 1])
        )
    assert number(dotmark("distance", "a.nii.gz", "b.nii.gz")) == 10
    assert number(dotmark("distance", "a.nii.gz", "b.csv", "--pixels", "--spacing", "3")) == 15
    assert number(dotmark("distance", "a.nii.gz", "b.csv", "--origin", "0", "--spacing", "2")) == 10
    assert "counts in pixels" in dotmark("distance", "a.nii.gz", "b.csv", status=1).stderr
    assert (
        "holds an image" in dotmark("pairwise", "a.csv", "b.csv", "-o", "a.nii.gz", status=1).stderr
    )


def test_an_array_is_put_on_the_globe(dotmark):
    options = (
        "--metric",
        "greatcircle",
        "--origin",
        "90,0",
        "--spacing",
        "-30,72",
        "--radius",
        "1",
        "--density",
    )
    assert number(dotmark("distance", "a.csv", "b.csv", *options)) == pytest.approx(np.pi / 2)


def test_the_steps_of_one_file(dotmark):
    pytest.importorskip("matplotlib")
    values = np.zeros((3, 2, 3))
    values[:, 1, 1] = np.nan
    values[0, 1, 0] = values[1, 1, 2] = values[2, 0, 0] = 1
    axes = {
        "time": ([0, 31, 60], "days since 2020-01-01"),
        "lat": ([1, 0], "degrees_north"),
        "lon": ([0, 1, 2], "degrees_east"),
    }
    writers.netcdf("w.nc", values, axes=axes)
    assert "--select time=0" in dotmark("distance", "w.nc", "w.nc", status=1).stderr
    pair = "distance", "w.nc", "--select", "time=0", "--select", "time=2020-02"
    assert "--missing" in dotmark(*pair, status=1).stderr
    flat = dotmark(*pair, "--missing", "barrier", "-p", "1", "--metric", "cityblock")
    assert (number(flat), "in degrees" in flat.stderr) == (4, True)
    pictures = "--plot", "plan.png", "--plot-costs", "costs.png"
    assert number(
        dotmark(*pair, "--missing", "empty", "--metric", "greatcircle", *pictures)
    ) == pytest.approx(222.39, abs=0.01)
    assert Image.open("plan.png").size != Image.open("costs.png").size
    rows = dotmark("pairwise", "w.nc", "--missing", "empty").stdout.splitlines()
    assert rows[:2] == [
        '"","time=2020-01-01","time=2020-02-01","time=2020-03-01"',
        '"time=2020-01-01",0.0,2.0,1.0',
    ]


@pytest.mark.parametrize(
    "options",
    [
        ["--radius", "1"],
        ["--mass-column", "1"],
        ["--columns", "1", "--density"],
        ["--columns", "1", "--mass-column", "2", "--weighted"],
        ["--points", "--missing", "barrier"],
        ["--select", "time"],
        ["--channel", "alpha"],
        ["--variable", "a"] * 3,
    ],
)
def test_options_without_a_meaning_are_refused(dotmark, options):
    message = dotmark("distance", "a.csv", "b.csv", *options, status=2).stderr
    assert any(option in message.splitlines()[-1] for option in options if option.startswith("--"))


def test_headings_tell_longitude_from_latitude(dotmark):
    Path("p.csv").write_text("lon,lat,m\n10,60,1\n")
    Path("q.csv").write_text("Latitude (deg),Longitude (deg),m\n60,20,1\n")
    for options in (["--points", "--weighted"], ["--columns", "1,2"]):
        result = dotmark("distance", "p.csv", "q.csv", "--metric", "greatcircle", *options)
        assert number(result) == pytest.approx(555.45, abs=0.01)
    assert (
        "--origin"
        in dotmark("distance", "a.csv", "b.csv", "--metric", "greatcircle", status=1).stderr
    )


def test_a_number_selects_a_position_or_a_label_but_not_both(dotmark):
    values = np.eye(3).reshape(3, 1, 3)
    for labels, first, second in (([850, 500, 2], "850", "1"), ([1, 2, 3], "#0", "#1")):
        writers.netcdf(
            "w.nc", values, axes={"level": (labels, "hPa"), "y": ([0], "m"), "x": ([0, 1, 5], "m")}
        )
        options = "--select", f"level={first}", "--select", f"level={second}"
        assert number(dotmark("distance", "w.nc", *options)) == 1
    assert "level=#1" in dotmark("distance", "w.nc", "w.nc", "--select", "level=1", status=1).stderr
