"""What the results of runs and studies have in common."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _display

_OF_A_BODY = ("x", "y", "z", "vx", "vy", "vz")


class Table:
    """Named arrays of one length.

    `table[name]` is a column. For a body it is an array of six, with its position and velocity; and for a family such
    as `u[1]`, `u[2]`, an array of those. `columns` has all by their names, `report` is what the command prints with
    `--json`, and `notes` has what it says beside that.
    """

    def __init__(
        self, columns: Mapping[str, NDArray[Any]], report: Any, summary: str, notes: Sequence[str] = ()
    ) -> None:
        self.columns, self.report, self.notes, self._summary = dict(columns), report, list(notes), summary

    def _members(self, name: str) -> list[str]:
        """The columns that a name stands for."""
        if name in self.columns:
            return [name]
        if all(f"{name}.{own}" in self.columns for own in _OF_A_BODY):
            return [f"{name}.{own}" for own in _OF_A_BODY]
        if family := [own for own in self.columns if own.startswith(f"{name}[") and own.endswith("]")]:
            return family
        names = difflib.get_close_matches(str(name), self.columns) or list(self.columns)[:8]
        raise KeyError(f"there is no column {name!r}; among them are {', '.join(names)}")

    def __getitem__(self, name: str) -> NDArray[Any]:
        return (
            self.columns[name] if name in self.columns else np.array([self.columns[own] for own in self._members(name)])
        )

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __iter__(self) -> Any:
        return iter(self.columns)

    def __repr__(self) -> str:
        return self._summary or _display.as_text(self.columns)

    def _repr_html_(self) -> str:
        return _display.as_html(self._summary, self.columns)

    def to_pandas(self) -> Any:
        """A `DataFrame`, with the first column for its index."""
        return _display.frame(self.columns, next(iter(self.columns)))
