"""The official layout, `Data/<Class>/data<size>_<number>.csv`, in a folder or a zip file.

Generated images have a file `origin<size>.txt` beside them, which says that they are.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

import numpy as np

from dotmark import _checks
from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._memory import require_memory
from dotmark.benchmark._images.classes import CLASSES, NUMBERS, class_name

# A class folder lies at most this far down: <download>/DOTmark_1.0/Data/<Class>.
_DEPTH = 3
# No honest file needs more, and a zip file can unpack to any length.
_BYTES_PER_PIXEL = 64


def image_file(size: int, number: int) -> str:
    return f"data{size}_{number}.csv"


def origin_file(size: int) -> str:
    return f"origin{size}.txt"


def load(
    path: str | os.PathLike[str], name: str, size: int, *, numbers: Iterable[int] | None = None
) -> Integers:
    """The images of the class `name` in the official folder or zip file at `path`.

    The result is an int64 array of shape `(count, size, size)` whose element `i` is image
    `1001 + i`; `count` is below 10 if the last images are not there. If an earlier one is
    missing, choose among the rest with `numbers`, such as `[1002, 1007]`.
    """
    name = class_name("name", name)
    size = _checks.positive_integer("size", size)
    archive = Archive(path)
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
        self._members: dict[tuple[str, str], list[str]] = {}
        for member in self._zip_members() if self._zipped else self._folder_members():
            parts = PurePosixPath(member.replace("\\", "/")).parts
            if len(parts) > 1 and parts[-2] in CLASSES:
                self._members.setdefault((parts[-2], parts[-1]), []).append(member)
        if not any(map(self.sizes, CLASSES)):
            raise InputError(
                f"{self.path} holds no DOTmark images, such as Data/WhiteNoise/data32_1001.csv"
            )

    def sizes(self, name: str) -> list[int]:
        files = (file for folder, file in self._members if folder == name)
        matches = (re.fullmatch(r"data(\d+)_\d+\.csv", file) for file in files)
        return sorted({int(match[1]) for match in matches if match})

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

    def _folder_members(self) -> Iterator[str]:
        """The files of the class folders nearest to the top."""
        level = [self.path.resolve()]
        for _ in range(_DEPTH + 1):
            if found := [folder for folder in level if folder.name in CLASSES]:
                yield from (str(file) for folder in found for file in folder.iterdir())
                return
            level = [
                inner for folder in level for inner in folder.glob("*") if os.path.isdir(inner)
            ]

    def _zip_members(self) -> list[str]:
        import zipfile

        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.namelist()
        except FileNotFoundError:
            raise InputError(f"{self.path} does not exist") from None
        except zipfile.BadZipFile:
            raise InputError(f"{self.path} is neither a folder nor a whole zip file") from None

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
            with open(member, "rb") as stream:
                content = stream.read(limit + 1)
        if len(content) > limit:
            raise InputError(f"{name}/{file} in {self.path} is too long to be what its name says")
        return content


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
