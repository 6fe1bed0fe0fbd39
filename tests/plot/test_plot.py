import io
import pickle

import numpy as np
import pytest

import dotmark as dm
from dotmark import plot
from dotmark._errors import InputError

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
from matplotlib import pyplot  # noqa: E402
from matplotlib.collections import PolyCollection  # noqa: E402
from matplotlib.quiver import Quiver  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(figure):
    """The first axes, once the figure has been rendered."""
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figure.axes[0]


def arrows(ax):
    """Rows of x, y, dx and dy, and the masses that colour them."""
    (quiver,) = (item for item in ax.collections if isinstance(item, Quiver))
    return np.column_stack([quiver.X, quiver.Y, quiver.U, quiver.V]), quiver.get_array()


def test_a_small_plan_has_an_arrow_for_each_move():
    source, target = np.array([[5, 0, 0], [0, 0, 0]]), np.array([[1, 0, 3], [1, 0, 0]])
    ax = drawn(plot.plan(dm.solve_grid(source, target, spacing=(3, 2), mass="equal")))
    geometry, masses = arrows(ax)
    assert geometry.tolist() == [[0, 0, 0, 3], [0, 0, 4, 0]]
    assert masses.tolist() == [1, 3]
    np.testing.assert_array_equal(ax.images[0].get_array(), source - target)
    assert list(ax.images[0].get_extent()) == [-1, 5, 4.5, -1.5]


def test_merged_arrows_stay_true_to_the_plan():
    source = np.zeros((64, 64))
    source[:56, :56] = np.random.default_rng(5).integers(1, 9, (56, 56))
    ax = drawn(plot.plan(dm.solve_grid(source, np.roll(source, (3, 7), (0, 1)))))
    geometry, masses = arrows(ax)
    assert 50 < len(geometry) <= 700
    np.testing.assert_allclose(geometry[:, 2:], np.tile([7, 3], (len(geometry), 1)))
    assert f"{masses.sum():.0%} of moving mass, blocks" in ax.get_title()


@pytest.mark.parametrize("draw", [plot.plan, plot.displacement])
def test_the_title_keeps_within_a_small_panel(draw):
    _, axes = pyplot.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
    drawn(draw(dm.solve_grid(*dm.benchmark.generate("GRFmoderate", 128)[:2]), axes[1]))
    assert "\n" in axes[1].get_title()
    assert axes[1].title.get_window_extent().width < axes[1].get_window_extent().width
    assert len(axes[1].child_axes) == 1


@pytest.mark.parametrize("count", [3, 900])
def test_points_keep_their_coordinates_in_the_callers_axes(count):
    x = np.random.default_rng(6).random((count, 2))
    figure, ax = pyplot.subplots()
    assert plot.plan(dm.solve_points(x, x + np.array([0.1, 0.2])), ax) is figure
    geometry, _ = arrows(drawn(figure))
    np.testing.assert_allclose(geometry[:, 2:], np.tile([0.1, 0.2], (len(geometry), 1)))
    assert not ax.yaxis_inverted()


def test_long_arrows_of_a_field_are_shortened_by_the_stated_factor():
    source = np.zeros((4, 16))
    source[:, :4] = 1
    ax = drawn(plot.displacement(dm.solve_grid(source, source[:, ::-1])))
    assert "1/2 of their length" in ax.get_title()
    np.testing.assert_allclose(arrows(ax)[0][:, 2:], np.tile([6, 0], (16, 1)))
    np.testing.assert_allclose(ax.images[0].get_array().compressed(), np.full(16, 12))


@pytest.mark.parametrize("draw", [plot.plan, plot.displacement])
def test_short_arrows_are_stretched_by_the_stated_factor(draw):
    source = np.zeros((100, 100))
    source[20, 30] = 1
    ax = drawn(draw(dm.solve_grid(source, np.roll(source, 1, axis=0))))
    assert "5 times their length" in ax.get_title()
    assert arrows(ax)[0].tolist() == [[30, 20, 0, 5]]


