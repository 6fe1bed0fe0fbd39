"""The entry points: arrays and geometry as users bring them, and bad input."""

import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import dotmark as dm
from oracle import EXACT, GENERAL, assert_proven, cells, point_costs

general = pytest.mark.parametrize("method", GENERAL)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "transposed": np.asfortranarray,
    "flipped": lambda array: array[::-1].copy()[::-1],
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "read-only": read_only,
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "unaligned": lambda array: np.frombuffer(
        b"\0" + array.tobytes(), array.dtype, offset=1
    ).reshape(array.shape),
    "lists": lambda array: array.tolist(),
    "objects": lambda array: array.astype(object),
    "long double": lambda array: array.astype(np.longdouble),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.float64])
def test_any_layout_is_as_a_plain_copy_and_stays_unchanged(layout, dtype):
    a, b = np.random.default_rng(0).integers(1, 50, (2, 5, 3)).astype(dtype)
    calls = [
        lambda a, b, weights: dm.solve_grid(a, b),
        lambda a, b, weights: dm.solve_points(a, b, weights),
        lambda a, b, weights: dm.solve_matrix(a, weights, mass="normalize"),
    ]
    plain = a, b, b[:, 0].copy()
    given = [LAYOUTS[layout](array) for array in plain]
    for call in calls:
        solution, expected = call(*given), call(*plain)
        assert solution.exact_cost == expected.exact_cost is not None
        assert (solution.plan != expected.plan).nnz == 0
    for array, original in zip(given, plain, strict=True):
        np.testing.assert_array_equal(array, original)


@pytest.mark.parametrize("kind", ["coo_array", "csr_matrix", "csc_array", "lil_array", "dok_array"])
def test_sparse_costs_in_any_format(kind):
    cost = getattr(sparse, kind)(np.array([[0, 5, 2], [1, 0, 0], [0, 4, 9]], dtype=np.uint8))
    assert dm.solve_matrix(cost).exact_cost == Fraction(7, 3)


def test_a_stored_zero_is_allowed_and_repeated_entries_add_up():
    cost = sparse.coo_array((np.uint8([0, 200, 200]), ([0, 1, 1], [0, 1, 1])))
    assert dm.solve_matrix(cost).cost == 200
    assert cost.nnz == 3


def test_a_solution_outlives_changes_to_its_input_and_pickling():
    cost, a = np.random.default_rng(0).random((4, 4)), np.full(4, 0.25)
    solution = dm.solve_matrix(cost, a, a)
    cost[:], a[:] = 0, 7
    restored = pickle.loads(pickle.dumps(solution))
    assert solution.verify().optimal
    assert restored.verify().optimal
    assert (restored.plan != solution.plan).nnz == 0


def test_the_members_of_a_solution():
    solution = dm.solve_grid([[2, 0, 0]], [[0], [1], [1]], mass="equal", spacing=2)
    assert (solution.cost, solution.exact_cost, solution.method) == (20, 20, "multiscale")
    assert solution.distance == 20**0.5
    assert solution.plan.toarray().tolist() == [[0, 1, 1], [0, 0, 0], [0, 0, 0]]
    assert [side.shape for side in solution.potentials] == [(1, 3), (3, 1)]
    assert solution.seconds > 0
    assert not solution.approximate


@general
def test_shifted_points(method):
    x = np.array([[0, 0], [1, 0]])
    for metric, p, distance in [
        ("euclidean", 1, 5),
        ("euclidean", 2, 5),
        ("cityblock", 1, 7),
        ("chebyshev", 3, 4),
    ]:
        solution = dm.solve_points(x, x + np.array([3, 4]), metric=metric, p=p, method=method)
        assert solution.distance == pytest.approx(distance, rel=1e-14)


@general
def test_unsorted_positions_keep_their_weights(method):
    assert dm.solve_points([2, 0], [0, 1], [0.25, 0.75], p=1, method=method).cost == 0.5


def dot(shape, at):
    image = np.zeros(shape)
    image[at] = 1
    return image


@pytest.mark.parametrize("method", EXACT)
def test_spacing_follows_the_axes(method):
    a, b = dot((3, 5), (0, 0)), dot((3, 5), (2, 4))
    costs = [
        dm.solve_grid(a, b, spacing=step, method=method).cost for step in (1, (3, 0.5), (0.5, 3))
    ]
    assert costs == [20, 40, 145]
    assert (
        dm.solve_grid(dot((4, 5, 6), (0, 0, 0)), dot((4, 5, 6), (1, 2, 2)), method=method).distance
        == 3
    )


