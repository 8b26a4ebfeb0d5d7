"""The paper's plots. Internal."""
