"""The result of a run."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from . import _display, _files
from ._equations import Floats
from ._errors import InputError
from ._spec import Path
from ._table import Table

# So many bodies or columns are drawn, unless some are named.
_DRAWN = 10


@dataclass(frozen=True)
class Ending:
    """What a run has at its end, beside its rows."""

    title: str
    summary: str
    # The text of the report, whose numbers have all their digits.
    report: str
    # Those of the components.
    names: list[str]
    length_unit: str | None
    time_unit: str | None
    checkpoint: str | None


class Result(Table):
    """A run's rows, as a `Table` whose first column is `t`, and its last state."""

    def __init__(
        self, columns: Mapping[str, Floats], lows: Mapping[str, Floats], ending: Ending, notes: list[str]
    ) -> None:
        super().__init__(columns, json.loads(ending.report), ending.summary, notes)
        self._lows, self._ending = dict(lows), ending

    @property
    def t(self) -> Floats:
        """The times of the rows."""
        return self["t"]

    @property
    def names(self) -> list[str]:
        """Those of the components of the state."""
        return list(self._ending.names)

    @property
    def y(self) -> Floats:
        """The states as in SciPy: `y[i, k]` is the component `names[i]` at `t[k]`. A body that is gone has NaN."""
        return np.array([self.columns[name] for name in self._ending.names])

    @property
    def y_low(self) -> Floats:
        """What `y` leaves out of the precision "dd"; else zeros."""
        return np.array([self._lows[name] for name in self._ending.names]) if self._lows else np.zeros_like(self.y)

    @property
    def state(self) -> dict[str, float]:
        """The last one, by names."""
        return {name: math.nan if value is None else float(value) for name, value in self.report["state"].items()}

    @property
    def decimal_state(self) -> dict[str, Decimal]:
        """The same with all the digits of its precision."""
        state = json.loads(self._ending.report, parse_float=Decimal)["state"]
        return {name: Decimal("nan" if value is None else value) for name, value in state.items()}

    @property
    def status(self) -> str:
        """It is "done", or "event" if one has stopped the run; and "failed" only in the `result` of an exception."""
        return str(self.report["status"])

    @property
    def digits(self) -> dict[str, int] | None:
        """How many are right in each component of the last state, if they were counted; `verify=True` sees to that."""
        digits: dict[str, int] | None = self.report["digits"]
        return digits

    @property
    def energy_error(self) -> float | None:
        """The largest relative error that was sampled of the first invariant, if there is one."""
        error: float | None = self.report["energy_error"]
        return error

    @property
    def events(self) -> list[dict[str, Any]]:
        """Each has its `name` and `t`; one of bodies also `kind`, `bodies`, `distance`, `speed` and `date`."""
        return list(self.report["events"])

    def _asked_for(self, key: str) -> Any:
        if key not in self.report:
            raise AttributeError(f"this run has no `{key}`; ask for it with the option of that name")
        return self.report[key]

    @property
    def sensitivity(self) -> dict[str, dict[str, float]]:
        """At the end: `sensitivity["k"]["x"]` is the derivative of x by k. The rows have it as `d(x)/d(k)`."""
        return dict(self._asked_for("sensitivity"))

    @property
    def stm(self) -> Floats:
        """At the end: `stm[i, j]` is the derivative of `names[i]` by the start of `names[j]`."""
        return np.array(self._asked_for("stm"), float)

    @property
    def megno(self) -> float:
        """The mean MEGNO at the end."""
        return float(np.array(self._asked_for("megno"), float))

    @property
    def lyapunov(self) -> Floats:
        """The exponents at the end."""
        return np.array(self._asked_for("lyapunov"), float)

    def _checkpoint(self) -> str:
        if self._ending.checkpoint is None:
            raise InputError("a run in parts has no checkpoint; run it without an executor, or each `part` by itself")
        return self._ending.checkpoint

    def save(self, path: Path) -> None:
        """Writes a checkpoint of the last state, for `resume` or the command `brouwer resume`. It has no rows."""
        _files.replace(path, self._checkpoint())

    def plot(self, *names: str, x: str = "t", ax: Any = None) -> Any:
        """Draws columns or families against `x`, or the paths of bodies in the x-y plane. Returns matplotlib's axes."""
        bodies = [name[:-3] for name in self._ending.names if name.endswith(".vz")]
        chosen = list(names) or (bodies or self._ending.names)[:_DRAWN]
        if x == "t" and set(chosen) <= set(bodies):
            return _display.draw_paths(ax, {body: self[body][:2] for body in chosen}, self._ending.length_unit)
        curves = {own: self.columns[own] for name in chosen for own in self._members(name) if own != x}
        unit = self._ending.time_unit if x == "t" else None
        return _display.draw(ax, f"{x} [{unit}]" if unit else x, self[x], curves)
