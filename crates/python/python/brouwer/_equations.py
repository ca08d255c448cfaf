"""A user's functions, and how they are called."""

import cmath
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Function = Callable[..., Any]
Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Crossing:
    """An event: where its condition passes zero."""

    condition: Function
    # As the run goes on: 1 for upwards, -1 for downwards, 0 for either.
    direction: int
    # It stops the run when it has fired so often; never, if this is 0.
    limit: int


def never(*_: object) -> float:
    """The condition of an event that does not come."""
    return 1.0


def crossings(events: Function | Iterable[Function] | None) -> list[Crossing]:
    """From functions with SciPy's attributes `terminal` and `direction`."""

    def crossing(event: Function) -> Crossing:
        terminal, direction = getattr(event, "terminal", None) or 0, getattr(event, "direction", 0)
        if not (terminal >= 0 and int(terminal) == terminal):
            raise InputError("The `terminal` attribute of each event must be a boolean or positive integer.")
        return Crossing(event, int(np.sign(direction)), int(terminal))

    return [] if events is None else [crossing(event) for event in ([events] if callable(events) else events)]


def named_functions(invariants: Function | Mapping[str, Function] | None) -> dict[str, Function]:
    if callable(invariants):
        return {name if (name := getattr(invariants, "__name__", "")).isidentifier() else "invariant": invariants}
    return dict(invariants or {})


def initial_state(y0: ArrayLike) -> NDArray[Any]:
    """A copy, of floats or of complex numbers."""
    state = np.array(y0)
    state = state.astype(complex if state.dtype.kind == "c" else float, copy=False)
    if state.ndim != 1:
        raise InputError("`y0` must be 1-dimensional.")
    if not all(map(cmath.isfinite, state.tolist())):
        raise InputError("All components of the initial state `y0` must be finite.")
    return state


def _number(value: Any) -> float:
    return float(value.item() if isinstance(value, np.ndarray) else value)


@dataclass(slots=True)
class Equations:
    """Each function takes the time, the state and the `args`. A run holds a complex state as pairs of floats."""

    fun: Function
    t0: float
    y0: NDArray[Any]
    args: Sequence[Any] = ()
    # For `fun` alone.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    events: Sequence[Crossing] = ()
    invariants: Mapping[str, Function] = field(default_factory=dict)
    # Times at which a step must end.
    breaks: Sequence[float] = ()
    # Whether `fun` takes the state as a column; and whether it takes it before the time, as for `odeint`.
    is_vectorized: bool = False
    is_state_first: bool = False
    # As in SciPy, whose `solve_ivp` mostly gives NumPy's floats, and whose `odeint` gives Python's.
    time_type: type = np.float64
    is_for_odeint: bool = False

    @property
    def is_complex(self) -> bool:
        return self.y0.dtype.kind == "c"

    def state_of(self, floats: Floats) -> NDArray[Any]:
        """From states along the last axis, as a run holds them."""
        return np.ascontiguousarray(floats).view(complex) if self.is_complex else floats

    def arguments(self, t: Any, y: Any) -> tuple[Any, Any]:
        """The first two of `fun`."""
        y = y[:, None] if self.is_vectorized else y
        return (y, t) if self.is_state_first else (t, y)

    def call(self, t: float, y: Floats, *args: Any) -> Any:
        """What `fun` returns, for a state as a run holds it."""
        return self.fun(*self.arguments(t, self.state_of(y)), *args, **self.keywords)

    def as_slopes(self, result: Any) -> Floats:
        """From what `fun` has returned."""
        if result is None:
            raise InputError("the function has returned None; it must return the slopes")
        slopes = np.asarray(result, self.y0.dtype).ravel()
        if slopes.size == len(self.y0):
            return slopes.view(float)
        if self.is_for_odeint:
            returned = f"The size of the array returned by func ({slopes.size})"
            raise RuntimeError(f"{returned} does not match the size of y0 ({len(self.y0)}).")
        if slopes.size != 1:
            raise InputError(f"the function has returned {slopes.size} slopes, and the state has {len(self.y0)}")
        return slopes.repeat(len(self.y0)).view(float)

    def slopes(self, t: float, y: Sequence[float] | Floats) -> Floats:
        return self.as_slopes(self.call(self.time_type(t), np.array(y), *self.args))

    def values_at(self, times: Floats, states: Floats) -> Floats:
        """For each time and state a row: the slopes, and then the conditions and the invariants."""
        fun, args, keywords = self.fun, self.args, self.keywords
        points = list(zip(map(self.time_type, times.tolist()), self.state_of(states), strict=True))
        results = [fun(*self.arguments(t, y), *args, **keywords) for t, y in points]
        try:
            values: Floats = np.array(results, self.y0.dtype).reshape(len(points), len(self.y0)).view(float)
        except (ValueError, TypeError):
            values = np.array([self.as_slopes(result) for result in results])
        if not (self.events or self.invariants):
            return values
        measures = [[_number(function(t, y, *args)) for function in self.measures()] for t, y in points]
        return np.hstack([values, measures])

    def measure(self, function: Function) -> Callable[..., float]:
        """A condition or an invariant, for a state as a run holds it."""
        return lambda t, y, *args: _number(function(t, self.state_of(y), *args))

    def measures(self) -> list[Function]:
        """The conditions, and then the invariants."""
        return [*(event.condition for event in self.events), *self.invariants.values()]
