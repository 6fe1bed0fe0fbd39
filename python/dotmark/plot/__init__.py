"""Pictures of solutions in the plane. They need Matplotlib, which the extra `plot` brings.

Images, and the cells on them, are drawn as `imshow` draws them: the first axis runs down. Points
have their first coordinate to the right and their second up. Each function returns the figure.
"""

from dotmark.plot._cells import cells
from dotmark.plot._flow import displacement, plan
from dotmark.plot._frames import interpolation

__all__ = ["cells", "displacement", "interpolation", "plan"]
