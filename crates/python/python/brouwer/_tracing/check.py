"""Compares a model with the functions that it was traced from. That is evidence, and no proof."""

import numpy as np

from .. import _native
from .._equations import Equations, Floats

# Of a value, or of the terms that make it: some thousand rounding errors in `f64`, and a hundred in `f32`.
_TOLERANCES = {False: 1e-12, True: 1e-5}
# A point in doubt is moved by this many times that.
_NUDGE = 1000.0
_PATTERNS = np.array([[0.618], [-0.414], [0.732]])


class Check:
    """A point is a row with a time, followed by the state in the order of the run's system."""

    def __init__(
        self, equations: Equations, run: _native.Run, places: list[int] | None, is_single: bool = False
    ) -> None:
        """`places` says where that has each component, unless it keeps their order."""
        self._equations, self._run, self._places, self._tolerance = equations, run, places, _TOLERANCES[is_single]

    def _of_functions(self, points: Floats) -> Floats:
        """For each point the slopes, in the order of the system, and then the conditions and the invariants."""
        equations, places = self._equations, self._places
        values = equations.values_at(points[:, 0], points[:, 1:].copy() if places is None else points[:, 1:][:, places])
        if places is not None:
            values[:, places] = values[:, : len(places)].copy()
        return values

    def _nudged(self, point: Floats, end: float) -> Floats:
        share, t0 = _NUDGE * self._tolerance, self._equations.t0
        # The function may have no value outside the span.
        towards = t0 if point[0] != t0 else t0 + min(max(end - t0, -1), 1)
        points: Floats = point * (1 + share * (np.arange(len(point)) * _PATTERNS % 2 - 1))
        points[:, :1] = point[0] + share * abs(_PATTERNS) * (towards - point[0])
        return points

    def _mismatch(self, points: Floats, end: float) -> str | None:
        wanted = self._of_functions(points)
        differences: dict[int, dict[int, float]] = {}
        for row, k, difference in self._run.differences(points, wanted, self._tolerance):
            differences.setdefault(row, {})[k] = difference
        for row, own in differences.items():
            # Round-off may have taken the two to different sides of a switch; or the terms may cancel.
            neighbours = self._nudged(points[row], end)
            nearby = self._of_functions(neighbours)
            for _, k, _ in self._run.differences(neighbours, nearby, self._tolerance):
                change = max(abs(value - wanted[row, k].item()) for value in nearby[:, k].tolist())
                if k in own and not own[k] <= change / _NUDGE:
                    names = self._run.names()
                    what = f"the slope of {names[k]}" if k < len(names) else "an event or an invariant"
                    return f"its trace differs from it in {what}, at t = {points[row, 0]:.6g}"
        return None

    def along(self, points: Floats, end: float) -> str | None:
        """What differs at some points of a run that goes to this end, if anything does."""
        try:
            return self._mismatch(points, end)
        except Exception as error:
            if len(points) > 1:
                return next(filter(None, (self.along(point[None], end) for point in points)), None)
            # A point between two of the solution may be where neither has a value.
            if self._run.is_finite_at(points[0].tolist()):
                return f"it raises {type(error).__name__} at t = {points[0, 0]:.6g}, where its trace has a value"
            return None
