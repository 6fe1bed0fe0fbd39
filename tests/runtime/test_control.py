"""Limits, signals, threads and forks."""

import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dotmark as dm
from dotmark._runtime import memory
from oracle import RUST

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")


def lumpy(size):
    return np.exp(4 * np.random.default_rng(0).normal(size=(2, size, size)))


def run_python(code):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done


# Each would take from many minutes to years. A solver that did not poll would outlast `run_python`.
ENDLESS = {
    "ascent-plane": "dm.solve_grid(*lumpy(2048), **options)",
    "ascent-tight": "dm.solve_grid(*lumpy(1024), mass='partial', periodic=True, **options)",
    "ascent-lattice": "dm.solve_grid(*lumpy(2048), metric='chebyshev', p=1, **options)",
    "generation-coarse": "dm.solve_grid(*lumpy(1024), p=1.3, **options)",
    "many dimensions": "dm.solve_points(*random((2, 300_000, 9)), **options)",
    **{
        method: f"dm.solve_grid(*lumpy({size}), method={method!r}, **options)"
        for method, size in {**dict.fromkeys(RUST[1:], 700), "highs": 40, "aha": 700}.items()
    },
}


@linux
@pytest.mark.parametrize("solve", ENDLESS.values(), ids=ENDLESS)
def test_the_time_limit_and_ctrl_c_stop_a_solve_that_could_not_finish(solve):
    run_python(f"""
        import os, signal, threading, numpy as np, pytest, dotmark as dm
        from dotmark._runtime.control import Control
        random = np.random.default_rng(0).random
        def lumpy(size):
            return np.exp(16 * random((2, size, size)))
        def solve(**options):
            {solve}

        with pytest.raises(dm.TimeLimitError, match="time_limit of 1 s"):
            solve(time_limit=1)

        # Ctrl-C comes from a thread, which needs the GIL, once the solver is well under way.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
        def tick(control, status=None):
            if timer.ident is None:
                timer.start()
        Control.tick = tick
        with pytest.raises(KeyboardInterrupt):
            solve()
        assert dm.solve_grid([1, 0], [0, 1]).cost == 1
    """)


def test_the_time_limit_holds_for_short_solves():
    with pytest.raises(dm.TimeLimitError):
        dm.solve_matrix([[1]], time_limit=1e-9)


def test_the_cost_is_the_same_on_any_threads_and_the_plan_on_the_same():
    a, b = np.random.default_rng(0).integers(0, 1000, (2, 160, 160))
    with ThreadPoolExecutor(4) as pool:
        solutions = list(
            pool.map(lambda threads: dm.solve_grid(a, b, threads=threads), [1, 2, 1, 2])
        )
    assert len({solution.exact_cost for solution in solutions}) == 1
    for first, second in zip(solutions[:2], solutions[2:], strict=True):
        assert (first.plan != second.plan).nnz == 0
        assert first.verify().optimal


def test_the_plan_for_points_does_not_depend_on_threads():
    x, y = np.random.default_rng(0).random((2, 3000, 2))
    one, two = (dm.solve_points(x, y, threads=threads) for threads in (1, 2))
    assert (one.plan != two.plan).nnz == 0


def test_progress_goes_to_standard_error(capfd):
    with pytest.raises(dm.TimeLimitError):
        dm.solve_grid(*lumpy(1024), progress=True, time_limit=0.5)
    output, errors = capfd.readouterr()
    assert output == ""
    assert "iteration" in errors
    dm.solve_grid([1], [1])
    assert capfd.readouterr() == ("", "")


@linux
def test_a_forked_pool_after_the_parent_has_solved():
    run_python("""
        import multiprocessing, numpy as np, dotmark as dm
        def cost(_):
            return dm.solve_grid(*np.random.default_rng(0).random((2, 130, 130)), threads=2).cost
        expected = cost(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map(cost, range(2)) == [expected] * 2
    """)


@linux
def test_what_cannot_fit_is_refused_under_a_memory_cap():
    done = run_python("""
        import resource, numpy as np, psutil, dotmark as dm
        cap = psutil.Process().memory_info().vms + 600_000_000
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        def ones(*shape):
            return np.broadcast_to(1.0, shape)
        for call in [
            lambda: dm.solve_grid(ones(128, 128), ones(128, 128), method="highs"),
            lambda: dm.solve_grid(ones(99, 99), ones(99, 99), method=dm.Shortlist(s=9000)),
            lambda: dm.solve_grid(ones(2048, 2048), ones(2048, 2048)),
            lambda: dm.solve_grid(ones(10**5, 10**5), ones(1, 1)),
            lambda: dm.solve_matrix(ones(50_000, 50_000)),
            lambda: dm.solve_points(ones(10**7, 100), ones(1, 100)),
            lambda: dm.solve_points(*np.random.default_rng(0).random((2, 10**6, 2))),
        ]:
            try:
                call()
            except dm.TooLargeError as error:
                print(error)
        assert dm.solve_grid(ones(256, 256), ones(256, 256), threads=1).cost == 0
    """)
    messages = done.stdout.splitlines()
    assert len(messages) == 7
    assert "268,435,456 variables" in messages[0]
    assert "method='multiscale'" in messages[0]
    assert "the limit is 67,108,864" in messages[3]


def test_importing_and_solving_load_no_optional_package():
    done = run_python("""
        import sys, dotmark
        dotmark.solve_grid([1, 2], [2, 1]).verify()
        print(*sys.modules)
    """)
    loaded = {name.partition(".")[0] for name in done.stdout.split()}
    assert "numpy" in loaded
    assert not loaded & {
        "matplotlib",
        "dask",
        "distributed",
        "cplex",
        "gurobipy",
        "skimage",
        "ot",
        "pandas",
    }


def test_a_solve_claims_its_memory_against_those_in_other_threads(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 100_000_000)
    image = np.ones((300, 300))
    with memory.reserved_memory(90_000_000, "other work"), ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(dm.solve_grid, image, image).exception(), dm.TooLargeError)
    assert dm.solve_grid(image, image).cost == 0
