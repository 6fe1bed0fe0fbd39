"""Coarse-to-fine starts: solve for a quarter of the sites, then interpolate the heights."""

from collections.abc import Callable

import numpy as np

from dotmark._checks import Floats
from dotmark._core import PowerDiagram
from dotmark._runtime.control import Control
from dotmark._semidiscrete.problem import Problem

# The mass error to which coarse levels are solved: well below what interpolation adds.
COARSE_TOLERANCE = 0.03
# The sites are in spatial order, so each run of this many is compact.
_GROUP = 4
_NEIGHBOURS = 7
_SITES_PER_BATCH = 8192


def coarse_start(
    problem: Problem, improve: Callable[[Problem, Floats], PowerDiagram], control: Control
) -> Floats:
    """Heights to start from. `improve` takes a coarser problem from its start to its solution."""
    count = len(problem.demands)
    if count <= _GROUP:
        return problem.voronoi_heights()
    coarse, _ = problem.grouped(np.arange(count) // _GROUP, control)
    diagram = improve(coarse, coarse_start(coarse, improve, control))
    return _interpolate(coarse, diagram, problem.sites, control)


def _interpolate(coarse: Problem, diagram: PowerDiagram, sites: Floats, control: Control) -> Floats:
    """Heights at `sites`, from the values and slopes at the nearest coarse sites.

    The heights sample a convex function whose slope at a site is a point of its cell. Each coarse
    site gives an estimate by the trapezoid rule. Their shares fade to nothing at the last
    neighbour, so the blend is continuous, and sites that are close together both keep a cell.
    It is kept above the tangent planes, since one site that is too low would starve many.
    """
    from scipy.spatial import KDTree

    heights, centroids = diagram.heights, coarse.moments(diagram, control)[1]
    tree = KDTree(coarse.sites, balanced_tree=False)
    ranks = range(1, min(_NEIGHBOURS, len(heights)) + 1)
    parts = []
    for start in range(0, len(sites), _SITES_PER_BATCH):
        control.tick()
        batch = sites[start : start + _SITES_PER_BATCH]
        distances, near = map(np.asarray, tree.query(batch, list(ranks)))
        # The two small terms keep the shares finite on a coarse site, and positive at a tie.
        distances = distances / distances[:, -1:].clip(np.finfo(float).tiny) + 1e-6
        shares = 1 / distances - 0.999
        shares /= shares.sum(axis=1, keepdims=True)
        tangents, bends = heights[near], np.zeros_like(shares)
        for axis in (0, 1):
            slopes = centroids[:, axis][near]
            offsets = batch[:, axis, None] - coarse.sites[:, axis][near]
            tangents += slopes * offsets
            bends += ((shares * slopes).sum(axis=1, keepdims=True) - slopes) * offsets / 2
        parts.append(np.maximum((shares * (tangents + bends)).sum(axis=1), tangents.max(axis=1)))
    return np.concatenate(parts)
