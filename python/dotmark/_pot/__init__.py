"""This solver in the place of POT's."""
