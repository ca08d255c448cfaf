"""`ensemble`: perturbed or swept copies of a run."""

import dataclasses
import json
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _spec, _tasks
from ._errors import AccuracyWarning, InputError, warn, with_result
from ._listener import Listener, Progress
from ._members import Ensemble
from ._model import check, has_function
from ._spec import Options, Source, Spec, Value

_MEMBERS = 100
_TASKS = 100
# So many members of a traced model are compared with its function.
_CHECKED = 12


@dataclasses.dataclass(frozen=True)
class Plan:
    """Its attributes are what `Plan` in `studies.rs` reads."""

    first: int
    last: int
    sweeps: list[tuple[str, list[float]]]
    perturbation: float | None
    seed: int
    samples: int | None
    reference: bool


def ensemble(
    problem: Source,
    until: Value | None = None,
    *,
    members: int | range | None = None,
    sweep: Mapping[str, ArrayLike] | None = None,
    perturb: float | None = None,
    seed: int = 0,
    samples: int | None = None,
    reference: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    tasks: int = _TASKS,
    progress: Progress = None,
    **options: Unpack[Options],
) -> Ensemble:
    """Runs many copies of a problem, as `brouwer ensemble` does. No bit depends on the threads or the executor.

    Parameters
    ----------
    problem, until, threads, progress, **options
        As for `run`.
    members
        How many, or which. By default 100, or all of a sweep.
    sweep
        The values of a parameter, one for each member. Or those of two, equally spaced, for a map.
    perturb, seed
        The relative size of the random changes to the start, by default 2^-20 and in a sweep 0; and their seed.
    samples
        The number of times at which the statistics of the errors are taken; by default 256.
    reference
        Also run each member in the next wider precision, for its true error.
    executor, tasks
        Shares out the members, in so many parts at most.

    A member that fails draws a warning, and has NaN for its state. After Ctrl-C or a fault of the executor, the
    exception's `result` has the members that had ended.
    """
    spec = _spec.build(problem, until, options, Options.__annotations__)
    sweeps = _sweeps(sweep or {})
    numbers = _numbers(members, sweeps)
    plan = Plan(
        numbers[0],
        numbers[-1],
        sweeps,
        None if perturb is None else float(perturb),
        _spec.limited("seed", seed, 2**63 - 1),
        None if samples is None else _spec.limited("samples", samples, 2**32),
        reference,
    )
    with Listener(progress) as listener:
        if executor is None:
            stored, exception = _native.ensemble(json.dumps(spec), plan, _spec.threads(threads), listener)
            parts = [stored]
        else:
            parts, exception = _shared(
                spec, plan, _spec.threads(threads, executor), _tasks.Sharing(executor, tasks, progress), listener
            )
    if exception is not None:
        raise with_result(exception, Ensemble(parts, dict(sweeps), listener.notes)) if parts else exception
    result = Ensemble(parts, dict(sweeps), listener.notes)
    _check(problem, spec, result)
    if failures := result.failures:
        number, why = next(iter(failures.items()))
        warn(f"{len(failures)} of {len(result.members)} members have failed; member {number}: {why}", AccuracyWarning)
    return result


def _sweeps(sweep: Mapping[str, ArrayLike]) -> list[tuple[str, list[float]]]:
    if len(sweep) > 2:
        raise InputError("a map has two parameters; `sweep` at most two")
    sweeps = _spec.sweeps(sweep)
    if len(sweeps) == 2 and not all(_spec.is_equally_spaced(values) for _, values in sweeps):
        raise InputError("the values of a map must be equally spaced; for others, sweep one parameter at a time")
    return sweeps


def _numbers(members: int | range | None, sweeps: list[tuple[str, list[float]]]) -> range:
    if members is None:
        members = math.prod(len(values) for _, values in sweeps) if sweeps else _MEMBERS
    numbers = members if isinstance(members, range) else range(_spec.limited("members", members, 2**32))
    if not numbers or numbers.start < 0 or numbers.step != 1:
        raise InputError("`members` must be a positive number, or a range such as range(50, 100)")
    return numbers


def _part(listener: Listener, spec: str, plan: Plan, threads: int) -> str:
    stored, exception = _native.ensemble(spec, plan, threads, listener)
    if exception is not None:
        raise exception
    return stored


def _shared(
    spec: Spec, plan: Plan, threads: int, sharing: _tasks.Sharing, listener: Listener
) -> tuple[list[str], BaseException | None]:
    # A swept parameter may be one that the problem cannot do without.
    settings = spec["settings"] | {name: repr(values[0]) for name, values in plan.sweeps}
    files = json.loads(_native.with_inputs(json.dumps(spec | {"settings": settings}), listener))["files"]
    whole, count = json.dumps(spec | {"files": files}), plan.last + 1 - plan.first
    tasks = min(sharing.tasks, count)
    firsts = [plan.first + count * k // tasks for k in range(tasks + 1)]
    plans = [dataclasses.replace(plan, first=firsts[k], last=firsts[k + 1] - 1) for k in range(tasks)]
    return _tasks.share(_part, [(whole, own, threads) for own in plans], sharing.executor, listener)


def _check(problem: Source, spec: Spec, result: Ensemble) -> None:
    if not has_function(problem):
        return
    points = np.column_stack([result["t"], *(result[name] for name in result.names)])
    for k in np.unique(np.linspace(0, len(points) - 1, _CHECKED).astype(int)):
        settings = spec["settings"] | {name: _spec.text(result[name][k]) for name in result.sweep}
        if np.isfinite(points[k]).all():
            check(problem, settings, points[k][None], result.names)