def brightness(figure, x, y):
    """Of the rendered picture, at a place in the first axes."""
    figure.canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return np.asarray(figure.canvas.buffer_rgba())[-row, column, :3].max() / 255


@pytest.mark.parametrize(
    "name", ["plan", "displacement", "interpolation", "cost_map", "cells", "uneven"]
)
def test_more_mass_is_brighter_and_none_is_black(name):
    source = np.zeros((3, 8))
    source[1, :4] = 0, 0.01, 0.2, 1
    target = np.roll(source, (1, 4), (0, 1))
    if name == "cells":
        figure = plot.cells(dm.solve_semidiscrete(source, [[0, 7]]))
    elif name == "uneven":
        grids = (weather(side, y=[0, 1, 2], x=[*range(7), 9]) for side in (source, target))
        figure = plot.displacement(dm.solve_grid(*grids))
    else:
        figure = getattr(plot, name)(dm.solve_grid(source, target))
    none, faint, light, heavy = (brightness(figure, column, 0.7) for column in range(4))
    assert none < 0.005
    assert faint < 0.05 < light < 0.5 < heavy


def test_a_faint_background_has_no_arrows_and_does_not_set_the_scale():
    source, target = np.full((2, 20, 20), 1e-9)
    source[3, 3], target[3, 5] = 1, 1
    source[19, 0], target[0, 19] = 1e-4, 1e-4
    ax = drawn(plot.displacement(dm.solve_grid(source, target)))
    np.testing.assert_allclose(arrows(ax)[0], [[3, 3, 2, 0]], atol=0.01)
    assert ax.images[0].get_clim() == pytest.approx((0, 2), abs=0.01)


def test_interpolation_shows_each_time():
    figure = plot.interpolation(dm.solve_grid([[1, 0, 0]], [[0, 0, 1]]), frames=3)
    drawn(figure)
    assert [ax.images[0].get_array().tolist() for ax in figure.axes] == np.eye(3)[:, None].tolist()


def test_cells_lie_on_the_density():
    sites = [[0.25, 0.5], [0.75, 0.5], [0.5, 3]]
    masses, square = [1, 3, 0], {"spacing": 0.25, "origin": 0.125}
    ax = drawn(plot.cells(dm.solve_semidiscrete(np.ones((4, 4)), sites, masses, **square)))
    (outlines,) = (item for item in ax.collections if isinstance(item, PolyCollection))
    boxes = [path.get_extents().extents for path in outlines.get_paths()]
    np.testing.assert_allclose(boxes, [[0, 0, 1, 0.25], [0, 0.25, 1, 1]], atol=1e-5)
    assert list(ax.images[0].get_extent()) == [0, 1, 1, 0]
    assert ax.get_xlim()[1] >= 3
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("draw", [plot.plan, plot.displacement, plot.interpolation])
@pytest.mark.parametrize("shapes", [((1, 1), (1, 1)), ((3, 3), (3, 3)), ((1, 30), (2, 4))])
def test_still_and_odd_images_are_drawn(draw, shapes):
    ax = drawn(draw(dm.solve_grid(*map(np.ones, shapes))))
    assert ax.images[0].get_array().shape in (shapes[0], (2, 30))


@pytest.mark.parametrize("draw", [plot.plan, plot.displacement, plot.interpolation, plot.cells])
def test_what_cannot_be_drawn_is_refused_without_a_figure(draw):
    for solution in (dm.solve_grid([1, 2], [2, 1]), dm.solve_matrix([[1]]), np.ones((2, 2))):
        with pytest.raises(InputError, match="needs"):
            draw(solution)
    assert not pyplot.get_fignums()


def marks(ax):
    """The places of the marks for mass without an arrow, by their labels."""
    marked = (item for item in ax.collections if ": " in item.get_label())
    return {item.get_label(): item.get_offsets().tolist() for item in marked}


