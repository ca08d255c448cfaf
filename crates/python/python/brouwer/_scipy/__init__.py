"""SciPy's `solve_ivp` and `odeint`."""
