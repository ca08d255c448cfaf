"""Decides between a trace and the functions themselves. A trace must never change an answer."""

import math

from .. import _native
from .._equations import Equations
from .._errors import AccuracyWarning, InputError, TooManySteps, TraceError, warn
from .._tracing.check import Check
from .._tracing.graph import Untraceable
from .._tracing.recording import Wishes, record
from .attempt import Attempt, Work
from .calling import Calls
from .request import Request
from .result import OdeResult

# The elements of large arrays that are worth tracing. A stiff method gains far more: the Jacobian and its pattern.
_ARRAY_BUDGET = 30_000
_STIFF_ARRAY_BUDGET = 300_000
_MAY_BE_STIFF = ("automatic", "radau", "sdirk", "bdf")


def _must_be_traced(request: Request) -> str | None:
    """The option that needs it, if any does."""
    needs = {
        "trace=True": request.trace,
        "`sensitivity`": request.parameters,
        "`precision`": request.precision != "f64",
    }
    return next((option for option, is_given in needs.items() if is_given), None)


def _by_trace(equations: Equations, request: Request, names: list[str], is_demanded: bool) -> Attempt:
    """Raises `Untraceable` unless the trace has proved faithful."""
    budget = _STIFF_ARRAY_BUDGET if request.method.startswith(_MAY_BE_STIFF) else _ARRAY_BUDGET
    is_backward = request.end < equations.t0
    parameters = list(request.parameters.values())
    recording = record(
        equations, Wishes(names, parameters, request.is_exact, math.inf if is_demanded else budget, is_backward)
    )

    def start(places: list[int] | None) -> _native.Run:
        spec = request.spec({"model": recording.text}, recording.files, bool(equations.invariants), places)
        try:
            return _native.Run.of_model(spec, request.times, request.is_dense)
        except InputError as refusal:
            # All else is a fault of the request, which calling the function would not mend.
            if str(refusal).startswith("the model:"):
                raise Untraceable(f"its trace is refused ({str(refusal).splitlines()[0]})") from None
            raise

    def refuse_if(mismatch: str | None) -> None:
        if mismatch:
            raise Untraceable(recording.gaps[0] if recording.gaps else mismatch)

    run = start(None)
    check = Check(equations, run, names, request.precision == "f32")
    if check.places and request.has_listed_tolerances:
        run = start(check.places)
    attempt = Attempt(run, equations, request, names, check.places)
    attempt.integrate()
    refuse_if(check.along(attempt.samples(), request.end))
    # Where the trace has no value, the function may raise, or go on.
    if attempt.failure and not isinstance(attempt.failure, TooManySteps) and (recording.gaps or not is_demanded):
        refuse_if("its trace has failed on the way")
    return attempt


def _by_calls(equations: Equations, request: Request, names: list[str], reason: str) -> tuple[Attempt, int]:
    functions = _native.Functions(Calls(equations, request.jacobian, names, request.end < equations.t0))
    spec = request.spec({"named": "a function"}, {}, bool(equations.invariants), None)
    attempt = Attempt(
        _native.Run.of_functions(spec, functions, request.times, request.is_dense), equations, request, names, None
    )
    attempt.why_not_traced = reason
    attempt.integrate()
    if functions.has_written:
        warn(
            "a function has written into `y`, which changes nothing; stop at an event, and go on from there"
        )
    return attempt, functions.calls


def solve(equations: Equations, request: Request) -> tuple[OdeResult, list[Work]]:
    """The result, and the work up to each pause."""
    names = [f"y[{k}]" for k in range(len(equations.y0) * (1 + equations.is_complex))]
    demand, reason = _must_be_traced(request), "trace=False"
    attempt = calls = None
    if request.trace is not False:
        try:
            attempt = _by_trace(equations, request, names, demand is not None)
        except Untraceable as refusal:
            reason = str(refusal)
    if attempt is None:
        if demand:
            # An exception of the function's own says more.
            equations.slopes(equations.t0, equations.y0.view(float))
            raise TraceError(f"{demand} needs a function that can be traced, but {reason}")
        attempt, calls = _by_calls(equations, request, names, reason)
    result = attempt.result()
    if calls is not None:
        result.nfev = calls
    for doubt in attempt.listener.doubts:
        warn(doubt, AccuracyWarning)
    return result, attempt.work
