"""The window and movies. Internal."""
