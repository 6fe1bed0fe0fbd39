import csv

import numpy as np
import pytest

from dotmark._errors import TooLargeError
from dotmark._runtime import memory
from dotmark._runtime.control import Control
from dotmark._semidiscrete import Aha, induced_transport

every_method = pytest.mark.parametrize("method", ["newton", "aha", Aha(multiscale=True)], ids=str)


def induce(source, target, method, spacing=(1.0, 1.0)):
    """The plan, checked against both images, and its cost from pixel centres."""
    source, target = source / source.sum(), target / target.sum()
    plan = induced_transport(source, target, spacing, method, Control())
    assert plan.rows.dtype == plan.columns.dtype == np.int64
    assert (plan.mass > 0).all()
    sent = np.bincount(plan.rows, plan.mass, source.size)
    received = np.bincount(plan.columns, plan.mass, target.size)
    assert sent == pytest.approx(source.ravel(), rel=1e-9, abs=0)
    assert np.abs(received - target.ravel()).sum() / 2 == pytest.approx(plan.precision_error)
    assert plan.precision_error <= (1e-6 if method == "newton" else 1e-4)
    assert not received[target.ravel() == 0].any()
    moves = np.subtract(
        np.divmod(plan.rows, source.shape[1]), np.divmod(plan.columns, target.shape[1])
    )
    return plan, plan.mass @ ((moves.T * spacing) ** 2).sum(axis=1)


@every_method
def test_a_shift_by_whole_pixels_is_exact(method):
    blob = np.random.default_rng(0).uniform(1, 2, (5, 4))
    _, cost = induce(np.pad(blob, ((0, 3), (0, 4))), np.pad(blob, ((3, 0), (4, 0))), method, (2, 1))
    assert cost == pytest.approx(6**2 + 4**2, rel=1e-4)


@every_method
@pytest.mark.parametrize(
    "shapes", [((1, 1), (1, 1)), ((1, 7), (6, 1)), ((7, 9), (7, 9)), ((3, 4), (8, 5))], ids=str
)
def test_weights_send_each_pixel_centre_along_the_plan(method, shapes):
    random, spacing = np.random.default_rng(1), (3.0, 0.5)
    source, target = (random.integers(0, 4, shape).astype(float) for shape in shapes)
    source[0, 0] = target[-1, -1] = 1
    plan, _ = induce(source, target, method, spacing)
    assert plan.weights.shape == target.shape
    x, y = (np.argwhere(np.ones(shape)) * spacing for shape in shapes)
    owners = (((x[:, None] - y) ** 2).sum(axis=2) - plan.weights.ravel()).argmin(axis=1)
    entries = set(zip(plan.rows, plan.columns, strict=True))
    assert len(entries) == len(plan.mass)
    assert all((pixel, owners[pixel]) in entries for pixel in np.flatnonzero(source))


def test_a_plan_of_long_thin_cells_is_refused_if_it_does_not_fit(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 50_000_000)
    with pytest.raises(TooLargeError, match="a plan of up to"):
        induce(np.ones((1, 1000)), np.ones((1000, 1)), "newton")


def real_image(folder, name, size, number):
    return np.loadtxt(folder / "Data" / name / f"data{size}_{number}.csv", delimiter=",")


@pytest.mark.parametrize(
    ("name", "paper_pe", "paper_rwe"),
    [("WhiteNoise", 0.3098e-5, 0.031224), ("GRFmoderate", 0.9840e-5, 0.003965)],
)
def test_errors_are_those_of_the_paper(dotmark_data, name, paper_pe, paper_rwe):
    with (dotmark_data / "costs.csv").open() as file:
        exact = {tuple(row[:4]): row[4] for row in csv.reader(file)}
    errors = []
    for first in (1001, 1003):
        source, target = (real_image(dotmark_data, name, 32, k) for k in (first, first + 1))
        plan, cost = induce(source, target, "aha")
        ratio = cost * source.sum() / int(exact[name, "32", str(first), str(first + 1)])
        errors.append((plan.precision_error, ratio**0.5 - 1))
    precision, blur = np.mean(errors, axis=0)
    # The paper gives means over 45 pairs, about which single pairs scatter.
    assert precision <= 2 * paper_pe
    assert blur == pytest.approx(paper_rwe, rel=0.25)


@pytest.mark.parametrize("name", ["Shapes", "MicroscopyImages"])
def test_newton_crosses_the_holes_in_real_images(dotmark_data, name):
    for k in range(1001, 1011):
        source, target = (real_image(dotmark_data, name, 32, n) for n in (k, 2011 - k))
        assert induce(source, target, "newton")[0].iterations < 100
