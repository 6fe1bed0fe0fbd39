"""Grids with a place of their own, missing cells, densities, and points that fill a lattice."""

import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

import dotmark as dm
from draws import SEEDS, marginals, masses, positions
from oracle import METRICS, assert_solves, cells, lp_cost, point_costs

MANY = settings(max_examples=6 * settings().max_examples)


def random_grid(rng, axes, step):
    spacing = step * rng.choice([1, 1, 1, 1, -1, -1, 2, 1.37], axes)
    offsets = rng.choice([0, 0, 0, 1, -3, 0.5, 0.3, 1e-5, 400], axes)
    return dm.Grid(masses(rng, rng.integers(1, (9, 6, 4)[axes - 1], axes)), spacing, step * offsets)


@MANY
@given(SEEDS)
def test_any_two_placements_agree_with_the_lp(seed):
    rng = np.random.default_rng(seed)
    axes, p, metric = (
        rng.integers(1, 4),
        rng.choice([1, 2, 2, 2, 1.5]),
        rng.choice([*METRICS, *["euclidean"] * 3]),
    )
    step = rng.choice([1, 1, 2, 0.1], 1 if rng.random() < 0.7 else axes)
    source, target = random_grid(rng, axes, step), random_grid(rng, axes, step)
    a, b = source.masses, target.masses
    options = marginals(rng, a, b, 2 * step.max(), p)
    if rng.random() < 0.3:
        source = source.with_masses(np.where(a > 0, a, np.nan))
        target = target.with_masses(np.ma.masked_equal(b, 0))
    method = rng.choice(["auto", "auto", "auto", "network", "highs"])
    solution = dm.solve_grid(
        source, target, p=p, metric=metric, missing="empty", method=method, **options
    )
    cost = point_costs(positions(source), positions(target), metric, p)
    assert_solves(solution, cost, a, b, p=p, **options)
    assert_solves(pickle.loads(pickle.dumps(solution)), cost, a, b, p=p, **options)
    if solution.exact_cost is not None:
        assert float(solution.exact_cost) == solution.cost

    steps = dm.displacement(solution).reshape(a.size, -1)
    if "cutoff" not in options:
        plan = solution.plan.toarray()
        moved = plan @ positions(target) - plan.sum(1)[:, None] * positions(source)
        np.testing.assert_allclose(
            plan.sum(1)[:, None] * steps, moved, atol=2e-4 * step.max() * plan.sum()
        )
    if options["mass"] == "normalize":
        assert dm.interpolate(solution, 0.3).sum() == pytest.approx(1)


@given(SEEDS)
def test_wrapped_axes_may_start_anywhere(seed):
    rng = np.random.default_rng(seed)
    shape, p = rng.integers(2, 7, 2), rng.choice([1, 2])
    factor = rng.choice([1, 1, 2])
    source = dm.Grid(masses(rng, shape), (1, 3), rng.integers(-9, 9, 2))
    spacing = rng.choice([1, -1], 2) * [1, 3 / factor]
    target = dm.Grid(
        masses(rng, shape * [1, factor]), spacing, rng.integers(-9, 9, 2) + rng.choice([0, 0.3])
    )
    options = marginals(rng, source.masses, target.masses, 2, p)
    solution = dm.solve_grid(source, target, p=p, periodic=(False, True), **options)
    cost = point_costs(positions(source), positions(target), p=p, periods=[np.inf, 3 * shape[1]])
    assert_solves(solution, cost, source.masses, target.masses, p=p, **options)


@pytest.mark.parametrize(
    ("placing", "options", "route"),
    [
        ({"spacing": 0.1, "origin": (0.3, -0.7)}, {}, "ascent-plane"),
        ({"spacing": (-0.1, 0.1), "origin": (0.123, 1e4)}, {}, "ascent-plane"),
        ({"spacing": 0.2, "origin": 0.05}, {}, "ascent-plane"),
        ({"spacing": -0.1, "origin": 3}, {"mass": "partial"}, "ascent-plane"),
        ({"spacing": 0.1, "origin": 0.05}, {"p": 1, "metric": "cityblock"}, "ascent-lattice"),
        ({"spacing": 0.1, "origin": 0.7}, {"periodic": True}, "ascent-plane"),
        ({"spacing": 0.1234}, {}, "generation-coarse"),
    ],
)
def test_grids_that_share_a_lattice_stay_on_the_fast_routes(placing, options, route):
    a, b = np.random.default_rng(0).random((2, 48, 48))
    solution = dm.solve_grid(dm.Grid(a, 0.1), dm.Grid(b, **placing), **options)
    assert solution.details["route"] == route
    assert solution.verify().optimal


