"""The checked problem and its solution. Only this package knows how the two hold their data."""
