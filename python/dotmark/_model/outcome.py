"""What a method hands back, in the solvers' units."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dotmark._checks import Floats, Integers

Entries = tuple[Integers, Integers, Floats]
NO_ENTRIES: Entries = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)


class Outcome(Protocol):
    """`Units` turns its masses and costs into the caller's."""

    @property
    def iterations(self) -> int: ...
    @property
    def mean_cost(self) -> float: ...
    @property
    def exact_sum(self) -> tuple[int, int] | None: ...
    def entries(self) -> Entries: ...
    def potentials(self) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class StoredOutcome:
    """An outcome held in arrays."""

    iterations: int
    mean_cost: float
    exact_sum: tuple[int, int] | None
    stored_entries: Entries
    stored_potentials: tuple[Floats, Floats]

    @classmethod
    def of(cls, outcome: Outcome) -> "StoredOutcome":
        scalars = outcome.iterations, outcome.mean_cost, outcome.exact_sum
        return cls(*scalars, outcome.entries(), outcome.potentials())

    def entries(self) -> Entries:
        return self.stored_entries

    def potentials(self) -> tuple[Floats, Floats]:
        return self.stored_potentials


#: An outcome, and the figures that go into `Solution.details`. A method that stopped at `rtol` says
#: so under `NEAR`, which does not go there.
Result = tuple[Outcome, dict[str, Any]]
NEAR = "near"
