"""The result of a solve, and what is derived from it."""

from dotmark._solution.solution import Solution

__all__ = ["Solution"]
