"""What the benchmark consists of: ten classes of ten images, each with the same mean.

Stored data may add classes of the user's own, named by their folders.
"""

from collections.abc import Collection, Iterable

from dotmark import _checks
from dotmark._errors import InputError

CLASSES = (
    "WhiteNoise",
    "GRFrough",
    "GRFmoderate",
    "GRFsmooth",
    "LogGRF",
    "LogitGRF",
    "CauchyDensity",
    "Shapes",
    "ClassicImages",
    "MicroscopyImages",
)
# These follow no law, so what is generated under their names only resembles them.
STAND_INS = CLASSES[7:]
NUMBERS = range(1001, 1011)
MEAN = 100_000

_SPELLINGS = {name.lower(): name for name in CLASSES} | {"microscopy": "MicroscopyImages"}


def class_name(argument: str, value: object, stored: Collection[str] = ()) -> str:
    """The folder name of a class, given in any letter case or as the paper spells it.

    The classes `stored` in some data are accepted beside the benchmark's, and go first.
    """
    if isinstance(value, str) and value not in stored:
        spellings = value.lower(), _SPELLINGS.get(value.lower(), value).lower()
        alike = [name for name in stored if name.lower() in spellings]
        if len(alike) > 1:
            raise InputError(f"{value!r:.60} could mean the class {alike[0]!r} or {alike[1]!r}")
        value = alike[0] if alike else _SPELLINGS.get(value.lower(), value)
    return _checks.choice(argument, value, in_order({*CLASSES, *stored}))


def is_folder_name(name: str) -> bool:
    return name not in ("", ".", "..") and "/" not in name


def in_order(names: Iterable[str]) -> list[str]:
    """The benchmark's classes in the paper's order, then the others by name."""
    present = set(names)
    return [name for name in CLASSES if name in present] + sorted(present.difference(CLASSES))
