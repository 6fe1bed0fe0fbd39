"""From the caller's image and sites to a `Problem`, and from its heights back to weights."""

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._errors import ConvergenceError, InputError
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory
from dotmark._semidiscrete.problem import Problem

# Heights are known to 1e-16, so the border between sites at distance d is known to 1e-16 / d. Sites
# closer than this share of the image, and of their own extent, are therefore taken as one.
_RESOLUTION = 1e-8
# The lightest sites get no cell, as long as their total is below this share of the tolerance.
_NEGLIGIBLE = 0.01
# Sites inside the image stay in place unless their extent is below this share of it.
_LEAST_EXTENT = 0.01
# The exact predicates have the range for this ratio between the sides of a pixel.
_MOST_ASPECT = 1e12

# Peak use, measured with some room to spare.
_BYTES_PER_PIXEL = 64
_BYTES_PER_SITE = 1200


def require_room(pixels: int, sites: int, extra_bytes: int = 0) -> None:
    require_memory(
        _BYTES_PER_PIXEL * pixels + _BYTES_PER_SITE * sites + extra_bytes,
        f"semi-discrete transport from {pixels:,} pixels to {sites:,} sites",
    )


def pixel_sides(shape: tuple[int, ...], spacing: tuple[float, ...]) -> tuple[Floats, float]:
    """The sides of a pixel in units of the longer side of the image, and that unit."""
    unit = max(count * side for count, side in zip(shape, spacing, strict=True))
    if max(spacing) > _MOST_ASPECT * min(spacing):
        raise InputError(f"spacing is {spacing}; its values may differ by a factor of at most 1e12")
    if not 1e-150 <= unit <= 1e150:
        raise InputError(
            f"spacing is {spacing}; the image must measure from 1e-150 to 1e150, "
            "so that squared distances are 64-bit floats"
        )
    return np.array(spacing) / unit, unit


class Frame:
    """A `Problem`, and how it stands to the sites that were given.

    `sites` are measured from the corner of the image, in the unit of `pixel`. Both `density` and
    `masses` have total 1.
    """

    def __init__(
        self,
        density: Floats,
        pixel: Floats,
        sites: Floats,
        masses: Floats,
        tol: float,
        control: Control,
    ) -> None:
        self._sites, self._masses, self._tol = sites, masses, tol
        self._size = pixel * density.shape
        self.kept = _heavy_sites(masses, _NEGLIGIBLE * tol)
        """The given sites that get a cell."""
        self.goal = (1 - 2 * _NEGLIGIBLE) * tol
        """The mass error that is left for the solver."""
        kept = sites[self.kept]
        # The median keeps most sites accurate, however far away the others are.
        self._centre = np.median(kept, axis=0)
        offsets = kept - self._centre
        extent = float(np.ptp(offsets, axis=0).max())
        anchor, self._scale = self._centre, 1.0
        if extent < _LEAST_EXTENT or ((kept < 0) | (kept > self._size)).any():
            anchor, self._scale = self._size / 2, extent or 1.0
        groups = _coincident(offsets / (min(extent, 1.0) or 1.0), control)
        demands = masses[self.kept] / masses[self.kept].sum()
        pixels = _core.PixelDensity(density, control)
        unmerged = Problem(pixels, density.size, pixel, anchor, offsets / self._scale, demands)
        self.problem, numbers = unmerged.grouped(groups, control)
        self.owners = numbers[groups]
        """For each kept site, the site of the problem that stands for it."""

    def weights(self, heights: Floats) -> Floats:
        """Power weights of the given sites. Those without a cell lose everywhere in the image."""
        offsets = self.problem.sites * self._scale
        own = (offsets * (offsets + 2 * self._centre)).sum(axis=1) - 2 * self._scale * heights
        own -= np.median(own)
        furthest = ((np.abs(self._centre + offsets) + self._size) ** 2).sum(axis=1)
        weights = np.full(len(self._sites), (own - 2 * furthest).max())
        weights[self.kept] = own[self.owners]
        return weights

    def heights(self, weights: Floats) -> Floats:
        """The reverse of `weights`, up to a constant."""
        offsets, own = self.problem.sites * self._scale, np.empty(len(self.problem.demands))
        own[self.owners] = weights[self.kept]
        heights = ((offsets * (offsets + 2 * self._centre)).sum(axis=1) - own) / (2 * self._scale)
        return np.asarray(heights - np.median(heights))

    def checked_error(self, cell_masses: Floats, method: str) -> float:
        """The share of misplaced mass, which must be within the tolerance."""
        error = float(np.abs(cell_masses - self._masses).sum() / 2)
        if not error <= self._tol:
            advice = (
                "method='newton' gets further"
                if method == "aha"
                else "sites that nearly coincide, or a tol near rounding, can cause this"
            )
            raise ConvergenceError(
                f"{method} stalled at a mass error of {error:.3g}, above {self._tol:g}; {advice}"
            )
        return error


def _heavy_sites(masses: Floats, negligible: float) -> Integers:
    light = np.flatnonzero(masses <= negligible)
    light = light[np.argsort(masses[light], kind="stable")]
    return np.delete(np.arange(len(masses)), light[np.cumsum(masses[light]) <= negligible])


def _coincident(points: Floats, control: Control) -> Integers:
    """A group number for each point, shared by those that are within the resolution."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # Rounding first leaves each node at most eight close neighbours, however many points repeat.
    rounded = np.rint(points / _RESOLUTION)
    nodes, node_of = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_inverse=True)
    control.tick()
    tree = KDTree(np.column_stack([nodes.real, nodes.imag]), balanced_tree=False)
    first, second = tree.query_pairs(1.5, output_type="ndarray").T
    control.tick()
    close = coo_array((np.ones(len(first)), (first, second)), shape=(len(nodes), len(nodes)))
    return connected_components(close, directed=False)[1][node_of].astype(np.int64)