@pytest.mark.parametrize("offset", [1, 0.5, 0.3, 0.01, 1e-3, 1e-6, 1e6])
def test_a_shifted_copy_is_its_shift_away(offset):
    image = np.random.default_rng(1).integers(1, 99, (40, 50))
    solution = dm.solve_grid(image, dm.Grid(image, origin=(0, offset)))
    assert solution.distance == pytest.approx(offset, rel=1e-8)
    assert solution.verify().optimal


def test_whole_offsets_keep_the_exact_cost():
    a, b = np.random.default_rng(2).integers(0, 9, (2, 5, 6))
    source, target = dm.Grid(a, 3), dm.Grid(b, (-3, 3), (10_001, -7))
    expected = dm.solve_points(positions(source), positions(target), a.ravel(), b.ravel())
    assert isinstance(expected.exact_cost, Fraction)
    assert dm.solve_grid(source, target).exact_cost == expected.exact_cost


def test_a_wrong_claim_about_a_shift_is_not_proven():
    solution = dm.solve_grid(dm.Grid([[1, 1]]), dm.Grid([[1, 1]], origin=(0.3, 0.3)))
    solution.potentials[0][0, 0] += 3
    solution.potentials[1][0, 0] -= 3
    assert solution.verify().dual_violation > 0.5


def test_a_side_that_is_left_out_is_uniform_on_the_cells_with_data():
    solution = dm.solve_grid(dm.Grid([4, np.nan, 0], 5, 100), None, p=1, missing="empty")
    assert solution.cost == 5
    assert dm.solve_grid(None, [1, np.nan, 0], mass="partial", missing="empty").verify().optimal


@pytest.mark.parametrize("source", [[1, np.nan], np.ma.masked_array([1, 2], [0, 1])])
@pytest.mark.parametrize("place", [lambda masses: masses, dm.Grid])
def test_missing_cells_are_refused_by_default(source, place):
    with pytest.raises(dm.InputError, match=r"source\[1\] is .*missing='empty' or 'barrier'"):
        dm.solve_grid(place(source), [0, 1])
    with pytest.raises(dm.InputError, match=r"images\[0\]\[1\] is .*missing='empty'"):
        dm.pairwise([place(source), [0, 1]])
    assert dm.pairwise([place(source), [0, 1]], missing="empty")[0, 1] == 1


def test_negative_values_are_refused_with_advice():
    with pytest.raises(dm.InputError, match=r"target\[0, 1\] is -2.*negative=.clip"):
        dm.solve_grid([[1, 1]], dm.Grid([[3, -2]], -1), missing="empty")


