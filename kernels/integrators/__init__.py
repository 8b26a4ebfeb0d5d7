"""The two time integrators. Each has `begin`, `update` and `update_again`.

`rkl2` adds viscosity to the split one.
"""
