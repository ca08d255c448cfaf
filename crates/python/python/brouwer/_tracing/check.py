"""Compares a model with the functions that it was traced from. That is evidence, and no proof."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .. import _native
from .._equations import Equations

# Of a value, or of the terms that make it: some thousand rounding errors in `f64`, and a hundred in `f32`.
_TOLERANCES = {False: 1e-12, True: 1e-5}
# A point in doubt is moved by this many times that.
_NUDGE = 1000.0
_PATTERNS = (0.618, -0.414, 0.732)

Point = list[float]


class Check:
    """A point is a time, followed by the state in the order of the run's system."""

    def __init__(self, equations: Equations, run: _native.Run, names: Sequence[str], is_single: bool = False) -> None:
        self._equations, self._run, self._names = equations, run, names
        own = run.names()
        places = {name: k for k, name in enumerate(own)}
        # Where the system has each component, unless it keeps their order.
        self.places = None if own == names else [places[name] for name in names]
        self._measures = [equations.measure(function) for function in equations.measures()]
        self._tolerance = _TOLERANCES[is_single]

    def point(self, t: float, y: Iterable[float]) -> Point:
        """From a state in the user's order."""
        if self.places is None:
            return [t, *y]
        return [t, *(value for _, value in sorted(zip(self.places, y, strict=True)))]

    def _in_order(self, values: list[float]) -> list[float]:
        return values if self.places is None else [values[k] for k in self.places] + values[len(self.places) :]

    def _of_functions(self, point: Point) -> list[float]:
        equations, t, y = self._equations, point[0], self._in_order(point[1:])
        values: list[float] = equations.slopes(t, y).tolist()
        return values + [measure(equations.time_type(t), np.array(y), *equations.args) for measure in self._measures]

    def _differences(self, point: Point, wanted: list[float]) -> dict[int, float]:
        """Those beyond round-off, by their places."""
        values, terms = self._run.probe(point)
        values = self._in_order(values)
        if values == wanted:
            return {}
        sizes = self._in_order(terms) + [0.0] * len(self._measures)
        return {
            k: abs(own - other)
            for k, (own, other, size) in enumerate(zip(values, wanted, sizes, strict=True))
            if not math.isclose(own, other, rel_tol=self._tolerance, abs_tol=self._tolerance * size)
            and (math.isfinite(own) or math.isfinite(other))
        }

    def _nudged(self, point: Point, towards: float, pattern: float) -> Point:
        share = _NUDGE * self._tolerance
        state = (y * (1 + share * ((k * pattern) % 2 - 1)) for k, y in enumerate(point[1:], 1))
        return [point[0] + share * abs(pattern) * (towards - point[0]), *state]

    def _mismatch(self, point: Point, wanted: list[float], towards: float) -> str | None:
        differences = self._differences(point, wanted)
        if not differences:
            return None
        # Round-off may have taken the two to different sides of a switch; or the terms may cancel.
        neighbours = [self._nudged(point, towards, pattern) for pattern in _PATTERNS]
        nearby = [self._of_functions(neighbour) for neighbour in neighbours]
        elsewhere = {k for pair in zip(neighbours, nearby, strict=True) for k in self._differences(*pair)}
        for k in elsewhere.intersection(differences):
            if not differences[k] <= max(abs(values[k] - wanted[k]) for values in nearby) / _NUDGE:
                what = f"the slope of {self._names[k]}" if k < len(self._names) else "an event or an invariant"
                return f"its trace differs from it in {what}, at t = {point[0]:.6g}"
        return None

    def at_start(self, towards: float) -> str | None:
        """What differs there, if anything does. An exception of the user's is raised."""
        point = self.point(self._equations.t0, self._equations.y0.view(float).tolist())
        return self._mismatch(point, self._of_functions(point), towards)

    def along(self, points: Iterable[Point]) -> str | None:
        """The same at points that a run has come to."""
        for point in points:
            try:
                mismatch = self._mismatch(point, self._of_functions(point), self._equations.t0)
            except Exception as error:
                # A point between two of the solution may be where neither has a value.
                if all(map(math.isfinite, point)) and all(map(math.isfinite, self._run.probe(point)[0])):
                    return f"it raises {type(error).__name__} at t = {point[0]:.6g}, where its trace has a value"
            else:
                if mismatch:
                    return mismatch
        return None
