"""The solution between its steps."""

import functools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from .._equations import Floats
from .._errors import InputError

# A coefficient below so many rounding errors of its values is noise, which extrapolation would magnify.
_NOISE = 16 * np.finfo(float).eps


@functools.cache
def _to_coefficients(degree: int) -> NDArray[Any]:
    """The matrix that makes Chebyshev's coefficients of the values at his points."""
    return np.linalg.inv(chebyshev.chebvander(-np.cos(np.pi * np.arange(degree + 1) / degree), degree))


class OdeSolution:
    """The solution as a function of time, with a polynomial for each step. Outside its span it extrapolates.

    `ts` has the ends of the steps, and `t_min` and `t_max` those of the span.
    """

    def __init__(
        self,
        t0: float,
        y0: NDArray[Any],
        starts: Floats,
        sizes: Floats,
        ends: Floats,
        end_states: NDArray[Any],
        values: NDArray[Any],
    ) -> None:
        """`values` has for each step the states at Chebyshev's points, which spread over its size."""
        self.ts = np.concatenate([[t0], ends])
        self.t_min, self.t_max = self.ts.min(), self.ts.max()
        self._direction = -1.0 if ends[-1] < t0 else 1.0
        self._states = np.concatenate([y0[None], end_states])
        self._starts, self._sizes, self._firsts = starts, sizes, values[:, 0]
        self._coefficients = _to_coefficients(values.shape[1] - 1) @ (values - values[:, :1])
        outermost = self._coefficients[[0, -1]]
        self._outermost = np.where(abs(outermost) > _NOISE * abs(values[[0, -1]]).max(1, keepdims=True), outermost, 0)

    @classmethod
    def constant(cls, t0: float, end: float, y0: NDArray[Any]) -> "OdeSolution":
        return cls(t0, y0, np.array([t0]), np.ones(1), np.array([end]), y0[None], np.array([[y0, y0]]))

    def __call__(self, t: ArrayLike) -> NDArray[Any]:
        """The state at a time; or for several times, one in each column."""
        given = np.asarray(t, float)
        if given.ndim > 1:
            raise InputError("`t` must be a float or a 1-D array.")
        times = given.ravel()
        following = np.searchsorted(self._direction * self.ts, self._direction * times).clip(0, len(self.ts) - 1)
        step = (following - 1).clip(0)
        coefficients = self._coefficients[step]
        is_outside = (times < self.t_min) | (times > self.t_max)
        coefficients[is_outside] = self._outermost[np.sign(step[is_outside])]
        x = 2 * (times - self._starts[step]) / self._sizes[step] - 1
        states = self._firsts[step] + chebyshev.chebval(x[:, None], coefficients.swapaxes(0, 1), tensor=False)
        is_at_end = self.ts[following] == times
        states[is_at_end] = self._states[following[is_at_end]]
        result: NDArray[Any] = states.T if given.ndim else states[0]
        return result

    def __repr__(self) -> str:
        return f"<OdeSolution from {self.ts[0]:g} to {self.ts[-1]:g}, in {len(self.ts) - 1} steps>"
