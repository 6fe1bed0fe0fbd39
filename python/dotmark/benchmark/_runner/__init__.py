"""Running a study: each solve is timed in a watched process, and its answer is checked."""
