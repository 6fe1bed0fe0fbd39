"""Writing generated images in the official layout."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dotmark._errors import InputError
from dotmark._files.atomic import atomic_write
from dotmark.benchmark._images.classes import NUMBERS
from dotmark.benchmark._images.generate import generate, origin
from dotmark.benchmark._images.layout import image_file, origin_file


def refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists; choose another folder, or replace it with --force")


def class_files(folder: Path, name: str, size: int) -> list[Path]:
    """The note of origin, then the ten images."""
    files = [origin_file(size), *(image_file(size, number) for number in NUMBERS)]
    return [folder / "Data" / name / file for file in files]


def export_class(folder: Path, name: str, size: int, seed: int) -> None:
    note, *paths = class_files(folder, name, size)
    note.parent.mkdir(parents=True, exist_ok=True)
    images = generate(name, size, seed)
    # In this order, an interrupted run leaves no image under a wrong note, or under none.
    for path in paths:
        path.unlink(missing_ok=True)
    with atomic_write(note) as file:
        file.write(f"{origin(name, seed)}\n".encode())
    for path, image in zip(paths, images, strict=True):
        with atomic_write(path) as file:
            np.savetxt(file, image, fmt="%d", delimiter=",")
