"""What a release offered is still there, and what it pickled still loads."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import dotmark as dm
from release.solutions import members
from release.surface import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text())
PICKLES = sorted((HERE / "pickles").glob("*/*.pickle"))


@pytest.fixture(scope="module")
def present():
    return surface()


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_keeps_its_members_and_arguments(name, present):
    before, now = dict(RELEASED[name]), dict(present[name])
    assert set(before.pop("members", ())) <= set(now.pop("members", ()))
    old, new = before.pop("arguments", {}), now.pop("arguments", {})
    assert {argument: new.get(argument) for argument in old} == old
    assert all(new[argument]["default"] is not None for argument in new.keys() - old.keys())
    assert now == before


def load(path):
    with path.open("rb") as file:
        return pickle.load(file), pickle.load(file)


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_pickle_loads_whole_and_can_be_pickled_again(path):
    solution, expected = load(path)
    assert members(pickle.loads(pickle.dumps(solution))) == expected
    assert members(solution) == expected


def test_released_pickles_still_know_their_geometry():
    pytest.importorskip("matplotlib").use("Agg")
    image, points, cells = (
        load(HERE / f"pickles/32f5f94/{name}.pickle")[0]
        for name in ("image-used", "points", "semidiscrete")
    )
    assert dm.interpolate(image, 1)[0].tolist() == [3, 4, 0, 1]
    assert dm.displacement(image)[0, 1, 0] % 3 == 0
    assert dm.displacement(points).shape == (6, 2)
    assert dm.plot.cells(cells).axes[0].images[0].get_extent() == [-2, 6, 1.5, -1.5]


@pytest.mark.parametrize(
    "name", ["pot", "plot", "benchmark", "pairwise", "read_grid", "Aha", "Network", "displacement"]
)
def test_any_name_may_be_the_first_to_be_used(name):
    program = f"import dotmark; dotmark.{name}; from dotmark import *; solve_grid([1], [1])"
    subprocess.run([sys.executable, "-c", program], check=True)
