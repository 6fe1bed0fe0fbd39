import multiprocessing
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import dotmark as dm
from dotmark import _control, _memory, _pairwise
from dotmark._errors import InputError, TimeLimitError, TooLargeError
from dotmark._pairwise import pairwise

IMAGES = np.random.default_rng(0).integers(1, 9, (5, 4, 6))


def one_by_one(rows, columns, **options):
    return np.array([[dm.solve_grid(a, b, **options).distance for b in columns] for a in rows])


def workers_end():
    workers = [thread for thread in threading.enumerate() if thread.name.startswith("dotmark")]
    for thread in workers:
        thread.join(20)
    return not any(thread.is_alive() for thread in workers)


@pytest.fixture
def endless(monkeypatch):
    """Solves that end only when their control stops them. Gives the event that one has begun."""
    begun, never_stopped = threading.Event(), threading.Event()

    def run(problem, method, control):
        begun.set()
        for _ in range(1000):
            control.tick()
            threading.Event().wait(0.01)
        never_stopped.set()

    monkeypatch.setattr(_pairwise, "run", run)
    yield begun
    assert not never_stopped.is_set()


@pytest.mark.parametrize(
    "options",
    [{}, {"threads": 1}, {"p": 1, "metric": "cityblock", "spacing": (2, 3), "method": "network"}],
)
def test_each_entry_is_the_distance_of_its_pair(options):
    matrix = pairwise(IMAGES, **options)
    np.testing.assert_allclose(matrix, one_by_one(IMAGES, IMAGES, **options), rtol=1e-12)
    np.testing.assert_array_equal(matrix, matrix.T)


def test_two_collections_of_mixed_shapes_files_and_generators(tmp_path):
    np.save(tmp_path / "a.npy", IMAGES[0])
    others = [IMAGES[2, :3], IMAGES[3, :, :2].tolist(), IMAGES[4]]
    matrix = pairwise([tmp_path / "a.npy", IMAGES[1]], iter(others))
    np.testing.assert_array_equal(matrix, one_by_one(IMAGES[:2], others))


def test_a_generator_may_reuse_its_buffer():
    def frames():
        buffer = np.empty_like(IMAGES[0])
        for image in IMAGES:
            buffer[...] = image
            yield buffer

    np.testing.assert_array_equal(pairwise(frames()), pairwise(IMAGES))


@pytest.mark.parametrize("count", [1, 2, 41])
def test_batches_cover_every_pair(count, monkeypatch):
    monkeypatch.setattr(_pairwise, "_MOST_PENDING", 5)
    positions = np.arange(count)
    expected = np.abs(positions[:, None] - positions)
    np.testing.assert_array_equal(pairwise(np.eye(count)), expected)
    np.testing.assert_array_equal(pairwise(np.eye(count), np.eye(count)[:7]), expected[:, :7])


def test_threads_and_processes_as_executors():
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with executor:
            np.testing.assert_array_equal(pairwise(IMAGES, executor=executor), pairwise(IMAGES))
            assert executor.submit(abs, -1).result() == 1


def test_a_dask_cluster_as_executor():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        for executor in (client.get_executor(), client):
            np.testing.assert_array_equal(pairwise(IMAGES, executor=executor), pairwise(IMAGES))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([*IMAGES, -IMAGES[0]],), {}, r"images\[5\]\[0, 0\] is -"),
        ((IMAGES, [IMAGES[0], 0 * IMAGES[0]]), {}, r"others\[1\] has no mass"),
        (([*IMAGES, IMAGES],), {}, r"from images\[0\] to images\[5\]"),
        (([[1, 2], [2, 1], [2, 2]],), {"mass": "equal"}, r"to images\[2\]: .*3.*4"),
        (([1, 2],), {}, r"images\[0\] must have 1, 2 or 3 axes"),
        (([],), {}, "images is empty"),
        (("a.png",), {}, "must be a list"),
        (({"a.png", "b.png"},), {}, "must be a list"),
        ((IMAGES,), {"p": 0.5}, "^p "),
        ((IMAGES[:1],), {"method": "fastest"}, "^method "),
        ((IMAGES,), {"executor": ThreadPoolExecutor}, "executor must be"),
    ],
)
def test_bad_input_is_named_before_any_solve(endless, arguments, options, message):
    with pytest.raises(InputError, match=message):
        pairwise(*arguments, **options)
    assert not endless.is_set()


def test_a_failed_pair_is_named(monkeypatch):
    def run(problem, method, control):
        raise InputError("no")

    monkeypatch.setattr(_pairwise, "run", run)
    with pytest.raises(InputError, match=r"from images\[0\] to others\[0\]: no"):
        pairwise(IMAGES[:1], IMAGES[:1])


def test_the_time_limit_is_for_the_whole_matrix(endless):
    with pytest.raises(TimeLimitError, match=r"^time_limit of 0\.2 s"):
        pairwise(IMAGES, time_limit=0.2)
    assert workers_end()


@pytest.mark.parametrize("own_executor", [False, True])
def test_ctrl_c_stops_the_running_solves(endless, own_executor):
    def interrupt():
        if endless.wait(30):
            signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(KeyboardInterrupt):
            pairwise(IMAGES, executor=executor if own_executor else None)
        assert executor.submit(abs, -1).result(timeout=20) == 1
    assert workers_end()


def test_progress_goes_to_standard_error(capsys):
    pairwise(IMAGES, progress=True)
    printed = capsys.readouterr()
    assert "10 of 10 pairs" in printed.err
    assert not printed.out


def test_the_rows_of_a_data_frame_are_histograms():
    frame = pytest.importorskip("pandas").DataFrame([[1, 0], [0, 1]], columns=["u", "v"])
    assert pairwise(frame).tolist() == [[0, 1], [1, 0]]


def test_pairs_that_fit_only_alone_take_turns(monkeypatch):
    expected = pairwise(IMAGES)
    monkeypatch.setattr(_control, "usable_cores", lambda: 4)
    monkeypatch.setattr(_memory, "free_memory", lambda: 10**12)
    refused, solve = threading.Event(), _pairwise.run

    def run(problem, method, control):
        try:
            with _memory.reserved_memory(6e11, "a solve"):
                assert refused.wait(30)
                return solve(problem, method, control)
        except TooLargeError:
            refused.set()
            raise

    monkeypatch.setattr(_pairwise, "run", run)
    np.testing.assert_array_equal(pairwise(IMAGES), expected)
    monkeypatch.setattr(_memory, "free_memory", lambda: 10**11)
    with pytest.raises(TooLargeError, match=r"to images\[\d\]: a solve needs about 600.00 GB"):
        pairwise(IMAGES)
