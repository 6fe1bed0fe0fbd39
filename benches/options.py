"""Volumes, uneven spacing, unequal mass and wrapped axes: at full size, and beside POT."""

import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import IMAGES, Pair, apart, mean, pair, row, run_parts, table, timed
from peers import agree, emd2
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

import dotmark as dm

CLASSES = ("GRFmoderate", "CauchyDensity", "ClassicImages")
OPTIONS: dict[str, dict[str, Any]] = {
    "none": {},
    "`spacing=(1, 2)`": {"spacing": (1, 2)},
    "`spacing=(0.937, 1.213)`": {"spacing": (0.937, 1.213)},
    "`periodic=True`": {"periodic": True},
    "`cutoff=16`": {"cutoff": 16},
    "`mass=Unbalanced(128)`": {"mass": dm.Unbalanced(128)},
    '`mass="partial"`': {"mass": "partial"},
}


def images(name: str, size: int, options: dict[str, Any]) -> Pair:
    """Where mass may be left, the target is a tenth lighter."""
    a, b = pair(name, size)
    return a, b * 9 // 10 if "mass" in options else b


def fields(size: int) -> Pair:
    noise = np.random.default_rng(0).normal(size=(2, size, size, size))
    smooth = ndimage.gaussian_filter(noise, (0, *[size / 16] * 3))
    a, b = np.exp(smooth / smooth.std())
    return a, b


def brain(millimetres: int) -> Pair:
    """Grey and white matter of the MNI152 template, which comes with nilearn."""
    nibabel, nilearn = map(importlib.import_module, ("nibabel", "nilearn"))
    folder = Path(nilearn.__path__[0], "datasets", "data")
    volumes = []
    for tissue in ("gm", "wm"):
        [path] = folder.glob(f"mni_icbm152_{tissue}_*.nii.gz")
        voxels = nibabel.load(path).dataobj.get_unscaled().astype(np.int64)
        for axis, extent in enumerate(voxels.shape):
            voxels = np.add.reduceat(voxels, np.arange(0, extent, millimetres), axis)
        volumes.append(voxels)
    return volumes[0], volumes[1]


def pot_call(
    a: Any,
    b: Any,
    spacing: Any = 1,
    periodic: bool = False,
    cutoff: float = np.inf,
    mass: Any = "normalize",
) -> Callable[[], float]:
    """POT's exact solver for the same problem, with its matrix ready."""
    import ot

    cost = np.zeros((a.size, b.size))
    for places, step in zip(np.indices(a.shape), np.broadcast_to(spacing, a.ndim), strict=True):
        offsets = np.abs(places.reshape(-1, 1) - places.ravel())
        cost += (step * np.minimum(offsets, len(a) - offsets if periodic else np.inf)) ** 2
    cost, unit = np.minimum(cost, cutoff**2), a.sum()
    if mass == "normalize":
        return partial(emd2, a.ravel() / unit, b.ravel() / b.sum(), cost)
    a, b = a.ravel() / unit, b.ravel() / unit
    if mass == "partial":
        solve = partial(ot.partial.partial_wasserstein2, a, b, cost, numItermax=2**31 - 1)
        return lambda: float(unit * solve())
    # POT has no exact solver for a penalty, so it gets a spare bin on each side.
    padded = np.pad(cost, (0, 1), constant_values=mass.penalty)
    padded[-1, -1] = 0
    return lambda: float(unit * emd2(np.append(a, b.sum()), np.append(b, a.sum()), padded))


def full_size() -> None:
    headings = "W₂, s", "peak MB", "cityblock W₁, s"
    table(f"512², on three classes of {IMAGES}", "option", *headings)

    def figures(name: str, options: dict[str, Any]) -> tuple[float, ...]:
        a, b = images(name, 512, options)
        cityblock = timed(dm.solve_grid, a, b, p=1, metric="cityblock", threads=1, **options)[0]
        return *apart(dm.solve_grid, a, b, **options), cityblock

    rows = {label: [options] * len(CLASSES) for label, options in OPTIONS.items()}
    lighter = (images(name, 512, {"mass": "partial"})[1].sum() for name in CLASSES)
    rows["`mass=Partial(m)`, with m 95% of the lighter side"] = [
        {"mass": dm.Partial(int(0.95 * total))} for total in lighter
    ]
    for label, options in rows.items():
        row(label, *map(mean, zip(*map(figures, CLASSES, options), strict=True)))


def volumes() -> None:
    table("W₂ between volumes", "work", "s", "peak MB")
    for size in (32, 64):
        row(f"smooth fields, {size}³", *apart(dm.solve_grid, *fields(size)))
    row("the same, two threads", *apart(dm.solve_grid, *fields(64), threads=2))
    slices = [volume[::3] for volume in fields(48)]
    row("16 × 48 × 48, thick slices", *apart(dm.solve_grid, *slices, spacing=(5, 0.43, 0.43)))
    for millimetres in (4, 2, 1):
        a, b = brain(millimetres)
        shape = " × ".join(map(str, a.shape))
        row(f"brain at {millimetres} mm, {shape}", *apart(dm.solve_grid, a, b))


def beside_peers() -> None:
    table("Beside POT and SciPy", "work", "peer, s", "dotmark, s", "ratio")

    def contest(what: str, theirs: Callable[[], float], ours: Callable[..., dm.Solution]) -> None:
        (their_seconds, cost), (seconds, solution) = timed(theirs), timed(ours, threads=1)
        agree(solution.cost, cost, what)
        row(what, their_seconds, seconds, their_seconds / seconds)

    contest("smooth fields, 16³", pot_call(*fields(16)), partial(dm.solve_grid, *fields(16)))
    for label, options in list(OPTIONS.items())[1:]:
        a, b = images("ClassicImages", 64, options)
        contest(f"64², {label}", pot_call(a, b, **options), partial(dm.solve_grid, a, b, **options))
    for shape in ((2000, 3000), (300, 10_000)):
        cost = np.random.default_rng(0).random(shape)
        ours = partial(dm.solve_matrix, cost, *map(np.ones, shape), mass="partial")
        contest(f"assignment, {shape[0]:,} × {shape[1]:,}", partial(assigned, cost), ours)


def assigned(cost: Any) -> float:
    return float(cost[linear_sum_assignment(cost)].sum())


if __name__ == "__main__":
    run_parts(__doc__, full_size, volumes, beside_peers)