@pytest.mark.parametrize("first", [(1, 1), (1, 7), (13, 17), (40, 1)])
@pytest.mark.parametrize("second", [(1, 1), (1, 70), (13, 17), (6, 2)])
def test_odd_and_unlike_shapes(first, second):
    rng = np.random.default_rng(0)
    a, b = rng.integers(1, 9, first), rng.integers(1, 9, second)
    for metric, p in [("euclidean", 2), ("cityblock", 1), ("chebyshev", 1)]:
        solution = dm.solve_grid(a, b, metric=metric, p=p)
        assert (
            solution.exact_cost
            == dm.solve_grid(a, b, metric=metric, p=p, method="network").exact_cost
        )
        assert_proven(solution, point_costs(cells(first), cells(second), metric, p), a, b)


def test_none_is_a_uniform_image():
    assert dm.solve_grid(None, [0, 0, 1], p=1).exact_cost == 1


def test_a_shifted_blob_in_a_large_image():
    offsets = np.arange(299) - 140
    blob = np.maximum(0, 1 - np.add.outer(offsets**2, offsets**2) / 90**2)
    solution = dm.solve_grid(blob, np.roll(blob, (3, 4), axis=(0, 1)))
    assert solution.distance == 5
    assert solution.verify().optimal


def test_many_points_and_their_translate():
    x = np.random.default_rng(0).random((47_000, 2))
    solution = dm.solve_points(x, x + np.array([3, 4]))
    assert solution.distance == pytest.approx(5, rel=1e-12)


@pytest.mark.parametrize("p", [1, 2])
def test_a_long_line_with_empty_bins(p):
    a = np.tile([1, 0, 2, 0], 100_000)
    solution = dm.solve_grid(np.r_[a, 0, 0, 0], np.r_[0, 0, 0, a], p=p)
    assert solution.distance == 3
    assert solution.verify().optimal


ONES, NAN = np.ones((2, 2)), float("nan")
BAD_CALLS = [
    (lambda: dm.solve_grid(np.zeros((2, 2)), ONES), "source has no mass"),
    (lambda: dm.solve_grid(ONES, [[1, 1], [-1, -2]]), r"target\[1, 0\] is -1"),
    (lambda: dm.solve_grid([[1, NAN]], ONES), r"source\[0, 1\] is nan"),
    (lambda: dm.solve_grid([1, np.inf], [1]), r"source\[1\] is inf"),
    (lambda: dm.solve_grid([1], []), "target is empty"),
    (lambda: dm.solve_grid([1j], [1]), "source must hold real numbers"),
    (lambda: dm.solve_grid("a.png", [1]), "source must hold real numbers.*read_image"),
    (lambda: dm.solve_grid([1, None], [1]), r"source\[1\] is None"),
    (lambda: dm.solve_grid([[1], [1, 2]], ONES), "source is not a rectangular array"),
    (lambda: dm.solve_grid(np.ma.array([1, 2], mask=[0, 1]), [1]), r"source\[1\] is masked"),
    (lambda: dm.solve_grid(ONES, [1, 1]), r"\(2, 2\) and \(2,\)"),
    (lambda: dm.solve_grid(np.ones((1,) * 4), np.ones((1,) * 4)), "at most 3 axes"),
    (lambda: dm.solve_grid(None, None), "both be None"),
    (lambda: dm.solve_grid(ONES, ONES, p=0), "p must be positive"),
    (lambda: dm.solve_grid(ONES, ONES, p=np.inf), "p must be finite"),
    (lambda: dm.solve_grid(ONES, ONES, metric="l2"), "metric must be one of"),
    (lambda: dm.solve_grid(ONES, ONES, mass="same"), "mass must be one of"),
    (lambda: dm.solve_grid(ONES, ONES, method="sinkhorn"), "method must be one of"),
    (lambda: dm.solve_grid(ONES, ONES, spacing=(1, 0)), r"spacing\[1\] must be positive"),
    (lambda: dm.solve_grid(ONES, ONES, spacing=(1, 1, 1)), "spacing has 3 values"),
    (lambda: dm.solve_grid(ONES, ONES, threads=0), "threads must be a positive"),
    (lambda: dm.solve_grid(ONES, ONES, time_limit=-1), "time_limit must be positive"),
    (lambda: dm.solve_grid([1e308] * 2, [1e308] * 2, mass="equal"), "total of source overflows"),
    (lambda: dm.solve_matrix([[1e200]], [1e200], [1e200]), "too large for a float"),
    (lambda: dm.solve_matrix([[0, 1], [NAN, 0]]), r"cost\[1, 0\] is nan"),
    (lambda: dm.solve_matrix([[0, -np.inf]]), r"cost\[0, 1\] is -inf"),
    (lambda: dm.solve_matrix(sparse.csc_array([[0, 1], [0, NAN]])), r"cost\[1, 1\] is nan"),
    (lambda: dm.solve_matrix(ONES, [1, 1, 1]), r"source has shape \(3,\).*\(2, 2\)"),
    (lambda: dm.solve_matrix([1, 2]), "cost must be a matrix"),
    (lambda: dm.solve_points(ONES, [[0, NAN]]), r"y\[0, 1\] is nan"),
    (lambda: dm.solve_points(ONES, np.ones((2, 3))), r"\(2, 2\) and \(2, 3\)"),
    (lambda: dm.solve_points(ONES, ONES, None, [1]), r"target has shape \(1,\)"),
    (lambda: dm.solve_points([-1e308], [1e308], p=1), "overflow a float"),
    (lambda: dm.Shortlist(s=0), "s must be a positive"),
    (lambda: dm.Shortlist(p=101), "percentage"),
    (lambda: dm.Shielding(solver="lemon"), "solver must be one of"),
    (lambda: dm.Network(multiscale="yes"), "True or False"),
]


