import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import dotmark as dm
from dotmark._many import search, solver
from dotmark._runtime.control import Control
from draws import SEEDS
from many.drawn import KINDS, draw


def nearest_in(matrix, k):
    indices = np.argsort(matrix, axis=1, kind="stable")[:, :k]
    return np.take_along_axis(matrix, indices, axis=1), indices


@pytest.mark.parametrize("kind", KINDS)
@given(seed=SEEDS)
def test_the_neighbours_are_those_of_all_pairs_and_no_bound_passes_its_distance(kind, seed):
    drawn, k = draw(kind, seed, 12, most=5), 1 + seed % 3
    matrix = dm.pairwise(drawn.items, drawn.items, threads=1, **drawn.options)
    index = dm.Index(drawn.items, **drawn.options)
    found = index.query(drawn.part([11, 2]), k, threads=1)
    np.testing.assert_array_equal(found, nearest_in(matrix[[11, 2]], k))
    others = dm.pairwise(drawn.items, threads=1, **drawn.options) + np.diag([np.inf] * 12)
    np.testing.assert_array_equal(index.query(k=k, threads=1), nearest_in(others, k))
    if (sketches := index._search._sketches) is not None:
        assert (
            sketches.bounds(sketches, slice(None), index._intake.job, Control()) <= matrix
        ).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickle_finds_the_same(kind):
    drawn = draw(kind, 1, 6)
    index = dm.Index(drawn.items, **drawn.options)
    loaded = pickle.loads(pickle.dumps(index))
    assert len(loaded) == 6
    np.testing.assert_array_equal(loaded.query(drawn.items, 3), index.query(drawn.items, 3))


@pytest.mark.parametrize(
    "options", [{}, {"p": 1}, {"p": 1, "metric": "cityblock"}, {"p": 3, "metric": "chebyshev"}]
)
def test_most_pairs_need_no_solve(options, monkeypatch):
    rng, solved, solve = np.random.default_rng(0), [], solver.Solver.solve
    clouds = [dm.Cloud(rng.normal(rng.normal(0, 3, 2), size=(20, 2))) for _ in range(300)]

    def counting(self, pairs, *rest):
        solved.append(len(pairs))
        return solve(self, pairs, *rest)

    expected = nearest_in(dm.pairwise(clouds[:10], clouds[10:], **options), 3)
    monkeypatch.setattr(solver.Solver, "solve", counting)
    monkeypatch.setattr(search, "_MOST_BOUNDS", 1000)
    np.testing.assert_array_equal(dm.Index(clouds[10:], **options).query(clouds[:10], 3), expected)
    assert sum(solved) < 150


def test_queries_on_other_cells_and_in_files(tmp_path):
    items = np.random.default_rng(0).random((9, 5, 6)) ** 8
    np.save(tmp_path / "query.npy", items[4])
    index = dm.Index(items)
    assert index.query([tmp_path / "query.npy"])[1].tolist() == [[4]]
    for queries in ([items[2, :3]], [dm.Grid(items[0], 1, (2, -1)), items[1]]):
        expected = nearest_in(dm.pairwise(queries, items), 2)
        np.testing.assert_array_equal(index.query(queries, 2), expected)


def test_large_images_are_passed_over_too(monkeypatch):
    images, solves, run = np.zeros((6, 130, 130)), [], solver.run
    for k, image in enumerate(images):
        image[20 * k : 20 * k + 3, 5:9] = 1
    monkeypatch.setattr(solver, "run", lambda *call: solves.append(1) or run(*call))
    distances, indices = dm.Index(images).query([np.roll(images[3], 2, axis=1)])
    assert (distances.item(), indices.item(), len(solves)) == (2, 3, 1)


def test_the_index_has_its_own_copy():
    items, points, cost = np.eye(3), np.arange(3.0), np.array([[0.0, 1, 2], [1, 0, 1], [2, 1, 0]])
    indexes = dm.Index(items), dm.Index(items, points=points), dm.Index(items, cost=cost)
    items[:], points[:], cost[:] = 1, 0, 0
    for index in (*indexes, *pickle.loads(pickle.dumps(indexes))):
        assert index.query([[1, 0, 0]], 3)[0].tolist() == [[0, 1, 2]]


def test_the_index_keeps_its_options_and_types():
    spacing = np.array([1.0])
    index = dm.Index(np.eye(3), spacing=spacing)
    spacing[0] = 10
    assert index.query()[0].max() == 1
    halves = np.array([[0.1, 0.2, 0.7], [0.3, 0.3, 0.4]], np.float16)
    index = dm.Index(halves, points=[0, 1, 2], mass="equal")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(index)).query(), index.query())


def test_a_total_that_overflows_gives_no_false_bound():
    items = [dm.Cloud([100, 100], [1e308, 1e308]), dm.Cloud([101]), dm.Cloud([102])]
    assert dm.Index(items).query([dm.Cloud([100])])[1].item() == 0


def test_labels_in_another_order_are_refused_after_a_pickle_too():
    frame = pd.DataFrame(np.eye(3), columns=list("abc"))
    index = pickle.loads(pickle.dumps(dm.Index(frame, points=[0, 1, 2])))
    for queries in (frame[list("bac")], [frame.iloc[0][list("bac")]]):
        with pytest.raises(dm.InputError, match="in another order"):
            index.query(queries)


def test_a_cost_that_is_not_square():
    index = dm.Index(np.eye(3), cost=[[6, 4, 5]])
    assert index.query([[2]], 2)[1].tolist() == [[1, 2]]
    with pytest.raises(dm.InputError, match="must be square"):
        index.query()


def test_bad_queries_are_named():
    index = dm.Index(np.eye(3))
    for arguments, message in (
        ((None, 3), "k is 3, but there are only 2 other items"),
        ((np.eye(3), 0), "^k "),
        (([[1, 0, 0], [0, -1, 0]],), r"queries\[1\]\[1\] is -1"),
        (([np.eye(3)],), r"queries\[0\]: .*number of axes"),
        (([dm.Cloud([0])],), "a Cloud can only"),
    ):
        with pytest.raises(dm.InputError, match=message):
            index.query(*arguments)
    with pytest.raises(dm.TimeLimitError):
        index.query(time_limit=1e-9)
