"""The optimality check. It imports nothing of the solvers, the grounds or the reductions."""
