"""The options that say which problem is meant. Each is declared and checked here, and only here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from operator import itemgetter
from typing import Any

from dotmark import _checks, _pickling
from dotmark._errors import InputError
from dotmark._ground.sphere import GREAT_CIRCLE, GreatCircle
from dotmark._space.missing import MISSING_MODES, Barrier, Missing

METRICS = "euclidean", "cityblock", "chebyshev", GREAT_CIRCLE
MASS_MODES = "normalize", "equal", "partial"
NEGATIVE_MODES = "refuse", "clip", "cancel"


@_pickling.by_fields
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


@_pickling.by_fields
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


@dataclass(frozen=True, kw_only=True)
class Options:
    """The docstring of `solve_grid` says what each means. Those with a value for each axis are
    checked by the ground, which knows its axes."""

    p: float = 2.0
    metric: str | GreatCircle = "euclidean"
    spacing: Any = 1
    periodic: Any = False
    period: Any = None
    cutoff: float | None = None
    missing: Missing = "refuse"
    density: bool = False
    negative: str = "refuse"
    mass: Mass = "normalize"
    rtol: float = 0.0
    #: Even bins that are too light to change the cost keep to tight pairs, as POT's callers expect.
    all_tight: bool = False

    # These follow from the others.

    #: None unless the metric is one on a sphere.
    radius: float | None = field(init=False)
    penalty: float | None = field(init=False)
    moves_all: bool = field(init=False)
    #: Whether there is a cost beside the ground's, which should stay whole if it is.
    has_threshold: bool = field(init=False)

    @staticmethod
    def among(arguments: Mapping[str, Any]) -> "Options":
        """From the arguments of a call, which may have others too."""
        pick, make, recent = _reader(*arguments)
        values = pick(arguments)
        # A loop over small problems states the same options again and again.
        return (recent if _PLAIN.issuperset(map(type, values)) else make)(*values)

    def __post_init__(self) -> None:
        if not isinstance(self.metric, GreatCircle):
            _checks.choice("metric", self.metric, METRICS)
        if not isinstance(self.missing, Barrier):
            _checks.choice("missing", self.missing, MISSING_MODES)
        _checks.choice("negative", self.negative, NEGATIVE_MODES)
        mass, is_cut = self.mass, not _checks.is_unlimited(self.cutoff)
        if not (mass in MASS_MODES if isinstance(mass, str) else isinstance(mass, Mass)):
            raise InputError(
                f"mass must be one of {', '.join(map(repr, MASS_MODES))}, Unbalanced(penalty) or "
                f"Partial(moved); got {mass!r:.60}"
            )
        sphere = GreatCircle() if self.metric == GREAT_CIRCLE else self.metric
        penalty = _checks.number("penalty", mass.penalty) if isinstance(mass, Unbalanced) else None
        vars(self).update(
            radius=float(sphere.radius) if isinstance(sphere, GreatCircle) else None,
            penalty=penalty,
            moves_all=mass in MASS_MODES[:2],
            has_threshold=is_cut or penalty is not None,
            p=_checks.positive_number("p", self.p),
            cutoff=_checks.positive_number("cutoff", self.cutoff) if is_cut else None,
            density=_checks.flag("density", self.density),
            rtol=_checks.number("rtol", self.rtol),
        )
        if not 0 <= self.rtol < 1:
            raise InputError(f"rtol must be at least 0 and less than 1, not {self.rtol:g}")
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        by_neighbours = self.metric in METRICS[1:3]
        if self.missing == "barrier" and not (by_neighbours and self.p == 1):
            raise InputError(
                "missing='barrier' moves mass in steps between neighbours, so it needs p=1 and "
                f"metric='cityblock' or 'chebyshev', not p={self.p:g} and metric={self.metric!r}; "
                "the other metrics take missing=Barrier(reach) (on the command line, --reach)"
            )
        if isinstance(self.missing, Barrier) and (by_neighbours or self.p != 1):
            raise InputError(
                "missing=Barrier(reach) needs p=1 and metric='euclidean' or 'greatcircle', not "
                f"p={self.p:g} and metric={self.metric!r}; the other metrics take missing='barrier'"
            )
        if self.radius and self.period is not None:
            raise InputError(
                "period has no meaning with metric 'greatcircle': a sphere has no edge"
            )
        if self.negative == "cancel" and self.p > 1:
            raise InputError(
                f"negative='cancel' needs a cost that is a metric, so p=1 or less, not p={self.p:g}"
            )
        if self.negative == "cancel" and self.mass != "equal" and self.penalty is None:
            raise InputError(
                "negative='cancel' needs mass='equal', or mass=Unbalanced(penalty) if the totals "
                f"differ (on the command line, --mass equal or --penalty), not mass={self.mass!r}"
            )

    @property
    def has_barriers(self) -> bool:
        return self.missing not in MISSING_MODES[:2]

    def stored(self) -> dict[str, Any]:
        """As plain values, without those that a ground stores."""
        stored: dict[str, Any] = {"mass": self.mass}
        if self.penalty is not None:
            stored = {"mass": "unbalanced", "penalty": self.penalty}
        if isinstance(self.mass, Partial):
            stored = {"mass": "partial", "moved": _checks.number("moved", self.mass.moved)}
        given = (name for name in _STORED_IF_GIVEN if getattr(self, name) != getattr(Options, name))
        stored |= {name: getattr(self, name) for name in given}
        if isinstance(self.missing, Barrier):
            stored |= {"missing": "barrier", "reach": self.missing.reach}
        return stored

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Options":
        mass = Unbalanced(stored["penalty"]) if "penalty" in stored else stored["mass"]
        mass = Partial(stored["moved"]) if "moved" in stored else mass
        metric = GreatCircle(stored["radius"]) if "radius" in stored else stored.get("metric")
        own = {"mass": mass, "metric": metric or cls.metric}
        own |= {"missing": Barrier(stored["reach"])} if "reach" in stored else {}
        return cls.among({"p": 1, **stored, **own})


_Maker = Callable[..., Options]
_STORED_IF_GIVEN = "rtol", "cutoff", "missing", "negative"
_PLAIN = frozenset({bool, int, float, str, type(None)})


@lru_cache(maxsize=64)
def _reader(*given: str) -> tuple[Callable[[Any], tuple[Any, ...]], _Maker, _Maker]:
    """For calls with these arguments: what picks the options' values, what makes `Options` of
    those, and what also keeps the last few."""
    names = [each.name for each in fields(Options) if each.init and each.name in given]

    def make(*values: Any) -> Options:
        return Options(**dict(zip(names, values, strict=True)))

    return itemgetter(*names), make, lru_cache(maxsize=16, typed=True)(make)
