"""The solver held against theory and against the clock. Internal."""
