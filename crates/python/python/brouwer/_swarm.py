"""Test particles in parts, and the joining of their results."""

import dataclasses
import functools
import itertools
import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from . import _native, _tasks
from ._equations import Floats
from ._errors import InputError, IntegrationError, with_result
from ._listener import Listener
from ._result import Result
from ._spec import Spec

_COUNTS = ("steps", "rejected", "evaluations", "iterations", "fixed_points", "jacobians", "factorizations", "seconds")
_ERRORS = ("energy_error", "roundoff_estimate", "truncation_estimate", "largest_local_error")


def _check(spec: Spec) -> None:
    obstacles = {
        "`part`": spec["bodies"].get("part"),
        'collisions="stop"': spec["bodies"].get("collisions") == "stop",
        "derivatives": any(spec["derivatives"].values()),
        "`output`": spec["outputs"].get("output"),
        "`checkpoint`": spec["outputs"].get("checkpoint"),
        "`invariants`": spec["outputs"].get("invariants"),
    }
    if "model" in spec["source"]:
        raise InputError("an executor shares out test particles, and a model has none; for many runs, use `ensemble`")
    for obstacle, is_given in obstacles.items():
        if is_given:
            raise InputError(f"a run that an executor shares out takes no {obstacle}; leave out one of the two")


def run(spec: Spec, work: Callable[..., Result], arguments: tuple[Any, ...], sharing: _tasks.Sharing) -> Result:
    """`work(listener, spec, *arguments)` runs one part."""
    _check(spec)
    with Listener(sharing.progress) as listener:
        specs = (spec | {"bodies": spec["bodies"] | {"part": f"{k}/{sharing.tasks}"}} for k in range(sharing.tasks))
        tasks = [(json.loads(_native.with_inputs(json.dumps(own), listener)), *arguments) for own in specs]
        parts, exception = _tasks.share(work, tasks, sharing.executor, listener)
    failures = [part.report["message"] for part in parts if part.status == "failed"]
    if exception is None and failures:
        exception = IntegrationError(f"{len(failures)} of {len(parts)} parts have failed; the first: {failures[0]}")
    if exception is None:
        return _joined(parts, listener.notes, None)
    whole = [part for part in parts if part.status != "failed"]
    raise with_result(exception, _joined(whole, listener.notes, "parts are missing")) if whole else exception


def _dealt_back(lists: Sequence[Iterable[str]]) -> list[str]:
    """The names of all parts, with the bodies in the order in which they were dealt."""
    by_bodies = (
        [list(own) for _, own in itertools.groupby(names, lambda name: name.rpartition(".")[0])] for names in lists
    )
    rounds = itertools.zip_longest(*by_bodies, fillvalue=[])
    return list(dict.fromkeys(name for bodies in rounds for body in bodies for name in body))


def _report(parts: Sequence[Result], lack: str | None) -> str:
    """It has the work of all, and the largest of their errors."""
    reports = [part.report for part in parts]
    report = dict(reports[0])
    report |= {key: sum(own[key] for own in reports) for key in _COUNTS}
    report |= {key: _largest(own[key] for own in reports) for key in _ERRORS}
    report["invariant_errors"] = {
        name: _largest(own["invariant_errors"].get(name) for own in reports) for name in report["invariant_errors"]
    }
    report["dominant_error"] = (
        report["dominant_error"] if len({own["dominant_error"] for own in reports}) == 1 else None
    )
    has_digits = all(own["digits"] for own in reports)
    report["digits"] = (
        {name: digits for own in reports for name, digits in own["digits"].items()} if has_digits else None
    )
    # Those among the bodies with mass are in every part.
    events = {(event["t"], event["name"]): event for own in reports for event in own["events"]}
    report["events"] = sorted(events.values(), key=lambda event: abs(event["t"]))
    report["event_count"] = len(events) + sum(own["event_count"] - len(own["events"]) for own in reports)
    report |= {"status": "failed", "message": lack} if lack else {}
    # The state keeps all its digits.
    state = {name: value for part in parts for name, value in part.decimal_state.items()}
    cells = (f"{json.dumps(name)}:{state[name]}" for name in _dealt_back([own["state"] for own in reports]))
    del report["state"]
    return f'{{"state":{{{",".join(cells)}}},{json.dumps(report)[1:]}'


def _largest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _joined(parts: Sequence[Result], notes: list[str], lack: str | None) -> Result:
    shared = functools.reduce(np.intersect1d, (part.t for part in parts))
    rows = [np.isin(part.t, shared) for part in parts]
    names = _dealt_back([part.names for part in parts])

    def joined(tables: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
        columns = {name: column[own] for table, own in zip(tables, rows, strict=True) for name, column in table.items()}
        return {name: columns[name] for name in ["t", *names, *columns]} if columns else {}

    first = parts[0]._ending
    summary = (
        f"{first.title}: {len(names) // 6} bodies in {len(parts)} parts, {lack or 'done'} at t = {parts[0].report['t']}"
    )
    ending = dataclasses.replace(first, summary=summary, report=_report(parts, lack), names=names, checkpoint=None)
    return Result(joined([part.columns for part in parts]), joined([part._lows for part in parts]), ending, notes)
