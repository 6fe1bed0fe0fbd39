"""Where the images of a study come from: files, or the generator."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark.benchmark._images.classes import CLASSES, NUMBERS
from dotmark.benchmark._images.generate import generate, origin
from dotmark.benchmark._images.layout import Archive


def digest(image: Integers) -> str:
    """Identifies an image by its values. The prefix keeps pandas from reading it as a number."""
    return "sha256:" + hashlib.sha256(image.astype("<i8").tobytes()).hexdigest()[:16]


class GeneratedData:
    path = None
    classes = CLASSES
    # The others need an optional package.
    default_classes = CLASSES[:8]

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._classes: dict[tuple[str, int], Integers] = {}

    def numbers(self, name: str, size: int) -> list[int]:
        return list(NUMBERS)

    def image(self, name: str, size: int, number: int) -> Integers:
        if (name, size) not in self._classes:
            self._classes[name, size] = generate(name, size, self.seed)
        image: Integers = self._classes[name, size][NUMBERS.index(number)]
        return image

    def origin(self, name: str, size: int) -> str:
        return origin(name, self.seed)


class StoredData:
    seed = None

    def __init__(self, path: Path) -> None:
        self._archive = Archive(path)
        self.path = str(path.resolve())
        self.classes = self.default_classes = tuple(self._archive.classes)
        self._images: dict[tuple[str, int, int], Integers] = {}

    def passed_over(self) -> Iterator[str]:
        return self._archive.passed_over()

    def sizes(self, name: str) -> list[int]:
        return self._archive.sizes(name)

    def numbers(self, name: str, size: int) -> list[int]:
        if numbers := self._archive.numbers(name, size):
            return numbers
        raise InputError(self._archive.lacks(name, size))

    def image(self, name: str, size: int, number: int) -> Integers:
        if (name, size, number) not in self._images:
            self._images[name, size, number] = self._archive.image(name, size, number)
        return self._images[name, size, number]

    def origin(self, name: str, size: int) -> str | None:
        return self._archive.origin(name, size)


Data = GeneratedData | StoredData


def require_same_images(data: Data, digests: dict[tuple[str, int, int], str]) -> None:
    """Raise unless `data` has every image that `digests` lists."""
    for (name, size, number), expected in digests.items():
        if number not in data.numbers(name, size):
            raise InputError(f"image {number} of {name} at size {size} is missing")
        if digest(data.image(name, size, number)) != expected:
            raise InputError(f"image {number} of {name} at size {size} is a different one")
