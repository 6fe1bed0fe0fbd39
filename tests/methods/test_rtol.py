"""Stopping at a proven bracket. `test_options.py` tries it with every other option."""

import pickle

import numpy as np
import pytest

import dotmark as dm
from dotmark import _core
from dotmark._runtime.control import Control

IMAGES = np.random.default_rng(0).random((2, 40, 40))


@pytest.fixture
def near():
    solution = dm.solve_grid(*IMAGES, p=1, rtol=0.1)
    assert solution.approximate
    assert solution.verify()
    return solution


def test_the_check_refuses_a_bound_that_the_potentials_do_not_prove(near):
    near.lower_bound *= 1 + 1e-8
    assert not near.verify()


def test_the_check_refuses_a_bracket_wider_than_was_asked(near):
    near.lower_bound = 0.89 * near.cost
    assert not near.verify()


@pytest.mark.parametrize("change", [1e-3, -1e-3])
def test_the_check_refuses_potentials_that_are_infeasible_or_worth_less(near, change):
    near.potentials[0][20, 20] += change
    assert not near.verify()


def test_the_check_refuses_a_plan_that_is_not_feasible(near):
    near.plan.data[0] *= 0.5
    assert not near.verify()


def test_light_bins_are_in_the_plan():
    a, b = IMAGES * np.where(IMAGES < 0.1, 1e-40, 1)
    solution = dm.solve_grid(a, b, p=1.5, rtol=0.1)
    assert solution.approximate
    assert solution.verify()
    np.testing.assert_allclose(solution.plan.sum(axis=1), a.ravel() / a.sum(), rtol=1e-5)


@pytest.mark.parametrize("method", ["auto", "network", "shielding", "highs"])
def test_a_solver_that_cannot_stop_early_is_exact(method):
    solution = dm.solve_grid([[2, 0, 0]], [[0, 1, 1]], rtol=0.5, method=method)
    assert (solution.approximate, solution.lower_bound, solution.exact_cost) == (False, 2.5, 2.5)


def test_the_semidiscrete_methods_have_a_bound_but_take_no_rtol():
    solution = dm.solve_grid(*IMAGES[:, :8, :8], method="newton")
    assert solution.lower_bound <= dm.solve_grid(*IMAGES[:, :8, :8]).cost <= solution.cost
    assert not solution.verify()
    with pytest.raises(dm.InputError, match="'newton' cannot prove an rtol"):
        dm.solve_grid(*IMAGES, method="newton", rtol=0.1)


@pytest.mark.parametrize("rtol", [-0.1, 1, np.nan, "0.1", None])
def test_a_bad_rtol_is_refused(rtol):
    with pytest.raises(dm.InputError, match="rtol"):
        dm.solve_matrix([[1]], rtol=rtol)


def test_part_of_the_mass_under_a_cutoff_is_solved_exactly():
    x, y = np.random.default_rng(5).random((2, 200, 2))
    options = {"p": 1, "mass": dm.Partial(0.3), "cutoff": 0.05}
    solution = dm.solve_points(x, y, rtol=0.9, **options)
    assert solution.cost == dm.solve_points(x, y, **options).cost
    assert solution.verify().optimal


@pytest.mark.parametrize("mass", ["normalize", dm.Unbalanced(1), dm.Partial(200)], ids=str)
def test_the_bound_needs_no_search_among_empty_bins(mass, monkeypatch):
    monkeypatch.delattr(_core, "completed_potentials")
    x, y = np.random.default_rng(0).random((2, 900, 2))
    masses = np.arange(900) < 300
    solution = dm.solve_points(x, y + 1, masses, masses, p=1, mass=mass, rtol=0.1)
    assert solution.approximate
    assert solution.verify()


def test_pairwise_takes_rtol(near):
    assert dm.pairwise(IMAGES, p=1, rtol=0.1)[0, 1] == near.distance


@pytest.mark.parametrize(
    "options",
    [{}, {"spacing": 3, "cutoff": 20}, {"mass": dm.Unbalanced(4)}, {"mass": "partial"}],
    ids=str,
)
def test_the_time_limit_and_the_progress_line_tell_the_bracket(options, monkeypatch, capfd):
    a, b = np.random.default_rng(0).random((2, 200, 200)) * [[[1]], [[1.1]]]
    optimum = dm.solve_grid(a, b, p=1, **options).cost
    narrow = Control.narrow

    def run_out_of_time(control, lower, upper):
        narrow(control, lower, upper)
        control.tick("solving")
        control._limit = 0

    monkeypatch.setattr(Control, "narrow", run_out_of_time)
    with pytest.raises(dm.TimeLimitError, match="the cost is between") as raised:
        dm.solve_grid(a, b, p=1, progress=True, **options)
    error = pickle.loads(pickle.dumps(raised.value))
    assert -optimum < error.lower_bound <= optimum <= error.upper_bound < 4 * optimum
    assert (error.solution.lower_bound, error.solution.cost) == (
        error.lower_bound,
        error.upper_bound,
    )
    assert error.solution.approximate
    assert error.solution.verify().bracketed
    assert "the cost is between" in capfd.readouterr().err


def test_the_time_limit_has_no_bracket_before_there_is_one():
    with pytest.raises(dm.TimeLimitError) as raised:
        dm.solve_matrix([[1]], time_limit=1e-9)
    assert (raised.value.lower_bound, raised.value.upper_bound) == (None, None)
    assert raised.value.solution is None
