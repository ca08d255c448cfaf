"""All that a call asks for, beside its equations."""

import inspect
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from .._equations import Equations, Floats
from .._errors import InputError
from .._listener import Progress
from .._tracing.recording import Parameter
from .calling import Jacobian


@dataclass(slots=True)
class Request:
    end: float
    method: str
    # The fields of the specification's `steps`. A tolerance may be an array, in the order of the user's state.
    steps: dict[str, Any]
    # Those of the rows; `None` for every step.
    times: Floats | None = None
    is_dense: bool = False
    jacobian: Jacobian = Jacobian()
    trace: bool | None = None
    precision: str = "f64"
    verify: bool = False
    # By the names under which they were asked for.
    parameters: dict[str, Parameter] = field(default_factory=dict)
    stm: bool = False
    progress: Progress = None
    # The names under which those of the equations were given.
    invariants: Sequence[str] = ()
    # Times on the way at which the work so far is noted.
    pauses: Sequence[float] = ()

    @property
    def is_exact(self) -> bool:
        """Whether a run reads its numbers in a wider type than Python's."""
        return self.precision == "dd" or self.verify

    def _text(self, value: float) -> str:
        return str(Decimal(value)) if self.is_exact and abs(value) < np.inf else repr(value)

    def spec(
        self, source: dict[str, str], files: dict[str, str], has_invariants: bool, places: list[int] | None
    ) -> str:
        """`places` says where the system has each component, unless it keeps their order."""
        steps: dict[str, Any] = {}
        for name, value in self.steps.items():
            if isinstance(value, np.ndarray):
                steps[name] = list(map(repr, (value if places is None else value[np.argsort(places)]).tolist()))
            else:
                steps[name] = (
                    [repr(value)] if name.endswith("tol") else value if name == "max_steps" else self._text(value)
                )
        spec: dict[str, Any] = {
            "source": source,
            "until": self._text(self.end),
            "method": {"name": self.method},
            "steps": steps,
            "outputs": {"verify": self.verify, "no_verify": not self.verify, "invariants": has_invariants},
            "files": files,
            "precision": self.precision,
        }
        if self.parameters or self.stm:
            names = [name for parameter in self.parameters.values() for name in parameter.names()]
            spec["derivatives"] = {"sensitivity": names, "stm": self.stm}
        return json.dumps(spec)


def parameters(equations: Equations, names: str | Sequence[str]) -> dict[str, Parameter]:
    """The arguments of the function that have these names: those in `args`, and those with a default."""
    signature = inspect.signature(equations.fun)
    own = list(signature.parameters.values())[2:]
    is_positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    known: dict[str, tuple[int | str, Any]] = {}
    for place, argument in enumerate(own):
        if argument.kind in is_positional and place < len(equations.args):
            known[argument.name] = place, equations.args[place]
        elif argument.default is not argument.empty:
            known[argument.name] = argument.name, argument.default
    found: dict[str, Parameter] = {}
    for name in [names] if isinstance(names, str) else names:
        if name not in known:
            raise InputError(
                f"`sensitivity` names {name!r}, but the function's arguments are: {', '.join(known) or 'none'}"
            )
        key, value = known[name]
        if np.asarray(value).dtype.kind not in "fiu":
            raise InputError(f"`sensitivity` names {name!r}, which is no real number and no array of such")
        found[name] = Parameter(key, value, f"p{len(found)}")
    return found
