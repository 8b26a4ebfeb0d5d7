"""A binary's evolution under gas and gravitational waves. Internal but for what `bbh` names."""
