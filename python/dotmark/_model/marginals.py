"""What the `mass` argument can ask for."""

from dataclasses import dataclass

from dotmark import _checks
from dotmark._errors import InputError

MASS_MODES = ("normalize", "equal", "partial")


@dataclass(frozen=True)
class Unbalanced:
    """Keep the units, and let mass stay unmatched: each unit, on either side, costs `penalty`.

    Example:
        One unit moves by one cell, and two are left.

        >>> dm.solve_grid([3, 0], [0, 1], mass=dm.Unbalanced(10)).cost
        21.0
    """

    penalty: float

    def __post_init__(self) -> None:
        _check_amount("penalty", self.penalty)


@dataclass(frozen=True)
class Partial:
    """Keep the units, and transport exactly the mass `moved`, as cheaply as possible.

    Example:
        >>> dm.solve_grid([1, 1, 0], [0, 0, 5], mass=dm.Partial(1)).cost
        1.0
    """

    moved: float

    def __post_init__(self) -> None:
        _check_amount("moved", self.moved)


Mass = str | Unbalanced | Partial


def _check_amount(name: str, value: object) -> None:
    if _checks.number(name, value) < 0:
        raise InputError(f"{name} must not be negative, but is {value}")


def checked_mass(mass: object) -> Mass:
    if not isinstance(mass, (Unbalanced, Partial)) and not (
        isinstance(mass, str) and mass in MASS_MODES
    ):
        raise InputError(
            f"mass must be one of {', '.join(map(repr, MASS_MODES))}, Unbalanced(penalty) or "
            f"Partial(moved); got {mass!r:.60}"
        )
    return mass


def may_leave_mass(mass: object) -> bool:
    return checked_mass(mass) not in ("normalize", "equal")
