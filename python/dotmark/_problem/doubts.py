"""Warnings for input that is taken as it is, though it was probably meant otherwise."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dotmark._problem.options import Options
from dotmark._space.cloud import Cloud
from dotmark._space.conventions import is_longitude_first

#: Takes the text of a warning.
Warn = Callable[[str], object]

#: These have no labels.
PLAIN = frozenset({np.ndarray, list, type(None)})
# Labels that are further apart than this share of their step differ, however they were rounded.
_MOST_OF_A_STEP = 0.01
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def warn_caller(text: str) -> None:
    """At the line that called this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, stacklevel=level)


def of_grids(source: object, target: object, options: Options) -> Iterator[str]:
    first, second = _labels(source), _labels(target)
    dims = getattr(source, "dims", None), getattr(target, "dims", None)
    is_transposed = all(dims) and dims[0] != dims[1] and set(dims[0] or ()) == set(dims[1] or ())
    if first and second and (is_transposed or any(map(_differ, first, second))):
        remedy = (
            "place each with Grid.from_xarray" if all(dims) else "align them, or use solve_points"
        )
        yield _disagreement("source", "target", remedy)
    if options.radius and any(dims):
        yield "the coordinates of a DataArray are not read; place it with Grid.from_xarray"


def of_shapes(shapes: tuple[tuple[int, ...], ...]) -> Iterator[str]:
    """For arrays that the caller has not placed in any way."""
    depth = shapes[0][-1]
    if depth in (3, 4) and all(x[2:] == (depth,) and max(x) > depth for x in shapes):
        yield (
            f"arrays with a last axis of {depth}, as colour pictures have, are solved as volumes; "
            "for pictures take one channel or their sum, and for volumes pass a Grid"
        )


def of_clouds(source: Cloud, target: Cloud, options: Options) -> Iterator[str]:
    """Headings in another order; masses in another order than their points or each other."""
    x, a, y, b = source.points, source.masses, target.points, target.masses
    if is_shuffled(_axis(x, 1), _axis(y, 1)):
        yield _disagreement("the columns of x", "those of y", "select them in one order")
    for name, points, masses in (("x", x, a), ("y", y, b)):
        if is_shuffled(_axis(points, 0), _axis(masses, 0)):
            yield _disagreement(name, "its masses")
        if options.radius and is_longitude_first(list(getattr(points, "columns", ()))):
            yield "the first column is taken for the latitude, whatever its heading; swap them"
    if is_shuffled(_axis(a, 0), _axis(b, 0)) and np.array_equal(x, y):
        yield _disagreement("source", "target")


def of_matrix(cost: object, source: object, target: object) -> Iterator[str]:
    sides = _axis(source, 0), _axis(target, 0)
    if _labels(cost) is None and is_shuffled(*sides):
        yield _disagreement("source", "target")
    for number, name in enumerate(("source", "target")):
        if is_shuffled(_axis(cost, number), sides[number]):
            yield _disagreement("cost", name)


def labels_of_bins(ground: object) -> tuple[Any, Any]:
    """Of the rows and the columns of a table, where it has any."""
    return _axis(ground, 0), _axis(ground, 1)


def has_labels(array: object) -> bool:
    """Whether it is one of pandas or xarray."""
    return hasattr(array, "iloc") or (hasattr(array, "dims") and hasattr(array, "indexes"))


def _labels(array: Any) -> list[Any] | None:
    """For each axis of a pandas or xarray object, its index if it has one."""
    if not has_labels(array):
        return None
    indexes = array.axes if hasattr(array, "iloc") else map(array.indexes.get, array.dims)
    return [None if index is None else np.asarray(index) for index in indexes]


def _axis(array: object, number: int) -> Any:
    labels = _labels(array) or []
    return labels[number] if number < len(labels) else None


def _differ(first: Any, second: Any) -> bool:
    """Where both have a label."""
    if first is None or second is None:
        return False
    first, second = first[: len(second)], second[: len(first)]
    if first.dtype.kind == second.dtype.kind == "f":
        return not np.allclose(first, second, 0, _rounding(first, second), equal_nan=True)
    return bool(first.tolist() != second.tolist())


def _rounding(*labels: Any) -> float:
    """By how much two lists of the same floats may differ. They may once have been single."""
    largest = max(float(np.abs(x).max(initial=0, where=np.isfinite(x))) for x in labels)
    with np.errstate(all="ignore"):
        step = np.abs(np.diff(labels[0].astype(np.float64))).min(initial=np.inf)
        were_single = any((x == x.astype(np.float32)).all() and (x % 1).any() for x in labels)
    share = 2.0**-22 if were_single or min(x.itemsize for x in labels) < 8 else 2.0**-40
    return float(np.fmin(share * largest, _MOST_OF_A_STEP * step))


def is_shuffled(first: Any, second: Any) -> bool:
    return _differ(first, second) and set(first.tolist()) == set(second.tolist())


def _disagreement(first: str, second: str, remedy: str = "align them") -> str:
    return (
        f"the labels of {first} and {second} disagree, and they are compared by position; {remedy}"
    )
