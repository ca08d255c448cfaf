"""Decides between a trace and the functions themselves. A trace must never change an answer."""

import numpy as np

from .. import _native
from .._equations import Equations
from .._errors import AccuracyWarning, TooManySteps, TraceError, warn
from .._tracing.check import Check
from .._tracing.compiling import Compiled, compiled
from .._tracing.graph import Untraceable
from .._tracing.recording import Recording, Wishes, record
from .attempt import Attempt, Work
from .budget import Budget, Outgrown
from .calling import Calls
from .request import Request
from .result import OdeResult

# For equations that a run is handed beside its specification.
_NO_SOURCE = {"named": "a function"}


def _must_be_traced(request: Request) -> str | None:
    """The option that needs it, if any does."""
    needs = {
        "trace=True": request.trace,
        "`sensitivity`": request.parameters,
        "`precision`": request.precision != "f64",
    }
    return next((option for option, is_given in needs.items() if is_given), None)


def _run_of(
    recording: Recording, ready: Compiled, equations: Equations, request: Request, names: list[str]
) -> _native.Run:
    has_invariants, times, places = bool(equations.invariants), request.times, ready.places
    if request.precision != "f64" or request.verify or request.parameters or request.stm:
        source = {"model": recording.model(equations, names, request.is_exact)}
        return _native.Run.of_model(
            request.spec(source, recording.files, has_invariants, places), times, request.is_dense
        )
    y0 = equations.y0.view(float)
    start = (y0 if places is None else y0[np.argsort(places)]).tolist()
    spec = request.spec(_NO_SOURCE, {}, has_invariants, places)
    return _native.Run.of_compiled(spec, ready.equations, equations.t0, start, times, request.is_dense)


def _by_trace(
    equations: Equations, request: Request, names: list[str], recording: Recording, is_demanded: bool
) -> Attempt:
    """Raises `Untraceable` unless the trace has proved faithful."""
    ready = compiled(recording, names)
    run = _run_of(recording, ready, equations, request, names)
    attempt = Attempt(run, equations, request, names, ready.places)
    attempt.integrate()
    doubt = Check(equations, run, ready.places, request.precision == "f32").along(attempt.samples(), request.end)
    # Where the trace has no value, the function may raise, or go on.
    if attempt.failure and not isinstance(attempt.failure, TooManySteps) and (recording.gaps or not is_demanded):
        doubt = doubt or "its trace has failed on the way"
    if doubt:
        raise Untraceable(recording.gaps[0] if recording.gaps else doubt)
    return attempt


def _by_calls(equations: Equations, request: Request, names: list[str], budget: Budget | None = None) -> Attempt:
    calls = Calls(equations, request.jacobian, names, request.end < equations.t0)
    if budget:
        calls.derivative = budget.counting(calls.derivative)
    functions, spec = _native.Functions(calls), request.spec(_NO_SOURCE, {}, bool(equations.invariants), None)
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
