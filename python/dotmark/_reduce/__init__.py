"""From a problem to the balanced one that a method takes. `chain` has the steps in order."""
