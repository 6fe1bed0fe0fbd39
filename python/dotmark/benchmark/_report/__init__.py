"""Showing stored results as tables and figures, beside those of the paper."""
