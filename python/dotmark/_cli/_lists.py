"""Command-line options that take lists, written with commas or by repeating the option."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from dotmark._errors import InputError
from dotmark.benchmark._images.classes import NUMBERS, class_name
from dotmark.benchmark._text import printable

RESULTS = "dotmark-results.jsonl"

_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_ALL_PAIRS = len(NUMBERS) * (len(NUMBERS) - 1) // 2


def _option(name: str, read: Callable[[list[str]], object], help: str) -> _Decorator:
    def callback(_context: click.Context, _option: click.Parameter, texts: list[str]) -> object:
        try:
            return read([item.strip() for text in texts for item in text.split(",")])
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    return click.option(name, multiple=True, metavar="LIST", callback=callback, help=help)


def listing(name: str, read: Callable[[str], object], help: str) -> _Decorator:
    return _option(name, lambda items: list(dict.fromkeys(map(read, items))), help)


def classes(default: str) -> _Decorator:
    """The names stay as typed until the data is known, and then go through `read_classes`."""
    help = f"Classes by name, or all.  [default: {default}]"
    return click.option("--classes", "class_texts", multiple=True, metavar="LIST", help=help)


def read_classes(texts: Sequence[str], offered: Sequence[str]) -> list[str]:
    items: list[str] = []
    for text in texts:
        # A folder's name may hold commas, and spaces at its ends.
        items += [text] if text in offered else map(str.strip, text.split(","))
    if items == ["all"]:
        return list(offered)
    try:
        return list(dict.fromkeys(class_name("each class", item, offered) for item in items))
    except InputError as error:
        raise click.BadParameter(printable(str(error)), param_hint="'--classes'") from None


def sizes(default: str) -> _Decorator:
    def read(item: str) -> int:
        if not re.fullmatch(r"[1-9][0-9]{0,8}", item):
            raise InputError(f"{item!r:.60} is not an image side in pixels, such as 32")
        return int(item)

    return listing("--sizes", read, f"Image sides in pixels.  [default: {default}]")


def _read_pairs(items: list[str]) -> int | list[tuple[int, int]]:
    match items or ["2"]:
        case ["all"]:
            return _ALL_PAIRS
        case [count] if re.fullmatch(r"[0-9]{1,2}", count) and 1 <= int(count) <= _ALL_PAIRS:
            return int(count)
    return list(dict.fromkeys(map(_read_pair, items)))


def _read_pair(item: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{4})-([0-9]{4})", item)
    if not match or int(match[1]) not in NUMBERS or int(match[2]) not in NUMBERS:
        raise InputError(
            f"{item!r:.60} is not all, a count from 1 to {_ALL_PAIRS}, or a pair of the images "
            f"{NUMBERS[0]} to {NUMBERS[-1]} such as 1001-1002"
        )
    return int(match[1]), int(match[2])


pairs = _option(
    "--pairs",
    _read_pairs,
    "Pairs in each class: all, how many, or which, as 1001-1002,1003-1007.  [default: 2]",
)
