"""Reading images, points and costs from files, and saving results."""

from dotmark._files.read import read_grid, read_image

__all__ = ["read_grid", "read_image"]
