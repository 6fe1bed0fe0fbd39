"""Bad input, limits, interruption, threads and forks."""

import _thread
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dotmark import _core
from dotmark._errors import ConvergenceError, InputError, TimeLimitError, TooLargeError
from dotmark._runtime import control as _control
from dotmark._semidiscrete import solve_semidiscrete


def solve(count, **options):
    sites = np.random.default_rng(0).uniform(0, 31, (count, 2))
    return solve_semidiscrete(np.tri(32), sites, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"density": [1, 2]}, r"density must have 2 axes, but its shape is \(2,\)"),
        ({"density": [[1, -1]]}, r"density\[0, 1\] is -1"),
        ({"density": [[1], [np.nan]]}, r"density\[1, 0\] is nan"),
        ({"density": [[0, 0]]}, "density has no mass"),
        ({"sites": np.empty((0, 2))}, "sites is empty"),
        ({"sites": [[1, 2, 3]]}, r"sites must have shape \(n, 2\), not \(1, 3\)"),
        ({"sites": [[0, 0], [np.inf, 0]]}, r"sites\[1, 0\] is inf"),
        ({"sites": [[0, 0], [0, 1e300]]}, r"sites\[1, 1\] is 1e\+300; it is too far"),
        ({"masses": [1, 2, 3]}, r"masses has shape \(3,\), but sites has shape \(2, 2\)"),
        ({"masses": [1, -2]}, r"masses\[1\] is -2"),
        ({"spacing": (1, 0)}, r"spacing\[1\] must be positive"),
        ({"spacing": (1, 1e-20)}, "may differ by a factor of at most"),
        ({"spacing": 1e200}, "the image must measure"),
        ({"origin": (1, 2, 3)}, "origin has 3 values"),
        ({"tol": 0}, "tol must be positive"),
        ({"tol": 1}, "tol is a share of the mass"),
        ({"method": "simplex"}, "method must be one of 'auto', 'newton', 'aha'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_semidiscrete(**{"density": [[1, 2]], "sites": [[0, 0], [1, 1]], **change})


def test_oversized_problems_are_refused():
    with pytest.raises(TooLargeError, match="1,000,000,000,000 pixels to 1 site"):
        solve_semidiscrete(np.broadcast_to(1.0, (10**6, 10**6)), [[0, 0]])
    with pytest.raises(TooLargeError, match="1,000,000,000,000 sites"):
        solve_semidiscrete([[1]], np.broadcast_to(0.0, (10**12, 2)))


@pytest.mark.parametrize("method", ["newton", "aha"])
def test_an_unreachable_tolerance_raises(method):
    with pytest.raises(ConvergenceError, match=f"{method} stalled at a mass error of"):
        solve(40, method=method, tol=1e-30)


@pytest.mark.parametrize("method", ["newton", "aha"])
def test_time_limit_raises(method):
    with pytest.raises(TimeLimitError):
        solve(50_000, method=method, time_limit=0.2)


def test_time_limit_stops_rust():
    positions = np.random.default_rng(0).random((1_000_000, 2))
    with pytest.raises(TimeLimitError):
        _core.PixelDensity(np.ones((1, 1)), _control.Control()).diagram(
            positions, (positions**2).sum(axis=1) / 2, _control.Control(time_limit=1e-9)
        )


def test_ctrl_c_interrupts_and_the_next_call_works():
    solve(5, method="aha")
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        solve(100_000, method="aha", time_limit=60)
    assert solve(10).mass_error <= 1e-6


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(_control, "usable_cores", lambda: 4)
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda threads: solve(2500, threads=threads), (1, 2, 4))
    for other in others:
        assert other.cost == first.cost
        assert np.array_equal(other.weights, first.weights)


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent(monkeypatch):
    monkeypatch.setattr(_control, "usable_cores", lambda: 4)
    expected = solve(1500).cost
    context = multiprocessing.get_context("fork")
    cost = context.Value("d")
    child = context.Process(target=lambda: setattr(cost, "value", solve(1500).cost), daemon=True)
    child.start()
    child.join(60)
    assert cost.value == expected


def test_progress_goes_to_standard_error(capsys):
    solve(50, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "newton: 50 sites" in err


def test_import_loads_no_solver_from_scipy():
    code = "import sys, dotmark._semidiscrete; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.optimize", "scipy.spatial"} & set(loaded)
