"""Stored records, arranged for a report."""

from collections import Counter
from collections.abc import Iterable
from pathlib import PureWindowsPath
from typing import Any

from dotmark.benchmark._images.classes import STAND_INS, in_order
from dotmark.benchmark._records import Record
from dotmark.benchmark._text import printable

# The row of a table that covers all classes.
OVERALL = "Overall"


class Results:
    """A selection of records."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.records = list(records)

    def __len__(self) -> int:
        return len(self.records)

    def where(self, **wanted: object) -> "Results":
        return Results(
            record
            for record in self.records
            if all(getattr(record, field) == value for field, value in wanted.items())
        )

    def having(self, field: str) -> "Results":
        return Results(r for r in self.records if getattr(r, field) is not None)

    def values(self, field: str) -> list[Any]:
        return [getattr(record, field) for record in self.having(field).records]

    def distinct(self, field: str) -> list[Any]:
        """In order of first appearance."""
        return list(dict.fromkeys(self.values(field)))

    def pairs(self) -> set[tuple[str, int, int, int]]:
        return {(r.image_class, r.size, r.source, r.target) for r in self.records}

    @property
    def solved(self) -> "Results":
        return self.where(status="ok")

    @property
    def classes(self) -> list[str]:
        return in_order(self.values("image_class"))

    @property
    def sizes(self) -> list[int]:
        return sorted(self.distinct("size"))

    def label(self, name: str) -> str:
        """The name of a class as it is shown, never passing it off as something else."""
        if name in STAND_INS and self.where(image_class=name).having("origin"):
            return f"{name} (stand-in)"
        return f"{name} (class)" if name.strip() == OVERALL else printable(name)

    def tally(self) -> str:
        counts = Counter(self.values("status"))
        return ", ".join(f"{count:,} {status}" for status, count in counts.most_common())

    def facts(self) -> list[tuple[str, str]]:
        """What a reader must know to compare these results with others."""
        data = [self._data(record) for record in self.records]
        limits = [f"{r.time_limit:g} s and {r.memory_limit:g} GB" for r in self.records]
        facts = {
            "Solves": [self.tally()],
            "Images": data,
            "Limits": limits,
            "Machine": self.values("machine"),
            "Versions": [part for text in self.distinct("versions") for part in text.split(", ")],
        }
        return [
            (name, printable("; ".join(filter(None, dict.fromkeys(texts)))))
            for name, texts in facts.items()
        ]

    @staticmethod
    def _data(record: Record) -> str:
        if record.data_path is None:
            return f"generated with seed {record.seed}, not the DOTmark images"
        # This kind of path splits at both kinds of separator, wherever the run took place.
        place = PureWindowsPath(record.data_path).name
        if record.origin is None:
            return f"read from {place}"
        return f"generated, not the DOTmark images, and read from {place}"
