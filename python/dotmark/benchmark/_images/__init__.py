"""The benchmark's images: drawing them, and reading and writing the official layout."""
