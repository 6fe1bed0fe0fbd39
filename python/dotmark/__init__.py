"""Exact optimal transport between images, point clouds and cost matrices."""
