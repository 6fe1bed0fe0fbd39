"""What `TimeLimitError` brings along, through each reduction."""

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from scipy import sparse

import dotmark as dm
from dotmark._cli import main
from dotmark._runtime.control import Control
from draws import SEEDS
from oracle import assert_solves
from problems import KINDS, draw

RNG = np.random.default_rng(0)


@pytest.fixture
def reported(monkeypatch):
    """The time runs out at the first bracket that a solver reports. These are the brackets."""
    narrow, brackets = Control.narrow, []

    def run_out_of_time(control, lower, upper):
        narrow(control, lower, upper)
        brackets.append(control._bracket)
        control._limit = 0

    monkeypatch.setattr(Control, "narrow", run_out_of_time)
    return brackets


def test_bounds_and_plan_come_back_through_a_shift(request, monkeypatch):
    a, b = RNG.random((2, 700, 700)) * (RNG.random((2, 700, 700)) < 0.03)
    grids = dm.Grid(a), dm.Grid(b, origin=(10000, 0))
    optimum = dm.solve_grid(*grids).cost
    brackets = request.getfixturevalue("reported")
    with pytest.raises(dm.TimeLimitError) as raised:
        dm.solve_grid(*grids)
    error = raised.value
    for lower, upper in brackets[0], (error.lower_bound, error.upper_bound):
        assert 0.999 * optimum < lower <= optimum <= upper < 1.001 * optimum
    assert error.solution.verify().bracketed
    monkeypatch.undo()
    assert dm.solve_grid(*grids, start=error.solution).cost == pytest.approx(optimum, rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=settings().max_examples // 4)
@given(SEEDS)
def test_a_plan_that_comes_late_brackets_the_optimum_of_the_lp(kind, seed):
    """The time runs out as the solver returns, exactly or at a wide `rtol`."""
    rng = np.random.default_rng(seed)
    problem = draw(rng, kind, 4 if kind in ("barriers", "graph") else 12)
    if kind in ("barriers", "graph", "dense", "sparse"):
        problem = draw(rng, kind, 4, mass=dm.Unbalanced(1))
    solve = dm._core.solve

    def late(*arguments):
        answer = solve(*arguments)
        arguments[-1]._limit = 0
        return answer

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dm._core, "solve", late)
        with pytest.raises(dm.TimeLimitError) as raised:
            problem.solve(rtol=0.9)
    if (solution := raised.value.solution) is None:
        # Part of the mass under a cutoff may take a second solve.
        assert isinstance(problem.options["mass"], dm.Partial)
        return
    a, b = problem.arrays["source"], problem.arrays["target"]
    assert_solves(solution, problem.costs(), a, b, *problem.marginals(), rtol=1e9)
    assert solution.approximate


@pytest.mark.usefixtures("reported")
def test_the_command_saves_that_plan_and_fails(tmp_path):
    a, b, plan = (str(tmp_path / name) for name in ("a.npy", "b.npy", "plan.npz"))
    np.save(a, RNG.random((128, 128)))
    np.save(b, RNG.random((128, 128)))
    result = CliRunner().invoke(main, ["distance", a, b, "-p", "1", "--plan", plan])
    assert (result.exit_code, result.stdout) == (1, "")
    assert "the cost is between" in result.stderr
    assert sparse.load_npz(plan).sum() == pytest.approx(1)
    with np.load(plan) as saved:
        assert saved["approximate"]
        assert saved["lower_bound"] < saved["cost"]


@pytest.mark.parametrize(
    "points",
    [[0.5] * 300_000, [[0.5, 1]] * 300_000, np.arange(100_000) + 2**62],
    ids=["list", "rows", "times"],
)
def test_the_clock_is_read_while_input_is_converted(points, monkeypatch):
    monkeypatch.delattr(dm._core, "quantize")
    with pytest.raises(dm.TimeLimitError):
        dm.solve_points(points, points, time_limit=1e-9)
