import json
from pathlib import Path

import numpy as np
import pytest


def test_a_saved_plan_saves_steps_and_may_be_replaced(dotmark):
    rng = np.random.default_rng(0)
    a, b = rng.integers(1000, 2000, (2, 48, 48))
    for name, image in {"a": a, "b": b, "next": b + rng.integers(5, size=b.shape)}.items():
        np.save(name, image)
    dotmark("distance", "a.npy", "b.npy", "--plan", "plan.npz", "--threads", "1")
    cold, warm = (
        json.loads(dotmark("distance", "a.npy", "next.npy", "--json", *more).stdout)
        for more in ([], ["--start", "plan.npz", "--plan", "plan.npz"])
    )
    assert warm["exact_cost"] == cold["exact_cost"]
    assert warm["iterations"] < cold["iterations"] / 2
    table = dotmark("pairwise", "a.npy", "next.npy", "--start", "plan.npz").stdout
    assert repr(cold["distance"]) in table


def test_a_plan_of_the_release_is_a_start(dotmark):
    path = Path(__file__).parents[1] / "files/plan_v1.npz"
    for name in "uv":
        np.save(name, np.ones(np.load(path)[name].shape))
    cold = dotmark("distance", "u.npy", "v.npy").stdout
    assert dotmark("distance", "u.npy", "v.npy", "--start", str(path)).stdout == cold


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dotmark_format": 2}, "upgrade dotmark"),
        ({"indices": [99]}, "is damaged"),
        ({"indptr": [0, 1]}, "is damaged"),
        ({"u": "text"}, "is damaged"),
        ({"data": [None]}, "is damaged"),
        ({"u": np.zeros((5, 4))}, "must solve a problem of the same shape"),
        (None, "not a plan that --plan has saved"),
    ],
)
def test_a_bad_plan_is_named(dotmark, change, message):
    dotmark("distance", "a.csv", "b.csv", "--plan", "plan.npz")
    np.savez("bad.npz", **{**np.load("plan.npz"), **(change or {})})
    start = "bad.npz" if change else "c.csv"
    assert message in dotmark("distance", "a.csv", "b.csv", "--start", start, status=1).stderr
