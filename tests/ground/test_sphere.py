import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import dotmark as dm
from draws import SEEDS, marginals, masses, positions
from oracle import arc_costs, assert_solves, lp_cost

EARTH = 6371.0088
DEGREE = EARTH * math.pi / 180


def cloud(rng, count, centre, spread):
    """With poles, the date line, and repeats."""
    places = centre + spread * rng.uniform([-90, -400], [90, 400], (count, 2))
    places = places.round(-1) if spread == 1 and rng.random() < 0.5 else places
    return places.clip([-90, -np.inf], [90, np.inf])


@settings(max_examples=3 * settings().max_examples)
@given(SEEDS)
def test_points_agree_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    spread, p = rng.choice([1, 1, 0.05, 1e-4]), rng.choice([1, 1, 2, 1.5])
    centre = rng.choice([[0, 180], [90, 0], [-45, 20]]) * (spread < 1)
    x, y = (cloud(rng, count, centre, spread) for count in rng.integers(1, 25, 2))
    y = x if rng.random() < 0.3 else y
    a, b, radius = masses(rng, len(x)), masses(rng, len(y)), rng.choice([1, 3]) / spread
    options = marginals(rng, a, b, 0.7, p)
    method = rng.choice(["auto", "auto", "simplex", "shortlist", "network", "highs"])
    solution = dm.solve_points(
        x, y, a, b, p=p, metric=dm.GreatCircle(radius), method=method, **options
    )
    assert_solves(
        pickle.loads(pickle.dumps(solution)), arc_costs(x, y, radius, p), a, b, p=p, **options
    )


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS)
def test_large_clouds_agree_with_their_matrix(seed):
    rng = np.random.default_rng(seed)
    spread, p = rng.choice([1, 1, 0.05, 1e-5]), rng.choice([1, 1, 2, 1.5])
    x, y = (
        cloud(rng, count, np.array([50, 180]) * (spread < 1), spread)
        for count in rng.integers(400, 900, 2)
    )
    y = [y, x, y * [-1, 1] + [0, 180]][rng.integers(3)]
    a, b = masses(rng, len(x)), masses(rng, len(y))
    options = (
        {"mass": "normalize", "cutoff": None} | marginals(rng, a, b, 3000 * spread, p) | {"rtol": 0}
    )
    solution = dm.solve_points(x, y, a, b, p=p, metric="greatcircle", **options)
    cost = np.minimum(arc_costs(x, y, p=p), (options["cutoff"] or np.inf) ** p)
    assert solution.cost == pytest.approx(
        dm.solve_matrix(cost, a, b, mass=options["mass"]).cost, rel=1e-8, abs=1e-6
    )
    assert solution.verify().optimal


@given(SEEDS)
def test_grids_agree_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    source = dm.Grid(masses(rng, (5, 6)), (45, 60), (-90, 0))
    target = dm.Grid(masses(rng, (4, 3)), (-20, 31), (rng.uniform(-20, 90), rng.uniform(-400, 400)))
    target = source.with_masses(masses(rng, (5, 6))) if rng.random() < 0.5 else target
    p = rng.choice([1, 2])
    options = marginals(rng, source.masses, target.masses, 0.8, p)
    solution = dm.solve_grid(source, target, p=p, metric=dm.GreatCircle(1), **options)
    cost = arc_costs(positions(source), positions(target), 1, p)
    assert_solves(
        pickle.loads(pickle.dumps(solution)), cost, source.masses, target.masses, p=p, **options
    )


@pytest.mark.parametrize(
    ("x", "y", "degrees"),
    [
        ((0, 179), (0, -179), 2),
        ((90, 0), (-90, 77), 180),
        ((33, 10), (-33, 190), 180),
        ((89, 10), (89, -170), 2),
        ((90, 10), (90, 123), 0),
        ((12, -180), (12, 540), 0),
        ((0, 0), (1e-9, 0), 1e-9),
    ],
)
def test_known_distances(x, y, degrees):
    solution = dm.solve_points([x], [y], p=1, metric="greatcircle")
    assert solution.distance == pytest.approx(degrees * DEGREE, rel=1e-13, abs=0)
    assert solution.exact_cost is None
    assert solution.verify().optimal


def test_the_check_sees_a_pair_across_the_date_line():
    rng = np.random.default_rng(0)
    x, y = rng.uniform([-90, -180], [90, 180], (2, 2000, 2))
    solution = dm.solve_points(x, y, p=1, metric="greatcircle")
    (u, v), cost = solution.potentials, arc_costs(x, y)
    for bin in (np.argmax(x[:, 1]), np.argmax(x[:, 0]), 7):
        u[bin] += 3
        expected = (u[:, None] + v - cost).max()
        assert solution.verify().dual_violation == pytest.approx(expected, rel=1e-6)
        u[bin] -= 3


