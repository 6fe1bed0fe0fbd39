"""HiGHS, CPLEX and Gurobi: their own answers, their failures, and stopping them."""

import os
import re
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import dotmark as dm
from dotmark._lp import Answer, Program, cplex, gurobi, highs, supervision
from dotmark._methods import METHODS
from dotmark._runtime.control import Control
from oracle import assert_proven, cells, point_costs

ADAPTERS = {
    "highs": highs.solve,
    "cplex": cplex.solve,
    "cplex-network": partial(cplex.solve, algorithm=cplex.Algorithm.NETWORK),
    "shielding-cplex": lambda program, control: cplex.solve_from(None, program, control)[0],
    "gurobi": gurobi.solve,
    "gurobi-dual": partial(gurobi.solve, algorithm=gurobi.Algorithm.DUAL_SIMPLEX),
}
CPLEX = [name for name in ADAPTERS if "cplex" in name]
GUROBI = [name for name in ADAPTERS if "gurobi" in name]
WHOLE = [name for name in ADAPTERS if name != "shielding-cplex"]
A, B = np.random.default_rng(0).integers(1, 99, (2, 5, 5))

every_method = pytest.mark.parametrize("method", ADAPTERS)
linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and fork")


def solve(method, **options):
    return dm.solve_grid(A, B, method=method, **options)


def assert_solves(method):
    assert_proven(solve(method), point_costs(cells(A.shape), cells(B.shape)), A, B)


def program_of(cost, a, b):
    sources, targets = np.nonzero(np.isfinite(cost))
    rows = np.column_stack([sources, len(a) + targets]).astype(np.int32)
    return Program(cost[sources, targets], rows, np.concatenate([a, b]).astype(float))


def solver_call(method):
    """The class, and the name of its method, in which the solver does its work."""
    if method in CPLEX:
        return cplex.load().Cplex, "solve"
    if method in GUROBI:
        return gurobi.load().Model, "optimize"
    import highspy

    return highspy.Highs, "run"


def before_solving(monkeypatch, method, action):
    """Call `action` with the solver's model, just before it is solved."""
    owner, name = solver_call(method)
    original = getattr(owner, name)

    def patched(model):
        action(model)
        return original(model)

    monkeypatch.setattr(owner, name, patched)


def raising(error):
    def action(*arguments):
        raise error

    return action


def run_python(code, *arguments):
    command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def join_solver_threads():
    for thread in threading.enumerate():
        if thread.name == supervision.THREAD_NAME:
            thread.join(60)
            assert not thread.is_alive()


