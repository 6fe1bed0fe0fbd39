"""Collections: their members, the pairs among them, and the executors that solve those."""
