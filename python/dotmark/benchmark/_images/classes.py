"""What the benchmark consists of: ten classes of ten images, each with the same mean."""

from dotmark import _checks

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


def class_name(argument: str, value: object) -> str:
    """The folder name of a class, given in any letter case or as the paper spells it."""
    if isinstance(value, str):
        value = _SPELLINGS.get(value.lower(), value)
    return _checks.choice(argument, value, CLASSES)
