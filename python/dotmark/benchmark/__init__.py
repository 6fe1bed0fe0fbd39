"""The images of the DOTmark benchmark (Schrieber, Schuhmacher and Gottschlich).

`CLASSES` holds the names of its ten classes.
"""

# The runner takes its problems from the images and writes records, which the report reads. Neither
# of the two imports the other, and both load only when their command runs.

from dotmark.benchmark._images.classes import CLASSES
from dotmark.benchmark._images.generate import generate
from dotmark.benchmark._images.layout import load

__all__ = ["CLASSES", "generate", "load"]
