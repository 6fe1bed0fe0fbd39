"""The files of a folder or zip file, by the folder that they lie in."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from dotmark._errors import InputError

# A class folder lies at most this far down: <download>/DOTmark_1.0/Data/<Class>.
_DEPTH = 3


class Folder(NamedTuple):
    path: PurePath
    # By each file's name, the names to open it under. A zip file can hold one name twice.
    files: dict[str, list[str]]


def folders_on_disk(top: Path) -> Iterator[Folder]:
    """`top` and the folders below it, level by level. One that cannot be read has no files."""
    level = [top.resolve()]
    for _ in range(_DEPTH + 1):
        below = []
        for path in level:
            files = {}
            for entry in _entries(path):
                if os.path.isdir(entry):
                    below.append(Path(entry))
                else:
                    files[entry.name] = [entry.path]
            yield Folder(path, files)
        level = below


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError:
        return []


def folders_in_zip(path: Path) -> list[Folder]:
    """The top of a zip file counts as a folder with the file's name, as it would once unpacked."""
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except zipfile.BadZipFile:
        raise InputError(f"{path} is neither a folder nor a whole zip file") from None
    folders: dict[PurePath, dict[str, list[str]]] = {}
    for member in members:
        if not member.endswith(("/", "\\")):
            file = PurePosixPath(path.stem, member.replace("\\", "/").lstrip("/"))
            folders.setdefault(file.parent, {}).setdefault(file.name, []).append(member)
    return [Folder(*item) for item in folders.items()]