def test_densities_are_multiplied_by_the_size_of_their_cells():
    coarse, fine = dm.Grid(np.ones((2, 2)), 2, 0.5), dm.Grid(np.ones((4, 4)))
    solution = dm.solve_grid(coarse, fine, density=True, mass="equal")
    assert (solution.plan.sum(), solution.cost) == (16, 8)
    assert dm.pairwise([coarse, fine], density=True, mass=dm.Partial(16))[0, 1] == 8**0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dm.Grid([1], 0), "spacing must not be zero"),
        (lambda: dm.Grid([1], origin=np.nan), "origin must be finite"),
        (lambda: dm.Grid([[1]], (1, 2, 3)), "spacing has 3 values"),
        (lambda: dm.Grid(np.ones((1,) * 4)), "1, 2 or 3 axes"),
        (lambda: dm.Grid([1, 2, 3], 1e308), "overflow"),
        (lambda: dm.Grid([1]).with_masses([1, 2]), "has shape"),
        (lambda: dm.Grid.from_xarray([1]), "takes a DataArray"),
        (lambda: dm.solve_grid(dm.Grid([1]), dm.Grid([1]), spacing=2), "spacing has no meaning"),
        (lambda: dm.solve_grid(dm.Grid([1]), [[1]]), "same number of axes"),
        (lambda: dm.solve_grid(dm.Grid([1], origin=1e200), [1]), "overflow"),
        (lambda: dm.solve_grid(dm.Grid([1, 1], 2), [1, 1], periodic=True), "as long in both"),
        (lambda: dm.solve_grid([1], [1], missing="zero"), "missing must be one of"),
        (lambda: dm.solve_grid([1], [1], density="area"), "density must be True or False"),
        (lambda: dm.solve_grid([np.nan], [1], missing="empty"), "source has no mass"),
        (lambda: dm.solve_grid([np.inf], [1], missing="empty"), "must be finite"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(dm.InputError, match=message):
        call()


def test_a_grid_survives_pickling():
    grid = pickle.loads(pickle.dumps(dm.Grid([[1, 2]], (3, -4), (5, 6))))
    assert (grid.masses.tolist(), grid.spacing, grid.origin) == ([[1, 2]], (3, -4), (5, 6))


@pytest.mark.parametrize("step", [1, 0.1, (2, 0.3)])
@pytest.mark.parametrize(
    "options", [{}, {"p": 1, "metric": "cityblock"}, {"mass": dm.Unbalanced(0.5)}, {"cutoff": 1.5}]
)
def test_points_that_fill_a_lattice_are_solved_as_a_grid(step, options):
    rng = np.random.default_rng(3)
    x, y = (rng.permutation(cells((30, 26), step) + 7)[:count] for count in (780, 600))
    a, b = rng.integers(1, 9, 780), rng.integers(0, 9, 600)
    solution = dm.solve_points(x, y, a, b, **options)
    assert solution.details["route"].startswith("ascent")
    assert solution.verify().optimal
    assert pickle.loads(pickle.dumps(solution)).verify().optimal
    plain = dm.solve_points(x, y, a, b, method="network", **options)
    assert solution.cost == pytest.approx(plain.cost, rel=1e-10)
    assert solution.exact_cost == plain.exact_cost


@pytest.mark.parametrize("spoil", [1e-9, 1])
def test_points_off_a_lattice_or_twice_on_it_stay_points(spoil):
    x = cells((30, 26))
    y = x.copy()
    y[5, 1] += spoil
    solution = dm.solve_points(x, y)
    assert solution.cost == pytest.approx(spoil**2 / 780, rel=1e-5)
    assert solution.verify().optimal


class TestLabels:
    @pytest.fixture
    def field(self):
        xarray = pytest.importorskip("xarray")
        coordinates = {"y": [3.0, 2.0, 1.0, 0.0], "x": [10, 20, 30]}
        return xarray.DataArray(np.random.default_rng(4).random((4, 3)), coordinates)

    @pytest.mark.parametrize(
        "change", [lambda f: f.sortby("y"), lambda f: f.T, lambda f: f[[2, 0, 3, 1]]]
    )
    def test_a_field_and_its_rearranged_self(self, field, change):
        other = change(field)
        with pytest.warns(UserWarning, match="labels .* disagree.*Grid.from_xarray") as caught:
            assert dm.solve_grid(field, other).cost > 0
        assert caught[0].filename == __file__
        with pytest.warns(UserWarning, match=r"images\[0\] and images\[1\] disagree"):
            dm.pairwise([field, other])
        solution = dm.solve_grid(dm.Grid.from_xarray(field), dm.Grid.from_xarray(other))
        assert solution.cost == 0
        np.testing.assert_allclose(dm.interpolate(solution, 1), field / field.sum())

    def test_counts_in_different_orders(self):
        pandas = pytest.importorskip("pandas")
        a, b = (pandas.Series(draws).value_counts() for draws in ([1, 1, 2], [2, 2, 1]))
        for solve in (
            dm.solve_grid,
            lambda a, b: dm.solve_matrix(1 - np.eye(2), a, b),
            lambda a, b: dm.solve_points([1, 2], [1, 2], a, b),
        ):
            with pytest.warns(UserWarning, match="labels of source and target disagree"):
                solve(a, b)
        grids = (dm.Grid.from_xarray(side.to_xarray()) for side in (a, b))
        assert dm.solve_grid(*grids, p=1).cost == pytest.approx(1 / 3)
        table = pandas.DataFrame({"x": [0, 1], "y": [2, 3]})
        with pytest.warns(UserWarning, match="columns of x"):
            dm.solve_points(table, table[["y", "x"]])

    def test_labels_that_agree_pass_quietly(self, field):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            dm.solve_grid(field, field[:2] * 2)
            dm.solve_grid(field, field.values[::-1])
            dm.solve_grid(field.to_pandas(), field.to_pandas())

    @pytest.mark.parametrize(("start", "step"), [(-179.95, 0.1), (359, -1 / 12), (4.1e6, 30.3)])
    def test_single_precision_coordinates_are_even(self, field, start, step):
        x = (start + step * np.arange(600)).astype(np.float32)
        long = (9 * field[:1, [0] * 600]).round().assign_coords(x=x)
        whole, part = (dm.Grid.from_xarray(each) for each in (long, long[:, 411:]))
        assert whole.spacing[1] == pytest.approx(step, rel=1e-5)
        assert dm.solve_grid(whole, part, mass="partial").cost == 0

    def test_uneven_coordinates_are_solved_as_points(self, field):
        source, target = (
            dm.Grid.from_xarray(field.assign_coords(x=x)) for x in ([0, 1, 3], [5, 6, 6.01])
        )
        assert np.isnan(source.spacing[1])
        expected = lp_cost(point_costs(positions(source), positions(target)), field, field)
        assert dm.solve_grid(source, target).cost == pytest.approx(expected)

    def test_units_are_converted_or_refused(self, field):
        def in_units(*units, factor=1):
            pairs = zip("yx", units, strict=True)
            coordinates = {
                name: (name, field[name].values * factor, {"units": unit}) for name, unit in pairs
            }
            return dm.Grid.from_xarray(field.assign_coords(coordinates))

        assert (
            dm.solve_grid(in_units("km", "kilometres"), in_units("m", "Meters", factor=1000)).cost
            == 0
        )
        members = [in_units("km", "km"), in_units("m", "m", factor=1000), in_units("m", "m")]
        distances = dm.pairwise(members)
        assert distances[1, 2] == pytest.approx(distances[0, 2])
        with pytest.raises(dm.InputError, match=r"y \(degree\) cannot be measured in km"):
            dm.solve_grid(in_units("km", "km"), in_units("degrees", "degrees"))
        with pytest.raises(dm.InputError, match=r"y in hPa has 0: 3, .*isel\(y=0\)"):
            in_units("hPa", "km")

    def test_a_collection_wraps_the_axes_of_its_first_member(self, field):
        members = [dm.Grid.from_xarray(each) for each in (field, field.T, field.roll(x=1))]
        distances = dm.pairwise(members, periodic=(False, True))
        assert distances[1, 2] == pytest.approx(distances[0, 2])

    def test_a_bare_first_member_does_not_decide(self, field):
        members = [dm.Grid(field.values), *(dm.Grid.from_xarray(each) for each in (field, field.T))]
        distances = dm.pairwise(members)
        assert (distances[0, 1], distances[1, 2]) == (distances[0, 2], 0)

    def test_densities_are_per_unit_of_the_source(self, field):
        def placed(unit, step):
            axes = {
                name: (name, step * np.arange(n), {"units": unit})
                for name, n in field.sizes.items()
            }
            return dm.Grid.from_xarray(field.assign_coords(axes))

        assert (
            dm.solve_grid(placed("KM", 1), placed("m", 1000), density=True, mass="equal").cost == 0
        )

    def test_other_names_for_the_axes(self, field):
        source, target = map(
            dm.Grid.from_xarray, (field, field.T.rename(x="easting", y="northing"))
        )
        assert dm.solve_grid(source, target).cost == 0
        up, down = (dm.Grid.from_xarray(field.rename(y=name)) for name in ("z", "depth"))
        with pytest.raises(dm.InputError, match="counts depth"):
            dm.solve_grid(up, down)

    def test_exact_coordinates_are_not_rounded(self, field):
        grid = dm.Grid.from_xarray(field.assign_coords(x=8_000_000.5 + 30 * np.arange(3)))
        assert (grid.origin[1], grid.spacing[1]) == (8_000_000.5, 30)

    def test_time_is_no_axis_of_a_grid(self, field):
        with pytest.raises(dm.InputError, match=r"time has .*isel\(time=0\)"):
            dm.Grid.from_xarray(field.expand_dims(time=2))
        assert dm.Grid.from_xarray(field.expand_dims(time=1)).masses.shape == (4, 3)


def test_the_heaviest_source_has_the_potential_zero_beside_a_shifted_grid():
    solution = dm.solve_grid(dm.Grid([3, 1]), dm.Grid([1, 1], origin=0.5))
    assert solution.potentials[0].tolist() == [0, -2]
    assert solution.verify().optimal


@pytest.mark.parametrize("spacing", [(1, 1), (2, -1), (0.5, 1.5)])
def test_the_check_on_a_common_grid_finds_what_all_pairs_do(spacing):
    a, b = np.random.default_rng(0).random((2, 5, 6))
    solution = dm.solve_grid(a, dm.Grid(b, spacing, (3, -2)), p=1, metric="chebyshev")
    ground, (u, v) = solution._problem.ground, (b.ravel() * 9, a.ravel() * 9)
    assert solution.verify().optimal
    assert ground._violation_on_one_grid((u.reshape(5, 6), v.reshape(5, 6))) is not None
    assert ground.violation(u, v) == pytest.approx(ground._points.violation(u, v))
