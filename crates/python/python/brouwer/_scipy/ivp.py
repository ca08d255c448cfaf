"""`solve_ivp`."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equations import Crossing, Equations, Floats, Function, crossings, initial_state, named_functions, never
from .._errors import InputError
from .._listener import Progress
from . import options as scipy_options
from .attempt import MESSAGES
from .dense import OdeSolution
from .request import Request, parameters
from .result import OdeResult
from .solving import solve
from .start import fires_at_start


class _Default(str):
    """A method that the caller has not named."""


_RK45 = _Default("RK45")


def solve_ivp(
    fun: Function,
    t_span: Iterable[float],
    y0: ArrayLike,
    method: str | type = _RK45,
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Function | Iterable[Function] | None = None,
    vectorized: bool = False,
    args: Iterable[Any] | None = None,
    *,
    trace: bool | None = None,
    precision: str = "f64",
    verify: bool = False,
    invariants: Function | Mapping[str, Function] | None = None,
    sensitivity: str | Sequence[str] = (),
    stm: bool = False,
    progress: Progress = None,
    **options: Any,
) -> OdeResult:
    """Solves `dy/dt = fun(t, y, *args)` from `y0`, as `scipy.integrate.solve_ivp` does.

    The function is traced and compiled where that can be shown to change nothing, and is called otherwise.

    Parameters
    ----------
    fun, t_span, y0, t_eval, dense_output, events, vectorized, args
        As in SciPy.
    method
        One of SciPy's names or classes, with its default tolerances. Or any of `brouwer.methods()`, or "automatic":
        with no tolerance, those run as the command does, and Gauss's to round-off.
    trace
        True demands a trace, and False forbids one.
    precision
        "f64", "f32", or "dd" for 31 digits. With "dd", the default method is "automatic".
    verify
        Count the right digits of the last state, by other runs.
    invariants
        A function `(t, y, *args)` that the exact solution conserves, or several by their names.
    sensitivity
        The names of arguments of `fun` to differentiate the solution by: those in `args`, or those with a default.
    stm
        Also differentiate it by `y0`.
    progress
        Whether a long run shows a bar; by default in a terminal or a notebook. Or a function of the share that is done.
    **options
        SciPy's `rtol`, `atol`, `first_step`, `max_step`, `min_step`, `jac`, `jac_sparsity`, `lband` and `uband`. Also
        `step`, for fixed steps, and `max_steps`.

    Returns
    -------
    OdeResult
        SciPy's `t`, `y`, `sol`, `t_events`, `y_events`, `nfev`, `njev`, `nlu`, `status`, `message` and `success`. Also
        `traced`, `why_not_traced`, the `method` that was used at the end, and `notes`. As far as they were asked for:
        `y_low`, so that `y + y_low` has all digits of "dd"; `digits` and `error` for each component; `invariants`, with
        the relative error of each at the times `t`; `sensitivity`, with an array like `y` for each name; and `stm`,
        where `stm[i, j, k]` is the derivative of `y[i, k]` by `y0[j]`.
    """
    if not isinstance(method, str):
        if not scipy_options.is_scipys_class(method):
            if trace or precision != "f64" or verify or invariants or sensitivity or stm:
                raise InputError("a solver class of your own runs in SciPy, and so takes only SciPy's options")
            return _in_scipy(fun, t_span, y0, method, t_eval, dense_output, events, vectorized, args, **options)
        method = method.__name__
    elif method is _RK45 and precision == "dd":
        method = "automatic"

    t0, end = map(float, t_span)
    if not math.isfinite(t0) or math.isnan(end):
        raise InputError("`t_span` must start at a finite time, and end at a number.")
    own, conserved = crossings(events), named_functions(invariants)
    # Their own names may be any text.
    numbered = {f"invariant{k}": function for k, function in enumerate(conserved.values())}
    equations = Equations(fun, t0, initial_state(y0), _unpacked(args), {}, own, numbered, (), vectorized)
    times = None if t_eval is None else _times(t_eval, t0, end)
    name, steps, jacobian = scipy_options.read(method, options, equations, abs(end - t0), precision == "dd")
    request = Request(end, name, steps, times, dense_output, jacobian, trace, precision, verify, {}, stm, progress)
    request.invariants = list(conserved)
    if sensitivity:
        request.parameters = parameters(equations, sensitivity)
    if stm and equations.is_complex:
        raise InputError("`stm` needs a real state; give the real and imaginary parts as components")

    result = _with_events(equations, request) if own or math.isinf(end) else _solve(equations, request)
    if events is not None and not own:
        result.t_events, result.y_events = [], []
    if times is not None and not len(result.t):
        result.t, result.y = [], []
    return result


def _in_scipy(*arguments: Any, **options: Any) -> OdeResult:
    method = arguments[3]
    if not (isinstance(method, type) and any(base.__name__ == "OdeSolver" for base in method.__mro__)):
        names = list(scipy_options.SCIPY_METHODS)
        raise InputError(f"`method` must be one of {names}, one of brouwer.methods(), or OdeSolver class.")
    import scipy.integrate

    result = OdeResult(scipy.integrate.solve_ivp(*arguments, **options))
    result.update(method=method.__name__, traced=False, why_not_traced="this solver class runs in SciPy", notes=[])
    return result


def _unpacked(args: Any) -> tuple[Any, ...]:
    try:
        return () if args is None else tuple(args)
    except TypeError as error:
        raise TypeError(
            f"Supplied 'args' cannot be unpacked. Please supply `args` as a tuple (e.g. `args=({args},)`)"
        ) from error


def _times(t_eval: ArrayLike, t0: float, end: float) -> Floats:
    times = np.array(t_eval, float)
    if times.ndim != 1:
        raise InputError("`t_eval` must be 1-dimensional.")
    if len(times) and not min(t0, end) <= times.min() <= times.max() <= max(t0, end):
        raise InputError("Values in `t_eval` are not within `t_span`.")
    if end != t0 and ((times[1:] <= times[:-1]) if end > t0 else (times[1:] >= times[:-1])).any():
        raise InputError("Values in `t_eval` are not properly sorted.")
    return times


def _solve(equations: Equations, request: Request) -> OdeResult:
    if len(equations.y0) and request.end != equations.t0:
        return solve(equations, request)[0]
    # SciPy takes one step even here.
    t0, y0 = equations.t0, equations.y0
    result = OdeResult(
        message=MESSAGES[0], success=True, status=0, t=None, y=None, sol=None, t_events=None, y_events=None
    )
    result.update(
        nfev=0,
        njev=0,
        nlu=0,
        method=request.method,
        traced=False,
        why_not_traced="there was nothing to integrate",
        notes=[],
    )
    result.t = np.array([t0, request.end]) if request.times is None else request.times
    result.y = y0[:, None].repeat(len(result.t), 1)
    result.sol = OdeSolution.constant(t0, request.end, y0) if request.is_dense else None
    if equations.events:
        result.t_events, result.y_events = ([np.empty(0) for _ in equations.events] for _ in range(2))
    return result


def _with_events(equations: Equations, request: Request) -> OdeResult:
    """Adds what SciPy does differently: a zero at the start is an event, and an open end needs no terminal one."""
    t0, events = equations.t0, equations.events
    at_start = [fires_at_start(equations, event, request.end) for event in events]
    is_over = any(fires and event.limit == 1 for event, fires in zip(events, at_start, strict=True))
    if is_over:
        request.end = t0
        request.times = None if request.times is None else request.times[request.times == t0]
    equations.events = [
        dataclasses.replace(event, limit=max(event.limit - 1, 0)) if fires else event
        for event, fires in zip(events, at_start, strict=True)
    ]
    if math.isinf(request.end) and not any(event.limit for event in equations.events):
        equations.events = [*equations.events, Crossing(never, 0, 1)]
    result = _solve(equations, request)
    for k in np.flatnonzero(at_start):
        result.t_events[k] = np.concatenate([[t0], result.t_events[k]])
        result.y_events[k] = np.vstack([equations.y0, *result.y_events[k]])
    result.t_events, result.y_events = (
        own[: len(events)] if events else None for own in (result.t_events, result.y_events)
    )
    if is_over:
        result.status, result.message = 1, MESSAGES[1]
    return result
