"""The two time integrators. Each has `begin`, `update` and `update_again`."""
