"""The figures published by Schrieber, Schuhmacher and Gottschlich, all for p = 2.

Each is a mean over the 45 pairs of a class. Times are seconds on one core of an Opteron 6140.
"""

from dotmark._methods import METHODS
from dotmark.benchmark._images.classes import CLASSES

COLUMNS = (
    "TPS",
    "SHL",
    "Shielding-CPX",
    "Shielding-TPS",
    "AHA",
    "CPLEX-Def",
    "CPLEX-NWS",
    "Gurobi-Def",
    "Gurobi-DS",
)
_SECONDS: dict[int, dict[str, tuple[float, ...]]] = {
    32: {
        "WhiteNoise": (1.58, 1.38, 0.67, 1.3, 3.28, 29.8, 5.76, 8.1, 50.5),
        "GRFrough": (2.16, 1.98, 1.08, 2.3, 3.19, 43.0, 5.94, 9.0, 50.7),
        "GRFmoderate": (3.45, 3.80, 1.86, 6.5, 3.17, 77.3, 6.14, 21.1, 49.8),
        "GRFsmooth": (4.23, 5.46, 2.66, 10.0, 4.39, 101.9, 6.15, 36.0, 50.4),
        "LogGRF": (5.18, 6.40, 3.00, 10.8, 6.80, 119.9, 6.23, 49.5, 51.7),
        "LogitGRF": (4.50, 5.26, 2.40, 7.9, 8.49, 98.4, 6.33, 31.0, 51.7),
        "CauchyDensity": (4.46, 6.06, 3.62, 12.7, 3.76, 140.4, 6.09, 54.1, 49.3),
        "Shapes": (1.06, 1.07, 0.92, 8.9, 1.27, 8.9, 1.22, 5.2, 9.1),
        "ClassicImages": (3.33, 3.26, 1.58, 5.2, 2.01, 68.5, 6.05, 18.0, 49.6),
        "MicroscopyImages": (2.34, 3.02, 1.66, 9.4, 3.14, 35.2, 2.74, 20.7, 22.1),
        "Overall": (3.23, 3.77, 1.94, 7.5, 3.95, 72.3, 5.26, 25.3, 43.5),
    },
    64: {
        "WhiteNoise": (74, 56, 13, 65, 36, 2057, 174, 311, 1657),
        "GRFrough": (153, 110, 24, 153, 20, 3216, 174, 473, 1659),
        "GRFmoderate": (261, 306, 51, 469, 23, 4592, 190, 1971, 1634),
        "GRFsmooth": (306, 468, 80, 778, 57, 5621, 195, 3723, 1590),
        "LogGRF": (439, 531, 79, 756, 59, 7156, 198, 4628, 1687),
        "LogitGRF": (333, 362, 69, 552, 77, 6024, 198, 2294, 1637),
        "CauchyDensity": (245, 397, 97, 968, 30, 6336, 195, 4461, 1435),
        "Shapes": (73, 73, 25, 893, 12, 885, 40, 302, 219),
        "ClassicImages": (218, 246, 41, 418, 18, 6298, 189, 1551, 1546),
        "MicroscopyImages": (28, 37, 26, 824, 24, 352, 18, 179, 114),
        "Overall": (213, 258, 51, 588, 36, 4254, 157, 1989, 1318),
    },
}

_ERROR_COLUMNS = (
    ("precision_error", 32),
    ("precision_error", 64),
    ("relative_error", 32),
    ("relative_error", 64),
)
_AHA_ERRORS = {
    "WhiteNoise": (0.3098e-05, 0.3400e-05, 0.031224, 0.027232),
    "GRFrough": (0.4261e-05, 0.6327e-05, 0.018957, 0.008058),
    "GRFmoderate": (0.9840e-05, 1.8471e-05, 0.003965, 0.001075),
    "GRFsmooth": (2.4910e-05, 4.0698e-05, 0.001303, 0.000349),
    "LogGRF": (4.6378e-05, 5.6221e-05, 0.000556, 0.000230),
    "LogitGRF": (1.6833e-05, 3.7144e-05, 0.002008, 0.000682),
    "CauchyDensity": (3.9273e-05, 8.2546e-05, 0.000988, 0.000289),
    "Shapes": (1.3435e-05, 3.3610e-05, 0.003192, 0.000994),
    "ClassicImages": (0.7797e-05, 1.8311e-05, 0.005119, 0.001512),
    "MicroscopyImages": (2.7111e-05, 6.1215e-05, 0.001243, 0.000412),
    "Overall": (1.9294e-05, 3.5794e-05, 0.006855, 0.004083),
}

# The text gives only the least and the most.
_SHIELDING_ROUNDS_32 = {"WhiteNoise": 3.9, "CauchyDensity": 16.6}


def column(method: str) -> str | None:
    """The paper's name for what `method` stands beside."""
    return METHODS[method].paper if method in METHODS else None


def published(quantity: str, method: str, size: int, p: float, name: str | None) -> float | None:
    """The paper's mean of a record's field `quantity`, for the class `name` or, if None, all."""
    label = column(method)
    if p != 2 or label not in COLUMNS or name not in (*CLASSES, None):
        return None
    row = name or "Overall"
    if quantity == "seconds" and size in _SECONDS:
        return _SECONDS[size][row][COLUMNS.index(label)]
    if label == "AHA" and (quantity, size) in _ERROR_COLUMNS:
        return _AHA_ERRORS[row][_ERROR_COLUMNS.index((quantity, size))]
    if label.startswith("Shielding") and (quantity, size) == ("rounds", 32):
        return _SHIELDING_ROUNDS_32.get(row)
    return None
