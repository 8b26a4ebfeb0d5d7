"""What is measured, and does not change the gas."""
