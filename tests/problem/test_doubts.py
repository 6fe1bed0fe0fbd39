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
