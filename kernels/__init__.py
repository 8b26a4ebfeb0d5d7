"""Arithmetic on the grid, in Taichi. No files, no printing. Internal."""
