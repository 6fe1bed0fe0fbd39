"""What a worker is given."""

from dataclasses import dataclass

from dotmark._checks import Integers
from dotmark.benchmark._records import Trial


@dataclass(frozen=True)
class Conditions:
    """The limits of every solve, and the folder in which a user's module is looked for first."""

    seconds: float
    gigabytes: float
    folder: str


@dataclass(frozen=True, eq=False)
class Task:
    trial: Trial
    source: Integers
    target: Integers
