"""Loading the pickles of earlier releases that name private modules which have since moved.

The first release's have no version. Stand-ins for its classes hold each object's attributes, and a
`Solution` is built from these. The second release named the modules of its small public classes.
"""

import math
import sys
from fractions import Fraction
from types import ModuleType
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._ground.sphere import GreatCircle
from dotmark._problem.options import Partial, Unbalanced
from dotmark._solution.gradient import Gradient


class _Attributes(dict[str, Any]):
    def __setstate__(self, state: Any) -> None:
        # A class with slots has them in the second half of a pair.
        self.update(state[1] if isinstance(state, tuple) else state)


def register_modules() -> None:
    contents: dict[str, dict[str, object]] = {
        "_problem": {"_restore": dict, "Side": _Attributes},
        "_outcome": {"StoredOutcome": _Attributes},
        "_geometry": {},
        "_geometry.coordinates": {"Grid": _Attributes, "Points": _Attributes},
        "_geometry.matrix": {"Matrix": _Attributes},
        "_model": {},
        "_model.gradient": {"Gradient": Gradient},
        "_model.marginals": {"Partial": Partial, "Unbalanced": Unbalanced},
        "_model.sphere": {"GreatCircle": GreatCircle},
    }
    for name, members in contents.items():
        module = sys.modules.setdefault(f"dotmark.{name}", ModuleType(f"dotmark.{name}"))
        vars(module).update(members)


def in_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """From the attributes of a `Solution` of the first release."""
    from scipy.sparse import csr_array

    problem, outcome = old["_problem"], old["_outcome"]
    geometry, sides = problem["geometry"], problem["_sides"]
    units, exact_total = _mass_units(sides), problem["exact_total"]
    exact_cost = None
    if None not in (exact_total, geometry["exact_unit"], outcome["exact_sum"]):
        high, low = outcome["exact_sum"]
        exact_cost = ((high << 64) + low) * exact_total * geometry["exact_unit"], units

    sources, targets, counts = outcome["stored_entries"]
    if exact_total is not None and exact_total % units == 0:
        masses = counts * float(exact_total // units)
    else:
        masses = counts / units * problem["total"]
    shape = sides[0]["values"].size, sides[1]["values"].size
    plan = old.get("plan", csr_array((masses, (sources, targets)), shape=shape)).tocsr()
    potentials = tuple(
        (values * geometry["unit"]).reshape(side["values"].shape)
        for values, side in zip(outcome["stored_potentials"], sides, strict=True)
    )
    mass = "normalize" if problem["total"] == 1 else "equal"
    return old | {
        "problem": {"geometry": _geometry(geometry), "sides": sides, "mass": mass},
        "exact_cost": exact_cost,
        "transport_cost": old["cost"],
        "unmatched": tuple(np.zeros(side["values"].shape) for side in sides),
        "plan": (plan.data, plan.indices, plan.indptr),
        "potentials": old.get("potentials", potentials),
    }


def _mass_units(sides: Any) -> int:
    """The number of units that the mass of each side was counted in."""
    counts = _core.quantize(sides[0]["values"], sides[1]["values"])
    assert counts is not None
    return min(math.lcm(counts.given_total(0)[0], counts.given_total(1)[0]), 2**60)


def _geometry(old: dict[str, Any]) -> dict[str, Any]:
    def kept(*names: str) -> dict[str, Any]:
        return {name: old[name] for name in names}

    if "spacing" in old:
        return {"kind": "grids", **kept("source_shape", "target_shape", "spacing", "metric", "p")}
    if "x" in old:
        x, y = old["x"], old["y"]
        if old["length"] == 1 and not np.array_equal(old["places"][0], x):
            # Large integers were kept as their differences from the first point.
            exact = np.frompyfunc(Fraction, 1, 1)
            x, y = (exact(old["x"][0]) + exact(places) for places in old["places"])
        return {"kind": "points", "x": x, "y": y, **kept("metric", "p")}
    lossless = old["exact_unit"] is not None
    costs = {"values": old["values"] * old["unit"], "lossless": lossless, **kept("residues")}
    if old["starts"] is None:
        return {"kind": "dense", **costs}
    shape = old["source_shape"] + old["target_shape"]
    return {"kind": "sparse", "shape": shape, **kept("starts", "columns"), **costs}
