"""Branches: the function runs once for each way through its conditions, and the results are joined by `if`."""

import math
from collections.abc import Callable
from typing import Any

from .graph import Graph, TooLarge, Truth, Untraceable, choose

MAX_PATHS = 256

_WHOLE_LINE = (-math.inf, math.inf)
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def _within(span: tuple[float, float], sign: str, constant: float) -> tuple[float, float]:
    """The part of a span, with both its ends, in which a comparison can hold."""
    low, high = span
    if sign in ("<", "<=", "=="):
        high = min(high, math.nextafter(constant, -math.inf) if sign == "<" else constant)
    if sign in (">", ">=", "=="):
        low = max(low, math.nextafter(constant, math.inf) if sign == ">" else constant)
    return low, high


class Path:
    """One way through the conditions. The first are as they are `forced`, and all others true."""

    def __init__(self, forced: list[bool]) -> None:
        self.forced = forced
        self.conditions: list[Truth] = []
        self._known: dict[str, bool] = {}
        # What the conditions so far leave of a value. So a row of dosing times does not multiply the ways.
        self._spans: dict[str, tuple[float, float]] = {}

    def decide(self, condition: Truth) -> bool:
        if condition.name not in self._known:
            self._known[condition.name] = self._narrow(condition) if condition.bound else self._fork(condition)
        return self._known[condition.name]

    def _fork(self, condition: Truth) -> bool:
        count = len(self.conditions)
        if count == MAX_PATHS:
            raise TooLarge("it has a loop whose length depends on the time or the state, or too many branches")
        self.conditions.append(condition)
        return self.forced[count] if count < len(self.forced) else True

    def _narrow(self, condition: Truth) -> bool:
        assert condition.bound
        name, sign, constant = condition.bound
        span = self._spans.get(name, _WHOLE_LINE)
        sides = {True: _within(span, sign, constant), False: _within(span, _OPPOSITES[sign], constant)}
        possible = [answer for answer, (low, high) in sides.items() if low <= high]
        answer = possible[0] if len(possible) == 1 else self._fork(condition)
        self._spans[name] = sides[answer]
        return answer


class Explorer:
    """A way on which the function fails gives NaN, so that a run which comes to it fails too, and is done in Python."""

    def __init__(self, graph: Graph, function: Callable[[], list[Any]], count: int) -> None:
        self._graph, self._function, self._count = graph, function, count
        self._paths = 0
        # Why it has failed, on each such way.
        self.gaps: list[str] = []

    def values(self) -> list[Any]:
        values = self._beyond([])
        if len(self.gaps) == self._paths:
            raise Untraceable(self.gaps[0])
        return values

    def _beyond(self, forced: list[bool]) -> list[Any]:
        self._paths += 1
        if self._paths > MAX_PATHS:
            raise TooLarge(f"it has over {MAX_PATHS} ways through its branches; np.where, min and max make none")
        path = self._graph.path = Path(forced)
        values = self._attempt()
        for depth in reversed(range(len(forced), len(path.conditions))):
            others = self._beyond([*forced, *[True] * (depth - len(forced)), False])
            values = [choose(path.conditions[depth], own, other) for own, other in zip(values, others, strict=True)]
        return values

    def _attempt(self) -> list[Any]:
        try:
            return self._function()
        except TooLarge:
            raise
        except Untraceable as refusal:
            self.gaps.append(f"{refusal}{_place(refusal)}")
        except Exception as error:
            self.gaps.append(f"its trace ends in {type(error).__name__}{_place(error)}")
        return [math.nan] * self._count


def _place(error: BaseException) -> str:
    """The innermost line of the user's own. A private copy has builtins of its own."""
    place, traceback = "", error.__traceback__
    while traceback:
        if "print" not in traceback.tb_frame.f_builtins:
            place = f", in line {traceback.tb_lineno} ({traceback.tb_frame.f_code.co_name})"
        traceback = traceback.tb_next
    return place
