"""The kernels proper, which take a CPU or a GPU through a task list."""
