"""The equation of state, reconstruction, Riemann solvers and fluxes."""