@pytest.fixture
def ctrl_c():
    """A function that presses Ctrl-C, which works even if pytest began with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *arguments: os.kill(os.getpid(), signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def assert_own_optimum(adapter, cost, plan):
    """`plan` is any plan, and gives the masses."""
    a = plan.sum(axis=1)
    b = plan.sum(axis=0)
    answer = adapter(program_of(cost, a, b), Control())
    allowed = np.isfinite(cost)
    found = np.zeros(cost.shape)
    found[allowed] = answer.x
    reference = dm.solve_matrix(cost, a, b, method="network")
    assert_proven(reference, cost, a, b)
    assert found.min() >= -1e-7
    np.testing.assert_allclose(found.sum(axis=1), a, atol=1e-6)
    np.testing.assert_allclose(found.sum(axis=0), b, atol=1e-6)
    assert cost[allowed] @ answer.x == pytest.approx(reference.cost, rel=1e-8)


@every_method
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 40), (9, 14), (25, 25)])
@pytest.mark.parametrize("forbidden", [0, 0.8])
def test_an_answer_is_feasible_and_optimal_before_polishing(method, shape, forbidden):
    rng = np.random.default_rng(1)
    plan = rng.integers(1, 9, shape) * (rng.random(shape) >= forbidden)
    plan[0] = plan[:, 0] = 1
    cost = np.where(plan > 0, 100 * rng.normal(size=shape), np.inf)
    assert_own_optimum(ADAPTERS[method], cost, plan)


@every_method
@pytest.mark.parametrize("diagonal", [(1, 1), (1, np.inf), (np.inf, np.inf)])
def test_an_infeasible_program_has_no_solution(method, diagonal):
    cost = np.where(np.eye(2), diagonal, np.inf)
    assert ADAPTERS[method](program_of(cost, [1, 2], [2, 1]), Control()).x is None


def test_highs_on_two_sources_and_many_targets():
    rng = np.random.default_rng(2)
    cost = 100 * rng.random((2, 2000))
    assert_own_optimum(highs.solve, cost, rng.integers(1, 9, cost.shape))
    program = program_of(cost, [1000, 1000], np.ones(2000))
    assert highs._strategy(program)["presolve"] == "off"
    assert highs.solve(program, Control()).iterations > 0
    cost[0, :1001] = np.inf
    assert highs.solve(program_of(cost, [1000, 1000], np.ones(2000)), Control()).x is None


@pytest.mark.parametrize("method", ["highs", "cplex"])
def test_a_program_that_is_loaded_in_several_blocks(method, monkeypatch):
    monkeypatch.setattr(cplex, "_VARIABLES_PER_BLOCK", 7)
    monkeypatch.setattr(highs, "_VARIABLES_PER_BLOCK", 7)
    assert_own_optimum(ADAPTERS[method], np.random.default_rng(5).random(A.shape), A)


def test_cplex_needs_no_iterations_from_an_optimal_basis():
    program = program_of(np.random.default_rng(3).random((25, 25)), A.ravel(), A.ravel()[::-1])
    first, basis = cplex.solve_from(None, program, Control())
    second, _ = cplex.solve_from(basis, program, Control())
    assert first.iterations > second.iterations == 0
    np.testing.assert_allclose(second.x, first.x, atol=1e-9)


@pytest.mark.parametrize("method", WHOLE)
def test_the_solvers_find_the_optimum_themselves(method):
    cost = np.random.default_rng(2).random((20, 23))
    a = np.sqrt(np.arange(1, 21))
    b = np.log(np.arange(2, 25))
    solution = dm.solve_matrix(cost, a, b, mass="normalize", method=method)
    assert solution.details["polishing_pivots"] == 0
    assert solution.iterations > 0
    assert_proven(solution, cost, a, b)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([0, 0, 0, 0], "not a plan"),
        ([2, 0, 0, 1.9], "not a plan"),
        ([3, -1, -1, 3], "not a plan"),
        ([2, np.nan, 0, 2], "not a plan"),
        ([0, 2, 2, 0], "far from optimal"),
        (None, "no plan, but there is one"),
    ],
)
def test_a_wrong_answer_is_not_polished(x, message, monkeypatch):
    answer = Answer(None if x is None else np.array(x, dtype=float), 1)
    monkeypatch.setattr(highs, "solve", lambda program, control: answer)
    with pytest.raises(dm.ConvergenceError, match=message):
        dm.solve_matrix(1 - np.eye(2), method="highs")


def test_shielding_does_not_go_on_from_a_false_verdict_of_cplex(monkeypatch):
    monkeypatch.setattr(cplex, "solve_from", lambda *arguments: (Answer(None, 1), None))
    with pytest.raises(dm.ConvergenceError, match="no plan"):
        solve("shielding-cplex")


@pytest.mark.parametrize("method", WHOLE)
def test_rounding_that_makes_the_program_infeasible_stays_behind(method):
    cost = np.where(np.eye(2), 1, np.inf)
    solution = dm.solve_matrix(cost, np.float16([0.3, 0.7]), [0.3, 0.7], method=method)
    assert solution.cost == pytest.approx(1, rel=1e-3)
    assert solution.verify().optimal


@pytest.mark.parametrize("method", GUROBI)
@pytest.mark.parametrize(
    ("setting", "error", "message"),
    [
        ("IterationLimit 1", dm.ConvergenceError, "ITERATION_LIMIT"),
        ("TimeLimit 0", dm.ConvergenceError, "TIME_LIMIT"),
        ("WorkLimit 0", dm.ConvergenceError, "WORK_LIMIT"),
        ("SoftMemLimit 1e-9", dm.TooLargeError, "out of memory"),
        ("MemLimit 1e-9", dm.TooLargeError, "out of memory"),
    ],
)
def test_gurobi_stops_at_a_limit(method, setting, error, message, tmp_path, monkeypatch):
    (tmp_path / "gurobi.env").write_text(f"{setting}\n")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=message):
        solve(method)


@pytest.mark.parametrize("method", CPLEX)
@pytest.mark.parametrize("limit", ["iterations", "time"])
def test_cplex_stops_at_a_limit(method, limit, monkeypatch):
    def set_limit(model):
        if limit == "time":
            model.parameters.dettimelimit.set(0)
        else:
            model.parameters.simplex.limits.iterations.set(1)
            model.parameters.network.iterations.set(1)

    before_solving(monkeypatch, method, set_limit)
    with pytest.raises(dm.ConvergenceError, match="CPLEX ended without an optimum"):
        solve(method)


@pytest.mark.parametrize(
    "action",
    [
        lambda model: model.setOptionValue("simplex_iteration_limit", 1),
        lambda model: model.setOptionValue("time_limit", 0.0),
        raising(RuntimeError("from C++")),
    ],
)
def test_highs_stops_early_or_fails(action, monkeypatch):
    before_solving(monkeypatch, "highs", action)
    with pytest.raises(dm.ConvergenceError, match="HiGHS ended without an optimum"):
        solve("highs")


@pytest.mark.parametrize("method", [*CPLEX, *GUROBI])
@pytest.mark.parametrize(
    ("cplex_code", "gurobi_code", "expected", "message"),
    [
        (1016, 10010, dm.UnavailableError, "licence does not cover"),
        (32201, 10009, dm.UnavailableError, "licence does not cover"),
        (1001, 10001, dm.TooLargeError, "out of memory"),
        (1256, 10014, dm.ConvergenceError, "the reason"),
    ],
)
def test_error_codes_become_our_errors(
    method, cplex_code, gurobi_code, expected, message, monkeypatch
):
    if method in CPLEX:
        error = cplex.load().exceptions.CplexSolverError("the reason", None, cplex_code)
    else:
        error = gurobi.load().GurobiError(gurobi_code, "the reason")
    before_solving(monkeypatch, method, raising(error))
    with pytest.raises(expected, match=message):
        solve(method)


@every_method
def test_a_failed_allocation_is_too_large(method, monkeypatch):
    before_solving(monkeypatch, method, raising(MemoryError("std::bad_alloc")))
    with pytest.raises(dm.TooLargeError, match="out of memory"):
        solve(method)


def test_no_room_for_a_thread_is_too_large(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", raising(RuntimeError("can't start new thread")))
    with pytest.raises(dm.TooLargeError, match="thread"):
        solve("highs")


@pytest.mark.parametrize("method", [*CPLEX, *GUROBI])
def test_past_the_free_licence_is_refused_or_solved(method):
    a, b = np.random.default_rng(4).random((2, 16, 16))
    try:
        as_expected = dm.solve_grid(a, b, method=method).verify().optimal
    except dm.UnavailableError as error:
        as_expected = "licence does not cover" in str(error)
    assert as_expected


@pytest.mark.parametrize("method", [*CPLEX, *GUROBI])
def test_a_missing_package_is_named(method, monkeypatch):
    monkeypatch.setitem(sys.modules, METHODS[method].package, None)
    with pytest.raises(dm.UnavailableError, match=f"needs the package {METHODS[method].package}"):
        solve(method)


def test_cplex_network_counts_its_iterations(monkeypatch):
    """The count is the least limit on iterations with which CPLEX still gets there."""
    count = solve("cplex-network").iterations
    limits = [count + 1, count - 1]
    before_solving(
        monkeypatch, "cplex", lambda model: model.parameters.network.iterations.set(limits.pop(0))
    )
    assert solve("cplex-network").iterations == count > 25
    with pytest.raises(dm.ConvergenceError):
        solve("cplex-network")


def test_shielding_counts_the_iterations_of_all_rounds(monkeypatch):
    counts = []
    original = cplex.solve_from

    def counted(*arguments):
        answer, basis = original(*arguments)
        counts.append(answer.iterations)
        return answer, basis

    monkeypatch.setattr(cplex, "solve_from", counted)
    assert solve("shielding-cplex").iterations == sum(counts) > counts[0] > 0


@linux
@every_method
def test_ctrl_c_at_any_moment_is_never_swallowed(method):
    """The signal comes at a hundred moments spread over a solve. The solvers are not mocked."""
    code = """
        import os, signal, sys, threading, time, numpy as np, dotmark as dm
        signal.signal(signal.SIGINT, signal.default_int_handler)
        a, b = np.random.default_rng(0).integers(1, 99, (2, 5, 5))
        def solve():
            return dm.solve_grid(a, b, method=sys.argv[1])
        def press(delay):
            ready.acquire()
            time.sleep(delay)
            os.kill(os.getpid(), signal.SIGINT)
            sent.append(delay)
        solve()
        start = time.perf_counter()
        solve()
        ready = threading.Lock()
        ready.acquire()
        caught = 0
        for delay in np.linspace(0, time.perf_counter() - start, 100):
            sent = []
            presser = threading.Thread(target=press, args=[delay])
            presser.start()
            try:
                ready.release()
                while not sent:
                    solve()
                solve()
            except KeyboardInterrupt:
                caught += 1
            presser.join()
        print(caught, solve().verify().optimal)
    """
    assert run_python(code, method) == "100 True\n"


@linux
@every_method
@pytest.mark.parametrize("moment", ["before", "after", "raised after"])
def test_ctrl_c_while_the_thread_starts(method, moment, ctrl_c, monkeypatch):
    start = threading.Thread.start

    def interrupted_start(thread):
        if moment == "before":
            ctrl_c()
        start(thread)
        if moment == "after":
            ctrl_c()
        if moment == "raised after":
            raise KeyboardInterrupt

    for _ in range(2):
        with monkeypatch.context() as patch:
            patch.setattr(threading.Thread, "start", interrupted_start)
            with pytest.raises(KeyboardInterrupt):
                solve(method)
        join_solver_threads()
        assert_solves(method)


@linux
@every_method
def test_a_solver_that_is_slow_to_stop_keeps_its_model(method, ctrl_c, monkeypatch):
    """Ctrl-C is pressed twice, and the solver goes on only when the caller has left."""
    caller_left = threading.Event()
    seen = []

    def linger(model):
        ctrl_c()
        ctrl_c()
        seen.append(caller_left.wait(30))
        if method in CPLEX:
            seen.append(model.variables.get_num() > 0)
        elif method in GUROBI:
            model.update()
            seen.append(model.NumVars > 0)
        else:
            seen.append(model.getNumCol() > 0)

    with monkeypatch.context() as patch:
        patch.setattr(supervision, "_GRACE_SECONDS", 0.2)
        before_solving(patch, method, linger)
        with pytest.raises(KeyboardInterrupt):
            solve(method)
        caller_left.set()
        join_solver_threads()
    assert seen == [True, True]
    assert_solves(method)


@linux
@pytest.mark.parametrize("method", ["highs", "cplex", "gurobi-dual"])
def test_ctrl_c_reaches_the_solver(method, ctrl_c, monkeypatch):
    """The solver is held until the request has come, and must then end short of the optimum."""
    requested = threading.Event()
    request = supervision.Stop.request
    owner, name = solver_call(method)
    original = getattr(owner, name)
    statuses = []

    def noted(stop):
        request(stop)
        requested.set()

    def hold(*arguments):
        if not requested.is_set():
            ctrl_c()
            requested.wait(30)

    def patched(model):
        if method in GUROBI:
            original(model, hold)
            statuses.append(model.Status == gurobi.load().GRB.INTERRUPTED)
            return
        hold()
        original(model)
        if method in CPLEX:
            statuses.append(model.solution.get_status() == model.solution.status.abort_user)
        else:
            statuses.append(model.getModelStatus().name == "kInterrupt")

    monkeypatch.setattr(supervision.Stop, "request", noted)
    monkeypatch.setattr(owner, name, patched)
    a, b = np.random.default_rng(0).random((2, 12, 12)) if method == "highs" else (A, B)
    with pytest.raises(KeyboardInterrupt):
        dm.solve_grid(a, b, method=method)
    join_solver_threads()
    assert statuses == [True]


@linux
@every_method
@pytest.mark.parametrize("ignored", [False, True])
def test_the_callers_choice_for_ctrl_c_is_kept(method, ignored, ctrl_c, monkeypatch):
    presses = []
    handler = signal.SIG_IGN if ignored else lambda number, frame: presses.append(number)
    before_solving(monkeypatch, method, ctrl_c)
    before = signal.signal(signal.SIGINT, handler)
    try:
        assert_solves(method)
    finally:
        after = signal.signal(signal.SIGINT, before)
    assert after is handler
    assert bool(presses) != ignored


def test_the_users_own_cplex_solves_keep_their_handler():
    procedures = cplex.load()._internal._procedural
    with procedures.SigIntHandler() as handler:
        assert type(handler).__name__ == "SigIntHandler"


@every_method
def test_the_time_limit_ends_a_solve(method, monkeypatch):
    caller_left = threading.Event()
    monkeypatch.setattr(supervision, "_GRACE_SECONDS", 0)
    before_solving(monkeypatch, method, lambda model: caller_left.wait(30))
    with pytest.raises(dm.TimeLimitError, match=re.escape("0.1 s")):
        solve(method, time_limit=0.1)
    caller_left.set()
    join_solver_threads()


@every_method
def test_solves_from_several_threads(method):
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda threads: solve(method, threads=threads), [1, 2] * 8))
    assert {solution.exact_cost for solution in solutions} == {solve("network").exact_cost}
    assert all(solution.verify().optimal for solution in solutions)


@linux
def test_highs_is_imported_late_and_works_beside_the_users_and_after_a_fork():
    code = """
        import multiprocessing, sys, warnings, numpy as np, dotmark as dm
        warnings.simplefilter("ignore", DeprecationWarning)  # Of forking with threads.
        a, b = np.random.default_rng(0).integers(1, 99, (2, 8, 8))
        def cost(method):
            return dm.solve_grid(a, b, method=method).exact_cost
        expected = cost("network")
        assert "highspy" not in sys.modules
        import highspy
        def users():
            model = highspy.Highs()
            model.silent()
            model.setOptionValue("threads", 3)
            model.addVar(0, 1)
            assert model.run() == highspy.HighsStatus.kOk
        users()
        assert cost("highs") == expected
        users()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(cost, ["highs"] * 2) == [expected] * 2)
    """
    assert run_python(code) == "True\n"


@every_method
def test_the_solvers_print_nothing(method, capfd):
    assert_solves(method)
    assert capfd.readouterr() == ("", "")
