"""The images of the DOTmark benchmark (Schrieber, Schuhmacher and Gottschlich)."""

from dotmark.benchmark._classes import CLASSES
from dotmark.benchmark._generate import generate
from dotmark.benchmark._layout import load

__all__ = ["CLASSES", "generate", "load"]
