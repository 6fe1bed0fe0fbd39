import json
from pathlib import Path

import numpy as np
import pytest

import dotmark as dm


@pytest.mark.parametrize("suffix", ["png", "tif", "npy", "csv"])
def test_the_image_is_written_and_reads_back(dotmark, suffix):
    result = dotmark("barycenter", "b.csv", "c.csv", "--weights", "1,3", "-o", f"out.{suffix}")
    assert float(result.stdout) == 3
    assert "no image on this grid has a cost below" in result.stderr
    assert np.argwhere(dm.read_image(f"out.{suffix}")).tolist() == [[3, 1]]


def test_options_of_the_grid_and_json(dotmark):
    flags = "--spacing", "1,2", "--periodic-axes", "1", "--json", "--progress"
    summary = json.loads(dotmark("barycenter", "b.csv", "c.csv", "-o", "out.npy", *flags).stdout)
    assert summary["cost"] == 2
    assert 0 <= summary["lower_bound"] <= 2


def test_dark_mass_stays_dark_and_can_be_the_start(dotmark):
    from PIL import Image

    for name, column in (("p.png", 0), ("q.png", 4)):
        Image.fromarray(np.where(np.eye(5)[[column]], 0, 255).astype(np.uint8)).save(name)
    dotmark("barycenter", "p.png", "q.png", "--invert", "-o", "out.png")
    assert dm.read_image("out.png").argmin() == 2
    again = "--invert", "--start", "out.png", "-o", "out.png", "--force"
    assert float(dotmark("barycenter", "p.png", "q.png", *again).stdout) == 4


def test_volumes(dotmark):
    np.save("v.npy", np.eye(3)[0].reshape(3, 1, 1) * np.ones((2, 4)))
    np.save("w.npy", np.load("v.npy")[::-1])
    assert (
        "must end in .tif or .npy" in dotmark("barycenter", "v.npy", "-o", "x.png", status=1).stderr
    )
    dotmark("barycenter", "v.npy", "w.npy", "-o", "x.tif")
    np.testing.assert_allclose(dm.read_image("x.tif").sum(axis=(1, 2)), [0, 1, 0])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["-o", "a.csv"], 1, "is an input"),
        (["-o", "c.csv"], 1, "holds an image; add --force"),
        (["-o", "x.npy", "--weights", "1"], 1, "there are 2 grids"),
        (["-o", "x.npy", "-p", "1"], 2, "--p has no meaning for a barycenter"),
        (["-o", "x.npy", "--missing", "barrier"], 2, "not --missing barrier"),
    ],
)
def test_mistakes_are_named_and_nothing_is_lost(dotmark, arguments, status, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in dotmark("barycenter", "a.csv", "b.csv", *arguments, status=status).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_help_shows_only_what_applies(dotmark):
    text = dotmark("barycenter", "--help").stdout
    assert ("--spacing" in text, "--cutoff" in text) == (True, False)
    assert "--cutoff" in dotmark("distance", "--help").stdout
