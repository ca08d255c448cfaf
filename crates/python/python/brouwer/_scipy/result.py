"""What `solve_ivp` returns."""

from typing import Any

import numpy as np

from .. import _display


class OdeResult(dict[str, Any]):
    """A dictionary whose keys are also attributes. `solve_ivp` lists them."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        del self[name]

    def __dir__(self) -> list[str]:
        return [*self, "plot", "to_pandas"]

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=12, edgeitems=2):
            width = max(map(len, self), default=0)
            indent = "\n" + " " * (width + 2)
            return "\n".join(f"{key:>{width}}: " + str(value).replace("\n", indent) for key, value in self.items())

    def _columns(self) -> dict[str, Any]:
        return {"t": np.asarray(self["t"]), **{f"y[{k}]": row for k, row in enumerate(self["y"])}}

    def _repr_html_(self) -> str:
        how = "traced" if self["traced"] else f"not traced: {self['why_not_traced']}"
        lines = [self["message"], f"{self['method']}, {self['nfev']} evaluations; {how}", *self["notes"]]
        return _display.as_html("\n".join(lines), self._columns())

    def to_pandas(self) -> Any:
        """A `DataFrame` with a column for each component, and the time for its index."""
        return _display.frame(self._columns(), "t")

    def plot(self, ax: Any = None) -> Any:
        """Draws the components against the time, and returns matplotlib's axes. Complex ones show their sizes."""
        t, y = np.asarray(self["t"]), np.asarray(self["y"])
        if self["sol"] is not None and len(t) > 1:
            t = np.union1d(t, np.linspace(t[0], t[-1], 1000))
            y = self["sol"](t)
        name = "|y[{}]|" if np.iscomplexobj(y) else "y[{}]"
        return _display.draw(
            ax, "t", t, {name.format(k): abs(row) if np.iscomplexobj(y) else row for k, row in enumerate(y)}
        )
