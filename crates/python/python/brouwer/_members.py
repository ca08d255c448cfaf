"""The result of an ensemble."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _display, _files, _native
from ._equations import Floats
from ._errors import InputError
from ._spec import Path
from ._table import Table

_INDICATORS = ("megno", "lyapunov", "survived")
_ERRORS = {"energy_error": "energy error", "global_error": "global error", "estimate": "round-off estimate"}


class Ensemble(Table):
    """A `Table` with a row for each `member`: the swept parameters, its last time `t`, and its last state by `names`.

    In a map, or with indicators or encounters, it also has `survived` and `stop`, and `megno` or `lyapunov`. Else its
    `report` has the statistics of the errors. `sweep` has the values of each swept parameter, and `failures` says why
    members have failed, by their numbers.
    """

    def __init__(self, parts: Sequence[str], sweep: Mapping[str, ArrayLike], notes: Sequence[str] = ()) -> None:
        self._stored, text, summary = _native.merge_ensembles(list(parts))
        stored, report = json.loads(self._stored), json.loads(text)
        sweep = sweep or {axis["name"]: axis["values"] for axis in report.get("axes", ())}
        self.sweep: dict[str, Floats] = {name: np.array(values, float) for name, values in sweep.items()}
        self.names: list[str] = stored["names"]
        self.failures: dict[int, str] = {own["member"]: own["failure"] for own in report["failed"]}
        numbers, members = np.array(list(stored["members"]), int), stored["members"].values()
        columns: dict[str, NDArray[Any]] = {"member": numbers}
        columns |= {
            name: values[places]
            for (name, values), places in zip(self.sweep.items(), self._places(numbers), strict=True)
        }
        columns["t"] = np.array([member["t"] for member in members], float)
        states = [[math.nan] * len(self.names) if member["failure"] else member["state"] for member in members]
        columns |= zip(self.names, np.array(states, float).reshape(len(numbers), len(self.names)).T, strict=True)
        for key in _INDICATORS:
            if any(key in member for member in members):
                columns[key] = np.array([member.get(key) for member in members], float)
        if "fates" in report:
            columns["stop"] = np.array([member.get("stop", "") for member in members], str)
        super().__init__(columns, report, summary, notes)

    def _places(self, numbers: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        """Those of members along each sweep, of which the first runs fastest."""
        return (
            np.unravel_index(numbers, [len(values) for values in self.sweep.values()], order="F") if self.sweep else ()
        )

    @property
    def members(self) -> NDArray[np.int64]:
        """Their numbers."""
        return self["member"]

    def grid(self, name: str) -> Floats:
        """A column as a map: `[i, j]` is for the first parameter's value `i` and the second's `j`, or NaN."""
        if len(self.sweep) != 2:
            raise InputError("only a map has a grid; `sweep` two parameters")
        grid = np.full([len(values) for values in self.sweep.values()], math.nan)
        grid[self._places(self.members)] = self[name]
        return grid

    def save(self, path: Path) -> None:
        """Writes the file that `brouwer ensemble --output` does."""
        _files.replace(path, self._stored)

    @classmethod
    def load(cls, *paths: Path) -> "Ensemble":
        """Reads such a file, or joins those of several parts. It has its sweep only if it has `survived`."""
        return cls([_files.read(path) for path in paths], {})

    def plot(self, name: str | None = None, *, ax: Any = None) -> Any:
        """Draws a column over the sweep or the map; by default an indicator, or else the growth of the errors.

        Returns matplotlib's axes.
        """
        name = name or next((key for key in _INDICATORS if key in self), self.names[0] if self.sweep else None)
        if name is None:
            return self._plot_errors(ax)
        if len(self.sweep) == 2:
            return _display.draw_map(ax, self.sweep, name, self.grid(name))
        x = next(iter(self.sweep), "member")
        return _display.draw(ax, x, self[x], {own: self[own] for own in self._members(name)}, ".")

    def _plot_errors(self, ax: Any) -> Any:
        samples = [sample for sample in self.report["samples"] if sample["elapsed"]]
        curves = {
            f"{words}, root mean square": [math.hypot(own[key]["mean"], own[key]["deviation"] or 0) for own in samples]
            for key, words in _ERRORS.items()
            if samples and all(own[key] for own in samples)
        }
        if not curves:
            raise InputError("the problem has no invariant; name a column, or run it with `roundoff` or `reference`")
        ax = _display.draw(ax, "time elapsed", [abs(sample["elapsed"]) for sample in samples], curves)
        ax.set(xscale="log", yscale="log")
        return ax
