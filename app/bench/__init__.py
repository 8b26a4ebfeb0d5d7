"""The solver held against the clock, and against a peer. Internal."""
