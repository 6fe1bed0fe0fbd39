"""Transport from an image, read as a density, to weighted sites, for the squared distance."""

from dotmark._semidiscrete.aha import Aha
from dotmark._semidiscrete.induced import induced_transport
from dotmark._semidiscrete.solution import SemidiscreteSolution
from dotmark._semidiscrete.solve import solve_semidiscrete

__all__ = ["Aha", "SemidiscreteSolution", "induced_transport", "solve_semidiscrete"]
