"""The published optimal costs. A sample by default; set DOTMARK_ALL=1 for every row."""

import csv
import os
from functools import cache

import numpy as np
import pytest

import dotmark as dm
from oracle import RUST

EVERY_ROW = bool(os.environ.get("DOTMARK_ALL"))


@cache
def image(folder, name, size, number):
    return np.loadtxt(folder / "Data" / name / f"data{size}_{number}.csv", np.int64, delimiter=",")


def rows(folder, file, size, sample, keep=lambda row: True):
    """About `sample` rows of this size, evenly spread, each with its two images."""
    with (folder / file).open() as lines:
        found = [row for row in csv.DictReader(lines) if int(row["size"]) == size and keep(row)]
    assert found
    for row in found if EVERY_ROW else found[:: max(1, len(found) // sample) | 1]:
        yield row, [image(folder, row["class"], size, row[side]) for side in ("source", "target")]


def first_pair(row):
    return (row["source"], row["target"]) == ("1001", "1002")


def assert_exact(row, images, method="auto"):
    solution = dm.solve_grid(*images, mass="equal", method=method)
    assert solution.exact_cost == solution.cost == int(row["cost"]), row
    assert solution.verify().optimal, row


@pytest.mark.parametrize(("size", "sample"), [(32, 450), (64, 90), (128, 20), (256, 10), (512, 2)])
def test_costs_to_the_last_digit(dotmark_data, size, sample):
    for row, images in rows(dotmark_data, "costs.csv", size, sample):
        assert_exact(row, images)


@pytest.mark.parametrize("method", RUST)
def test_each_method_at_32(dotmark_data, method):
    for row, images in rows(dotmark_data, "costs.csv", 32, 10):
        assert_exact(row, images, method)


@pytest.mark.parametrize("method", RUST if EVERY_ROW else ["shielding"])
def test_each_method_at_64(dotmark_data, method):
    for row, images in rows(dotmark_data, "costs.csv", 64, 2, first_pair):
        assert_exact(row, images, method)


def test_other_metrics_and_exponents(dotmark_data):
    for row, images in rows(dotmark_data, "costs_other.csv", 32, 50):
        solution = dm.solve_grid(*images, metric=row["metric"], p=float(row["p"]))
        assert solution.cost == pytest.approx(float(row["cost"]), rel=1e-8), row
        assert solution.verify().optimal, row


@pytest.mark.parametrize(("name", "published"), [("WhiteNoise", 3.9), ("CauchyDensity", 16.6)])
def test_shielding_takes_about_the_published_rounds(dotmark_data, name, published):
    pairs = rows(dotmark_data, "costs.csv", 32, 45, lambda row: row["class"] == name)
    rounds = [dm.solve_grid(*images, method="shielding").details["rounds"] for _, images in pairs]
    assert np.mean(rounds) == pytest.approx(published, rel=0.15)
