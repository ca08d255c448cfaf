"""`fit`: parameters from measurements."""

import json
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from . import _display, _native, _spec
from ._equations import Floats
from ._errors import IntegrationError, with_result
from ._listener import Listener, Progress
from ._model import has_function
from ._run import run
from ._spec import Columns, Options, Path, Source
from ._table import Table


class Fit(Table):
    """A `Table` with a row for each measurement: its `name`, `t`, `measured`, `uncertainty` and `fitted`.

    `parameters` and `standard_errors` are by names, and `correlations` is in their order. What the data do not
    determine is NaN.
    """

    def __init__(self, report: dict[str, Any], vary: Sequence[str], summary: str, notes: Sequence[str]) -> None:
        self._curves: dict[str, list[list[float]]] = report.pop("curves")
        points = [{"name": name, **point} for name, own in report["points"].items() for point in own]
        columns = {
            key: np.array([point[key] for point in points], float) for key in ("t", "measured", "uncertainty", "fitted")
        }
        super().__init__({"name": np.array([point["name"] for point in points]), **columns}, report, summary, notes)
        self.parameters, self.standard_errors = (
            {name: float(np.array(report[key][name], float)) for name in vary}
            for key in ("parameters", "standard_errors")
        )
        self.correlations: Floats = np.array(report["correlations"], float)

    def plot(self, *, ax: Any = None) -> Any:
        """Draws the measurements with the fitted curves, and returns matplotlib's axes."""
        ax = _display.axes_or_new(ax)
        for name, curve in self._curves.items():
            (line,) = ax.plot(*np.array(curve, float).T, label=_display.label(name))
            own = self["name"] == name
            ax.errorbar(
                self["t"][own],
                self["measured"][own],
                np.nan_to_num(self["uncertainty"][own]),
                fmt=".",
                color=line.get_color(),
            )
        ax.set_xlabel("t")
        _display.add_legend(ax, list(self._curves))
        return ax


def fit(
    problem: Source,
    data: Path | Columns,
    vary: str | Sequence[str],
    *,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[Options],
) -> Fit:
    """Fits parameters and initial values to measurements by least squares, as `brouwer fit` does.

    `data` is a file, a dictionary of columns or a `DataFrame`: the time `t`, and columns that are named as components
    or outputs. They may have NaN, and one such as `x_sigma` gives the uncertainties of `x`. `vary` has names such as
    "k" and "x(0)". The rest is as for `run`.

    Raises `IntegrationError` if no minimum is found. Its `result` is the best trial.
    """
    spec = _spec.build(problem, None, options, Options.__annotations__)
    path = _spec.file_of(data, "the table of measurements", spec)
    with Listener(progress) as listener:
        (text, summary), exception = _native.fit(
            json.dumps(spec), _spec.title(problem, spec), path, _spec.names(vary), _spec.threads(threads), listener
        )
    report = json.loads(text)
    result = Fit(report, report.pop("names"), summary, listener.notes)
    if exception is None and report["status"] != "done":
        exception = IntegrationError("the fit has found no minimum; start it from other values, or vary fewer")
    if exception is not None:
        raise with_result(exception, result)
    if has_function(problem):
        # A run compares the trace with its function, here at the fitted values.
        fitted: Any = {**options, "parameters": spec["settings"] | result.parameters}
        run(problem, max(result["t"].tolist(), key=abs), intervals=0, verify=False, progress=False, **fitted)
    return result
