"""What a release offered is still there, and what it stored still opens."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse

import dotmark as dm
from dotmark._cli import main
from dotmark.benchmark._store import read_results
from release.members import members
from release.surface import surface

HERE = Path(__file__).parent
SURFACES, PICKLES, PLANS, STUDIES = (
    sorted(HERE.glob(f"*/{name}"))
    for name in ("surface.json", "pickles/*.pickle", "plans/*.npz", "results.jsonl")
)


def each(paths):
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


@each(SURFACES)
def test_each_released_name_keeps_its_members_and_arguments(path):
    present = surface()
    for name, before in json.loads(path.read_text()).items():
        now = dict(present[name])
        assert set(before.pop("members", ())) <= set(now.pop("members", ())), name
        old, new = before.pop("arguments", {}), now.pop("arguments", {})
        assert {argument: new.get(argument) for argument in old} == old, name
        assert all(new[added]["default"] is not None for added in new.keys() - old.keys()), name
        assert now == before, name


def load(path):
    with path.open("rb") as file:
        return pickle.load(file), pickle.load(file)


@each(PICKLES)
def test_a_released_pickle_loads_whole_and_can_be_pickled_again(path):
    result, expected = load(path)
    for copy in (pickle.loads(pickle.dumps(result)), result):
        found = members(copy)
        assert {name: found[name] for name in expected} == expected


@each(PLANS)
def test_a_released_plan_starts_a_solve_that_saves_the_same_entries(path, tmp_path):
    options = json.loads(path.with_name("commands.json").read_text())[path.stem]
    files = path.with_name("a.csv"), path.with_name("b.csv")
    arguments = "distance", *files, *options, "--start", path, "--plan", tmp_path / "new.npz"
    assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0
    assert sparse.load_npz(path).sum() == pytest.approx(sparse.load_npz(tmp_path / "new.npz").sum())
    with np.load(path) as old, np.load(tmp_path / "new.npz") as new:
        assert {name: new[name].dtype for name in old} == {name: old[name].dtype for name in old}
        # The optimal plan and its potentials are not unique.
        free = {"data", "indices", "indptr", "u", "v", "unmatched_source", "unmatched_target"}
        for name in old.keys() - free - {"transport_cost"}:
            assert new[name].tolist() == pytest.approx(old[name].tolist()), name


@each(STUDIES)
def test_released_benchmark_results_open_whole(path):
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [json.loads(record.line()) for record in read_results(path)] == lines


def test_released_pickles_still_know_their_geometry():
    pytest.importorskip("matplotlib").use("Agg")
    image, points, cells = (
        load(HERE / f"32f5f94/pickles/{name}.pickle")[0]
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
