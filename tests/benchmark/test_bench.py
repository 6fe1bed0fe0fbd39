import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

from dotmark.benchmark import generate
from dotmark.benchmark._images.classes import NUMBERS
from dotmark.benchmark._records import Trial
from dotmark.benchmark._runner.local import Local
from dotmark.benchmark._runner.study import spread_pairs
from dotmark.benchmark._runner.task import Conditions, Task
from dotmark.benchmark._runner.worker import WorkerPool

SMALL = "bench --classes WhiteNoise --sizes 4"
RESULTS = Path("dotmark-results.jsonl")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


def test_the_short_study_needs_no_optional_package(cli, stored, tmp_path):
    for package in "skimage", "matplotlib", "pandas", "dask", "distributed":
        (tmp_path / f"{package}.py").write_text("raise ImportError('not installed')")
    command = [sys.executable, "-m", "dotmark"]  # This looks in the current folder first.
    output = subprocess.check_output([*command, "bench", "--sizes", "6"], encoding="utf-8")
    assert "Shapes (stand-in)" in output
    results = stored()
    assert Counter(result["status"] for result in results) == {"ok": 8 * 2 * 5}
    by_method = {result["method"]: result for result in results}
    assert by_method["shielding"]["rounds"] >= 1
    assert by_method["simplex"]["exact_cost"] == by_method["multiscale"]["exact_cost"] is not None
    assert by_method["aha"]["approximate"]
    assert 0 <= by_method["aha"]["precision_error"] < 1e-3
    assert all("numpy" in result["versions"] and result["machine"] for result in results)

    subprocess.run([*command, "report", "-o", "out"], check=True, capture_output=True)
    assert "figures are left out" in Path("out/index.html").read_text("utf-8")


def test_real_costs_are_reproduced(cli, stored, dotmark_data, tmp_path):
    shutil.copytree(
        dotmark_data / "Data" / "Shapes",
        "Shapes",
        ignore=lambda _, files: [file for file in files if not file.startswith("data32_")],
    )
    output = cli("bench --data Shapes --pairs 1002-1009,1001-1003 --methods multiscale")
    assert "stand-in" not in output
    with (dotmark_data / "costs.csv").open() as file:
        costs = {tuple(row[:4]): row[4] for row in csv.reader(file)}
    assert [result["exact_cost"] for result in stored()] == [
        costs["Shapes", "32", "1002", "1009"],
        costs["Shapes", "32", "1001", "1003"],
    ]


def test_each_failure_is_recorded_as_what_it_is(cli, stored):
    expected = {
        "wrong": ("wrong", "but the optimum is"),
        "raises": ("error", "KeyError: '[bold]lost' (theirs.py, line"),
        "exits": ("crash", "exit status 3, having printed 'giving up'"),
        "faults": ("crash", "ended with"),
        "untidy": ("ok", ""),
        "hoards": ("memory", "over 0.3 GB while solving"),
        "confined": ("ok", ""),
    }
    methods = ",".join(f"theirs:{name}" for name in expected)
    output = cli(f"{SMALL} --pairs 1 --memory-limit 0.3 --methods {methods}")
    assert "[bold]lost" in output
    for result, (status, message) in zip(stored(), expected.values(), strict=True):
        assert result["status"] == status, result
        assert message in result["message"]


def test_a_time_out_ends_the_solver_with_its_children_and_the_run_goes_on(cli, stored):
    cli(f"{SMALL} --pairs 1 --time-limit 1.5 --methods theirs:hangs,simplex")
    assert [result["status"] for result in stored()] == ["timeout", "ok"]
    assert stored()[0]["seconds"] is None
    wait_until(lambda: all(map(has_ended, Path("pids").read_text().split())))


def test_a_late_answer_is_a_time_out(cli, stored):
    cli(f"{SMALL} --pairs 1 --time-limit 1e-9 --methods simplex")
    assert stored()[0]["status"] == "timeout"


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_run_that_is_killed_resumes_with_nothing_lost_or_repeated(cli, stored):
    line = f"{SMALL} --pairs 8 --methods theirs:counted"
    for stall, kill, done in (3, signal.SIGKILL, 2), (7, signal.SIGINT, 5):
        Path("stall").write_text(str(stall))
        with subprocess.Popen([sys.executable, "-m", "dotmark", *line.split()]) as process:
            try:
                wait_until(Path("pids").exists)
                process.send_signal(kill)
                assert process.wait(30) != 0
            finally:
                process.kill()
        wait_until(lambda: all(map(has_ended, Path("pids").read_text().split())))
        Path("pids").unlink()
        assert len(stored()) == done
    kept = RESULTS.read_bytes()
    RESULTS.write_bytes(kept + kept[:100])

    assert "5 of 8 results are in" in cli(line)
    assert RESULTS.read_bytes().startswith(kept)
    assert [(r["source"], r["target"]) for r in stored()] == spread_pairs(NUMBERS)[:8]
    assert {result["status"] for result in stored()} == {"ok"}
    cli(line)
    # Only the two solves that were cut short ran again.
    calls = Counter(Path("calls").read_text().splitlines())
    assert list(calls.values()) == [1, 1, 2, 1, 1, 2, 1, 1]


