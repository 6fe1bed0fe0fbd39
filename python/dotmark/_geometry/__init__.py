"""Where the bins lie, and what it costs to move mass between them.

A geometry hands the solvers its costs divided by `unit`, which keeps them whole or in range.
`exact_unit` is the same as an integer, if multiplying by it loses nothing.
"""

from dotmark._geometry.coordinates import METRICS, Grid, Points
from dotmark._geometry.matrix import Matrix

Geometry = Grid | Points | Matrix

__all__ = ["METRICS", "Geometry", "Grid", "Matrix", "Points"]
