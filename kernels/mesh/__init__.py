"""Boundaries, and what passes between the levels of the mesh."""
