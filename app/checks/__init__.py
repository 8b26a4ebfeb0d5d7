"""The solver compared with exact solutions. Internal."""
