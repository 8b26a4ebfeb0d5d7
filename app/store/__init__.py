"""The run folder: every read and write of it. Internal."""
