"""Which of a file's arrays is meant, and which part of it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._files.fields.field import Field, Variable
from dotmark._files.options import EITHER, ReadOptions
from dotmark._files.pictures.picture import Picture, plain_numbers, white_of
from dotmark._runtime.memory import require_memory
from dotmark._space.axes import Axis
from dotmark._space.conventions import Dimension, spatial
from dotmark._space.frames import Frame
from dotmark._space.labelled import Index

# The stored values, their mask, the floats made of them, and those again in the caller's process.
_CELL_BYTES = 40
_MOST_LISTED = 30


def chosen_name(shapes: Mapping[str, tuple[int, ...]], wanted: str | None, kind: str) -> str:
    """Without a wish, the only array; or the only one that is more than a list."""
    if not shapes:
        raise InputError(f"it holds no {kind} with numbers")
    if wanted is None:
        for least in (2, 1, 0):
            names = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) >= least]
            if len(names) == 1:
                return names[0]
            if names:
                break
    else:
        names = [wanted] if wanted in shapes else [n for n in shapes if _plain(n) == _plain(wanted)]
        if len(names) == 1:
            return names[0]
    entries = [
        f"{name} ({' × '.join(map(str, shape))})" if shape else name
        for name, shape in shapes.items()
    ]
    listed = ", ".join(entries[:_MOST_LISTED] + ["..."] * (len(entries) > _MOST_LISTED))
    fault = f"it holds several {kind}s" if wanted is None else f"it has no {kind} {wanted!r}"
    raise InputError(f"{fault}; choose with --variable (in Python, variable=) from {listed}")


def _chosen(variables: Mapping[str, Variable], wanted: str | None) -> Variable:
    for name, variable in variables.items() if wanted and wanted not in variables else ():
        names = (*variable.other_names, *[name] * variable.is_auxiliary)
        if _plain(wanted or "") in map(_plain, names):
            return variable
    data = {name: x for name, x in variables.items() if name == wanted or not x.is_auxiliary}
    shapes = {name: variable.shape for name, variable in (data or variables).items()}
    return variables[chosen_name(shapes, wanted, "variable")]


def _plain(name: str) -> str:
    return name.strip("/").replace(", ", ",").casefold()


def chosen_grids(
    variables: Mapping[str, Variable], choice: ReadOptions, expect: Callable[[int], None]
) -> Iterator[tuple[str, Picture]]:
    """Each with its label. `expect` is told the bytes that are about to be read."""
    array, is_placed = _chosen(variables, choice.variable).open(), choice.placed is not False
    dimensions = array.dimensions
    if not all(each.axis.count for each in dimensions):
        raise InputError(
            f"the array is empty: its shape is {tuple(d.axis.count for d in dimensions)}"
        )
    at = {
        (each := _named(dimensions, name)): _position(each, wish)
        for name, wish in choice.select.items()
    }
    steps = (
        None if choice.over is None else _steps([d for d in dimensions if d not in at], choice.over)
    )
    rest = [each for each in dimensions if each not in at and each is not steps]
    grid = spatial(rest, _how_to_select, in_units=is_placed)

    cells = math.prod(each.axis.count for each in grid)
    shape = " × ".join(str(each.axis.count) for each in grid)
    _checks.check_bin_count(f"a grid of {shape}", cells)
    count = 1 if steps is None else steps.axis.count
    require_memory(cells * (_CELL_BYTES + 16 * (count - 1)), f"reading {count * cells:,} cells")
    for position, label in enumerate([""] if steps is None else steps.texts()):
        expect(8 * cells)
        at |= {} if steps is None else {steps: position}
        index = tuple(slice(None) if each in grid else at.get(each, 0) for each in dimensions)
        axes = tuple(each.axis for each in grid)
        plain = Frame(tuple(Axis(axis.count) for axis in axes))
        frame = array.frame(index, axes) if is_placed else plain
        is_ignored = not (is_placed or all(axis.counts_cells for axis in axes))
        picture = replace(_picture(array, index, frame), has_place=is_ignored)
        yield "" if steps is None else f"{steps.name}={label}", picture


def _picture(array: Field, index: Index, frame: Frame) -> Picture:
    """With NaN in the missing cells."""
    stored = array.read(index)
    values = plain_numbers(np.asarray(np.ma.getdata(stored)))
    if np.ma.is_masked(stored):
        values = values.astype(values.dtype if values.dtype.kind == "f" else np.float64)
        values[np.ma.getmaskarray(stored)] = np.nan
    return Picture(values.reshape(frame.shape), array.white or white_of(stored.dtype), frame=frame)


def _how_to_select(name: str) -> str:
    return f"--select {name}=0 (in Python, select={{{name!r}: 0}})"


def _named(dimensions: list[Dimension], name: str) -> Dimension:
    for each in dimensions:
        if each.name == name:
            return each
    raise InputError(f"it has no axis {name!r}, but {', '.join(each.name for each in dimensions)}")


def _position(dimension: Dimension, wish: int | str) -> int:
    count = dimension.axis.count
    if isinstance(wish, int):
        found = [wish % count] * (-count <= wish < count)
    elif wish.startswith(EITHER):
        wish = wish.removeprefix(EITHER)
        labelled = (
            _labelled(dimension, wish)
            if dimension.labels or not dimension.axis.counts_cells
            else []
        )
        found = [int(wish) % count] * (-count <= int(wish) < count) or labelled
        if labelled and labelled != found:
            name = dimension.name
            raise InputError(
                f"{name}={wish} is one position and the label of another: {dimension}; "
                f"write {name}=#{wish} for the position, or {name}=#{labelled[0]} for the label"
            )
    else:
        found = _labelled(dimension, wish)
    if len(found) != 1:
        amount = f"{len(found)} positions" if found else "no position"
        raise InputError(f"{dimension.name}={wish} is {amount}: {dimension}")
    return found[0]


def _labelled(dimension: Dimension, wish: str) -> list[int]:
    texts = list(enumerate(dimension.texts()))
    found = [k for k, text in texts if text in (wish, f"{wish}.0")]
    if found or not re.match(r"\d{4}", wish):
        return found
    # A date may leave out its day or its time.
    starts = tuple(wish.replace(" ", "T") + mark for mark in "-T:")
    return [k for k, text in texts if f"{text}:".startswith(starts)]


def _steps(dimensions: list[Dimension], name: str) -> Dimension:
    if name:
        return _named(dimensions, name)
    steps = [each for each in dimensions if each.is_steps]
    steps = [each for each in steps if each.axis.count > 1] or steps[:1]
    if len(steps) != 1:
        raise InputError(
            "one file is compared with itself along its time axis, and it has no single one among "
            f"{', '.join(each.name for each in dimensions)}; "
            "name one with --over (in Python, over=)"
        )
    return steps[0]
