"""Loading the pickles of release 0.1.0, which have no version and name its private classes.

Those modules are gone. Stand-ins for them hold each object's attributes, and a `Solution` is
built from these.
"""

import math
import sys
from fractions import Fraction
from types import ModuleType
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._model.solution import Solution


class _Attributes(dict[str, Any]):
    def __setstate__(self, state: Any) -> None:
        # A class with slots has them in the second half of a pair.
        self.update(state[1] if isinstance(state, tuple) else state)


class _Solution(Solution):
    def __setstate__(self, old: dict[str, Any]) -> None:
        vars(self).update(vars(Solution._from_state(_state(old))))
        self.__class__ = Solution  # type: ignore[assignment]


def register_modules() -> None:
    contents = {
        "_solution": {"Solution": _Solution},
        "_problem": {"_restore": dict, "Side": _Attributes},
        "_outcome": {"StoredOutcome": _Attributes},
        "_geometry": {},
        "_geometry.coordinates": {"Grid": _Attributes, "Points": _Attributes},
        "_geometry.matrix": {"Matrix": _Attributes},
    }
    for name, members in contents.items():
        module = sys.modules[f"dotmark.{name}"] = ModuleType(f"dotmark.{name}")
        vars(module).update(members)  # type: ignore[call-overload]


def _state(old: dict[str, Any]) -> dict[str, Any]:
    """The state in format 1."""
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
