"""The tables, arrays and sums that the kernels read and write."""
