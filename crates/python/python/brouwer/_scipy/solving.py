"""Decides between a trace and the functions themselves. A trace must never change an answer."""

from .. import _native
from .._equations import Equations
from .._errors import AccuracyWarning, InputError, TooManySteps, TraceError, warn
from .._tracing.check import Check
from .._tracing.graph import Untraceable
from .._tracing.recording import Recording, Wishes, record
from .attempt import Attempt, Work
from .budget import Budget, Outgrown
from .calling import Calls
from .request import Request
from .result import OdeResult


def _must_be_traced(request: Request) -> str | None:
    """The option that needs it, if any does."""
    needs = {
        "trace=True": request.trace,
        "`sensitivity`": request.parameters,
        "`precision`": request.precision != "f64",
    }
    return next((option for option, is_given in needs.items() if is_given), None)


def _by_trace(equations: Equations, request: Request, names: list[str], recording: Recording, is_demanded: bool) -> Attempt:
    """Raises `Untraceable` unless the trace has proved faithful."""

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


def _by_calls(equations: Equations, request: Request, names: list[str], budget: Budget | None = None) -> Attempt:
    calls = Calls(equations, request.jacobian, names, request.end < equations.t0)
    if budget:
        calls.derivative = budget.counting(calls.derivative)
    functions, spec = _native.Functions(calls), request.spec({"named": "a function"}, {}, bool(equations.invariants), None)
    run = _native.Run.of_functions(spec, functions, request.times, request.is_dense)
    attempt = Attempt(run, equations, request, names, None)
    attempt.functions = functions
    attempt.integrate()
    if functions.has_written:
        warn("a function has written into `y`, which changes nothing; stop at an event, and go on from there")
    return attempt


def _traced_if_it_pays(equations: Equations, request: Request, names: list[str], is_demanded: bool) -> Attempt:
    """Raises `Untraceable` if the functions must be called from the start."""
    wishes = Wishes(names, list(request.parameters.values()), request.is_exact, request.end < equations.t0)
    budget = Budget(equations, wishes, request.method)
    recording = record(equations, wishes) if is_demanded else budget.record()
    if recording is None:
        try:
            attempt = _by_calls(equations, request, names, budget)
        except Outgrown as outgrown:
            recording = outgrown.recording
        else:
            attempt.why_not_traced = budget.reason
            return attempt
    return _by_trace(equations, request, names, recording, is_demanded)


def solve(equations: Equations, request: Request) -> tuple[OdeResult, list[Work]]:
    """The result, and the work up to each pause."""
    names = [f"y[{k}]" for k in range(len(equations.y0) * (1 + equations.is_complex))]
    demand, reason, attempt = _must_be_traced(request), "trace=False", None
    if request.trace is not False:
        try:
            attempt = _traced_if_it_pays(equations, request, names, demand is not None)
        except Untraceable as refusal:
            reason = str(refusal)
    if attempt is None:
        if demand:
            # An exception of the function's own says more.
            equations.slopes(equations.t0, equations.y0.view(float))
            raise TraceError(f"{demand} needs a function that can be traced, but {reason}")
        attempt = _by_calls(equations, request, names)
        attempt.why_not_traced = reason
    result = attempt.result()
    for doubt in attempt.listener.doubts:
        warn(doubt, AccuracyWarning)
    return result, attempt.work
