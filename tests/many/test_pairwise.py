import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import dotmark as dm
from dotmark._errors import InputError, TimeLimitError, TooLargeError, UnavailableError
from dotmark._many import executors as _executors
from dotmark._many import pairwise as _pairwise
from dotmark._many import solver as _solver
from dotmark._many.pairwise import pairwise
from dotmark._problem.build import build
from dotmark._problem.options import Options
from dotmark._runtime import control as _control
from dotmark._runtime import memory as _memory

IMAGES = np.random.default_rng(0).integers(1, 9, (5, 4, 6))


def one_by_one(rows, columns, **options):
    return np.array([[dm.solve_grid(a, b, **options).distance for b in columns] for a in rows])


def workers_end():
    workers = [thread for thread in threading.enumerate() if thread.name.startswith("dotmark")]
    for thread in workers:
        thread.join(20)
    return not any(thread.is_alive() for thread in workers)


@pytest.fixture
def one_at_a_time(monkeypatch):
    """Each pair is solved by `run`, as large ones are."""
    monkeypatch.setattr(_solver.Members, "packed", None)


@pytest.fixture
def endless(monkeypatch, one_at_a_time):
    """Solves that end only when their control stops them. Gives the event that one has begun."""
    begun, never_stopped = threading.Event(), threading.Event()

    def run(problem, method, control, start):
        begun.set()
        for _ in range(1000):
            control.tick()
            threading.Event().wait(0.01)
        never_stopped.set()

    monkeypatch.setattr(_solver, "run", run)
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
    monkeypatch.setattr(_executors, "_MOST_SPARE", 5)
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


@contextmanager
def dask_client(workers, threads, processes=False):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=100,
        ) as cluster,
        distributed.Client(cluster.scheduler_address) as client,
    ):
        yield cluster, client


def test_a_dask_cluster_as_executor():
    with dask_client(1, 2, processes=True) as (_, client):
        for executor in (client.get_executor(), client):
            np.testing.assert_array_equal(pairwise(IMAGES, executor=executor), pairwise(IMAGES))


class Unsized(Executor):
    """Hides the size of `pool` and, unless `frank`, which of its futures are running."""

    def __init__(self, pool, frank):
        self.pool, self.frank = pool, frank

    def submit(self, function, *arguments):
        inner, outer = self.pool.submit(function, *arguments), Future()
        if self.frank:
            return inner
        inner.add_done_callback(lambda _: outer.set_result(inner.result()))
        return outer


def pretended(count, side, executor, builder=None, time_limit=60):
    """The matrix of items that only say that they are images of this side."""
    items = [_pairwise.Item(str(index), [1], side**2) for index in range(count)]
    builder = builder or partial(build, options=Options())
    control = _control.Control(1, time_limit)
    return _pairwise.distance_matrix([items], _solver.Job(Options(), builder), control, executor)


@pytest.fixture
def crowd(monkeypatch, one_at_a_time):
    """Solves that last `seconds`, until `wanted` of them have been seen running at once."""
    state = SimpleNamespace(running=0, wanted=0, seconds=20, reached=threading.Event())
    lock = threading.Lock()

    def run(problem, method, control, start):
        with lock:
            state.running += 1
            if state.running >= state.wanted:
                state.reached.set()
        state.reached.wait(state.seconds)
        with lock:
            state.running -= 1
        return SimpleNamespace(distance=1.0)

    monkeypatch.setattr(_solver, "run", run)
    monkeypatch.setattr(_executors, "free_memory", lambda: 2 * 10**9)
    return state


@pytest.mark.parametrize(("count", "side", "workers"), [(9, 4096, 24), (9, 1024, 24), (30, 8, 150)])
@pytest.mark.parametrize("sized", [True, False])
def test_every_thread_of_a_pool_is_busy(crowd, count, side, workers, sized):
    crowd.wanted = workers
    with ThreadPoolExecutor(workers) as pool:
        matrix = pretended(count, side, pool if sized else Unsized(pool, frank=True))
    assert crowd.reached.is_set()
    np.testing.assert_array_equal(matrix, 1 - np.eye(count))


def test_an_executor_that_tells_nothing_is_filled_too(crowd):
    crowd.wanted, crowd.seconds = 12, 0.25
    with ThreadPoolExecutor(12) as pool:
        pretended(20, 4096, Unsized(pool, frank=False))
    assert crowd.reached.is_set()


