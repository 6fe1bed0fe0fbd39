"""An earlier answer, on its way from the caller's bins and units to the solvers'."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.geometry import Places
from dotmark._model.outcome import Entries


@dataclass(frozen=True)
class Start:
    """Only its shapes are checked. The solvers make what use they can of the rest."""

    shapes: tuple[tuple[int, ...], tuple[int, ...]]
    #: All arrays are flat.
    entries: Entries
    potentials: tuple[Floats, Floats]
    unmatched: tuple[Floats, Floats] | None = None

    def require_fit(self, places: Places) -> None:
        if self.shapes != (shapes := (places.source_shape, places.target_shape)):
            raise InputError(
                "start must solve a problem of the same shape, but its masses have the shapes "
                "{} and {}, and these have {} and {}".format(*self.shapes, *shapes)
            )

    def with_spare_bins(self) -> "Start":
        """Unmatched mass becomes entries of the plan."""
        if self.unmatched is None:
            return self
        sources, targets = map(np.flatnonzero, self.unmatched)
        spare_source, spare_target = map(math.prod, self.shapes)
        entries = (
            np.concatenate([self.entries[0], sources, np.full(len(targets), spare_source)]),
            np.concatenate([self.entries[1], np.full(len(sources), spare_target), targets]),
            np.concatenate(
                [self.entries[2], self.unmatched[0][sources], self.unmatched[1][targets]]
            ),
        )
        return replace(self, entries=entries, unmatched=None)
