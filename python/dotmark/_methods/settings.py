"""Settings objects for the methods that have parameters."""

from dataclasses import dataclass
from typing import ClassVar

from dotmark import _checks, _pickling
from dotmark._errors import InputError

_SHIELDING_NAMES = {
    "network": "shielding",
    "simplex": "shielding-simplex",
    "cplex": "shielding-cplex",
}


@dataclass(frozen=True, kw_only=True)
class _Started:
    multiscale: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.multiscale, bool):
            raise InputError(f"multiscale must be True or False, not {self.multiscale!r}")


@_pickling.by_fields
@dataclass(frozen=True, kw_only=True)
class Simplex(_Started):
    """The transportation simplex. `multiscale` starts it from a refined coarse solution."""

    name: ClassVar[str] = "simplex"


@_pickling.by_fields
@dataclass(frozen=True, kw_only=True)
class Network(_Started):
    """The block-pricing network simplex. `multiscale` starts it from a refined coarse solution."""

    name: ClassVar[str] = "network"


@_pickling.by_fields
@dataclass(frozen=True, kw_only=True)
class Shortlist(_Started):
    """The shortlist method of Gottschlich and Schuhmacher (2014).

    Attributes:
        s: The length of each list. By default 15, and 15 more per doubling of the targets past 400.
        k: A search for a pivot ends once it has found this many candidates. By default `s`.
        p: Or, given one candidate, once it has been through this percentage of the lists.
        multiscale: Start from a refined coarse solution.
    """

    name: ClassVar[str] = "shortlist"
    s: int | None = None
    k: int | None = None
    p: float = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in (("s", self.s), ("k", self.k)):
            if value is not None:
                _checks.positive_integer(name, value)
        if _checks.positive_number("p", self.p) > 100:
            raise InputError(f"p is a percentage, so at most 100, not {self.p}")


@_pickling.by_fields
@dataclass(frozen=True, kw_only=True)
class Shielding(_Started):
    """The shielding method of Schmitzer (2016).

    Attributes:
        solver: What solves each neighbourhood: "network", "simplex" or "cplex".
        multiscale: Start from a refined coarse solution.
    """

    solver: str = "network"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.choice("solver", self.solver, _SHIELDING_NAMES)

    @property
    def name(self) -> str:
        return _SHIELDING_NAMES[self.solver]