def test_densities_are_weighted_by_area():
    ones = dm.Grid(np.ones((7, 12)), 30, (-90, 0))
    pole = np.zeros((7, 12))
    pole[6] = 1
    solution = dm.solve_grid(
        ones, ones.with_masses(pole), metric="greatcircle", density=True, mass=dm.Unbalanced(0)
    )
    assert (solution.plan.sum() + solution.unmatched[0].sum()) == pytest.approx(
        4 * math.pi * EARTH**2
    )
    bands = np.diff(np.sin(np.radians([-90, -75, -45, -15, 15, 45, 75, 90])))
    solution = dm.solve_grid(None, ones.with_masses(pole), p=1, metric="greatcircle", density=True)
    assert solution.cost == pytest.approx(bands @ np.arange(180, -1, -30) / 2 * DEGREE)
    with pytest.raises(dm.InputError, match="some area twice"):
        dm.solve_grid(
            dm.Grid(np.ones((7, 13)), 30, (-90, 0)), None, metric="greatcircle", density=True
        )


def test_axes_are_known_by_their_names():
    xarray = pytest.importorskip("xarray")
    a, b = np.random.default_rng(1).random((2, 3, 4))
    latitudes, longitudes = [60, 10, -75], [170, 175, -180, -175]
    source = xarray.DataArray(a, {"lat": latitudes, "lon": longitudes})
    target = xarray.DataArray(b.T, {"Longitude": longitudes, "Latitude": latitudes})
    source, target = map(dm.Grid.from_xarray, (source, target))
    expected = lp_cost(arc_costs(positions(source), positions(source)), a, b)
    assert dm.pairwise([source, target], p=1, metric="greatcircle")[0, 1] == pytest.approx(expected)
    assert dm.solve_grid(target, source, p=1, metric="greatcircle").cost == pytest.approx(expected)


def test_mass_follows_great_circles():
    a, b = np.zeros((2, 7, 12))
    a[5, 0] = b[5, 6] = 1
    source, target = (dm.Grid(masses, 30, (-90, 0)) for masses in (a, b))
    solution = dm.solve_grid(source, target, metric="greatcircle")
    np.testing.assert_allclose(dm.displacement(solution)[5, 0], [60 * DEGREE, 0], atol=1e-9)
    assert dm.interpolate(solution, 0.5)[6].sum() == pytest.approx(1)
    np.testing.assert_array_equal(dm.interpolate(solution, 1), b)
    eastward = dm.solve_points([[0, 179]], [[0, -179]], metric="greatcircle")
    np.testing.assert_allclose(dm.displacement(eastward), [[0, 2 * DEGREE]], atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: dm.solve_points([[100, 0]], [[0, 0]], metric=m), r"x\[0, 0\] is 100.*before"),
        (lambda m: dm.solve_points([[0, 0, 0]], [[0, 0]], metric=m), "a latitude and a longitude"),
        (lambda m: dm.solve_points([[0, 0]], [[0, 0]], metric=m, period=360), "period has no"),
        (lambda m: dm.solve_points([[0, 0]], [[0, 0]], metric=m, p=100), "beyond a float"),
        (lambda m: dm.solve_grid(np.ones((180, 2)), None, metric=m), "latitude 91 .* Grid"),
        (lambda m: dm.solve_grid([1], [1], metric=m), "needs two axes"),
        (lambda m: dm.solve_grid([[1]], [[1]], metric=m, periodic=True), "periodic has no"),
        (lambda m: dm.solve_grid([[1]], [[1]], metric=m, p=1, missing="barrier"), "barrier"),
        (lambda m: dm.solve_grid([[1]], [[1]], metric=m, method="shielding"), "needs a grid"),
        (lambda m: dm.GreatCircle(0), "radius must be positive"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(dm.InputError, match=message):
        call("greatcircle")


def test_a_region_across_the_first_meridian():
    xarray = pytest.importorskip("xarray")

    def region(*longitudes):
        axes = {"lat": [0, 5], "lon": list(longitudes)}
        return dm.Grid.from_xarray(xarray.DataArray(np.ones((2, len(longitudes))), axes))

    split, whole = region(0, 5, 10, 350, 355), region(-10, -5, 0, 5, 10)
    assert dm.solve_grid(split, whole, p=1, metric="greatcircle", density=True).cost == 0
    assert dm.solve_grid(region(350, 355, 0, 5, 10), region(0, 5, 10), p=1).cost == pytest.approx(5)


def test_labels_that_are_not_read_give_a_warning_or_a_refusal():
    xarray, pandas = map(pytest.importorskip, ("xarray", "pandas"))
    field = xarray.DataArray(np.ones((2, 2)), dims=("lat", "lon"))
    with pytest.warns(UserWarning, match="Grid.from_xarray"):
        dm.solve_grid(field, None, metric="greatcircle")
    with pytest.raises(dm.InputError, match="no coordinates"):
        dm.solve_grid(dm.Grid.from_xarray(field), None, metric="greatcircle")
    with pytest.warns(UserWarning, match="taken for the latitude"):
        dm.solve_points(pandas.DataFrame({"lon": [1], "lat": [2]}), [[0, 0]], metric="greatcircle")
