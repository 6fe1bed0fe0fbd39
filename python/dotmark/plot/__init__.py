"""Pictures of solutions. They need Matplotlib, which the extra `plot` brings.

Arrays, and the cells on them, are drawn as `imshow` draws them: the first axis runs down. A grid
with named axes is drawn as a map, at its own coordinates. Points have their first coordinate to the
right and their second up; on a sphere, north is up. A volume is shown as three projections. In
every picture, more mass is brighter, and missing cells are hatched. Each function returns the
figure.
"""

from dotmark.plot._cells import cells
from dotmark.plot._costs import cost_map
from dotmark.plot._flow import displacement, plan
from dotmark.plot._frames import interpolation

__all__ = ["cells", "cost_map", "displacement", "interpolation", "plan"]