def build_in_company(folder, caller, source, target, warn):
    """In a worker process, waits until three have come."""
    if os.getpid() != caller:
        (folder / str(os.getpid())).touch()
        deadline = time.monotonic() + 30
        while len(list(folder.iterdir())) < 3:
            assert time.monotonic() < deadline
            time.sleep(0.01)
    return build(source, target, Options(), warn=warn)


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must inherit this module")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_every_process_of_a_pool_is_busy(tmp_path):
    with ProcessPoolExecutor(3, multiprocessing.get_context("fork")) as pool:
        pretended(4, 4096, pool, partial(build_in_company, tmp_path, os.getpid()))
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("as_executor", [True, False])
def test_every_dask_worker_is_busy_even_one_that_joins(crowd, as_executor):
    crowd.wanted = 12
    with dask_client(1, 4) as (cluster, client):
        growth = threading.Timer(0.5, cluster.scale, [3])
        growth.start()
        pretended(8, 4096, client.get_executor() if as_executor else client)
        growth.join()
    assert crowd.reached.is_set()


class Stalled(Executor):
    """Keeps all that it is sent, and solves nothing."""

    def __init__(self, workers=None, claims_to_run=False):
        self._max_workers, self.claims_to_run, self.futures = workers, claims_to_run, []

    def submit(self, function, *arguments):
        self.futures.append(Future())
        if self.claims_to_run:
            self.futures[-1].set_running_or_notify_cancel()
        return self.futures[-1]


@pytest.mark.parametrize(
    ("options", "most"), [({"workers": 8}, 10), ({}, 4), ({"claims_to_run": True}, 16)]
)
def test_copies_of_large_images_are_bounded(options, most, monkeypatch):
    executor, copy = Stalled(**options), 2 * 8 * 4096**2
    monkeypatch.setattr(_executors, "free_memory", lambda: (19 - len(executor.futures)) * copy)
    with pytest.raises(TimeLimitError):
        pretended(30, 4096, executor, time_limit=1)
    assert 0 < len(executor.futures) <= most


@pytest.mark.parametrize("as_executor", [True, False])
@pytest.mark.parametrize("closing", ["client", "cluster"])
def test_dask_closed_in_the_middle(as_executor, closing, caplog):
    with dask_client(0, 1) as (cluster, client):
        executor = client.get_executor() if as_executor else client
        closer = threading.Timer(0.5, (client if closing == "client" else cluster).close)
        closer.start()
        for _ in "during", "after":
            with pytest.raises(UnavailableError, match=r"not all pairs .*(closed|shut down)"):
                pairwise(IMAGES, executor=executor, time_limit=30)
            closer.join()
    assert "exception calling callback" not in caplog.text


def test_a_pool_that_is_shut_down_or_breaks():
    release = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(release.wait, 30)
        threading.Timer(0.2, pool.shutdown, [False], {"cancel_futures": True}).start()
        with pytest.raises(UnavailableError, match=r"shut down|takes no more work"):
            pairwise(IMAGES, executor=pool)
        release.set()
    with pytest.raises(UnavailableError, match="takes no more work"):
        pairwise(IMAGES, executor=pool)
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os._exit, (1,)) as pool,
        pytest.raises(UnavailableError, match="terminated abruptly"),
    ):
        pairwise(IMAGES, executor=pool)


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
        ((IMAGES,), {"p": -1}, "^p "),
        ((IMAGES[:1],), {"method": "fastest"}, "^method "),
        ((IMAGES,), {"executor": ThreadPoolExecutor}, "executor must be"),
    ],
)
def test_bad_input_is_named_before_any_solve(endless, arguments, options, message):
    with pytest.raises(InputError, match=message):
        pairwise(*arguments, **options)
    assert not endless.is_set()


def test_a_failed_pair_is_named(monkeypatch, one_at_a_time):
    def run(problem, method, control, start):
        raise InputError("no")

    monkeypatch.setattr(_solver, "run", run)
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


