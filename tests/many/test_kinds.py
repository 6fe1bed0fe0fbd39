"""Collections of every kind give what their pairs give alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from scipy import sparse

import dotmark as dm
from dotmark._many import solver
from draws import SEEDS
from many.drawn import KINDS, draw
from oracle import lp_with_options

P = np.array([[0, 0], [1, 0], [0, 2]])


@pytest.mark.parametrize("kind", KINDS)
@given(seed=SEEDS)
def test_every_entry_is_that_of_a_single_solve_and_of_an_lp(kind, seed):
    drawn = draw(kind, seed, 4)
    options, expected = drawn.options, drawn.one_by_one(range(4), range(4))
    close = {"rtol": 1e-11, "atol": 1e-13}
    np.testing.assert_allclose(dm.pairwise(drawn.items, **options), expected, **close)
    sides = drawn.part([3, 1]), drawn.part([0, 2])
    matrix = dm.pairwise(*sides, threads=1, **options)
    np.testing.assert_allclose(matrix, expected[np.ix_([3, 1], [0, 2])], **close)
    np.testing.assert_array_equal(dm.paired(*sides, **options), matrix.diagonal())
    p = options.get("p", 1)
    cost = lp_with_options(*drawn.stated(1, 2), options["mass"], options.get("cutoff"), p)
    assert matrix[1, 1] ** max(1, p) == pytest.approx(cost, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_larger_items(kind, seed):
    drawn = draw(kind, seed, 3, most=20 if kind in ("images", "grids") else 150)
    expected = drawn.one_by_one([0], [1, 2])
    found = dm.pairwise(drawn.part([0]), drawn.part([1, 2]), **drawn.options)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("mass", ["normalize", "partial", dm.Unbalanced(0.5), dm.Partial(2)])
def test_ordinary_pairs_stay_in_rust(mass, monkeypatch):
    monkeypatch.setattr(solver, "run", None)
    rng = np.random.default_rng(0)
    rows = rng.random((6, 30))
    clouds = [dm.Cloud(rng.random((30, 2)), row) for row in rows]
    for items, ground in (
        (clouds, {"cutoff": 0.4}),
        (rows, {"points": rng.random((30, 70))}),
        (rows, {"cost": rng.random((30, 30))}),
        (rows.reshape(6, 5, 6), {"mass": "partial" if isinstance(mass, dm.Partial) else mass}),
    ):
        assert np.isfinite(dm.pairwise(items, **{"mass": mass} | ground)).all()


@pytest.mark.parametrize(
    ("x", "y", "options"),
    [
        ((P, [1, 2, 3]), (P + 1e-9, [1, 2, 3]), {"mass": "partial"}),
        (([0, 0, 1e9], [0.1, 0.2, 0.7]), ([0, 1e9], [0.3, 0.7]), {}),
        (([0, 1e9], [1, 1e-17]), ([0], [1]), {}),
        (([0, 5], [1e20, 1]), ([1], [1]), {"mass": "partial"}),
        (([0, 1], [0.1, 0.2]), ([2], [0.3]), {"mass": dm.Unbalanced(1e18)}),
        (([0, 1], [1, 1]), ([2, 4], [1, 1]), {"mass": dm.Partial(1e-30)}),
        ((P * 1e-170, None), (P * 2e-170, None), {"p": 1}),
        ((P * 1e140, None), (-P * 1e140, None), {}),
        (([2**60 + 1], None), ([2**60 + 4], None), {}),
        ((P, [1e-300] * 3), (-P, [3e-300, 0, 0]), {"mass": "equal"}),
        ((P, [1, -1, 2]), (-P, [-3, 1, 1]), {"negative": "clip"}),
        (
            (P, [1, -1, 2]),
            (-P, [-3, 1, 1]),
            {"negative": "cancel", "p": 1, "mass": dm.Unbalanced(2)},
        ),
        ((P, None), (np.empty((0, 2)), None), {"mass": dm.Unbalanced(2)}),
        ((P, None), (P + 1, [1, 2, 3]), {"mass": dm.Unbalanced(2)}),
        ((P, None), (P + 1, None), {"method": "highs"}),
    ],
)
def test_pairs_that_need_care(x, y, options):
    x, y = dm.Cloud(*x), dm.Cloud(*y)
    expected = dm.solve_points(x, y, **options).distance
    assert dm.pairwise([x], [y], **options)[0, 0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_cost_that_underflows_is_refused_as_in_a_single_solve():
    with pytest.raises(dm.InputError, match=r"images\[1\]: the cost is too small"):
        dm.pairwise([dm.Cloud([0, 1]), dm.Cloud([1e-200, 1])])


def test_a_cost_need_not_be_symmetric_square_or_free_on_its_diagonal():
    assert dm.pairwise(np.eye(2), cost=[[1, 2], [5, 3]]).tolist() == [[1, 2], [5, 3]]
    assert dm.pairwise(np.eye(2), cost=[[0, -1], [-1, 0]]).tolist() == [[0, -1], [-1, 0]]
    assert dm.pairwise([[1, 1]], cost=[[0, -1], [-1, 0]]).tolist() == [[-1]]
    assert dm.pairwise([[1]], np.eye(3), cost=[[4, 5, 6]]).tolist() == [[4, 5, 6]]
    with pytest.raises(dm.InfeasibleError, match=r"from images\[1\] to images\[0\]"):
        dm.pairwise(np.eye(2), cost=[[1, 2], [np.inf, 3]])


def test_missing_cells_densities_and_barriers():
    values = np.random.default_rng(0).random((3, 5, 6))
    values[0, 2, 1:4] = values[1, 1, 1] = np.nan
    grids = [dm.Grid(own, (10, 20), (30, 0)) for own in values]
    for options in (
        {"missing": "empty"},
        {"missing": "empty", "metric": "greatcircle", "density": True, "p": 1},
        {"missing": "empty", "density": True, "mass": dm.Unbalanced(300)},
    ):
        expected = [dm.solve_grid(grids[0], other, **options).distance for other in grids]
        np.testing.assert_allclose(dm.pairwise(grids, **options)[0], expected, rtol=1e-11)
    walled, options = [[[1, np.nan, 0], [0, 0, 0]], [[0, np.nan, 1], [0, 0, 0]]], {"p": 1}
    assert dm.pairwise(walled, metric="cityblock", missing="barrier", **options)[0, 1] == 4


def test_points_are_clouds_only_if_they_say_so():
    assert dm.pairwise([dm.Cloud(P), dm.Cloud(P + np.array([3, 4]))])[0, 1] == 5
    with pytest.warns(UserWarning, match="make each a dm.Cloud"):
        dm.pairwise([P, P[:2]])
    assert pickle.loads(pickle.dumps(dm.Cloud(P, [1, 2, 3]))).masses == [1, 2, 3]


def test_labelled_arrays_get_the_warning_of_a_single_solve():
    coordinates = {"lat": [0.0], "lon": [0.0, 5.0]}
    maps = [xr.DataArray([row], coordinates) for row in np.eye(2)]
    with pytest.warns(UserWarning, match="from_xarray"):
        dm.pairwise(maps, metric="greatcircle")
    placed = list(map(dm.Grid.from_xarray, maps))
    assert dm.pairwise(placed, metric="greatcircle")[0, 1] == pytest.approx(556.0, abs=0.05)


@pytest.mark.parametrize(
    ("items", "ground"),
    [
        ([[[1, 0]], [[0, 0]], [[0, 1]]], {}),
        ([dm.Cloud([0]), dm.Cloud([]), dm.Cloud([1])], {}),
        ([[1, 0], [0, 0], [0, 1]], {"points": [0, 1]}),
        (sparse.csr_array([[1, 0], [0, 0], [0, 1]]), {"cost": [[0, 1], [1, 0]]}),
    ],
)
def test_an_item_without_mass(items, ground):
    with pytest.raises(dm.InputError, match=r"images\[1\] has no mass.*empty='nan'"):
        dm.pairwise(items, **ground)
    expected = [[0, np.nan, 1], [np.nan] * 3, [1, np.nan, 0]]
    np.testing.assert_array_equal(dm.pairwise(items, empty="nan", **ground), expected)
    np.testing.assert_array_equal(dm.paired(items, items, empty="nan", **ground), [0, np.nan, 0])
    distances, indices = dm.Index(items, empty="nan", **ground).query()
    np.testing.assert_array_equal(distances.ravel(), [1, np.nan, 1])
    assert indices.ravel().tolist() == [2, -1, 0]


def test_out_keeps_what_it_has(tmp_path):
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", float, (3, 3))
    out[:] = np.nan
    out[2, 0] = 77
    assert dm.pairwise(np.eye(3), out=out) is out
    assert np.load(tmp_path / "out.npy").tolist() == [[0, 1, 77], [1, 0, 1], [77, 1, 0]]
    assert dm.paired(np.eye(2), np.eye(2)[::-1], out=np.array([9, np.nan])).tolist() == [9, 1]


def test_out_has_the_pairs_from_before_an_error(monkeypatch):
    out, solve = np.full((300, 300), np.nan), solver.Solver.solve

    def fail_late(self, pairs, *rest):
        if pairs.rows[0] >= 128:
            raise KeyboardInterrupt
        return solve(self, pairs, *rest)

    clouds, places = [dm.Cloud([k]) for k in range(300)], np.arange(300)
    monkeypatch.setattr(solver.Solver, "solve", fail_late)
    with pytest.raises(KeyboardInterrupt):
        dm.pairwise(clouds, out=out, threads=1)
    assert np.isnan(out[200, 201])
    assert not np.isnan(out[:128]).any()
    monkeypatch.undo()
    np.testing.assert_array_equal(dm.pairwise(clouds, out=out), np.abs(places - places[:, None]))


def test_partners_need_not_fit_with_other_pairs():
    items, others = [[2, 0], [[5], [0]]], [[0, 2], [[0], [5]]]
    assert dm.paired(items, others, p=1, mass="equal").tolist() == [2, 5]


def test_one_unit_for_all_pairs_and_every_digit_of_shared_points():
    km, m = (
        dm.Grid.from_xarray(xr.DataArray(row, {"x": ("x", [0, step], {"units": unit})}))
        for row, step, unit in (([1, 0], 2, "km"), ([0, 1], 2000, "m"))
    )
    assert dm.paired([km, m], [m, km]).tolist() == [2, 2]
    assert dm.pairwise(np.eye(2), points=[[2**60, 0.5], [2**60 + 1, 0.5]])[0, 1] == 1


CLOUD = dm.Cloud(P)
FRAME = pd.DataFrame(np.eye(2), ["a", "b"], ["a", "b"])


@pytest.mark.parametrize(
    ("items", "options", "message"),
    [
        ([CLOUD, dm.Cloud(P, [1, 2])], {}, r"images\[1\] has 3 points, but masses"),
        ([CLOUD, dm.Cloud(P, [1, -2, 1])], {}, r"images\[1\].masses\[1\] is -2"),
        ([CLOUD, CLOUD, dm.Cloud([[0, np.nan]])], {}, r"images\[2\].points\[0, 1\] is nan"),
        ([CLOUD, CLOUD, dm.Cloud([[0, 1, 2]])], {}, r"images\[2\]: .*number of coordinates"),
        ([CLOUD, CLOUD, dm.Cloud([[91, 0]])], {"metric": "greatcircle"}, r"images\[2\]: .*latit"),
        ([CLOUD, CLOUD, P], {}, r"images\[2\]: a Cloud can only"),
        ([[1, 2], dm.Cloud([])], {"empty": "nan"}, "a Cloud can only"),
        ([CLOUD, CLOUD], {"mass": dm.Partial(2)}, r"images\[0\] has only 1"),
        (CLOUD, {}, "put it in a list"),
        ([CLOUD], {"spacing": 2}, "spacing has no meaning for clouds"),
        ([P], {"period": 2}, "period has no meaning for grids"),
        (sparse.eye_array(2), {}, "cost= or points="),
        (np.eye(2), {"cost": np.eye(2), "points": P}, "not both"),
        (np.eye(2), {"cost": np.eye(2), "p": 1.5}, "p has no meaning with cost="),
        (np.eye(2), {"cost": P.T}, "cost must be square"),
        (np.eye(2), {"points": P}, "a row of 3 masses"),
        (sparse.csr_array([[1, 0, 0], [0, 0, -1]]), {"points": P}, r"images\[1\]\[2\] is -1"),
        ([[1, 1], [2, 0], [1, 2]], {"cost": np.eye(2), "mass": "equal"}, r"images\[2\]"),
        (FRAME[["b", "a"]], {"cost": FRAME}, "in another order"),
        (np.eye(2), {"out": np.zeros((2, 2), np.float32)}, "out must be"),
        (np.eye(2), {"empty": "zero"}, "^empty "),
    ],
)
def test_bad_input_is_named_before_any_solve(items, options, message, monkeypatch):
    monkeypatch.setattr(solver.Solver, "solve", None)
    with pytest.raises(dm.InputError, match=message):
        dm.pairwise(items, **options)
