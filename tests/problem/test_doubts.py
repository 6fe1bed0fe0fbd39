"""Every entry point gives the warnings of `build`, once, at the caller's line."""

import warnings

import numpy as np
import pytest

import dotmark as dm

PICTURES = np.random.default_rng(0).random((3, 6, 5, 3))


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert {each.filename for each in caught} <= {__file__}
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("call", [lambda x: dm.solve_grid(*x[:2]), dm.pairwise, dm.barycenter])
def test_colour_pictures_are_solved_as_volumes_with_a_warning(call):
    (text,) = warnings_of(lambda: call(PICTURES))
    assert "colour" in text
    assert warnings_of(lambda: call(list(map(dm.Grid, PICTURES)))) == []
    assert warnings_of(lambda: call(PICTURES[:, :3, :3])) == []


def test_a_collection_on_the_sphere_warns_of_coordinates_that_are_not_read():
    xr = pytest.importorskip("xarray")
    maps = [xr.DataArray([x], {"lat": [0], "lon": [0, 5]}) for x in ([1, 0], [0, 1], [1, 1])]
    one = warnings_of(lambda: dm.solve_grid(*maps[:2], metric="greatcircle"))
    assert warnings_of(lambda: dm.pairwise(maps, metric="greatcircle")) == one
    assert "Grid.from_xarray" in one[0]


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        (5e6 + 1000 * np.arange(3), 5e6 + 4 + 1000 * np.arange(3), 1),
        (np.float32([5e6, 5e6 + 10]), np.float32([5e6 + 1, 5e6 + 11]), 1),
        (np.float32([50.1, 50.2]), np.array([50.1, 50.2]), 0),
        (np.float32([50.1, 50.2]).astype(float), np.array([50.1, 50.2]), 0),
        (np.array([0.1, 0.2, 0.3]), np.cumsum([0.1] * 3), 0),
    ],
)
def test_labels_differ_by_more_than_their_rounding(first, second, count):
    xarray = pytest.importorskip("xarray")
    a, b = (xarray.DataArray(np.ones(len(y)), {"y": y}, "y") for y in (first, second))
    assert len(warnings_of(lambda: dm.solve_grid(a, b))) == count
