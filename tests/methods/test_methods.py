"""Every method in the table against SciPy's HiGHS, on random small problems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.sparse import coo_array

import dotmark as dm
from dotmark._methods import METHODS
from oracle import EXACT, GENERAL, METRICS, assert_proven, cells, lp_cost, point_costs

STARTED = [
    dm.Simplex(multiscale=True),
    dm.Shortlist(s=2, k=1, p=50, multiscale=True),
    dm.Network(multiscale=True),
]
SHIELDING_STARTED = [dm.Shielding(solver=name, multiscale=True) for name in ("network", "simplex")]
exponents = st.sampled_from([1, 1.5, 2, 2.7, 3])


def masses(shape):
    """Small whole numbers tie everywhere; both kinds leave bins empty."""
    whole = arrays(np.int64, shape, elements=st.integers(0, 3), fill=st.nothing())
    real = arrays(float, shape, elements=st.just(0.0) | st.floats(0.01, 1), fill=st.nothing())
    return (whole | real).filter(np.any)


@st.composite
def grids(draw):
    axes = draw(st.sampled_from([1, 2, 2, 2, 3]))
    shapes = array_shapes(min_dims=axes, max_dims=axes, max_side=[12, 5, 3][axes - 1])
    spacing = st.sampled_from([1, 0.3]) | st.tuples(*[st.sampled_from([0.5, 1, 1.1, 3])] * axes)
    return draw(masses(draw(shapes))), draw(masses(draw(shapes))), draw(spacing)


@st.composite
def clouds(draw, dimension):
    count = draw(st.integers(1, 9))
    elements = draw(
        st.sampled_from([st.integers(-2, 2), st.integers(-999, 999).map(lambda k: k / 77)])
    )
    return draw(arrays(float, (count, dimension), elements=elements, fill=st.nothing())), draw(
        masses(count)
    )


@given(grids())
def test_squared_euclidean_grids(problem):
    a, b, spacing = problem
    cost = point_costs(cells(a.shape, spacing), cells(b.shape, spacing))
    expected, exact_costs = lp_cost(cost, a, b), set()
    for method in ["auto", *EXACT]:
        solution = dm.solve_grid(a, b, spacing=spacing, method=method)
        assert solution.cost == pytest.approx(expected, rel=1e-7, abs=1e-9), method
        assert_proven(solution, cost, a, b)
        exact_costs.add(solution.exact_cost)
    assert len(exact_costs) == 1


@given(grids(), st.sampled_from(METRICS), exponents)
def test_grids_with_any_cost(problem, metric, p):
    a, b, spacing = problem
    cost = point_costs(cells(a.shape, spacing), cells(b.shape, spacing), metric, p)
    expected = lp_cost(cost, a, b)
    for method in GENERAL:
        solution = dm.solve_grid(a, b, spacing=spacing, metric=metric, p=p, method=method)
        assert solution.cost == pytest.approx(expected, rel=1e-7, abs=1e-9), method
        assert_proven(solution, cost, a, b)


@given(
    st.integers(1, 5).flatmap(lambda d: st.tuples(clouds(d), clouds(d))),
    st.sampled_from(METRICS),
    exponents,
)
def test_points(sides, metric, p):
    (x, a), (y, b) = sides
    cost = point_costs(x, y, metric, p)
    expected = lp_cost(cost, a, b)
    for method in GENERAL:
        solution = dm.solve_points(x, y, a, b, metric=metric, p=p, method=method)
        assert solution.cost == pytest.approx(expected, rel=1e-7, abs=1e-9), method
        assert_proven(solution, cost, a, b)


@given(st.data(), st.integers(1, 7), st.integers(1, 7), st.booleans())
def test_matrices_with_forbidden_pairs(data, rows, columns, as_sparse):
    entries = st.sampled_from([np.inf, -3, 0, 0, 1, 2, 2]) | st.integers(-99, 99).map(
        lambda k: k / 7
    )
    cost = data.draw(arrays(float, (rows, columns), elements=entries, fill=st.nothing()))
    a, b = data.draw(masses(rows)), data.draw(masses(columns))
    allowed = np.isfinite(cost)
    given_cost = coo_array((cost[allowed], np.nonzero(allowed)), cost.shape) if as_sparse else cost
    expected = lp_cost(cost, a, b)
    for method in GENERAL:
        if expected is None:
            with pytest.raises(dm.InfeasibleError):
                dm.solve_matrix(given_cost, a, b, mass="normalize", method=method)
        else:
            solution = dm.solve_matrix(given_cost, a, b, mass="normalize", method=method)
            assert solution.cost == pytest.approx(expected, rel=1e-7, abs=1e-9), method
            assert_proven(solution, cost, a, b)


@given(st.tuples(*[masses((4, 5))] * 3), st.sampled_from(METRICS), exponents)
def test_the_distance_is_a_metric(images, metric, p):
    def distance(first, second):
        return dm.solve_grid(images[first], images[second], metric=metric, p=p).distance

    assert distance(0, 0) == 0
    assert distance(0, 1) ** p == pytest.approx(distance(1, 0) ** p, abs=1e-12)
    assert distance(0, 2) <= distance(0, 1) + distance(1, 2) + 1e-5 ** (3 / p)


@given(
    masses((3, 4)),
    masses((4, 2)),
    st.integers(0, 9),
    st.integers(0, 9),
    st.sampled_from(METRICS),
    exponents,
)
def test_translation_changes_nothing(a, b, down, right, metric, p):
    moved = [np.pad(image, ((down, 1), (right, 0))) for image in (a, b)]
    expected = dm.solve_grid(a, b, metric=metric, p=p).cost
    assert dm.solve_grid(*moved, metric=metric, p=p).cost == pytest.approx(expected, abs=1e-11)


def random_image(rng, shape):
    kind = rng.integers(4)
    image = [
        rng.integers(0, 3, shape),
        rng.random(shape),
        np.exp(4 * rng.normal(size=shape)),
        rng.random(shape) < 0.15,
    ][kind]
    image.flat[rng.integers(image.size)] = 1
    return image


@pytest.mark.parametrize("seed", range(24))
def test_grids_large_enough_to_have_levels(seed):
    rng = np.random.default_rng(seed)
    axes = 2 + seed % 3 // 2
    a, b = (random_image(rng, rng.integers(2, [30, 10][axes - 2], axes)) for _ in range(2))
    for metric, p in [
        ("euclidean", 2),
        ("euclidean", 1),
        ("cityblock", 1),
        ("chebyshev", 1),
        ("chebyshev", 3),
    ]:
        cost = point_costs(cells(a.shape), cells(b.shape), metric, p)
        shielding = [*SHIELDING_STARTED, "shielding"] if (metric, p) == ("euclidean", 2) else []
        for method in ["multiscale", *STARTED, *shielding]:
            assert_proven(dm.solve_grid(a, b, metric=metric, p=p, method=method), cost, a, b)


@pytest.mark.parametrize("seed", range(24))
def test_points_and_matrices_large_enough_to_be_solved_sparsely(seed):
    rng = np.random.default_rng(seed)
    dimension, metric, p = [1, 2, 3, 7][seed % 4], METRICS[seed % 3], rng.choice([1, 1.3, 2, 4])
    sizes = [(300, 300), (40, 900), (700, 35), (257, 190)][rng.integers(4)]
    x, y = (np.round(rng.normal(size=(size, dimension)) * 4, rng.choice([0, 9])) for size in sizes)
    a, b = (random_image(rng, size) if seed % 5 else np.ones(size) for size in sizes)
    cost = point_costs(x, y, metric, p)
    assert_proven(dm.solve_points(x, y, a, b, metric=metric, p=p), cost, a, b)
    cost[rng.random(sizes) < 0.02 * (a[:, None] < 2) * (b < 2) * (a.max() < 3) * (b.max() < 3)] = (
        np.inf
    )
    assert_proven(dm.solve_matrix(cost - 5, a, b, mass="normalize"), cost - 5, a, b)


@pytest.mark.parametrize("method", [name for name, row in METHODS.items() if not row.exact])
def test_semidiscrete_methods_say_that_they_are_approximate(method):
    a, b = np.random.default_rng(0).random((2, 9, 8))
    b[2] = 0
    solution = dm.solve_grid(a, b, spacing=0.5, method=method)
    report = solution.verify()
    assert solution.approximate and solution.exact_cost is None  # noqa: PT018
    assert not report.optimal
    assert report.dual_violation < 1e-12
    assert solution.details["precision_error"] < 1e-4
    assert 0.999 < solution.distance / dm.solve_grid(a, b, spacing=0.5).distance < 1.1


@pytest.mark.parametrize(
    "method",
    [
        "shielding",
        "shielding-simplex",
        "shielding-cplex",
        dm.Shielding(solver="cplex", multiscale=True),
    ],
)
def test_shielding_reports_its_rounds(method):
    a, b = np.random.default_rng(1).integers(1, 99, (2, 6, 6))
    solution = dm.solve_grid(a, b, method=method)
    sizes = solution.details["neighbourhood_sizes"]
    assert solution.details["rounds"] == len(sizes) >= 2
    assert all(36 <= size < 36 * 12 for size in sizes)
    assert solution.details.get("polishing_pivots", 0) < 10
    assert solution.exact_cost == dm.solve_grid(a, b).exact_cost


@pytest.mark.parametrize(
    ("call", "needs"),
    [
        (lambda: dm.solve_grid([1, 2], [2, 1], p=1, method="shielding"), "p=2"),
        (lambda: dm.solve_points([0, 1], [1, 2], method="shielding"), "a grid"),
        (lambda: dm.solve_grid([1, 2], [2, 1], method="aha"), "2 axes"),
        (lambda: dm.solve_matrix([[1]], method=dm.Simplex(multiscale=True)), "coordinates"),
    ],
)
def test_a_method_that_does_not_fit_says_why_and_names_one_that_does(call, needs):
    with pytest.raises(dm.InputError, match=f"needs .*{needs}.*method='multiscale'"):
        call()


def test_the_multiscale_start_saves_pivots():
    ramp = np.outer(np.arange(1, 25), np.arange(1, 25))
    plain, started = (
        dm.solve_grid(ramp, ramp[::-1], method=dm.Simplex(multiscale=on)) for on in (False, True)
    )
    assert started.exact_cost == plain.exact_cost
    assert started.iterations < plain.iterations


@pytest.mark.parametrize("seed", range(6))
def test_points_unlike_their_coarse_levels(seed):
    """The coarsest level starts with mass that its cheapest arcs cannot place."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(500, 2)), 1 + 3 * rng.random((500, 2))
    a, b = np.exp(3 * rng.normal(size=(2, 500)))
    assert_proven(dm.solve_points(x, y, a, b), point_costs(x, y), a, b)
