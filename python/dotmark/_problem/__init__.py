"""From two measures and their options to a checked problem."""
