"""Strategies for the options that go with every kind of cost."""

import numpy as np
from hypothesis import strategies as st
from scipy import sparse

import dotmark as dm

SEEDS = st.integers(0, 2**32 - 1)


def masses(rng, shape):
    """Counts or reals, with empty bins."""
    values = (
        rng.integers(0, 5, shape)
        if rng.random() < 0.5
        else rng.random(shape).round(rng.integers(1, 17))
    )
    values.flat[rng.integers(values.size)] += 1
    return values


def marginals(rng, a, b, length, p=1):
    """`mass`, `cutoff` and `rtol`, for distances of about this length."""
    most = min(a.sum(), b.sum())
    kinds = ["normalize"] * 3 + [
        "partial",
        dm.Partial(most * 0.625),
        dm.Unbalanced(length**p * rng.choice([0.3, 1, 1e4])),
    ]
    options = {"mass": kinds[rng.integers(len(kinds))]}
    if rng.random() < 0.25:
        options["cutoff"] = length * rng.choice([0.7, 2])
    if rng.random() < 0.2:
        options["rtol"] = 0.05
    return options


def edges(rng, count, *, connected=False):
    """Lengths with ties and zeros, and whether they are directed."""
    ends = rng.integers(count, size=(2, int(count * rng.choice([0.7, 1.5, 4]))))
    if connected or rng.random() < 0.5:
        order = rng.permutation(count)
        ends = np.hstack([ends, [order, np.roll(order, 1)]])
    lengths = rng.uniform(0, 3, ends.shape[1]).round(rng.choice([0, 1, 16]))
    return sparse.csr_array((lengths, ends), shape=(count, count)), bool(rng.random() < 0.4)


def positions(grid):
    return np.stack(np.meshgrid(*grid.coordinates, indexing="ij"), -1).reshape(grid.masses.size, -1)
