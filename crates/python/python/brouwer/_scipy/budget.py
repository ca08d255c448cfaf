"""When a trace pays. One of large arrays costs as much for each element as a whole call of the function does.

How long a run will be is not known. So such a function is called at first, and traced once the calls have cost as much
as that would. All this goes by counts, so that the same call always takes the same way.
"""

from typing import Any

from .._equations import Equations, Function
from .._tracing.graph import OverBudget, Untraceable
from .._tracing.recording import Recording, Wishes, record

# In elements of large arrays: what is traced at once, and what is traced at all.
_AT_ONCE = 1000
_AT_ALL = 30_000
# A stiff method gains far more: the Jacobian and its pattern.
_STIFF_AT_ONCE_FOR_EACH_COMPONENT = 30
_STIFF_AT_ALL = 300_000
_MAY_BE_STIFF = ("automatic", "radau", "sdirk", "bdf")
_GROWTH = 4


class Outgrown(BaseException):
    """Ends a run by calls, which a trace now takes over from the start."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording


class Budget:
    def __init__(self, equations: Equations, wishes: Wishes, method: str) -> None:
        self._equations, self._wishes, self._calls = equations, wishes, 0
        self._now, self._most = _AT_ONCE, _AT_ALL
        if method.startswith(_MAY_BE_STIFF):
            self._most = _STIFF_AT_ALL
            self._now = min(max(_AT_ONCE, _STIFF_AT_ONCE_FOR_EACH_COMPONENT * len(wishes.names)), self._most)
        # Why there has been no trace so far.
        self.reason = ""

    def record(self) -> Recording | None:
        """`None` if it does not pay, or not yet. Raises `Untraceable` for any other reason."""
        try:
            return record(self._equations, self._wishes, self._now)
        except OverBudget as refusal:
            self.reason = str(refusal)
            return None

    def counting(self, derivative: Function) -> Function:
        """The same function, which raises `Outgrown` when its time has come."""

        def counted(*arguments: Any) -> Any:
            self._calls += 1
            if self._now < self._most and self._calls == _GROWTH * self._now:
                self._now = min(self._calls, self._most)
                try:
                    if recording := self.record():
                        raise Outgrown(recording)
                except Untraceable as refusal:
                    self._now, self.reason = self._most, str(refusal)
            return derivative(*arguments)

        return counted