def test_results_from_other_data_are_never_mixed_in(cli, stored):
    cli("generate ours --classes WhiteNoise,Shapes --sizes 4")
    cli("generate other --classes WhiteNoise,Shapes --sizes 4 --seed 1")
    cli("generate part --classes Shapes --sizes 4")
    cli(f"{SMALL} --pairs 1 --methods simplex")
    before = RESULTS.read_bytes()
    more = "bench --classes Shapes --sizes 4 --pairs 1 --methods simplex"
    assert "generated with seed 0" in cli(f"{more} --seed 1", status=1)
    assert "1001 of WhiteNoise at size 4 is a different one" in cli(
        f"{more} --data other", status=1
    )
    assert "other data" in cli(f"{more} --data part", status=1)
    assert RESULTS.read_bytes() == before

    # The same images in another place are the same data, and a stand-in stays labelled.
    shutil.make_archive("moved", "zip", "ours")
    assert "Shapes (stand-in)" in cli(f"{more} --data moved.zip")
    assert len(stored()) == 2


def test_another_exponent_is_another_trial(cli, stored):
    cli(f"{SMALL} --pairs 1 --methods simplex")
    cli(f"{SMALL} --pairs 1 -p 1")
    square, *linear = stored()
    assert {(result["p"], result["status"]) for result in linear} == {(1, "ok")}
    assert [r["cost"] for r in linear] == pytest.approx([linear[0]["cost"]] * 4, rel=1e-9)
    assert linear[0]["cost"] < square["cost"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--methods simplx", "'simplx' is neither module:function nor one of auto,"),
        ("--methods theirs:", "must have the form module:function"),
        ("--methods absent:f", "No module named 'absent'"),
        ("--methods theirs:takes_no_exponent", "takes_no_exponent(source, target, p=p)"),
        ("--methods aha -p 1", "method aha cannot run"),
        ("--time-limit nan", "--time-limit must be finite"),
        ("--memory-limit 0", "--memory-limit must be positive"),
        ("--data . --sizes 4", "holds no DOTmark images"),
        ("--output theirs.py", "theirs.py, line 1 is not a result"),
    ],
)
def test_a_slip_is_named_before_any_solve(cli, options, message):
    assert message in cli(f"{SMALL} {options}", status=1)
    assert not RESULTS.exists() or not RESULTS.read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        "--pairs 0",
        "--pairs 46",
        "--pairs 1001-1011",
        "--sizes 3x3",
        "--sizes 0",
        "--classes Noise",
        "-p 0.5",
        "--seed 1 --data .",
    ],
)
def test_bad_options_are_named(cli, options):
    assert options.split()[0] in cli(f"bench {options}", status=2).partition("Error")[2]


def test_unusable_images_are_named_before_any_solve(cli):
    cli("generate data --classes Shapes --sizes 1")
    Path("data/Data/Shapes/data1_1006.csv").write_text("7")
    Path("data/Data/Shapes/data1_1010.csv").unlink()
    line = "bench --data data --sizes 1"
    assert "images 1005 and 1006 of Shapes at size 1 must have the same" in cli(
        f"{line} --pairs 3", status=1
    )
    assert "lacks Shapes/data1_1010.csv" in cli(f"{line} --pairs 1001-1010", status=1)
    assert not RESULTS.read_bytes()


def test_a_sample_of_pairs_spreads_over_the_images():
    pairs = spread_pairs(NUMBERS)
    assert len({frozenset(pair) for pair in pairs}) == 45
    assert {number for pair in pairs[:5] for number in pair} == {*NUMBERS}


@pytest.fixture
def request_for():
    images = generate("WhiteNoise", 4)

    def make(method):
        task = Task(Trial("WhiteNoise", 4, 1001, 1002, 2, method), images[0], images[1])
        return method, 2, Conditions(600, 4, os.getcwd()), task

    return make


def test_jobs_run_side_by_side_and_end_with_the_run(cli, request_for):
    with closing(Local(2)) as local:
        stuck = local.submit(*request_for("theirs:hangs"))
        wait_until(Path("pids").exists)
        assert local.submit(*request_for("simplex")).result(60).status == "ok"
        assert not stuck.done()
    wait_until(lambda: all(map(has_ended, Path("pids").read_text().split())))


def test_a_worker_that_ended_while_idle_is_not_the_next_solvers_crash(request_for):
    with closing(WorkerPool()) as pool:
        others = set(psutil.Process().children())
        first = pool.attempt(*request_for("simplex"))
        (worker,) = set(psutil.Process().children()) - others
        worker.kill()
        second = pool.attempt(*request_for("simplex"))
    assert (second.status, second.cost) == ("ok", first.cost)
