"""Maps, volumes and workbooks, each through the library of its field.

Some of those libraries crash or never return on a damaged file. So they run in a helper process
(`helper`, `serve`). There, a module for each format has `load`, which imports its library, and
`opened`, which offers the file's arrays. `choice` takes the grids that were asked for.

A reader either honours what a file says about place, scale and missing data, or refuses it.
"""
