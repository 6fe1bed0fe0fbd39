import re

import numpy as np
import pytest
from scipy import sparse

import dotmark as dm
from dotmark.benchmark import generate
from dotmark.benchmark._records import Trial
from dotmark.benchmark._runner.judge import judge
from dotmark.benchmark._runner.task import Task

SOURCE, TARGET = generate("GRFrough", 5)[:2]
TOTAL = SOURCE.sum()
INDEPENDENT = np.outer(SOURCE, TARGET) / TOTAL


@pytest.fixture(params=[2, 1.5])
def task(request):
    return Task(Trial("GRFrough", 5, 1001, 1002, request.param, "theirs:f"), SOURCE, TARGET)


@pytest.fixture
def best(task):
    return dm.solve_grid(SOURCE, TARGET, p=task.trial.p, mass="equal")


RIGHT = {
    "solution": lambda best: best,
    "cost": lambda best: best.cost,
    "rounded cost": lambda best: np.array(best.cost * (1 + 1e-13)),
    "sparse plan": lambda best: sparse.csc_matrix(best.plan),
    "dense plan": lambda best: best.plan.toarray(),
    "mapping": lambda best: {"plan": best.plan, "potentials": best.potentials},
    "cost and plan": lambda best: {"cost": best.cost, "plan": best.plan.toarray().tolist()},
}


@pytest.mark.parametrize("form", RIGHT)
def test_a_right_answer_in_any_form(task, best, form):
    outcome = judge(RIGHT[form](best), task)
    assert (outcome.status, outcome.approximate) == ("ok", False)
    assert outcome.cost == pytest.approx(best.cost, rel=1e-12)


def lifted(best):
    u, v = best.potentials
    return {"plan": best.plan, "potentials": (u + np.eye(5), v)}


WRONG = {
    "high": (lambda best: best.cost * (1 + 1e-7), "but the optimum is"),
    "low": (lambda best: best.cost * (1 - 1e-7), "but the optimum is"),
    "normalised": (lambda best: best.cost / TOTAL, "not scaled to total 1"),
    "nothing": (lambda best: None, "must be a number, not None"),
    "nan": (lambda best: np.nan, "must be finite"),
    "tuple": (lambda best: (best.cost, best.plan), "must be a number"),
    "feasible only": (lambda best: INDEPENDENT, "not optimal"),
    "reversed": (lambda best: best.plan.T, "not optimal"),
    "short of mass": (lambda best: best.plan * 0.999, "not optimal"),
    "negative mass": (lambda best: best.plan.toarray() * 1.5 - INDEPENDENT / 2, "optimal|negative"),
    "nan in plan": (lambda best: INDEPENDENT * np.nan, "not finite"),
    "shape": (lambda best: SOURCE, r"shape \(5, 5\), not \(25, 25\)"),
    "false cost": (lambda best: {"cost": 1.0, "plan": best.plan}, "the cost of its plan"),
    "false potentials": (lifted, "not optimal"),
    "misshapen potentials": (lambda best: {"plan": best.plan, "potentials": [1]}, "potentials"),
}


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_answer_is_called_wrong(task, best, fault):
    spoil, message = WRONG[fault]
    outcome = judge(spoil(best), task)
    assert outcome.status == "wrong"
    assert re.search(message, outcome.message), outcome.message


def test_whole_costs_are_compared_to_the_last_digit():
    source, target = np.array([[10**15 + 1, 0, 0, 0]]), np.array([[0, 0, 0, 10**15 + 1]])
    task = Task(Trial("Shapes", 4, 1001, 1002, 2, "theirs:f"), source, target)
    assert judge(9 * 10**15 + 9, task).exact_cost == "9000000000000009"
    assert judge(9 * 10**15 + 8, task).status == "wrong"


def test_an_approximate_answer_gets_its_relative_error(task, best):
    answer = {"cost": best.cost * 1.1**task.trial.p, "approximate": True}
    outcome = judge(answer, task)
    assert (outcome.status, outcome.approximate, outcome.exact_cost) == ("ok", True, None)
    assert outcome.relative_error == pytest.approx(0.1)
