"""POT's own functions, on this solver."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.spatial.distance import cdist

import dotmark as dm
from dotmark import _core
from dotmark._pot.recent import Recent
from draws import SEEDS, masses
from oracle import lp_cost, shares

ot = pytest.importorskip("ot")
INSIDE = ot.lp._network_simplex
OWN = INSIDE.emd_c
RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(30, 2)), RNG.normal(size=(24, 2)) + 1
A, B = RNG.dirichlet(np.ones(30)), RNG.dirichlet(np.ones(24))
M = cdist(X, Y, "sqeuclidean")

CALLS = {
    "emd": lambda: ot.emd(A, B, M),
    "emd2 of several": lambda: ot.emd2(A, np.column_stack([B, B[::-1]]), M),
    "potentials": lambda: ot.emd(A, B, M, log=True)[1]["u"],
    "from potentials": lambda: ot.emd(A, B, M, potentials_init=(A, B)),
    "sparse": lambda: ot.emd(A, B, sparse.coo_array(M)).toarray(),
    "solve": lambda: ot.solve(M, A, B).value,
    "lazy": lambda: ot.solve_sample(X, Y, A, B, lazy=True).value,
    "lazy cityblock": lambda: ot.lp.emd2_lazy(X, Y, A, B, "cityblock", return_matrix=False),
    "partial": lambda: ot.partial.partial_wasserstein(A, B, M, 0.6),
    "gromov": lambda: ot.gromov_wasserstein(cdist(X, X), cdist(Y, Y), A, B),
    "barycenter": lambda: ot.lp.free_support_barycenter([X, Y], [A, B], X[:9], numItermax=4),
    "adaptation": lambda: ot.da.EMDTransport().fit(Xs=X, Xt=Y).transform(Xs=X),
}


@pytest.fixture(autouse=True)
def _unpatched():
    yield
    dm.pot.unpatch()


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_its_functions_give_the_same_by_this_solver(call, monkeypatch):
    expected, solves = call(), []
    for name in ("solve", "solve_quickly"):
        own = getattr(_core, name)
        monkeypatch.setattr(_core, name, lambda *given, own=own: solves.append(1) or own(*given))
    with dm.pot.patch():
        np.testing.assert_allclose(call(), expected, rtol=1e-9, atol=1e-12)
    assert solves


@given(SEEDS)
def test_it_agrees_with_an_lp_on_tight_pairs(seed):
    rng = np.random.default_rng(seed)
    cost = rng.normal(size=rng.integers(1, 9, 2)).round(rng.integers(0, 4))
    a, b = (shares(masses(rng, count)) for count in cost.shape)
    a[rng.integers(len(a))] += rng.choice([0, 1e-30])
    with dm.pot.patch():
        plan, log = ot.emd(a, b, cost, log=True)
    assert (log["result_code"], log["cost"]) == (1, pytest.approx(lp_cost(cost, a, b), abs=1e-9))
    np.testing.assert_allclose(plan.sum(1), a, rtol=1e-6)
    assert np.abs(log["u"][:, None] + log["v"] - cost)[plan > 0].max() < 1e-12


@pytest.mark.parametrize(
    "problem",
    [
        ([1.5, -0.5], [0.5, 0.5], np.eye(2)),
        ([0.5, 0.5], [0.5, 0.5], sparse.coo_array(([1.0, 2.0], ([0, 1], [0, 0])), (2, 2))),
    ],
)
def test_what_has_no_plan_gets_its_warning_and_code(problem):
    def outcome():
        with pytest.warns(UserWarning, match="infeasible"):
            plan, log = ot.emd(*map(np.array, problem[:2]), problem[2], log=True)
        return plan.sum(), log["cost"], log["result_code"], log["warning"]

    expected = outcome()
    dm.pot.patch()
    assert outcome() == expected


def test_infinity_forbids_and_nan_is_refused():
    dm.pot.patch()
    assert ot.emd2([], [], np.array([[np.inf, 1], [3, 0]])) == 2
    with pytest.warns(UserWarning, match="infeasible"):
        ot.emd2([], [], np.array([[np.inf, 1], [np.inf, 0]]))
    with pytest.raises(ValueError, match=r"cost\[0, 1\] is nan"):
        ot.emd([], [], np.array([[0, np.nan], [3, 0]]))


def test_patches_nest_and_end_in_any_order():
    with dm.pot.patch():
        outer = INSIDE.emd_c
        with pytest.raises(KeyError), dm.pot.patch(threads=1):
            raise KeyError
        assert INSIDE.emd_c is outer is not OWN
    assert INSIDE.emd_c is OWN
    first, second = dm.pot.patch(), dm.pot.patch()
    first.__exit__()
    assert INSIDE.emd_c is not OWN
    dm.pot.unpatch()
    second.__exit__()
    assert INSIDE.emd_c is OWN


@pytest.mark.parametrize("version", ["0.8.2", "0.9.70", "0.9.8", "0.9.7.dev0", "0.9.5"])
def test_unknown_internals_are_left_alone(version, monkeypatch):
    monkeypatch.setattr(ot, "__version__", version)
    with pytest.raises(dm.UnavailableError, match=version):
        dm.pot.patch()
    assert INSIDE.emd_c is OWN


def test_each_thread_begins_from_its_own_last_answers(monkeypatch):
    taken, take = [], Recent.take
    monkeypatch.setattr(Recent, "take", lambda *given: taken.append(take(*given)) or taken[-1])

    def iterate(seed):
        rng = np.random.default_rng(seed)
        x, y = rng.normal(size=(2, 220, 6))
        for _ in range(4):
            cost = cdist(x := x + 0.003 * rng.normal(size=x.shape), y)
            plan, log = ot.emd([], [], cost, log=True, center_dual=False)
            assert (plan * cost).sum() == pytest.approx(dm.solve_matrix(cost).cost, rel=1e-12)
            log["v"][:] = np.nan

    with dm.pot.patch(), ThreadPoolExecutor(3) as pool:
        list(pool.map(iterate, range(3)))
    assert sum(start is not None for start in taken) == 9


@given(SEEDS)
def test_no_entry_of_the_plan_exceeds_its_bins(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 40)
    a = np.append(ot.unif(count), rng.random())
    with dm.pot.patch():
        plan = ot.emd(a, a, rng.random((count + 1, count + 1)))
    assert (plan <= np.minimum.outer(a, a)).all()
