"""The image that lies in the midst of several, by the squared Euclidean cost."""

from dotmark._barycenter.result import Barycenter
from dotmark._barycenter.solve import barycenter, barycenter_of

__all__ = ["Barycenter", "barycenter", "barycenter_of"]
