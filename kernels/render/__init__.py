"""The pictures' kernels. No solver depends on them. Internal."""
