"""The `bbh-tui` command. Internal."""
