import mmap
import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest

import dotmark as dm
from dotmark._errors import TimeLimitError, TooLargeError
from dotmark._runtime import cgroups, memory
from dotmark._runtime.memory import (
    free_memory,
    require_memory,
    reserved_memory,
    unclaimed_memory,
    when_memory_allows,
)

MB = 10**6
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs cgroups or fork")


def v2(folder, limit, used, more=""):
    return {
        f"{folder}/memory.max": limit if limit == "max" else limit * MB,
        f"{folder}/memory.stat": f"anon {used * MB}\nfile {500 * MB}\n{more}",
    }


def v1(folder, limit, used, more=""):
    return {
        f"{folder}/memory.limit_in_bytes": 2**63 - 4096 if limit == "max" else limit * MB,
        f"{folder}/memory.stat": f"rss 0\ntotal_cache {500 * MB}\ntotal_rss {used * MB}\n{more}",
    }


def process(cgroups, *mounts):
    return {"proc/self/cgroup": cgroups, "proc/self/mountinfo": "\n".join(mounts)}


def mount(top, place, kind="cgroup2 cgroup2 rw"):
    return f"36 32 0:33 {top} /{place} rw,relatime shared:9 - {kind}"


V2, V1 = "sys/fs/cgroup", "sys/fs/cgroup/memory"
# Each leaves 70 MB.
TREES = {
    "a parent in version 2": process("0::/slurm/job/step\n", mount("/", V2))
    | v2(f"{V2}/slurm/job/step", "max", 5)
    | v2(f"{V2}/slurm/job", 100, 30)
    | v2(f"{V2}/slurm/other", 1, 0),
    "a parent in version 1": process("5:cpu:/other\n4:memory:/slurm/job/step\n0::/\n")
    | v1(f"{V1}/slurm/job/step", "max", 5)
    | v1(f"{V1}/slurm/job", 100, 30)
    | v1(f"{V1}/other", 1, 0),
    "a larger limit that siblings have used up": process("0::/a/b:c\n")
    | v2(f"{V2}/a/b:c", 90, 5)
    | v2(f"{V2}/a", 900, 830),
    "its own group": process("0::/a/b:c\n") | v2(f"{V2}/a/b:c", 75, 5) | v2(f"{V2}/a", 900, 5),
    "a container with a namespace": process("0::/\n", mount("/", V2)) | v2(V2, 100, 30),
    "a container that mounts its own group": process(
        "4:memory:/docker/x/job\n", mount("/docker/x", V1, "cgroup cgroup rw,memory")
    )
    | v1(V1, 200, 30)
    | v1(f"{V1}/job", 100, 30)
    | v1(f"{V1}/docker", 1, 0),
    "a parent that is out of sight": process("4:memory:/\n")
    | v1(V1, "max", 30, f"hierarchical_memory_limit {100 * MB}\n"),
    "a parent that is not charged": process("4:memory:/a/b\n")
    | v1(f"{V1}/a/b", 100, 30)
    | v1(f"{V1}/a", 1, 0)
    | {f"{V1}/a/memory.use_hierarchy": "0\n"},
    "an unusual mount": process(
        "3:cpu,memory:/a/b\n",
        mount("/", "blkio", "cgroup cgroup rw,blkio"),
        mount("/", r"my\040groups", "cgroup none rw,cpu,memory"),
    )
    | v1("my groups/a", 100, 30),
    "shared memory": process("0::/a\n") | v2(f"{V2}/a", 100, 10, f"shmem {20 * MB}\n"),
    "slowed before it is killed": v2(V2, "max", 30) | {f"{V2}/memory.high": 100 * MB},
    "killed before it is slowed": v2(V2, 100, 30) | {f"{V2}/memory.high": "max"},
    "no statistics": {f"{V2}/memory.max": 100 * MB, f"{V2}/memory.current": 30 * MB},
    "a damaged file": process("nonsense\n0::/a/b\n", "nonsense")
    | v2(f"{V2}/a/b", 1, 0, "three words here\n")
    | v2(f"{V2}/a", 100, 30),
}


@linux
@pytest.mark.parametrize("tree", TREES)
def test_the_tightest_cgroup_limit_holds(tree, tmp_path, monkeypatch):
    for name, content in TREES[tree].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    assert free_memory() == 70 * MB
    with pytest.raises(TooLargeError, match=r"0\.07 GB is free"):
        dm.solve_grid(np.ones((512, 512)), np.ones((512, 512)))


@pytest.fixture
def machine(monkeypatch):
    """A machine with 1000 MB for this process, which has allocated `used` of them."""
    state = SimpleNamespace(used=0)
    monkeypatch.setattr(memory, "free_memory", lambda: 1000 * MB - state.used)
    monkeypatch.setattr(memory, "_resident_bytes", lambda: 300 * MB + state.used)
    return state


@contextmanager
def meanwhile(work):
    """Another thread is inside `work(pause)` during the block."""
    begun, ended = threading.Event(), threading.Event()

    def pause():
        begun.set()
        assert ended.wait(30)

    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(work, pause)
        try:
            assert begun.wait(30)
            yield
        finally:
            ended.set()
        future.result()


def claimed_elsewhere(size):
    def work(pause):
        with reserved_memory(size, "theirs"):
            pause()

    return meanwhile(work)


