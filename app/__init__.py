"""A binary black hole embedded in an AGN disc (Li & Lai 2022)."""
