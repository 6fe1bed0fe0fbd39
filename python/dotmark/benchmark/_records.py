"""The result format: one JSON object per line, each a complete account of one solve.

Stored results must open in every later release. So a field is never removed or given another
meaning, a new field has a default, and readers pass over fields that they do not know.
"""

import json
import math
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from dotmark._errors import InputError
from dotmark.benchmark._images.classes import is_folder_name

FORMAT = 1
_OPENING = b'{"format": '

Status = Literal["ok", "wrong", "unverified", "timeout", "memory", "crash", "error", "refused"]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a solve went."""

    status: Status
    message: str = ""
    seconds: float | None = None
    cost: float | None = None
    exact_cost: str | None = None
    approximate: bool = False
    relative_error: float | None = None
    precision_error: float | None = None
    iterations: int | None = None
    rounds: int | None = None
    neighbourhood: float | None = None
    machine: str = ""
    versions: str = ""


class Trial(NamedTuple):
    """What is solved, and by which method. A file holds each trial at most once."""

    image_class: str
    size: int
    source: int
    target: int
    p: float
    method: str

    def __str__(self) -> str:
        return f"{self.method} on {self.image_class} {self.size}, {self.source}-{self.target}"


@dataclass(frozen=True, kw_only=True)
class Record(Outcome):
    image_class: str
    size: int
    source: int
    target: int
    p: float
    method: str
    time_limit: float
    memory_limit: float
    data_path: str | None
    seed: int | None
    origin: str | None
    source_digest: str
    target_digest: str
    finished: str

    @property
    def trial(self) -> Trial:
        return Trial(self.image_class, self.size, self.source, self.target, self.p, self.method)

    def line(self) -> bytes:
        values = {"format": FORMAT, **self.trial._asdict(), **asdict(self)}
        return json.dumps(values, allow_nan=False).encode() + b"\n"


def image_digests(records: list[Record]) -> dict[tuple[str, int, int], str]:
    """The digest of each image used, by class, size and number."""
    digests: dict[tuple[str, int, int], str] = {}
    for record in records:
        images = (record.source, record.source_digest), (record.target, record.target_digest)
        for number, digest in images:
            if digests.setdefault((record.image_class, record.size, number), digest) != digest:
                raise InputError(
                    f"the results come from different data: they have two images {number} of "
                    f"{record.image_class} at size {record.size}"
                )
    return digests


def parse(content: bytes, path: Path) -> tuple[list[Record], int]:
    """The records in `content`, and the length left without a last line that was cut short."""
    *lines, tail = content.split(b"\n")
    length = len(content)
    if _is_torn(tail):
        length -= len(tail)
    else:
        lines.append(tail)

    records: dict[Trial, Record] = {}
    for number, line in enumerate(lines, 1):
        if line.strip():
            record = _record(line, f"{path}, line {number}")
            if records.setdefault(record.trial, record) is not record:
                raise InputError(f"{path}, line {number} repeats the result of {record.trial}")
    return list(records.values()), length


def _is_torn(tail: bytes) -> bool:
    try:
        json.loads(tail)
    except (ValueError, RecursionError):
        return _OPENING.startswith(tail[: len(_OPENING)])
    return False


def _record(line: bytes, place: str) -> Record:
    try:
        values = json.loads(line)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict) or type(values.get("format")) is not int:
        raise InputError(f"{place} is not a result of dotmark bench")
    if values["format"] != FORMAT:
        raise InputError(
            f"{place} has format {values['format']}, and this release reads format {FORMAT}; "
            "upgrade dotmark"
        )

    known = {}
    for field in fields(Record):
        if field.name in values:
            known[field.name] = value = values[field.name]
            if not _fits(value, field.type):
                raise InputError(f"{place}: {field.name} cannot be {value!r:.60}")
        elif field.default is MISSING:
            raise InputError(f"{place} lacks the field {field.name}")
    record = Record(**known)
    if not is_folder_name(record.image_class):
        raise InputError(f"{place}: image_class cannot be {record.image_class!r:.60}")
    if record.status == "ok" and (record.seconds is None or record.seconds < 0):
        raise InputError(f"{place}: seconds cannot be {record.seconds} when the status is ok")
    return record


def _fits(value: object, kind: Any) -> bool:
    if get_origin(kind) is Literal:
        return value in get_args(kind)
    if options := get_args(kind):
        return any(_fits(value, option) for option in options)
    if kind is float:
        return type(value) is int or (type(value) is float and math.isfinite(value))
    return type(value) is kind
