"""The command's analyses and lists, as tables."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _command, _spec
from ._errors import InputError
from ._spec import Options, Path, Source, Value
from ._table import Table


def _table(rows: Sequence[Mapping[str, Any]], answer: _command.Answer) -> Table:
    """It has the keys of these rows that hold no lists. A number that is missing is NaN."""
    keys = dict.fromkeys(key for row in rows for key, value in row.items() if not isinstance(value, (list, dict)))
    columns = {}
    for key in keys:
        values = [row.get(key) for row in rows]
        if any(isinstance(value, str) for value in values):
            columns[key] = np.array([value or "" for value in values])
        else:
            columns[key] = np.array(values, float if None in values else None)
    return Table(columns, answer.report, "", answer.notes)


def methods() -> Table:
    """The methods, each with its `name`, its `order`, what it `needs`, and a `caution`."""
    answer = _command.ask(["list", "methods"])
    return _table(answer.report, answer)


def problems() -> Table:
    """The catalogue of problems, each with its `name` and its `parameters`."""
    answer = _command.ask(["list", "problems"])
    return _table(answer.report, answer)


def compare(
    problem: Source,
    until: Value | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    sizes: ArrayLike | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Table:
    """The `error` and the `seconds` of `methods`, at each of several fixed step `sizes` and values of `rtol`.

    `plot` is a file for the command's picture. The rest is as for `run`.
    """
    own = {"until": until, "method": methods, "step": sizes, "plot": plot}
    answer = _command.analyse("compare", problem, own, options)
    return _table(answer.report, answer)


def order(
    problem: Source,
    until: Value | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    levels: int | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Table:
    """The `error` of `methods` as their `step` is halved so many `levels`, and the `rate` at which it falls.

    The options `step` or `steps` are those of the coarsest run. The rest is as for `compare`.
    """
    own = {"until": until, "method": methods, "levels": levels, "plot": plot}
    answer = _command.analyse("order", problem, own, options)
    return _table(answer.report, answer)


def oscillation(
    problem: Source,
    until: Value | None = None,
    *,
    of: str | None = None,
    period: Value | None = None,
    sweep: Mapping[str, ArrayLike] | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Table:
    """The time `t` and the `value` of each maximum `of` a component, and the `period` since the one before.

    The `report` also has the minima and the amplitudes, and with the true `period` the errors of the phase. A table
    with no `until` is taken as the signal itself. With equally spaced values of one parameter for a `sweep`, it gives
    the steady `amplitude` at each. The rest is as for `compare`.
    """
    own = {"until": until, "of": of, "period": period, "sweep": sweep and _spaced(sweep), "plot": plot}
    answer = _command.analyse("oscillation", problem, own, options)
    report = answer.report
    if sweep:
        return _table([{report["parameter"]: value, "amplitude": size} for value, size in report["curve"]], answer)
    maxima = zip(report["maxima"], [None, *report["periods"]], strict=False)
    return _table([{"t": t, "value": value, "period": own} for (t, value), own in maxima], answer)


def _spaced(sweep: Mapping[str, ArrayLike]) -> str:
    (name, values), *others = _spec.sweeps(sweep)
    if others or not _spec.is_equally_spaced(values):
        raise InputError("`sweep` must have equally spaced values of one parameter")
    return f"{name}={values[0]!r}:{values[-1]!r}:{len(values)}"


def stability(
    problem: Source | None = None,
    until: Value | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    at: ArrayLike | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Table:
    """The limits of `methods`; the `report` also has their errors on the oscillator, `at` some values of ωh.

    With a problem, their `step_limit` for it instead, and its `stiffness_ratio`. The rest is as for `compare`.
    """
    answer = _command.analyse(
        "stability", problem, {"until": until, "method": methods, "at": at, "plot": plot}, options
    )
    if problem is None:
        return _table(answer.report, answer)
    ratio = {"stiffness_ratio": answer.report["stiffness_ratio"]}
    limits = [{"method": name, "step_limit": limit, **ratio} for name, limit in answer.report["step_limits"].items()]
    return _table(limits or [ratio], answer)
