"""The two ways in which things go wrong. Fronts print the message, with no traceback."""


class InputError(ValueError):
    """Bad input; the message names the cause and the fix. Exit status 2."""


class RunError(RuntimeError):
    """A run could not go on; the message says where and when. Exit status 1."""
