"""A binary's life under gas and gravitational waves. Internal but for what `bbh` names."""
