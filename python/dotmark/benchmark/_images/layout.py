"""The official layout, `Data/<Class>/data<size>_<number>.csv`, in a folder or a zip file.

Any folder that holds files so named is a class, whatever its own name.
Generated images have a file `origin<size>.txt` beside them, which says that they are.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from dotmark import _checks
from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._runtime.memory import require_memory
from dotmark.benchmark._images.classes import NUMBERS, class_name, in_order, is_folder_name
from dotmark.benchmark._images.listing import Folder, folders_in_zip, folders_on_disk

# No honest file needs more, and a zip file can unpack to any length.
_BYTES_PER_PIXEL = 64
_IMAGE_FILE = re.compile(rf"data([1-9][0-9]{{0,8}})_(?:{'|'.join(map(str, NUMBERS))})\.csv")
_NAMING = f"images are named data<size>_<number>.csv, with numbers {NUMBERS[0]} to {NUMBERS[-1]}"


def image_file(size: int, number: int) -> str:
    return f"data{size}_{number}.csv"


def origin_file(size: int) -> str:
    return f"origin{size}.txt"


def load(
    path: str | os.PathLike[str], name: str, size: int, *, numbers: Iterable[int] | None = None
) -> Integers:
    """The images of the class `name` in the official folder or zip file at `path`.

    `name` is one of `CLASSES`, or the name of a folder of your own that is laid out like theirs.

    The result is an int64 array of shape `(count, size, size)` whose element `i` is image
    `1001 + i`; `count` is below 10 if the last images are not there. If an earlier one is
    missing, choose among the rest with `numbers`, such as `[1002, 1007]`.
    """
    size = _checks.positive_integer("size", size)
    archive = Archive(path)
    name = class_name("name", name, archive.classes)
    present = archive.numbers(name, size)
    if not present:
        raise InputError(archive.lacks(name, size))
    if numbers is None:
        if present != list(NUMBERS[: len(present)]):
            raise InputError(
                f"{archive.path} lacks {name}/{image_file(size, min({*NUMBERS} - {*present}))}, so "
                f"positions would not match image numbers; ask for the rest with numbers={present}"
            )
        numbers = present
    chosen = list(numbers) if isinstance(numbers, Iterable) else []
    if not chosen:
        raise InputError(f"numbers must list some of {present}, not {numbers!r:.60}")
    return np.stack([archive.image(name, size, number) for number in chosen])


class Archive:
    """The files of the class folders at or below a path."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, (str, os.PathLike)):
            raise InputError(f"path must name a folder or a zip file, not {path!r:.60}")
        self.path = Path(path)
        self._zipped = not self.path.is_dir()
        self._folders = list((folders_in_zip if self._zipped else folders_on_disk)(self.path))
        self._members: dict[tuple[str, str], list[str]] = {}
        self._class_folders = list(self._find_classes())
        for folder in self._class_folders:
            for file, members in folder.files.items():
                self._members.setdefault((folder.path.name, file), []).extend(members)
        self.classes = in_order(folder.path.name for folder in self._class_folders)
        if not self.classes:
            raise InputError(
                f"{self.path} holds no DOTmark images, such as Data/WhiteNoise/data32_1001.csv; "
                f"in a class of your own too, {_NAMING}"
            )

    def passed_over(self) -> Iterator[str]:
        """A sentence on each thing among the classes that may have been meant as images."""
        classes = {folder.path for folder in self._class_folders}
        parents = {path.parent for path in classes}
        above = {parent for path in classes for parent in path.parents}
        for path, files in self._folders:
            if path in classes:
                tables = [f for f in files if f.lower().endswith(".csv") and not _is_hidden(f)]
                if strays := [file for file in tables if not _IMAGE_FILE.fullmatch(file)]:
                    more = f" and {len(strays) - 1} more" if strays[1:] else ""
                    yield f"Leaving out {path.name}/{strays[0]}{more}: {_NAMING}."
            elif path.parent in parents and path not in above and not _is_hidden(path.name):
                yield f"Leaving out the folder {path.name}, in which no image was found: {_NAMING}."

    def sizes(self, name: str) -> list[int]:
        files = (file for folder, file in self._members if folder == name)
        return sorted({int(match[1]) for match in map(_IMAGE_FILE.fullmatch, files) if match})

    def numbers(self, name: str, size: int) -> list[int]:
        return [number for number in NUMBERS if (name, image_file(size, number)) in self._members]

    def lacks(self, name: str, size: int) -> str:
        """The message for a class and size of which there is no image."""
        sizes = ", ".join(map(str, self.sizes(name)))
        others = f"it has them at {sizes}" if sizes else "nor at any other"
        return f"{self.path} has no {name} images at size {size}; {others}"

    def origin(self, name: str, size: int) -> str | None:
        """The note that comes with generated images."""
        if (name, origin_file(size)) not in self._members:
            return None
        return self._read(name, origin_file(size), 1 << 16).decode(errors="replace").strip()

    def image(self, name: str, size: int, number: int) -> Integers:
        file = image_file(size, number)
        if (name, file) not in self._members:
            raise InputError(f"{self.path} lacks {name}/{file}")
        require_memory(48 * size**2, f"{name}/{file}")
        content = self._read(name, file, _BYTES_PER_PIXEL * size**2)
        return _parse(f"{name}/{file} in {self.path}", content, size)

    def _find_classes(self) -> Iterator[Folder]:
        """On disk, a class folder hides those of its name that lie further down."""
        depths: dict[str, int] = {}
        for folder in self._folders:
            name, depth = folder.path.name, len(folder.path.parts)
            has_images = is_folder_name(name) and any(map(_IMAGE_FILE.fullmatch, folder.files))
            if has_images and (self._zipped or depths.setdefault(name, depth) == depth):
                yield folder

    def _read(self, name: str, file: str, limit: int) -> bytes:
        import zipfile
        import zlib

        member, *others = self._members[name, file]
        if others:
            raise InputError(f"{self.path} holds both {member} and {others[0]}; keep to one copy")
        if self._zipped:
            try:
                with zipfile.ZipFile(self.path) as archive, archive.open(member) as stream:
                    content = stream.read(limit + 1)
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
                raise InputError(f"{member} in {self.path} cannot be unpacked: {error}") from error
        else:
            try:
                with open(member, "rb") as stream:
                    content = stream.read(limit + 1)
            except OSError as error:
                raise InputError(f"{member} cannot be read: {error.strerror}") from error
        if len(content) > limit:
            raise InputError(f"{name}/{file} in {self.path} is too long to be what its name says")
        return content


def _is_hidden(name: str) -> bool:
    """What tools leave behind, such as .git and __MACOSX."""
    return name.startswith((".", "__"))


def _parse(place: str, content: bytes, size: int) -> Integers:
    """Read the numbers as floats, since R writes 100000 as 1e+05."""
    lines = content.decode("utf-8-sig", errors="replace").rstrip().splitlines()
    if len(lines) != size:
        raise InputError(f"{place} has {len(lines)} rows, not {size}")
    values = np.empty((size, size))
    for row, line in enumerate(lines):
        fields = line.split(",")
        if len(fields) != size:
            raise InputError(f"{place}: row {row + 1} has {len(fields)} columns, not {size}")
        values[row] = [_number(field) for field in fields]
    bad = ~((values >= 0) & (values < 2**53) & (values == np.floor(values)))
    if bad.any():
        row, column = _checks.first_index(bad)
        raise InputError(
            f"{place}: row {row + 1}, column {column + 1} is "
            f"{lines[row].split(',')[column]!r:.40}, not a whole number from 0 to 2^53"
        )
    return values.astype(np.int64)


def _number(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return np.nan
