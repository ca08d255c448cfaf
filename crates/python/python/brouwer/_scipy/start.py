"""SciPy reports an event whose condition is zero at the start. A run here does not, so this does."""

import numpy as np

from .._equations import Crossing, Equations

# Shares of the first unit of time, or of a shorter span.
_GLANCES = (1e-9, 1e-6, 1e-3)


def _first_sign(equations: Equations, event: Crossing, end: float) -> float:
    """That which the condition takes as it leaves zero; 0 if it stays there."""
    t0, y0, condition = equations.t0, equations.y0.view(float), equations.measure(event.condition)
    slopes = equations.slopes(t0, y0)
    for share in _GLANCES:
        h = share * min(max(end - t0, -1), 1)
        # Heun's step, so that a start from rest shows too.
        y = y0 + h / 2 * (slopes + equations.slopes(t0 + h, y0 + h * slopes))
        if value := condition(t0 + h, y, *equations.args):
            return float(np.sign(value))
    return 0.0


def fires_at_start(equations: Equations, event: Crossing, end: float) -> bool:
    if equations.measure(event.condition)(equations.t0, equations.y0.view(float).copy(), *equations.args) != 0:
        return False
    return not event.direction or end == equations.t0 or _first_sign(equations, event, end) != -event.direction
