"""The general solvers for linear programs: a module for each, with a function `solve`.

They take a `Program` of plain arrays, and know nothing of where it comes from. Each returns an
optimum or the verdict that there is no solution. Any other end is an error.
"""

from dotmark._lp.program import Answer, Program

__all__ = ["Answer", "Program"]
