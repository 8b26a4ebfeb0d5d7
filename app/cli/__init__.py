"""The `bbh` command. Internal."""
