import csv
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from dotmark._errors import InputError
from dotmark.benchmark import CLASSES, generate, load
from dotmark.benchmark._report.results import Results
from dotmark.benchmark._report.tables import Cell, tables

QUICK = "--sizes 4 --pairs 1 --methods simplex"
# Each has its mass in one row, so the first two are 4 * 7 apart.
STRIPES = np.array([np.outer(row, [7] * 4) for row in np.eye(4, dtype=int)[:3]])


def write_class(folder, images=STRIPES, first=1001):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, image in enumerate(images, first):
        np.savetxt(Path(folder, f"data{len(image)}_{number}.csv"), image, "%d", ",")


@pytest.fixture(params=["folder", "zip"])
def packed(request, cli):
    """The folder `data` as it is at the time of the call."""
    if request.param == "folder":
        return lambda: "data"
    return lambda: Path(shutil.make_archive("data", "zip", "data")).name


def test_an_own_class_is_run_resumed_and_reported(cli, stored, packed):
    pytest.importorskip("matplotlib")
    write_class("data/Data/Shapes", generate("Shapes", 4))
    write_class("data/Data/Mine")
    line = f"bench --data {packed()} {QUICK}"
    assert "Leaving out" not in cli(line)
    assert [(r["image_class"], r["status"]) for r in stored()] == [("Shapes", "ok"), ("Mine", "ok")]
    assert stored()[1]["exact_cost"] == "28"
    assert "2 of 2 results are in" in cli(f"{line} --classes all")
    assert "1 of 1 results are in" in cli(f"{line} --classes mine")
    assert "'Mine'" in cli(f"{line} --classes Yours", status=2)
    assert "Mine" in cli("report -o out")
    assert Path("out/gallery.png").exists()


@pytest.mark.parametrize("place", ["Mine", "Data/Mine", "DOTmark_1.0/Data/Mine"])
def test_an_own_class_at_any_level_hides_no_other(packed, place):
    write_class(f"data/{place}")
    assert np.array_equal(load(packed(), "Mine", 4), STRIPES)
    write_class("data/DOTmark_1.0/Data/Shapes", STRIPES[::-1])
    assert np.array_equal(load(packed(), "Mine", 4), STRIPES)
    assert np.array_equal(load(packed(), "Shapes", 4), STRIPES[::-1])


def test_the_data_may_be_the_class_folder_itself(packed):
    write_class("data")
    assert np.array_equal(load(packed(), "data", 4), STRIPES)


def test_a_folder_is_found_under_its_own_spelling(tmp_path):
    path = tmp_path / "data.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for value, name in enumerate(["mine", "Mine", "shapes", "Microscopy", "MicroscopyImages"]):
            archive.writestr(f"{name}/data1_1001.csv", str(value))
    names = "mine", "Mine", "Shapes", "Microscopy", "microscopyimages"
    assert [load(path, name, 1).item() for name in names] == [0, 1, 2, 3, 4]
    with pytest.raises(InputError, match="could mean the class 'Mine' or 'mine'"):
        load(path, "MINE", 1)


def test_a_name_with_a_comma_can_be_asked_for(cli, stored):
    for name in "a", "b", "a,b":
        write_class(f"data/{name}")
    cli(f"bench --data data --classes a,b {QUICK}")
    assert [result["image_class"] for result in stored()] == ["a,b"]


def test_nothing_is_left_out_without_a_word(cli, stored, packed):
    write_class("data/Mine", first=1009)
    write_class("data/Larger", np.ones((2, 5, 5)))
    write_class("data/FromOne", first=1)
    output = cli(f"bench --data {packed()} {QUICK}")
    assert [(r["image_class"], r["source"]) for r in stored()] == [("Mine", 1009)]
    assert "Leaving out Mine/data4_1011.csv: images are named" in output
    assert "Leaving out Larger at size 4; it has --sizes 5" in output
    assert "Leaving out the folder FromOne" in output
    for options in f"{QUICK} --classes Mine,Larger", "--sizes 6":
        assert "no Larger images at size" in cli(f"bench --data {packed()} {options}", status=1)


def test_the_paper_stands_beside_no_own_class_and_no_mean_over_one(record):
    names = ["Overall", *CLASSES[1:]]
    (table,) = tables(Results(record(image_class=name) for name in names))
    assert table.rows[0] == [Cell("GRFrough"), Cell("1", "(2.16)", True)]
    assert table.rows[-2:] == [
        [Cell("Overall (class)"), Cell("1", "", True)],
        [Cell("Overall"), Cell("1", "", True)],
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_the_name_of_a_class_stays_text(cli, stored):
    pytest.importorskip("matplotlib")
    name = "=<script>$^{$|[red]*x*\x1b]0;\udcff\n\\"
    shown = r"=<script>$^{$|[red]*x*\x1b]0;\udcff\n" + "\\"
    write_class(f"data/{name}")
    write_class("data/\x1b]empty", [])
    line = f"bench --data data {QUICK}"
    outputs = [
        cli(f"{line},shielding,theirs:wrong"),
        cli("report -o out"),
        cli(f"{line} --classes none", status=2),
        cli("bench --data data -o other", status=1),
    ]
    write_class(f"data/{name}", STRIPES[::-1])
    outputs.append(cli("report -o again --data data", status=1))
    assert {result["image_class"] for result in stored()} == {name}
    assert all(r"\x1b" in output and "\x1b" not in output for output in outputs)

    assert Path("out/gallery.png").exists()
    for file in "index.html", "tables.md":
        text = Path("out", file).read_text("utf-8")
        assert "&lt;script&gt;" in text
        assert "<script>" not in text
        assert "\x1b" not in text
    for file in "seconds-4-p2.csv", "failures.csv":
        with Path("out", file).open() as rows:
            assert {row["class"] for row in csv.DictReader(rows)} == {f"'{shown}"}
