"""Barycentres, against the LP over the image and all its plans."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.optimize import linprog

import dotmark as dm
from draws import SEEDS, masses
from oracle import cells, lp_cost, point_costs, shares


def lp_barycenter(cost, images, weights):
    """The variables are the plans, and last the image."""
    size, count = len(cost), len(images)
    rows = sparse.kron(sparse.eye(count), sparse.kron(sparse.eye(size), np.ones(size)))
    columns = sparse.kron(sparse.eye(count), sparse.kron(np.ones(size), sparse.eye(size)))
    own = sparse.kron(np.ones((count, 1)), sparse.eye(size))
    result = linprog(
        np.append(np.outer(shares(weights), cost), np.zeros(size)),
        A_eq=sparse.bmat([[rows, -own], [columns, None]]),
        b_eq=1000 * np.concatenate([np.zeros(count * size), *map(shares, images)]),
    )
    return result.fun / 1000


def discs(size=48):
    i, j = np.indices((size, size)) / size
    spots = (0.2, 0.2, 0.1), (0.8, 0.3, 0.15), (0.5, 0.8, 0.17)
    return [np.hypot(i - x, j - y) < radius for x, y, radius in spots]


@given(SEEDS)
def test_the_bound_and_the_cost_bracket_the_optimum(seed):
    rng = np.random.default_rng(seed)
    shape = [(9,), (4, 5), (1, 6), (5, 5), (2, 3, 3)][rng.integers(5)]
    images = [masses(rng, shape) ** rng.choice([1, 4]) for _ in range(rng.integers(1, 5))]
    weights, periodic = masses(rng, len(images)), rng.random(len(shape)) < 0.2
    spacing = [1, 0.1, rng.uniform(0.5, 2, len(shape))][rng.integers(3)]
    result = dm.barycenter(images, weights, spacing=spacing, periodic=periodic)

    places, periods = cells(shape, spacing), np.where(periodic, np.multiply(shape, spacing), np.inf)
    cost = point_costs(places, places, periods=periods)
    optimum = lp_barycenter(cost, images, weights)
    assert result.lower_bound - 1e-9 <= optimum <= result.cost + 1e-9
    exact = shares(weights) @ [lp_cost(cost, result.masses, image) for image in images]
    assert result.cost == pytest.approx(exact, abs=1e-9)
    assert (result.masses.shape, result.masses.sum()) == (shape, pytest.approx(1))
    assert result.verify().bracketed


@pytest.mark.parametrize("threads", [1, 2])
def test_shapes_settle_within_a_fifth_of_a_pixel(threads):
    result = dm.barycenter(discs(), [2, 1, 1], threads=threads)
    assert result.cost - result.lower_bound < 0.2
    assert result.verify().gap == pytest.approx(result.cost - result.lower_bound)
    centre = shares(result.masses) @ cells((48, 48)) / 48
    np.testing.assert_allclose(centre, [0.425, 0.375], atol=0.003)
    # One disc with the mean radius, not three faint ones.
    assert (result.masses > result.masses.max() / 2).sum() == pytest.approx(
        np.pi * 6.24**2, rel=0.15
    )


def test_a_point_can_spread():
    point, wide = np.zeros((2, 33, 33))
    point[16, 16], wide[:] = 1, 1
    inside = dm.barycenter([point, wide]).masses[9:24, 9:24]
    assert inside.max() < 1.3 * inside.min()


def test_whole_shifts_and_single_images_are_exact():
    image = np.pad(np.random.default_rng(0).integers(1, 9, (4, 4)), 4)
    middle = dm.barycenter([np.roll(image, -2, 0), np.roll(image, 4, 0)], [2, 1])
    np.testing.assert_allclose(middle.masses, image / image.sum(), atol=1e-15)
    assert middle.cost == pytest.approx(8)
    alone = dm.barycenter([image, image.T], [1, 0])
    assert (alone.cost, alone.lower_bound, alone.iterations) == (pytest.approx(0), 0, 1)


def test_a_wrapped_axis_meets_the_short_way():
    ends = np.eye(12)[[1, 9]]
    assert dm.barycenter(ends, periodic=True).cost == 4
    assert dm.barycenter(ends, periodic=True).masses.argmax() == 11


def test_the_check_can_fail():
    result = pickle.loads(pickle.dumps(dm.barycenter(discs(16))))
    assert result.verify()
    assert not replace(result, lower_bound=result.lower_bound + 1e-6).verify()
    assert not replace(result, cost=result.cost - 1e-6).verify()
    assert not replace(result, masses=result.masses[::-1]).verify()
    result._potentials[0][1][:] += 1
    assert not replace(result, lower_bound=result.lower_bound + 1e-6).verify()


def test_grids_files_gaps_and_a_start(tmp_path):
    images = np.array(discs(16), float)
    plain = dm.barycenter(images, spacing=(2, 3))
    for k, image in enumerate(images):
        np.save(tmp_path / f"{k}.npy", image)
    assert dm.barycenter(sorted(tmp_path.iterdir()), spacing=(2, 3)).cost == plain.cost
    assert dm.barycenter([dm.Grid(image, (-2, 3), 7) for image in images]).cost == plain.cost
    gaps = np.where(images > 0, images, np.nan)
    assert dm.barycenter(gaps, spacing=(2, 3), missing="empty").cost == plain.cost
    again = dm.barycenter(images, spacing=(2, 3), start=plain)
    assert plain.lower_bound <= again.cost <= plain.cost * (1 + 1e-12)


@pytest.mark.parametrize(
    ("grids", "options", "message"),
    [
        ([], {}, "grids is empty"),
        ([[1, 2], [1, 2, 3]], {}, r"grids\[0\] has shape \(2,\), and grids\[1\] has \(3,\)"),
        ([[1, 2], [0, 0]], {}, r"grids\[1\] has no mass"),
        ([[1, np.nan]], {}, "missing='empty'"),
        ([[1, 2]], {"missing": "barrier"}, "not missing='barrier'"),
        ([[1, 2]], {"weights": [1, 1]}, "there are 1 grids"),
        ([[1], [1]], {"weights": [1, -1]}, r"weights\[1\]"),
        ([[1], [1]], {"weights": [0, 0]}, "weights has no mass"),
        ([dm.Grid([1, 2]), dm.Grid([1, 2], origin=1)], {}, "not in the same place"),
        ([dm.Grid([1, 2])], {"spacing": 2}, "spacing has no meaning"),
        ([[1, 2]], {"start": [1, 2]}, "start must be an earlier Barycenter"),
    ],
)
def test_bad_input_is_named(grids, options, message):
    with pytest.raises(dm.InputError, match=message):
        dm.barycenter(grids, **options)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_time_limit_is_for_the_whole_call(threads):
    images = np.random.default_rng(0).random((3, 300, 300)) ** 8
    with pytest.raises(dm.TimeLimitError, match=r"time_limit of 0\.05 s"):
        dm.barycenter(images, time_limit=0.05, threads=threads)


def test_progress_names_the_round(capfd):
    dm.barycenter(discs(8), progress=True, threads=2)
    assert "round " in capfd.readouterr().err


def test_on_a_circle_the_mass_finds_the_best_side_to_meet_on():
    result = dm.barycenter(np.eye(32)[[9, 24, 0]], periodic=True)
    assert result.cost == pytest.approx(145 / 3, abs=0.25)


def test_grids_may_have_their_axes_reversed():
    first, second = discs(12)[:2]
    flipped = dm.Grid(second[::-1], (-1, 1), (11, 0))
    assert dm.barycenter([dm.Grid(first), flipped]).cost == dm.barycenter([first, second]).cost
