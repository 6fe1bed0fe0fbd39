import sys
from pathlib import Path

import numpy as np

from dotmark.benchmark import CLASSES, generate, load


def test_the_official_layout_with_a_note_of_origin(cli):
    output = cli("generate out --classes GRFrough,shapes --sizes 3 --sizes 8 --seed 2")
    assert "Wrote 40 images" in output
    assert "Stand-ins" in output
    image = np.loadtxt("out/Data/GRFrough/data8_1010.csv", delimiter=",", dtype=np.int64)
    assert np.array_equal(image, generate("GRFrough", 8, seed=2)[9])
    assert "seed 2: stand-ins" in Path("out/Data/Shapes/origin3.txt").read_text()


def test_nothing_is_replaced_unasked(cli):
    precious = Path("out/Data/Shapes/data4_1007.csv")
    precious.parent.mkdir(parents=True)
    precious.write_text("mine")
    line = "generate out --classes WhiteNoise,Shapes --sizes 4"
    assert "data4_1007.csv exists" in cli(line, status=1)
    assert list(Path("out").rglob("*.*")) == [precious]
    assert precious.read_text() == "mine"
    cli(f"{line} --force")
    assert np.array_equal(load("out", "Shapes", 4), generate("Shapes", 4))


def test_without_scikit_image(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    assert "[benchmark]" in cli("generate out --sizes 4 --classes all", status=1)
    assert not Path("out").exists()
    assert "Leaving out ClassicImages and MicroscopyImages" in cli("generate out --sizes 4")
    assert {path.name for path in Path("out/Data").iterdir()} == {*CLASSES[:8]}