def test_threads_cannot_count_on_the_same_memory(machine):
    message = r"^ours needs about 0\.60 GB .* 1\.00 GB is free, but .* take 0\.70 GB; wait$"
    with claimed_elsewhere(700 * MB):
        assert unclaimed_memory() == 300 * MB
        with pytest.raises(TooLargeError, match=message):
            require_memory(600 * MB, "ours", "wait")
        with pytest.raises(TooLargeError, match=message), reserved_memory(600 * MB, "ours", "wait"):
            pass
    assert unclaimed_memory() == 1000 * MB


def test_of_many_claims_at_once_only_those_that_fit_are_granted(machine):
    together = threading.Barrier(8, timeout=30)

    def granted(_):
        together.wait()
        with suppress(TooLargeError), reserved_memory(300 * MB, "a solve"):
            together.wait()
            return True
        together.wait()
        return False

    with ThreadPoolExecutor(8) as threads:
        assert sum(threads.map(granted, range(8))) == 3


@pytest.mark.parametrize(("used", "left"), [(0, 400), (250, 400), (600, 400), (800, 200)])
def test_what_a_claimant_has_allocated_counts_once(machine, used, left):
    with claimed_elsewhere(600 * MB):
        machine.used = used * MB
        assert unclaimed_memory() == pytest.approx(left * MB)


def test_earlier_allocations_are_not_put_down_to_a_claim(machine):
    with reserved_memory(100 * MB, "earlier"):
        machine.used = 200 * MB
    with claimed_elsewhere(600 * MB):
        assert unclaimed_memory() == 200 * MB


def test_a_claim_that_outlives_another_still_counts_once(machine):
    first = reserved_memory(400 * MB, "first")
    first.__enter__()
    machine.used = 400 * MB
    with claimed_elsewhere(500 * MB):
        machine.used = 300 * MB  # The first has freed its memory, and the second has begun.
        first.__exit__(None, None, None)
        assert unclaimed_memory() == pytest.approx(500 * MB)


def test_real_allocations_are_seen(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 1000 * MB)
    with claimed_elsewhere(100 * MB):
        before = unclaimed_memory()
        # From the system itself, since the allocator may reuse pages that the process has already.
        block = np.frombuffer(mmap.mmap(-1, 80 * MB), np.uint8)
        block[:] = 1
        assert unclaimed_memory() - before > block.nbytes / 2


def test_a_check_is_part_of_its_threads_claim_and_a_further_claim_is_not(machine):
    with reserved_memory(600 * MB, "a solve"):
        require_memory(600 * MB, "a step of it")
        with pytest.raises(TooLargeError), reserved_memory(600 * MB, "another"):
            pass


def test_an_error_ends_the_claim(machine):
    with pytest.raises(KeyboardInterrupt), reserved_memory(600 * MB, "a solve"):
        raise KeyboardInterrupt
    with claimed_elsewhere(900 * MB):
        assert unclaimed_memory() == 100 * MB


def test_small_needs_ask_the_system_nothing(monkeypatch):
    asked = []
    monkeypatch.setattr(memory, "free_memory", lambda: asked.append("free"))
    monkeypatch.setattr(memory, "_resident_bytes", lambda: asked.append("resident"))
    with reserved_memory(MB, "a solve"):
        require_memory(MB, "a step of it")
    assert asked == []


@linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_inherits_no_claim_lock_or_turn(machine):
    def hold_everything(pause):
        with reserved_memory(900 * MB, "theirs"), memory._claims.lock:
            when_memory_allows(pause, lambda: None)

    def child():
        with reserved_memory(900 * MB, "ours"), pytest.raises(TooLargeError):
            when_memory_allows(lambda: require_memory(2000 * MB, "too much"), lambda: None)

    with meanwhile(hold_everything):
        forked = multiprocessing.get_context("fork").Process(target=child)
        forked.start()
        forked.join(20)
        forked.kill()
    assert forked.exitcode == 0


def test_work_that_does_not_fit_alone_is_tried_once():
    attempts = []

    def work():
        attempts.append(1)
        raise MemoryError

    with pytest.raises(MemoryError):
        when_memory_allows(work, lambda: None)
    assert len(attempts) == 1


def test_waiting_for_memory_can_be_stopped_and_then_keeps_nobody_out():
    def work():
        raise MemoryError

    def tick():
        raise TimeLimitError

    with meanwhile(lambda pause: when_memory_allows(pause, tick)):
        with pytest.raises(TimeLimitError):
            when_memory_allows(work, tick)
        assert when_memory_allows(lambda: "done", tick) == "done"


def test_work_that_waits_for_memory_goes_before_newcomers():
    order, waiting = [], {"large": threading.Event(), "small": threading.Event()}

    def large():
        order.append("large")
        if len(order) == 1:
            raise MemoryError

    running = meanwhile(lambda pause: when_memory_allows(pause, lambda: None))
    with ThreadPoolExecutor(2) as threads, running:
        threads.submit(when_memory_allows, large, waiting["large"].set)
        assert waiting["large"].wait(30)
        threads.submit(when_memory_allows, lambda: order.append("small"), waiting["small"].set)
        assert waiting["small"].wait(30)
    assert order == ["large", "large", "small"]
