"""The ground costs, a module for each. `base` says what one has to state."""