FLOWS = pytest.mark.parametrize("draw", [plot.plan, plot.displacement])


@FLOWS
@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"mass": dm.Unbalanced(3)}, "unmatched {}: 4"),
        ({"mass": dm.Partial(2)}, "unmatched {}: 4"),
        ({"mass": "equal", "cutoff": 3}, "{} beyond the cutoff: 4"),
    ],
)
def test_mass_that_is_left_has_marks_and_no_arrow(draw, options, label):
    solution = dm.solve_grid([[6, 0, 0, 0]], [[0, 2, 0, 4]], spacing=2, **options)
    ax = drawn(draw(pickle.loads(pickle.dumps(solution))))
    assert arrows(ax)[0].tolist() == [[0, 0, 2, 0]]
    assert marks(ax) == {label.format("source"): [[0, 0]], label.format("target"): [[6, 0]]}
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(marks(ax))
    assert (ax.get_xlim(), ax.get_ylim()) == ((-1, 7), (1, -1))


def test_many_marks_are_merged_and_their_areas_follow_the_mass():
    source = np.ones((56, 56))
    source[:2, :2] = 4
    ax = drawn(plot.plan(dm.solve_grid(source, 0 * source, mass="partial")))
    places = marks(ax)["unmatched source: 3148"]
    assert (len(places), places[0]) == (28 * 28, [0.5, 0.5])
    areas = ax.collections[0].get_sizes()
    np.testing.assert_allclose(areas[1:], areas[0] / 4)


@FLOWS
def test_a_move_over_a_corner_is_drawn_from_every_side(draw):
    source, target = np.zeros((2, 4, 5))
    source[0, 4] = target[3, 0] = 1
    ax = drawn(draw(dm.solve_grid(source, target, periodic=True)))
    assert sorted(arrows(ax)[0].tolist()) == [[x, y, 1, -1] for x in (-1, 4) for y in (0, 4)]
    assert (ax.get_xlim(), ax.get_ylim()) == ((-0.5, 4.5), (3.5, -0.5))


def test_merged_arrows_wrap_too():
    source = np.zeros((64, 64))
    source[:40, :30] = np.random.default_rng(8).integers(1, 9, (40, 30))
    ax = drawn(plot.plan(dm.solve_grid(source, np.roll(source, -4, 1), periodic=(False, True))))
    geometry, _ = arrows(ax)
    np.testing.assert_allclose(geometry[:, 2:], np.tile([-4, 0], (len(geometry), 1)), atol=1e-9)
    leaving, entering = geometry[geometry[:, 0] < 3.5 - 1e-9], geometry[geometry[:, 0] > 63.5]
    assert len(leaving)
    np.testing.assert_allclose(leaving[:, 0] + 64, entering[:, 0])


@FLOWS
@pytest.mark.parametrize(
    ("x", "y", "tails", "edges"),
    [(9, 1, [9, -1], [0, 10]), (4, -4, [4, -6], [-5, 5]), (29, -9, [9, -1], [0, 10])],
)
def test_points_wrap_at_the_edges_of_one_period(draw, x, y, tails, edges):
    ax = drawn(draw(dm.solve_points([[x, 0]], [[y, 1]], period=(10, None))))
    assert arrows(ax)[0].tolist() == [[tail, 0, 2, 1] for tail in tails]
    assert [line.get_xdata()[0] for line in ax.lines] == edges
    np.testing.assert_allclose(ax.dataLim.intervalx, edges, atol=1e-9)
    clip = ax.collections[-1].get_clip_path().get_fully_transformed_path()
    np.testing.assert_allclose(
        clip.transformed(ax.transData.inverted()).get_extents().intervalx, edges, atol=1e-9
    )


