"""The small language in which the kernels are written, on top of Taichi."""
