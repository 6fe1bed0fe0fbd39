"""How the cost changes with each array that the caller gave.

By the envelope theorem, the potentials are its derivatives by the masses, and the plan is its
derivative by the costs. The rest is the chain rule, and a choice of zero for the potentials.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark import _pickling
from dotmark._checks import Entries, Floats, Sides
from dotmark._errors import InputError
from dotmark._problem import negative
from dotmark._problem.problem import Problem
from dotmark._reduce.chain import CTransform
from dotmark._runtime.lazy import lazy

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MASSES = "source", "target"
PLACES = "x", "y", "cost"
# A bin with less than this share of the mass may be lost in the solvers' rounding, and then has
# a potential that is feasible but not tight. It counts as empty.
_UNSEEN = 2.0**-58
# Under a cutoff, the rounding of the two totals may leave so much unmatched.
_UNSEEN_WITH_CUTOFF = 2.0**-50
# The search for one-sided slopes may end after so many rounds. Their middle lies between the true
# ones all the same, unless costs are negative.
_MOST_ROUNDS = 32


@_pickling.by_fields
@dataclass(frozen=True, eq=False)
class Gradient:
    """The result of `Solution.gradient()`: for each array of the call, one of the same shape.

    A member is `None` if the call had no such array.

    Attributes:
        source: By the masses of the source.
        target: By those of the target.
        x: By the coordinates of the source's points.
        y: By those of the target's.
        cost: By the cost matrix. It is a `csr_array` if that was sparse.
    """

    source: Floats | None = None
    target: Floats | None = None
    x: Floats | None = None
    y: Floats | None = None
    cost: "Floats | csr_array[np.float64] | None" = None


def gradient_by(
    names: Collection[str],
    problem: Problem,
    plan: Callable[[], Entries],
    potentials: Callable[[], Sides],
) -> dict[str, Any]:
    """By those of the named arrays that the problem has."""
    (ground, given), found = problem.given, {}
    with np.errstate(all="ignore"):
        if wanted := [k for k in (0, 1) if MASSES[k] in names and not given[k].implied]:
            sides = _ByMasses(problem, plan, potentials()).gradient(first=wanted[0])
            if problem.options.negative == "cancel":
                sides = negative.by_signed_masses(problem, sides)
            found = {MASSES[k]: _as_given(sides[k], problem, k) for k in wanted}
        if any(name in names for name in PLACES):
            slopes = problem.ground.slopes(plan(), problem.options.cutoff)
            is_joined = problem.ground is not ground
            found |= negative.by_given_places(problem, slopes) if is_joined else slopes
    for name in found.keys() - {"cost"}:
        if not np.isfinite(found[name]).all():
            raise InputError(f"the gradient by {name} is too large for a float; choose other units")
    return {name: value for name, value in found.items() if name in names}


class _ByMasses:
    """By the masses that are moved, in the plan's units."""

    def __init__(self, problem: Problem, plan: Callable[[], Entries], potentials: Sides) -> None:
        self._problem, self._plan = problem, plan
        masses = [side.ravel() for side in problem.masses()]
        unseen = _UNSEEN if problem.cap == math.inf else _UNSEEN_WITH_CUTOFF
        self._masses = [np.where(side > unseen * side.sum(), side, 0) for side in masses]
        #: NaN on the empty bins.
        self._known = [
            np.where(own > 0, values.ravel(), np.nan)
            for own, values in zip(self._masses, potentials, strict=True)
        ]

    @lazy
    def _c_transform(self) -> CTransform:
        return CTransform(self._problem)

    def gradient(self, first: int) -> list[Floats]:
        options, amounts, (u, v) = self._problem.options, self._problem.amounts, self._known
        tops = _top(u), _top(v)
        if amounts is not None and options.penalty is None:
            if options.mass != "partial":
                # Mass that is left is worth nothing, and it lies where the potentials are greatest.
                return self._filled([u - tops[0], v - tops[1]], [0, 0], first, sum(tops))
            if amounts.surplus:
                return self._with_surplus(int(amounts.surplus < 0), first)
            return self._between_one_sided_slopes()

        penalty = math.inf if options.penalty is None else options.penalty
        shift = mean = 0.0
        if amounts is None or not amounts.surplus:
            # A constant could move from one side to the other. It goes where both have one mean.
            means = [
                np.nansum(own / own.sum() * x) for own, x in zip(self._masses, (u, v), strict=True)
            ]
            shift = min(max(means[1] / 2 - means[0] / 2, tops[1] - penalty), penalty - tops[0])
            mean = means[0] + shift
        sides = self._filled([u + shift, v - shift], [penalty] * 2, first)
        return [values - mean for values in sides] if options.mass == "normalize" else sides

    def _with_surplus(self, larger: int, first: int, rise: Sides | None = None) -> list[Floats]:
        """All mass of the smaller side moves, and more on the `larger` side is of no harm."""
        known, top = list(self._known), _top(self._known[larger])
        own, other = rise or (-top, -top)
        known[larger], known[1 - larger] = known[larger] + own, known[1 - larger] - other
        return self._filled(known, [math.inf, 0] if larger else [0, math.inf], first)

    def _between_one_sided_slopes(self) -> list[Floats]:
        """With equal totals, the side that gains mass becomes the larger, and the one that loses
        mass the smaller. An empty bin can only gain."""
        one_sided = [self._with_surplus(side, side, self._greatest_rise(side)) for side in (0, 1)]
        middle = [(first + second) / 2 for first, second in zip(*one_sided, strict=True)]
        return [np.where(self._masses[k] > 0, middle[k], one_sided[k][k]) for k in (0, 1)]

    def _greatest_rise(self, side: int) -> Sides | None:
        """Each connected part of the plan may raise its potentials on one side, and lower those on
        the other. This is by how much, up to zero, for the bins of that side and of the other."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        own, others = self._known[side], self._known[1 - side]
        plan, has_mass = self._plan(), ~np.isnan(own)
        links = np.ones(len(plan[2])), (plan[side], plan[1 - side] + len(own))
        count, parts = connected_components(coo_array(links, (len(own) + len(others),) * 2))
        mine, theirs = np.split(parts, [len(own)])
        rise, ceiling = np.full(count, math.inf), np.zeros(np.count_nonzero(has_mass))
        for _ in range(_MOST_ROUNDS):
            before = rise.copy()
            np.minimum.at(rise, mine[has_mass], ceiling - own[has_mass])
            if np.allclose(rise, before, rtol=1e-12, atol=0):
                break
            # A part without a bin on this side is dust.
            rise[rise == math.inf] = rise.max(initial=0, where=rise < math.inf)
            ceiling = self._c_transform(side, has_mass, others - rise[theirs])
        return (rise[mine], rise[theirs]) if has_mass.any() else None

    def _filled(
        self, known: list[Floats], limits: list[float], first: int, worth: float = 0.0
    ) -> list[Floats]:
        """With the greatest potentials that are feasible where there is no mass, up to `limits`.

        On side `first`, that is the slope as mass is added. The other side allows for such mass
        too, so that all together are a subgradient. A bin that nothing limits gets 0. `worth` has
        been taken from the sum of each pair of potentials.
        """
        for side in (first, 1 - first):
            slopes = self._problem.sides[side].slopes
            wanted = np.isnan(known[side]) & (slopes is None or slopes.ravel() != 0)
            if wanted.any():
                greatest = self._c_transform(side, wanted, known[1 - side] + worth)
                greatest = np.minimum(greatest, limits[side])
                known[side][wanted] = np.where(greatest < math.inf, greatest, 0)
        return [np.where(np.isnan(side), 0, side) for side in known]


def _top(potentials: Floats) -> float:
    return 0.0 if np.isnan(potentials).all() else float(np.nanmax(potentials))


def _as_given(gradient: Floats, problem: Problem, side: int) -> Floats:
    ground, sides = problem.given
    if problem.options.mass == "normalize":
        largest = float(sides[side].values.max())
        gradient = gradient / (sides[side].values / largest).sum() / largest
    gradient, slopes = gradient.reshape(ground.shapes[side]), sides[side].slopes
    return gradient if slopes is None else gradient * slopes