@FLOWS
@pytest.mark.parametrize("counts", [(0, 1), (1, 0), (0, 0)])
def test_empty_sides_are_drawn(draw, counts):
    sides = zip(("source", "target"), counts, strict=True)
    expected = {f"unmatched {side}: 1": [[0, 0]] for side, count in sides if count}
    images, clouds = ([[n]] for n in counts), (np.zeros((n, 2)) for n in counts)
    for solution in (
        dm.solve_grid(*images, mass=dm.Unbalanced(1)),
        dm.solve_points(*clouds, mass="partial", period=1),
    ):
        ax = drawn(draw(solution))
        assert marks(ax) == expected
        assert not any(isinstance(item, Quiver) for item in ax.collections)


def test_interpolation_fades_in_an_image_from_nothing():
    figure = plot.interpolation(dm.solve_grid([[0, 0]], [[0, 2]], mass="partial"), frames=3)
    drawn(figure)
    assert [ax.images[0].get_array()[0, 1] for ax in figure.axes] == [0, 1, 2]


def weather(values, **axes):
    return dm.Grid.from_xarray(pytest.importorskip("xarray").DataArray(np.array(values), axes))


@pytest.mark.parametrize("latitudes", [[20, 10], [10, 20]])
@pytest.mark.parametrize("turned", [False, True])
def test_a_map_has_its_own_axes_and_blank_land(latitudes, turned):
    a, b = np.array([[1, np.nan, 0], [0, 0, 0]]), np.array([[0, np.nan, 0], [0, 0, 1]])
    axes = {"lat": latitudes, "lon": [100, 105, 110]}
    source = weather(a.T, **dict(reversed(axes.items()))) if turned else weather(a, **axes)
    ax = drawn(plot.plan(dm.solve_grid(source, weather(b, **axes), missing="empty")))
    assert arrows(ax)[0].tolist() == [[100, latitudes[0], 10, latitudes[1] - latitudes[0]]]
    assert (ax.get_xlim(), ax.get_ylim()) == ((97.5, 112.5), (5, 25))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("longitude (degree)", "latitude (degree)")
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), a - b)


def test_arrows_cross_the_date_line():
    a, b = np.zeros((2, 3, 4))
    a[1, 3] = b[1, 0] = 1
    grids = (dm.Grid(masses, (60, 90), (-60, -135)) for masses in (a, b))
    ax = drawn(plot.plan(dm.solve_grid(*grids, metric="greatcircle")))
    assert arrows(ax)[0].tolist() == [[135, 0, 90, 0], [-225, 0, 90, 0]]
    assert ax.get_ylim() == (-90, 90)
    ax = drawn(plot.plan(dm.solve_points([[10, 170]], [[20, -170]], metric="greatcircle")))
    assert arrows(ax)[0].tolist() == [[170, 10, 20, 10], [-190, 10, 20, 10]]


def test_grids_of_other_places_and_sizes_share_a_canvas():
    source, target = dm.Grid([[1, 0]]), dm.Grid([[1]], 2, (0.5, 3.5))
    ax = drawn(plot.plan(dm.solve_grid(source, target)))
    assert arrows(ax)[0].tolist() == [[0, 0, 3.5, 0.5]]
    expected = [[1, 0, 0, -0.25, -0.25], [0, 0, 0, -0.25, -0.25]]
    np.testing.assert_array_equal(ax.images[0].get_array(), expected)


def test_uneven_coordinates_are_drawn_where_they_are():
    source, target = (
        weather(masses, y=[0, 1], x=[0, 1, 5])
        for masses in ([[1, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 1]])
    )
    ax = drawn(plot.plan(dm.solve_grid(source, target)))
    assert arrows(ax)[0].tolist() == [[0, 0, 5, 1]]
    assert ax.collections[0].get_coordinates()[0, :, 0].tolist() == [-0.5, 0.5, 3, 7]


