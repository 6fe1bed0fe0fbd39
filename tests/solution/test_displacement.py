import numpy as np
import pytest

import dotmark as dm
from dotmark._errors import InputError
from dotmark._solution.displacement import displacement, interpolate


def random_pair(source_shape, target_shape):
    random = np.random.default_rng(2)
    images = [random.integers(0, 4, shape) + 0.0 for shape in (source_shape, target_shape)]
    for image in images:
        image.flat[0] += 1
    return [image / image.sum() for image in images]


def centre(image):
    return np.array([(axis * image).sum() for axis in np.indices(image.shape)])


def test_a_shift_is_the_displacement_wherever_there_is_mass():
    source = np.zeros((7, 9))
    source[1:3, 1:4] = [[1, 2, 3], [4, 5, 6]]
    solution = dm.solve_grid(source, np.roll(source, (2, 4), (0, 1)), spacing=(3, 0.5))
    np.testing.assert_allclose(displacement(solution), (source > 0)[..., None] * [6, 2])
    np.testing.assert_allclose(interpolate(solution, 0.5), np.roll(source, (1, 2), (0, 1)) / 21)


def test_split_mass_gives_the_weighted_mean():
    solution = dm.solve_grid([0, 4, 0, 0], [1, 0, 0, 3], mass="equal")
    np.testing.assert_allclose(displacement(solution), [[0], [1.25], [0], [0]])
    np.testing.assert_allclose(interpolate(solution, 0.25), [0.25, 0.75 + 1.5, 1.5, 0])


def test_points():
    x = np.random.default_rng(3).random((6, 3))
    solution = dm.solve_points(x, x[::-1] + np.array([1, 2, 3]))
    np.testing.assert_allclose(displacement(solution), np.tile([1, 2, 3], (6, 1)))


@pytest.mark.parametrize(
    "shapes", [((7,), (4,)), ((5, 6), (5, 6)), ((2, 7), (5, 1)), ((3, 2, 4), (2, 3, 4))]
)
def test_interpolation_joins_the_images_and_keeps_mass_and_centre(shapes):
    source, target = random_pair(*shapes)
    solution = dm.solve_grid(source, target)
    for t, image in ((0, source), (1, target)):
        frame = interpolate(solution, t)
        padding = [(0, big - small) for big, small in zip(frame.shape, image.shape, strict=True)]
        np.testing.assert_allclose(frame, np.pad(image, padding), atol=1e-12)
    frame = interpolate(solution, 0.3)
    assert frame.min() >= 0
    assert frame.sum() == pytest.approx(1)
    np.testing.assert_allclose(centre(frame), 0.7 * centre(source) + 0.3 * centre(target))
    mean_step = np.tensordot(source, displacement(solution), source.ndim)
    np.testing.assert_allclose(mean_step, centre(target) - centre(source), atol=1e-12)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("t", [0.2, 0.5])
def test_a_smooth_interpolation_has_no_stripes(axes, t):
    def bell(width):
        offsets = np.indices([[201], [81] * 2, [41] * 3][axes - 1])
        offsets = offsets / offsets.max() - 0.5
        image = np.exp(-(offsets**2).sum(axis=0) / width**2)
        return image / image.sum()

    solution, between = dm.solve_grid(bell(0.12), bell(0.2)), bell(0.12 + 0.08 * t)
    plain, smooth = (interpolate(solution, t, smooth=smooth) for smooth in (False, True))
    errors = [np.abs(np.diff(image - between, 2)).sum() for image in (plain, smooth)]
    assert errors[1] < errors[0] / 5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"periodic": True},
        {"cutoff": 1.5},
        {"mass": dm.Partial(0.4)},
        {"mass": dm.Partial(0)},
        {"metric": "greatcircle", "p": 1},
    ],
    ids=str,
)
def test_smoothing_keeps_the_total_and_the_ends(options):
    solution = dm.solve_grid(*map(dm.Grid, random_pair((5, 6), (5, 6))), **options)
    for t in (0, 0.3, 1):
        plain, smooth = (interpolate(solution, t, smooth=smooth) for smooth in (False, True))
        assert smooth.min() >= 0
        assert smooth.sum() == pytest.approx(plain.sum())
        assert t == 0.3 or np.array_equal(plain, smooth)
    with pytest.raises(InputError, match="smooth must be True or False"):
        interpolate(solution, 0.5, smooth="no")


@pytest.mark.parametrize("t", [-0.1, 1.1, np.nan, "half", [0.5]])
def test_a_bad_time_is_refused(t):
    with pytest.raises(InputError, match=r"^t must"):
        interpolate(dm.solve_grid([1, 0], [0, 1]), t)


def test_solutions_without_the_needed_positions_are_refused():
    with pytest.raises(InputError, match="a cost matrix has none"):
        displacement(dm.solve_matrix([[1.0]]))
    with pytest.raises(InputError, match="not ndarray"):
        displacement(np.ones((2, 2)))


def test_a_step_that_wraps_goes_the_short_way():
    source, target = np.zeros((2, 5, 6))
    source[0, 5] = target[3, 1] = 1
    solution = dm.solve_grid(source, target, spacing=(2, 1), periodic=True)
    assert displacement(solution)[0, 5].tolist() == [-4, 2]
    assert np.argwhere(interpolate(solution, 0.5)).tolist() == [[4, 0]]
    corners = interpolate(solution, 0.25)[np.ix_([0, 4], [0, 5])]
    np.testing.assert_allclose(corners, np.full((2, 2), 0.25))


def test_points_that_are_several_periods_apart():
    solution = dm.solve_points([[1, 1]], [[39, 9]], period=(10, None))
    assert displacement(solution).tolist() == [[-2, 8]]


@pytest.mark.parametrize("options", [{"mass": dm.Unbalanced(3)}, {"mass": "equal", "cutoff": 2.5}])
def test_mass_that_is_unmatched_or_beyond_the_cutoff_fades_in_place(options):
    solution = dm.solve_grid([6, 0, 0, 0, 0, 0], [0, 0, 2, 0, 0, 4], **options)
    assert displacement(solution).ravel().tolist() == [2, 0, 0, 0, 0, 0]
    np.testing.assert_allclose(interpolate(solution, 0.25), [3 + 1, 1, 0, 0, 0, 1])


@pytest.mark.parametrize(
    ("metric", "cutoff", "step"),
    [
        ("chebyshev", 0.3, 0.3),
        ("euclidean", 0.4, 0),
        ("euclidean", 0.5, 0.3),
        ("cityblock", 0.5, 0),
    ],
)
def test_the_cutoff_is_in_the_metric_and_a_move_just_as_long_counts(metric, cutoff, step):
    source = np.diag([1, 0, 0, 0])
    solution = dm.solve_grid(source, source[::-1, ::-1], spacing=0.1, metric=metric, cutoff=cutoff)
    np.testing.assert_allclose(displacement(solution)[0, 0], [step, step])


def test_empty_sides():
    solution = dm.solve_grid([0, 0], [0, 4, 8], mass="partial")
    assert displacement(solution).tolist() == [[0], [0]]
    assert interpolate(solution, 0.25).tolist() == [0, 1, 2]
    assert displacement(dm.solve_points([], [[1, 2]], mass="partial")).shape == (0, 2)
