"""What the check asks of the costs."""

from dataclasses import dataclass

import numpy as np

from dotmark._checks import Floats, Integers, Mask

_ELEMENTS_PER_BLOCK = 1 << 20


class Costs:
    """In the caller's units, worked out from the caller's numbers."""

    #: The power that was taken, which multiplies the rounding of a cost.
    p = 1.0

    def between(self, sources: Integers, targets: Integers) -> Floats:
        """The cost of each pair; infinite if it is forbidden."""
        raise NotImplementedError

    def violation(self, u: Floats, v: Floats) -> float:
        """The greatest `u[i] + v[j] - cost[i, j]` over all pairs, or zero."""
        raise NotImplementedError

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        """Whether each pair costs nothing, and not just too little for a float."""
        return np.asarray(self.between(sources, targets) == 0)

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        """Among these bins: the least cost if it is negative, and whether a pair is forbidden."""
        return 0.0, False

    def step(self) -> float:
        """On a grid, the most that a step to a neighbour costs. Elsewhere zero."""
        return 0.0

    def doubt(self) -> tuple[float, float]:
        """Where coordinates are known only to their rounding, a cost may be off by this share of
        itself, and by this much more."""
        return 0.0, 0.0


@dataclass(frozen=True)
class Derived(Costs):
    """Costs that differ from the `inner` ones in some pairs."""

    inner: Costs

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", self.inner.p)

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        return self.inner.oddities(sources, targets)

    def step(self) -> float:
        return self.inner.step()

    def doubt(self) -> tuple[float, float]:
        return self.inner.doubt()


@dataclass(frozen=True)
class Capped(Derived):
    """No pair counts as further apart than `cutoff`."""

    cutoff: float

    @property
    def cap(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.float64(self.cutoff) ** self.p)

    def between(self, sources: Integers, targets: Integers) -> Floats:
        return np.minimum(self.inner.between(sources, targets), self.cap)

    def violation(self, u: Floats, v: Floats) -> float:
        return max(self.inner.violation(u, v), float(u.max() + v.max() - self.cap))

    def step(self) -> float:
        return min(self.inner.step(), self.cap)


def blocks(count: int, width: int = 1) -> list[slice]:
    """Runs of rows, each small enough that its temporary arrays do not matter."""
    height = max(1, _ELEMENTS_PER_BLOCK // width)
    return [slice(start, start + height) for start in range(0, count, height)]
