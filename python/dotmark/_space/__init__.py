"""Where mass lies: axes, units, labels, grids and clouds."""
