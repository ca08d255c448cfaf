"""`odeint`."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equations import Equations, Floats, Function, initial_state
from .._errors import InputError, warn
from .attempt import Work
from .calling import Jacobian
from .options import tolerance
from .request import Request
from .solving import solve

_TOLERANCE = 1.49012e-8
_SUCCESS = "Integration successful."
# Those of the methods that an automatic run may be at.
_ORDERS = {"gauss16": 16, "dop853": 8, "radau9": 9}


class ODEintWarning(Warning):
    """`odeint` has failed. Where `scipy.integrate` has been imported, the warning is also of its class."""


def _warn(message: str) -> None:
    theirs = getattr(sys.modules.get("scipy.integrate"), "ODEintWarning", None)
    warn(message, type("ODEintWarning", (ODEintWarning, theirs), {}) if theirs else ODEintWarning)


def odeint(
    func: Function,
    y0: ArrayLike,
    t: ArrayLike,
    args: tuple[Any, ...] = (),
    Dfun: Function | None = None,
    col_deriv: bool | int = 0,
    full_output: bool | int = 0,
    ml: int | None = None,
    mu: int | None = None,
    rtol: ArrayLike | None = None,
    atol: ArrayLike | None = None,
    tcrit: ArrayLike | None = None,
    h0: float = 0.0,
    hmax: float = 0.0,
    hmin: float = 0.0,
    ixpr: bool | int = 0,
    mxstep: int = 0,
    mxhnil: int = 0,
    mxordn: int = 12,
    mxords: int = 5,
    printmessg: bool | int = 0,
    tfirst: bool = False,
    *,
    trace: bool | None = None,
) -> Any:
    """Solves `dy/dt = func(y, t, *args)` at the times `t`, as `scipy.integrate.odeint` does: a row for each time.

    The method finds stiffness by itself. `mxstep` limits the mean number of steps between two times, and only if it is
    given. `ixpr`, `mxhnil`, `mxordn` and `mxords` have no effect. After a failure, which warns, the rows that were not
    reached are NaN. `trace` is as for `solve_ivp`, and the dictionary of `full_output` also has `traced` and
    `why_not_traced`; its `hu` is the mean step since the time before.
    """
    if not isinstance(args, tuple):
        raise TypeError("Extra arguments must be in a tuple.")
    given, times = np.atleast_1d(y0), np.array(t, float, ndmin=1)
    if given.ndim > 1 or times.ndim > 1:
        raise InputError(f"{'Initial condition y0' if given.ndim > 1 else 'Output times t'} must be one-dimensional.")
    if given.dtype.kind == "c":
        raise TypeError("odeint takes real states; solve_ivp takes complex ones")
    changes = np.diff(times)
    if not ((changes >= 0).all() or (changes <= 0).all()):
        raise InputError(
            "The values in t must be monotonically increasing or monotonically decreasing; repeated values are allowed."
        )
    start = initial_state(given)
    rows = np.full((len(times), len(start)), np.nan)
    if not changes.any() or not len(start):
        rows[:] = start
        return (rows, _report(times, [], "Nothing was done; the integration time was 0.")) if full_output else rows

    breaks = [] if tcrit is None else np.ravel(tcrit).astype(float).tolist()
    equations = Equations(
        func,
        float(times[0]),
        start,
        args,
        breaks=breaks,
        is_state_first=not tfirst,
        time_type=float,
        is_for_odeint=True,
    )
    steps: dict[str, Any] = {
        name: tolerance(name, _TOLERANCE if value is None else value, equations)
        for name, value in (("rtol", rtol), ("atol", atol))
    }
    steps |= {
        name: abs(float(h))
        for name, h in (("first_step", h0), ("max_step", hmax), ("min_step", hmin))
        if 0 < abs(h) < np.inf
    }
    steps |= {"max_steps": int(mxstep) * len(changes)} if mxstep > 0 else {}
    is_new = np.concatenate([[True], changes != 0])
    request = Request(
        float(times[-1]),
        "automatic",
        steps,
        times[is_new],
        jacobian=_checked(_jacobian(Dfun, bool(col_deriv), tfirst, ml, mu), equations),
        trace=trace,
    )
    request.pauses = times[1:].tolist() if full_output else ()
    result, work = solve(equations, request)

    places = np.cumsum(is_new) - 1
    is_reached = places < len(result.t)
    rows[is_reached] = result.y.T[places[is_reached]]
    message = _SUCCESS if result.success else f"Integration failed: {result.message}."
    if printmessg or not result.success:
        _warn(message)
    if not full_output:
        return rows
    return rows, _report(times, work, message) | {"traced": result.traced, "why_not_traced": result.why_not_traced}


def _jacobian(
    function: Function | None, is_by_columns: bool, tfirst: bool, below: int | None, above: int | None
) -> Jacobian:
    def matrix(t: float, y: Floats, *args: Any) -> Any:
        assert function
        given = np.asarray(function(t, y, *args) if tfirst else function(y, t, *args))
        return given.T if is_by_columns else given

    widths = [-1 if width is None else width for width in (below, above)]
    return Jacobian(
        matrix if function else None, None, (max(widths[0], 0), max(widths[1], 0)) if max(widths) >= 0 else None
    )


def _checked(jacobian: Jacobian, equations: Equations) -> Jacobian:
    shape, size = jacobian.wrong_shape(equations), len(equations.y0)
    if shape is None:
        return jacobian
    # Diagonals without `ml` and `mu` pass in SciPy, as long as the problem is not stiff.
    if shape[1:] == (size,):
        return Jacobian()
    raise RuntimeError(f"Expected a Jacobian array with shape {(size, size)}, but got {shape}")


def _report(times: Floats, work: list[Work], message: str) -> dict[str, Any]:
    """An entry for each time after the first; zeros for those that were not reached."""

    def padded(values: list[Any], kind: type = np.int32) -> Any:
        return np.array(values + [0] * (max(len(times) - 1, 0) - len(values)), kind)

    steps, reached = [0, *(own.steps for own in work)], times[: len(work) + 1]
    is_stiff = [own.method.startswith("radau") for own in work]
    # The change of method is known only to the time before it.
    switch = reached[is_stiff.index(True)] if any(is_stiff) else 0.0
    return {
        "hu": padded((np.diff(reached) / np.diff(steps).clip(1)).tolist(), float),
        "tcur": padded(reached[1:].tolist(), float),
        "tolsf": padded([], float),
        "tsw": padded([switch * stiff for stiff in is_stiff], float),
        "nst": padded(steps[1:]),
        "nfe": padded([own.evaluations for own in work]),
        "nje": padded([own.jacobians for own in work]),
        "nqu": padded([_ORDERS[own.method] for own in work]),
        "imxer": -1,
        "lenrw": 0,
        "leniw": 0,
        "mused": padded([1 + stiff for stiff in is_stiff]),
        "message": message,
    }
