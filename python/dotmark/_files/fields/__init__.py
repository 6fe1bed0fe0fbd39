"""Maps, volumes and workbooks, each through the library of its field.

Some of those libraries crash or never return on a damaged file. So they run in a helper process
(`helper`, `serve`). There, a module for each format offers the file's arrays as `Field`s, and
`choice` takes the grids that were asked for.
"""

from dotmark._files.fields.choice import Choice
from dotmark._files.fields.helper import read_grids, read_sheet

__all__ = ["Choice", "read_grids", "read_sheet"]
