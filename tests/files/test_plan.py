from pathlib import Path

import numpy as np
from scipy import sparse

import dotmark as dm
from dotmark._files.plan import save_plan

# Saved from `solve()` in version 1 of the format. It is never written again.
VERSION_1 = Path(__file__).with_name("plan_v1.npz")
SOURCE, TARGET = np.array([[3, 0], [1, 0]]), np.array([[0, 2, 0], [0, 1, 1]])


def solve():
    return dm.solve_grid(SOURCE, TARGET, spacing=(2, 1), mass="equal", method="network")


def test_a_plan_of_version_1_opens_and_proves_its_cost():
    plan = sparse.load_npz(VERSION_1).toarray()
    assert plan.sum(axis=1).tolist() == SOURCE.ravel().tolist()
    assert plan.sum(axis=0).tolist() == TARGET.ravel().tolist()
    with np.load(VERSION_1) as saved:
        assert saved["dotmark_format"] == 1
        assert (saved["u"] * SOURCE).sum() + (saved["v"] * TARGET).sum() == saved["cost"] == 11


def test_every_entry_of_version_1_is_still_written_alike(tmp_path):
    save_plan(tmp_path / "plan.npz", solve())
    with np.load(VERSION_1) as old, np.load(tmp_path / "plan.npz") as new:
        for name in old:
            assert (new[name].dtype, new[name].shape) == (old[name].dtype, old[name].shape)
            if name not in ("u", "v"):  # Optimal potentials are not unique.
                np.testing.assert_array_equal(new[name], old[name])


def test_a_plan_for_a_matrix_comes_back_as_it_was(tmp_path):
    solution = dm.solve_matrix(np.random.default_rng(7).random((3, 5)))
    save_plan(tmp_path / "plan.npz", solution)
    assert (sparse.load_npz(tmp_path / "plan.npz") != solution.plan).nnz == 0
    with np.load(tmp_path / "plan.npz") as saved:
        np.testing.assert_array_equal(saved["v"], solution.potentials[1])


def saved_entries(folder, solution):
    save_plan(folder / "plan.npz", solution)
    with np.load(folder / "plan.npz") as saved:
        return {name: saved[name].tolist() for name in saved}


def test_a_penalty_is_saved_with_what_it_leaves(tmp_path):
    options = {"mass": dm.Unbalanced(1.5), "periodic": (False, True), "cutoff": 2}
    saved = saved_entries(tmp_path, dm.solve_grid([[3, 0, 0, 0]], [[0, 0, 0, 2]], **options))
    expected = {"dotmark_format": 1, "mass": "unbalanced", "penalty": 1.5, "cutoff": 2}
    expected |= {"periodic": [False, True], "cost": 3.5, "transport_cost": 2, "data": [2]}
    expected |= {"unmatched_source": [[1, 0, 0, 0]], "unmatched_target": [[0, 0, 0, 0]]}
    assert saved.items() >= expected.items()
    assert "moved" not in saved


def test_a_plan_from_no_points_is_saved(tmp_path):
    solution = dm.solve_points(np.empty((0, 2)), [[1, 2]], mass=dm.Partial(0), period=(5, None))
    expected = {"mass": "partial", "moved": 0, "period": [5, np.inf], "unmatched_target": [1]}
    assert saved_entries(tmp_path, solution).items() >= expected.items()
    assert sparse.load_npz(tmp_path / "plan.npz").shape == (0, 1)