def test_pairs_that_fit_only_alone_take_turns(monkeypatch, one_at_a_time):
    expected = pairwise(IMAGES)
    monkeypatch.setattr(_control, "usable_cores", lambda: 4)
    monkeypatch.setattr(_memory, "free_memory", lambda: 10**12)
    refused, solve = threading.Event(), _solver.run

    def run(problem, method, control, start):
        try:
            with _memory.reserved_memory(6e11, "a solve"):
                assert refused.wait(30)
                return solve(problem, method, control, start)
        except TooLargeError:
            refused.set()
            raise

    monkeypatch.setattr(_solver, "run", run)
    np.testing.assert_array_equal(pairwise(IMAGES), expected)
    monkeypatch.setattr(_memory, "free_memory", lambda: 10**11)
    with pytest.raises(TooLargeError, match=r"to images\[\d\]: a solve needs about 600.00 GB"):
        pairwise(IMAGES)


# No mass, 3 units in the first of five cells, and 2 units in the last.
UNEQUAL = [[0, 0, 0, 0, 0], [3, 0, 0, 0, 0], [0, 0, 0, 0, 2]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"mass": dm.Unbalanced(1)}, [[0, 3, 2], [3, 0, 5], [2, 5, 0]]),
        ({"mass": dm.Unbalanced(1), "periodic": True}, [[0, 3, 2], [3, 0, 3], [2, 3, 0]]),
        ({"mass": "partial"}, [[0, 0, 0], [0, 0, 8], [0, 8, 0]]),
        ({"mass": "partial", "cutoff": 3}, [[0, 0, 0], [0, 0, 6], [0, 6, 0]]),
    ],
)
def test_unequal_totals_and_an_empty_image(options, expected):
    assert pairwise(UNEQUAL, p=1, **options).tolist() == expected
    assert pairwise(UNEQUAL, UNEQUAL, p=1, **options).tolist() == expected


def test_a_fixed_moved_mass_is_symmetric_and_reaches_other_processes():
    options = {
        "mass": dm.Partial(int(IMAGES.sum(axis=(1, 2)).min()) - 1),
        "periodic": (False, True),
        "cutoff": 1.5,
    }
    expected = one_by_one(IMAGES, IMAGES, **options)
    assert expected.any()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        np.testing.assert_allclose(pairwise(IMAGES, executor=executor, **options), expected)


@pytest.mark.parametrize("index", [0, 1])
def test_the_image_with_too_little_mass_is_named(index):
    images = [[3, 0], [0, 3]]
    images[index] = [1, 1]
    with pytest.raises(InputError, match=rf"moved is 2.5, but images\[{index}\] has only 2"):
        pairwise(images, mass=dm.Partial(2.5))


def test_all_three_outlive_a_dask_worker_and_send_each_item_once(monkeypatch):
    rng, posted, post = np.random.default_rng(0), [], _executors._DaskWorkers.post
    clouds = [dm.Cloud(rng.random((40, 2)), rng.random(40)) for _ in range(120)]
    monkeypatch.setattr(_executors, "_PARCEL_PIXELS", 400)
    monkeypatch.setattr(
        _executors._DaskWorkers, "post", lambda *call: posted.append(call[1]) or post(*call)
    )
    with dask_client(2, 1, processes=True) as (_, client):
        victims, result = list(client.run(os.getpid).values())[:1], _executors._DaskWorkers.result

        def kill_on_the_way(workers, future):
            while victims:
                os.kill(victims.pop(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
            return result(workers, future)

        monkeypatch.setattr(_executors._DaskWorkers, "result", kill_on_the_way)
        np.testing.assert_array_equal(pairwise(clouds, executor=client), pairwise(clouds))
        sent = [k for parcel in posted if isinstance(parcel.content, dict) for k in parcel.content]
        assert sorted(sent) == list(range(120))
        assert not victims

        sides, index = (clouds[:9], clouds[9:18]), dm.Index(clouds[:20])
        np.testing.assert_array_equal(dm.paired(*sides, executor=client), dm.paired(*sides))
        np.testing.assert_array_equal(index.query(k=2, executor=client), index.query(k=2))
        rows = {"images": np.eye(3), "cost": np.arange(9).reshape(3, 3)}
        assert pairwise(**rows, executor=client).tolist() == rows["cost"].tolist()
        maps = np.zeros((2, 8, 8))
        maps[0, 1, 1] = maps[1, 1, 4] = 1
        maps[:, 7, 7] = np.nan
        assert pairwise(maps, missing="empty", executor=client)[0, 1] == 3
