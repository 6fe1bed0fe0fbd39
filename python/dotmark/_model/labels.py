"""A warning where labelled arrays are read by position, and their labels say otherwise."""

import os
import sys
import warnings
from typing import Any

import numpy as np

from dotmark._model.labelled import is_longitude_first

_PLAIN = frozenset({np.ndarray, list, type(None)})
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def warn_unless_grids_agree(names: tuple[str, str], source: object, target: object) -> bool:
    """Returns whether it warned."""
    first, second = _labels(source), _labels(target)
    if first is None or second is None:
        return False
    dims = getattr(source, "dims", None), getattr(target, "dims", None)
    is_transposed = all(dims) and dims[0] != dims[1] and set(dims[0] or ()) == set(dims[1] or ())
    if is_transposed or any(map(_differ, first, second)):
        remedy = (
            "place each with Grid.from_xarray" if all(dims) else "align them, or use solve_points"
        )
        _warn(*names, remedy)
        return True
    return False


def warn_unless_points_agree(x: object, y: object, source: object, target: object) -> None:
    """Headings in another order; masses in another order than their points or each other."""
    if _are_plain(x, y, source, target):
        return
    if _is_shuffled(_axis(x, 1), _axis(y, 1)):
        _warn("the columns of x", "those of y", "select them in one order")
    for name, points, masses in (("x", x, source), ("y", y, target)):
        if _is_shuffled(_axis(points, 0), _axis(masses, 0)):
            _warn(name, "its masses", "align them")
    if _is_shuffled(_axis(source, 0), _axis(target, 0)) and np.array_equal(x, y):  # type: ignore[arg-type]
        _warn("source", "target", "align them")


def warn_of_labels_on_sphere(*sides: object, are_grids: bool) -> None:
    for side in sides:
        if are_grids and hasattr(side, "dims"):
            _warn_with(
                "the coordinates of a DataArray are not read; place it with Grid.from_xarray"
            )
        elif not are_grids and is_longitude_first(list(getattr(side, "columns", ()))):
            _warn_with(
                "the first column is taken for the latitude, whatever its heading; swap them"
            )


def warn_unless_matrix_agrees(cost: object, source: object, target: object) -> None:
    if _are_plain(source, target):
        return
    sides = _axis(source, 0), _axis(target, 0)
    if _labels(cost) is None and _is_shuffled(*sides):
        _warn("source", "target", "align them")
    for number, name in enumerate(("source", "target")):
        if _is_shuffled(_axis(cost, number), sides[number]):
            _warn("cost", name, "align them")


def _are_plain(*arrays: object) -> bool:
    """A quick test, for the sake of small problems."""
    return _PLAIN.issuperset(map(type, arrays))


def _labels(array: Any) -> list[Any] | None:
    """For each axis of a pandas or xarray object, its index if it has one."""
    if hasattr(array, "iloc"):
        indexes = list(array.axes)
    elif hasattr(array, "dims") and hasattr(array, "indexes"):
        indexes = [array.indexes.get(name) for name in array.dims]
    else:
        return None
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
        return not np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True)
    return bool(first.tolist() != second.tolist())


def _is_shuffled(first: Any, second: Any) -> bool:
    return _differ(first, second) and set(first.tolist()) == set(second.tolist())


def _warn(first: str, second: str, remedy: str) -> None:
    _warn_with(
        f"the labels of {first} and {second} disagree, and they are compared by position; {remedy}"
    )


def _warn_with(text: str) -> None:
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, stacklevel=level)