@pytest.mark.parametrize(("call", "message"), BAD_CALLS, ids=[row[1] for row in BAD_CALLS])
def test_bad_input_names_the_argument_and_the_index(call, message):
    with pytest.raises(dm.InputError, match=message):
        call()


@pytest.mark.parametrize("container", [list, tuple, lambda rows: [list(rows)]])
def test_a_mask_counts_within_lists(container):
    rows = np.ma.array(np.ones((2, 2)), mask=[[0, 0], [0, 1]])
    with pytest.raises(dm.InputError, match=r"source\[.*1, 1\] is masked"):
        dm.solve_grid(container(rows), ONES)
    with pytest.raises(dm.InputError, match=r"cost\[0, 1\] is masked"):
        dm.solve_matrix([[1, np.ma.masked]])
    assert dm.solve_grid(list(np.ma.array(ONES, mask=False)), ONES).cost == 0


class Tensor:
    """Like those of xarray and PyTorch: not a NumPy array, but NumPy can read it."""

    def __init__(self, values, dtype="float64"):
        self.values, self.ndim, self.dtype = values, np.ndim(values), dtype

    def __array__(self, dtype=None, copy=None):
        if self.dtype != "float64":
            raise TypeError("Got unsupported ScalarType")
        return np.array(self.values, float)


@pytest.mark.parametrize("wrap", [np.array, Tensor])
def test_numbers_may_be_arrays_of_any_library(wrap):
    a, b = dot((2, 2), (0, 0)), dot((2, 2), (1, 1))
    assert dm.solve_grid(a, b, spacing=wrap(3), p=wrap(2)).cost == 18
    assert dm.solve_grid(a, b, spacing=(wrap(3), wrap(4))).cost == 25
    assert dm.solve_grid(a, b, spacing=wrap([3, 4])).cost == 25


def test_a_tensor_that_numpy_cannot_read_is_told_how_to_convert():
    with pytest.raises(dm.InputError, match=r"source, of type bfloat16.*\.double\(\)"):
        dm.solve_grid(Tensor([1], "bfloat16"), [1])


@pytest.mark.parametrize("name", ["bfloat16", "float8_e5m2"])
def test_short_floats_are_accepted_with_their_own_precision(name):
    dtype = getattr(pytest.importorskip("ml_dtypes"), name)
    assert dm.solve_grid(np.array([1, 0, 0], dtype), [0, 0, 1]).exact_cost == 4
    thirds = np.full(3, 1 / 3).astype(dtype)
    assert dm.solve_matrix(np.ones((3, 1), dtype), thirds, [1.0]).cost == 1


def test_a_pickle_names_one_function_and_refuses_a_later_format():
    for solution in dm.solve_matrix([[1]]), dm.solve_semidiscrete([[1]], [[0, 0]]):
        assert re.findall(rb"dotmark[\w.]*", pickle.dumps(solution, 0)) == [b"dotmark._pickling"]
        restore, (version, *rest) = solution.__reduce_ex__(4)
        assert restore(version, *rest).cost == solution.cost
        with pytest.raises(dm.InputError, match="upgrade dotmark"):
            restore(version + 1, *rest)


@pytest.mark.parametrize("options", [{"p": True}, {"spacing": True}, {"periodic": 0}])
def test_an_argument_that_equals_an_earlier_one_is_still_checked(options):
    plain = {"p": 1, "spacing": 1, "periodic": False}
    assert dm.solve_grid([1, 0], [0, 1], **plain).cost == 1
    with pytest.raises(dm.InputError, match=next(iter(options))):
        dm.solve_grid([1, 0], [0, 1], **plain | options)
