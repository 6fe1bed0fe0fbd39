"""Making sure, before the work starts, that its results can be written and destroy nothing."""

import codecs
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import combinations
from pathlib import Path

from dotmark._errors import InputError
from dotmark._files.atomic import check_writable, is_open_stream
from dotmark._files.formats import NPZ, Family
from dotmark._files.options import ReadOptions
from dotmark._files.read import read_members
from dotmark._files.source import format_in
from dotmark._runtime.control import Control
from dotmark._runtime.stopping import in_time


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str]) -> None:
    """Each output can be written, and replaces no input or other output."""
    paths = [path for path in outputs if path is not None]
    for first, second in combinations(paths, 2):
        if first.resolve() == second.resolve():
            raise InputError(f"{first} is given for two outputs")
    for source in inputs:
        if any(path.is_file() and os.path.samefile(path, source) for path in paths):
            raise InputError(f"{source} is an input, and would be overwritten by an output")
    for path in paths:
        check_writable(path)


def spare_images(output: Path | None, control: Control, remedy: str = "remove it") -> None:
    """With the output's name forgotten, `-o *.png` would take the first image for it."""
    if output is None or not output.is_file() or is_open_stream(output):
        return
    with output.open("rb") as file:
        is_ours = file.read(16).removeprefix(codecs.BOM_UTF8).startswith((b'"",', b'"query",'))
    # A saved plan is an .npz too.
    kind = format_in(output) or NPZ
    is_image = kind is not NPZ and kind.family in (Family.FIELDS, Family.WORKBOOK)
    if not (is_image or is_ours):
        with suppress(InputError):
            members = in_time(partial(read_members, output, ReadOptions(gaps=True)), control)
            is_image = members[0].contents.values.size > 1
    if is_image:
        raise FileExistsError(f"{output} holds an image; {remedy}, or name another output")
