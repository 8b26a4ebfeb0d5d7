"""Pure functions from series and maps to results. Internal."""
