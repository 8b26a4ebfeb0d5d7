"""Rates without a run: a survey's table, fitted and looked up. Internal but for `Atlas`."""
