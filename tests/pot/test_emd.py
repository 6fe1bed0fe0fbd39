import inspect

import numpy as np
import pytest
from scipy import sparse

from dotmark import _core, pot
from dotmark._errors import InfeasibleError, InputError

ot = pytest.importorskip("ot")
pytestmark = pytest.mark.filterwarnings("ignore:Input histogram consists of integer")

RANDOM = np.random.default_rng(4)
M = RANDOM.random((4, 5))
A, B = RANDOM.dirichlet(np.ones(4)), RANDOM.dirichlet(np.ones(5))
F32 = np.float32

CALLS = {
    "floats": (A, B, M),
    "lists": (A.tolist(), B.tolist(), M.tolist()),
    "no masses": ([], [], M),
    "no source": (np.array([]), B, M),
    "no target": (A, [], M),
    "other units": (7 * A, 7 * B, M),
    "totals to six digits": (A, B * (1 + 1e-6), M),
    "float32": (A.astype(F32), B.astype(F32), M.astype(F32)),
    "float32 source": (A.astype(F32), B, M),
    "float32 costs": (A, B, M.astype(F32)),
    "float32 costs, no masses": ([], [], M.astype(F32)),
    "negative costs": (A, B, M - 0.5),
    "fortran order": (A, B, np.asfortranarray(M)),
    "sparse": (A, B, sparse.coo_array(M)),
    "sparse matrix": (A, B, sparse.csr_matrix(M)),
}


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        assert_same([ours[key] for key in ours], [theirs[key] for key in ours])
    elif isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif sparse.issparse(ours):
        assert_same(ours.toarray(), theirs.toarray())
    elif isinstance(ours, np.ndarray):
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        np.testing.assert_allclose(ours, theirs, atol=2e-7 if ours.dtype == F32 else 1e-12)
    elif theirs is None:
        assert ours is None
    else:
        assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("name", ["emd", "emd2"])
def test_the_arguments_are_those_of_pot(name):
    def arguments(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(parameter.name, parameter.default) for parameter in parameters]

    assert arguments(pot) == arguments(ot)


@pytest.mark.parametrize("arguments", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("emd", {}),
        ("emd", {"log": True}),
        ("emd2", {}),
        ("emd2", {"log": True}),
        ("emd2", {"return_matrix": True}),
    ],
)
def test_the_results_are_those_of_pot(arguments, name, options):
    assert_same(*(getattr(module, name)(*arguments, **options) for module in (pot, ot)))


def test_several_targets():
    targets = np.column_stack([B, B[::-1]])
    for log in (False, True):
        assert_same(pot.emd2(A, targets, M, log=log), ot.emd2(A, targets, M, log=log))


def test_unequal_totals_are_scaled_on_request():
    with pytest.raises(InputError, match="same sum"):
        pot.emd(2 * A, B, M)
    assert_same(*(m.emd(2 * A, B, M, log=True, check_marginals=False) for m in (pot, ot)))
    with pytest.raises(InputError, match="1e-09 and 2e-09"):
        pot.emd2([1e-9], [2e-9], [[1.0]])


def test_whole_masses_give_a_whole_plan_only_where_nothing_is_lost():
    a, b = np.array([3, 1, 4, 2]), np.array([2, 2, 1, 1, 4])
    assert_same(pot.emd(a, b, M), ot.emd(a, b, M))
    assert_same(*(m.emd(a.tolist(), b.tolist(), M.tolist()) for m in (pot, ot)))
    halves = pot.emd(np.array([1]), np.array([0.5, 0.5]), [[1.0, 2.0]])
    assert halves.tolist() == [[0.5, 0.5]]
    assert pot.emd2([0.5, 0.5], [], np.array([[1, 3], [3, 2]])) == 1.5


@pytest.mark.parametrize("center_dual", [False, True])
def test_potentials_prove_optimality_with_empty_bins(center_dual):
    a, b = np.array([0.5, 0, 0.5, 0]), np.array([0, 0.25, 0.25, 0, 0.5])
    cost, log = pot.emd2(a, b, M, log=True, center_dual=center_dual)
    assert cost == pytest.approx(ot.emd2(a, b, M))
    assert a @ log["u"] + b @ log["v"] == pytest.approx(cost)
    assert (log["u"][:, None] + log["v"] <= M + 1e-12).all()


def test_no_iteration_cap_spoils_the_answer():
    assert pot.emd2(A, B, M, numItermax=1, numThreads="max") == pytest.approx(ot.emd2(A, B, M))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([2, -1], [], np.ones((2, 2))), InputError, r"^a\[1\] is -1"),
        (([], [1, np.nan], np.ones((2, 2))), InputError, r"^b\[1\] is nan"),
        (([0, 0], [], np.ones((2, 2))), InputError, "^a has no mass"),
        (([], [], [[1, np.nan]]), InputError, r"^M\[0, 1\] is nan"),
        ((B, A, M), InputError, r"\(4, 5\)"),
        (([], [], [[np.inf, np.inf], [1, 1]]), InfeasibleError, None),
    ],
)
def test_bad_input_raises_under_pots_names(arguments, error, message):
    for function in (pot.emd, pot.emd2):
        with pytest.raises(error, match=message):
            function(*arguments)


def test_images_that_were_not_flattened_are_blamed_for_their_shape():
    with pytest.raises(InputError, match=r"a must be a flat list.*\(2, 2\)"):
        pot.emd2(np.full((2, 2), 0.25), np.full((2, 2), 0.25), 1 - np.eye(4))


def test_potentials_to_begin_from_save_pivots_and_change_no_cost(monkeypatch):
    solutions, run = [], _core.solve
    monkeypatch.setattr(_core, "solve", lambda *call: solutions.append(run(*call)) or solutions[-1])
    (x, y), (a, b) = RANDOM.random((2, 400, 2)), RANDOM.dirichlet(np.ones(400), 2)
    costs = ot.dist(x, y)
    cost, log = pot.emd2(a, b, costs, log=True)
    for potentials in (
        (log["u"], log["v"]),
        RANDOM.normal(size=(2, 400)),
        np.full((2, 400), np.inf),
    ):
        assert pot.emd2(a, b, costs, potentials_init=potentials) == pytest.approx(cost, rel=1e-12)
    assert solutions[1].iterations < solutions[0].iterations / 2


def test_potentials_of_the_wrong_shape_are_passed_over_with_a_warning():
    with pytest.warns(UserWarning, match=r"shapes \(4,\) and \(5,\), so it is not used"):
        assert pot.emd2(A, B, M, potentials_init=(B, A)) == pot.emd2(A, B, M)


def test_the_tails_of_gaussians_are_in_the_plan_and_on_tight_pairs():
    x = np.arange(200.0)
    a, b = (side / side.sum() for side in np.exp(-(((x - [[20], [120]]) / [[7], [14]]) ** 2)))
    costs = (x[:, None] - x) ** 2
    plan, log = pot.emd(a, b, costs, log=True)
    np.testing.assert_allclose([plan.sum(1), plan.sum(0)], [a, b], rtol=1e-5)
    assert np.abs(costs - log["u"][:, None] - log["v"])[plan > 0].max() < 1e-9


@pytest.mark.parametrize("repeats", [[1, 2], [2, 1]])
def test_of_repeated_entries_the_cheaper_counts(repeats):
    costs = sparse.coo_array(([5, 5, 1, *repeats], ([0, 1, 1, 0, 0], [1, 0, 1, 0, 0])), dtype=float)
    halves = np.full(2, 0.5)
    assert pot.emd2(halves, halves, costs) == ot.emd2(halves, halves, costs) == 1
    assert costs.nnz == 5
