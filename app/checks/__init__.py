"""The solver held against theory. Internal."""
