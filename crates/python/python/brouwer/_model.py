"""A Python function as a model."""

import dataclasses
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._equations import Equations, Floats, Function, crossings, initial_state, named_functions
from ._errors import InputError, TraceError
from ._tracing.check import Check
from ._tracing.compiling import places_in
from ._tracing.graph import Untraceable
from ._tracing.recording import Parameter, Wishes, record

# So many of a result's points are compared with the function.
_CHECKED_POINTS = 12
# Those of a trace's own begin with `_`.
_NAME = re.compile(r"[^\W\d_]\w*(\[\d+(,\d+)*\])?")


class Model:
    """Equations from `trace`, which `run`, `ensemble` and `fit` take like the text of a model.

    `text` is that text, and `files` has its tables. A pickled model keeps those, but is no longer checked against its
    function.
    """

    def __init__(self, text: str, files: dict[str, str], title: str, origin: "_Origin | None" = None) -> None:
        self.text, self.files, self._title, self._origin = text, files, title, origin

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.text, self.files, self._title)

    def __repr__(self) -> str:
        return f"<brouwer.Model of {self._title}>"


@dataclasses.dataclass(frozen=True)
class _Origin:
    equations: Equations
    wishes: Wishes
    gaps: list[str]


def trace(
    fun: Function,
    y0: ArrayLike,
    *,
    t0: float = 0.0,
    args: Sequence[Any] = (),
    parameters: Mapping[str, ArrayLike] | None = None,
    names: Sequence[str] | None = None,
    events: Function | Iterable[Function] | None = None,
    invariants: Function | Mapping[str, Function] | None = None,
) -> Model:
    """Records `fun(t, y, *args, **parameters)` as a model.

    The `parameters` keep their names in it, so that they can be set, swept, fitted and differentiated by. `names` are
    those of the components, by default `y[0]`, `y[1]` and so on. `events` and `invariants` are as for `solve_ivp`, but
    an event can stop a run only when it first fires, and its direction is that of rising time.

    Raises `TraceError` if the function cannot be traced. Whatever runs the model raises it too, if the function turns
    out to differ from it along the solution.
    """
    state, given = initial_state(y0), dict(parameters or {})
    equations = Equations(fun, float(t0), state, tuple(args), given, crossings(events), named_functions(invariants))
    names = [f"y[{k}]" for k in range(len(state))] if names is None else list(names)
    if equations.is_complex or len(names) != len(state) or not names:
        raise InputError("a model needs a real state, with one name for each component")
    for name in [*names, *given, *equations.invariants]:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{name!r} cannot be a name in a model; begin it with a letter, and use no spaces or signs"
            )
    if any(event.limit > 1 for event in equations.events):
        raise InputError("an event of a model stops it when it first fires; `terminal` can be a count in solve_ivp")
    wishes = Wishes(names, [Parameter(name, value, name) for name, value in given.items()], is_exact=True)
    title = getattr(fun, "__name__", type(fun).__name__)
    try:
        recording = record(equations, wishes)
    except Untraceable as refusal:
        equations.slopes(equations.t0, state)
        raise TraceError(f"{title} cannot be traced: {refusal}") from None
    model = Model(
        recording.model(equations, names, True), recording.files, title, _Origin(equations, wishes, recording.gaps)
    )
    equations.slopes(equations.t0, state)
    check(model, {}, np.array([[equations.t0, *state]]), names)
    return model


def has_function(source: object) -> TypeGuard[Model]:
    """Whether it was traced, and can still be checked."""
    return isinstance(source, Model) and source._origin is not None


def check(
    source: object,
    settings: Mapping[str, str],
    points: Floats,
    names: Sequence[str],
    failure: BaseException | None = None,
) -> None:
    """If the source was traced, compares it with its function at some of these points, under these settings.

    Each is a time, followed by the components with these `names`. A run's `failure` may be that of the trace.
    """
    if not isinstance(source, Model) or source._origin is None:
        return
    equations, wishes, gaps = source._origin.equations, source._origin.wishes, source._origin.gaps
    keywords = {parameter.name: _as_set(parameter, settings) for parameter in wishes.parameters}
    spec = {"source": {"model": source.text}, "files": source.files, "settings": settings, "until": repr(equations.t0)}
    run = _native.Run.of_model(json.dumps(spec), None, False)
    comparison = Check(dataclasses.replace(equations, keywords=keywords), run, places_in(run.names(), wishes.names))
    places = {name: k for k, name in enumerate(names, 1)}
    chosen = points if len(points) <= 8 * _CHECKED_POINTS else points[:: len(points) // _CHECKED_POINTS]
    mismatch = comparison.along(chosen[:, [0, *(places[name] for name in run.names())]], math.inf)
    if mismatch:
        reason = f"{mismatch}; on one branch {gaps[0]}" if gaps else mismatch
        raise TraceError(f"the model of {source._title} is not faithful: {reason}. solve_ivp can call such a function")
    if failure and gaps:
        failure.add_note(f"The model has no value on a branch of {source._title}, where {gaps[0]}")


def _as_set(parameter: Parameter, settings: Mapping[str, str]) -> Any:
    try:
        values = [
            float(settings.get(name, own))
            for name, own in zip(parameter.names(), np.ravel(parameter.value), strict=True)
        ]
    except ValueError:
        raise InputError(f"the parameter {parameter.name} of a traced function must be a number") from None
    array = np.reshape(values, np.shape(parameter.value))
    return array if isinstance(parameter.value, np.ndarray) else array.tolist()