def test_a_volume_is_three_projections():
    a, b = np.zeros((2, 2, 3, 4))
    a[0, 0, 0] = b[1, 2, 3] = 1
    solution = dm.solve_grid(a, b)
    figure = plot.plan(solution)
    drawn(figure)
    for axis, ax in enumerate(figure.axes):
        np.testing.assert_array_equal(ax.images[0].get_array(), (a - b).sum(axis))
        assert arrows(ax)[0].tolist() == [[0, 0, *np.delete([1, 2, 3], axis)[::-1]]]
    assert drawn(plot.displacement(solution)).images[0].get_array().compressed() == pytest.approx(
        [14**0.5]
    )
    assert len(plot.interpolation(solution, 3).axes) == 9
    assert len(plot.plan(dm.solve_points([[0, 0, 0]], [[1, 2, 3]])).axes) == 3
    with pytest.raises(InputError, match="needs three"):
        plot.plan(solution, pyplot.subplots()[1])


def test_the_cost_map_shows_both_sides():
    solution = dm.solve_grid([[2, np.nan, 0, 1]], [[0, 0, 2, 1]], mass="equal", missing="empty")
    figure = plot.cost_map(solution)
    drawn(figure)
    source, target = (ax.images[0].get_array().tolist() for ax in figure.axes[:2])
    assert (source, target) == ([[8, None, 0, 0]], [[0, 0, 8, 0]])
    points = drawn(plot.cost_map(dm.solve_points([[0, 0], [9, 9]], [[3, 4], [9, 9]], p=1)))
    assert points.collections[0].get_array().tolist() == [0, 2.5]
    assert len(plot.cost_map(dm.solve_grid(np.ones((2, 2, 2)), np.ones((1, 1, 1)))).axes) == 7


@pytest.mark.parametrize("draw", [plot.plan, plot.displacement, plot.interpolation, plot.cost_map])
def test_missing_cells_are_neither_black_nor_white(draw):
    image = np.array([[1, np.nan, 0]])
    figure = draw(dm.solve_grid(image, image[:, ::-1], missing="empty"))
    assert 0.3 < brightness(figure, 1, 0.3) < 0.6


def test_a_distance_is_shown_with_its_unit():
    places = [[0, 0]], [[0, 1]]
    solution = dm.solve_points(*places, metric="greatcircle")
    assert drawn(plot.plan(solution)).get_title() == "distance 111.195 km"
    heavier = dm.solve_points(*places, [4], [4], metric="greatcircle", mass="equal")
    assert drawn(plot.plan(heavier)).get_title() == "distance 222.39"


def test_arrows_between_points_end_within_the_picture():
    ax = drawn(plot.displacement(dm.solve_points([[0, 0], [1, 1]], [[9, 0], [10, 1]])))
    x, _, across, _ = arrows(ax)[0].T
    assert (x + across).max() <= ax.get_xlim()[1]


@pytest.mark.parametrize("size", [9, 60])
@pytest.mark.parametrize("draw", [dm.plot.plan, dm.plot.displacement])
def test_no_arrow_and_no_line_crosses_land(draw, size):
    a, b = np.ones((2, size, size))
    a[:, : size // 2] = 9
    a[:-2, size // 2] = b[:-2, size // 2] = np.nan
    ax = draw(dm.solve_grid(a, b, p=1, missing=dm.Barrier(3))).axes[0]
    *lines, arrows = ax.collections
    moves = [np.stack([arrows.XY, arrows.XY + np.c_[arrows.U, arrows.V]], axis=1)]
    start, end = np.concatenate(moves + [own.get_segments() for own in lines]).transpose(1, 0, 2)
    assert len(start) > size**2 / 2
    x, y = (
        (start + np.linspace(0.003, 0.997, 40)[:, None, None] * (end - start)).round().astype(int).T
    )
    assert not np.isnan(a[y, x]).any()


def test_a_mesh_shows_its_flow():
    square = dm.Graph.from_mesh([[0, 0], [3, 0], [3, 4], [0, 4]], [[0, 1, 2, 3]])
    arrows = (
        dm.plot.plan(dm.solve_graph(square, [1, 0, 0, 0], [0, 0, 1, 0])).axes[0].collections[-1]
    )
    assert sorted(np.hypot(arrows.U, arrows.V)) == [3, 4]
