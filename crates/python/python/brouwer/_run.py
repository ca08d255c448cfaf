"""`run` and `resume`."""

import json
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from . import _native, _spec, _swarm, _tasks
from ._equations import Floats
from ._errors import InputError, IntegrationError, with_result
from ._listener import Listener, Progress
from ._model import Model, check
from ._result import Ending, Result
from ._spec import Path, RunOptions, Source, Spec, Value

_INTERVALS = 1000
_MOST_INTERVALS = 10**8
_TASKS = 16


def run(
    problem: Source,
    until: Value | None = None,
    *,
    intervals: int = _INTERVALS,
    threads: int | None = None,
    executor: Executor | None = None,
    tasks: int = _TASKS,
    progress: Progress = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Integrates a problem as `brouwer run` does, with the same bits.

    Parameters
    ----------
    problem
        A name from `problems()`; the text of a model; the path of a model or of bodies; a `Model` from `trace`; or
        bodies as a dictionary of columns or a `DataFrame`.
    until
        The end: a number, or text such as "10kyr", "200*pi" or "2030-01-01". By default the problem's own.
    intervals
        Unless `every`, `at` or `output` is given, the rows stand at the ends of so many. A state of over 2000
        components has only one, and a run with no end has every step.
    threads
        By default all cores, or one in each task of an executor.
    executor, tasks
        Shares out the test particles, in so many parts.
    progress
        Whether a long run shows a bar; by default in a terminal or a notebook. Or a function of the share that is done.
    **options
        Those of the command, with `_` for `-`. But `--set` is the dictionary `parameters`, `--force` is `forces`,
        `--from` is `start`, and `--start` is `first_guess`.

    Raises
    ------
    InputError
        The request is refused.
    IntegrationError, KeyboardInterrupt
        The exception's `result` has the run up to there, which `resume` takes.
    """
    spec = _spec.build(problem, until, options, RunOptions.__annotations__)
    title, intervals = _spec.title(problem, spec), _spec.limited("intervals", intervals, _MOST_INTERVALS)
    if executor is not None:
        return _swarm.run(
            spec, _part, (title, intervals, _spec.threads(threads, executor)), _tasks.Sharing(executor, tasks, progress)
        )
    with Listener(progress) as listener:
        outcome = _finish(_starter(spec, intervals, threads, isinstance(problem, Model)), title, listener)
    check(problem, spec["settings"], outcome.samples, outcome.names, outcome.exception)
    return outcome.taken()


def resume(
    checkpoint: Path | Result,
    until: Value | None = None,
    *,
    max_steps: int | None = None,
    output: Path | None = None,
    intervals: int = _INTERVALS,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Finishes or extends a run, with the bits of an unbroken one. The arguments are as for `run`.

    From a `Result`, it returns the old rows with the new. From a file, which may be the command's, it does as
    `brouwer resume` does: it returns the new rows, and keeps the checkpoint and the file of rows up to date.
    """
    end = None if until is None else _spec.text(until)
    limit, intervals = (
        None if max_steps is None else _spec.limited("max_steps", max_steps, 2**63 - 1),
        _spec.limited("intervals", intervals, _MOST_INTERVALS),
    )
    with Listener(progress) as listener:
        if isinstance(checkpoint, Result):
            if output is not None:
                raise InputError("`output` is for a checkpoint in a file; a result has its rows in memory")
            text = checkpoint._checkpoint()

            def start(listener: Listener) -> _native.Run:
                return _native.Run.from_text(text, end, limit, intervals, _spec.threads(threads), listener)

            return _finish(start, checkpoint._ending.title, listener, checkpoint).taken()
        spec = json.loads(_native.Run.spec_of_checkpoint(checkpoint))
        spec["until"] = end or spec["until"]
        spec["steps"] |= {} if limit is None else {"max_steps": limit}
        spec["outputs"] |= {} if output is None else {"output": _spec.text(output)}
        return _finish(_starter(spec, intervals, threads), _spec.title_of(spec), listener).taken()


def _starter(
    spec: Spec, intervals: int, threads: int | None, samples: bool = False
) -> Callable[[Listener], _native.Run]:
    return lambda listener: _native.Run.start(json.dumps(spec), intervals, samples, _spec.threads(threads), listener)


def _part(listener: Listener, spec: Spec, title: str, intervals: int, threads: int) -> Result:
    """A task of a swarm. One that fails does not end the others."""
    outcome = _finish(_starter(spec, intervals, threads), title, listener)
    return outcome.result if isinstance(outcome.exception, IntegrationError) else outcome.taken()


@dataclass(frozen=True)
class _Outcome:
    result: Result
    exception: BaseException | None
    # Points of the solution: each a time, followed by the components with these names.
    samples: Floats
    names: list[str]

    def taken(self) -> Result:
        if self.exception is not None:
            raise with_result(self.exception, self.result)
        return self.result


def _finish(
    start: Callable[[Listener], _native.Run], title: str, listener: Listener, earlier: Result | None = None
) -> _Outcome:
    run, exception = start(listener), None
    try:
        try:
            run.advance(listener)
        except InputError:
            raise
        except BaseException as raised:
            exception = raised
        record, headings, of_system, last = run.take_record(), run.headings(), run.names(), run.now()
        report, checkpoint = run.report(title), run.to_text()
    finally:
        # A notebook keeps this frame with its last exception, and the run would keep its files locked.
        del run
    # A model's outputs come after its components.
    del of_system[len(last) - 1 :]
    names = list(filter(set(of_system).__contains__, headings))
    units = report["length_unit"], report["time_unit"]
    ending = Ending(title, report["summary"], report["json"], names, *units, checkpoint)
    columns = _columns(headings, record["rows"])
    lows = _columns(headings, record["remainders"]) if len(record["remainders"]) else {}
    if earlier is not None:
        columns, lows = _joined(earlier, columns, lows)
    samples = np.append(record["samples"], last).reshape(-1, len(last))
    return _Outcome(Result(columns, lows, ending, listener.notes), exception, samples, of_system)


def _columns(headings: list[str], cells: Floats) -> dict[str, Floats]:
    return dict(zip(headings, cells.reshape(-1, len(headings)).T.copy(), strict=True))


def _joined(
    earlier: Result, columns: dict[str, Floats], lows: dict[str, Floats]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    first = int(len(earlier.t) > 0 and len(columns["t"]) > 0 and earlier.t[-1] == columns["t"][0])

    def joined(old: dict[str, Floats], new: dict[str, Floats]) -> dict[str, Floats]:
        return {name: np.concatenate([old.get(name, []), new.get(name, np.empty(0))[first:]]) for name in old or new}

    return joined(earlier.columns, columns), joined(earlier._lows, lows)
