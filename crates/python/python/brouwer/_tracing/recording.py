"""From functions to the text of a model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._equations import Equations, never
from .arrays import Array, objects
from .complexes import Complex
from .copying import Copier
from .graph import COMPLEXES, OPERANDS, Graph, Number, Untraceable, current
from .paths import Explorer

_DIRECTIONS = {-1: " falling", 0: "", 1: " rising"}


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """What a model calls the elements of an array; for a single number, the name itself."""
    return [name + (f"[{','.join(map(str, index))}]" if shape else "") for index in np.ndindex(shape)]


@dataclass(frozen=True, slots=True)
class Parameter:
    """An argument of the function that stays a parameter of the model."""

    # Its place in `args`, or its keyword.
    place: int | str
    value: Any
    # What the model calls it. The elements of an array get indices.
    name: str

    def names(self) -> list[str]:
        return element_names(self.name, np.shape(self.value))


@dataclass(frozen=True, slots=True)
class Recording:
    # That of a model, but for its initial values.
    text: str
    # Its tables, by their paths.
    files: dict[str, str]
    # Why some branches have no value in it.
    gaps: list[str]

    def model(self, equations: Equations, names: Sequence[str], is_exact: bool) -> str:
        text, y0 = Graph(is_exact, math.inf).text, equations.y0.view(float).tolist()
        start = (f"{name}({text(equations.t0)})={text(y)}" for name, y in zip(names, y0, strict=True))
        return "\n".join([self.text, *start])


@dataclass(frozen=True, slots=True)
class Wishes:
    # Those of the components, as a run holds them.
    names: Sequence[str]
    parameters: Sequence[Parameter] = ()
    # Whether the numbers must be right in a wider precision too.
    is_exact: bool = False
    is_backward: bool = False


def _flattened(result: Any) -> list[Any]:
    if isinstance(result, Array):
        return list(objects(result).flat)
    if isinstance(result, (list, tuple)):
        return [own for item in result for own in ([item] if type(item) is Number else _flattened(item))]
    return [result]


def _floats(result: Any, count: int, is_complex: bool) -> list[Any]:
    values = _flattened(result)
    if len(values) not in (1, count):
        raise Untraceable(f"it returns {len(values)} values in place of {count}")
    for value in values:
        if not isinstance(value, (*OPERANDS, Complex, *COMPLEXES) if is_complex else OPERANDS):
            raise Untraceable(f"it returns a {type(value).__name__}")
    values *= count // len(values)
    return [part for value in values for part in (value.real, value.imag)] if is_complex else values


class _Recorder:
    def __init__(self, equations: Equations, wishes: Wishes, graph: Graph) -> None:
        self.equations, self.graph, self.copier = equations, graph, Copier()
        self.t = Number(graph, "t")
        graph.spend(len(wishes.names))
        state: list[Any] = [Number(graph, name) for name in wishes.names]
        if equations.is_complex:
            state = list(map(Complex, state[::2], state[1::2]))
        self.y = self._input(state)
        self.args = [self.copier.admit(value, "args") for value in equations.args]
        self.keywords = {name: self.copier.admit(value, name) for name, value in equations.keywords.items()}
        for parameter in wishes.parameters:
            numbers = self._input([Number(graph, name) for name in parameter.names()])
            arguments: Any = self.keywords if isinstance(parameter.place, str) else self.args
            value = numbers.reshape(np.shape(parameter.value))[()]
            # A list may be joined to another, where an array would be added.
            arguments[parameter.place] = (
                type(parameter.value)(value) if type(parameter.value) in (list, tuple) else value
            )

    @staticmethod
    def _input(elements: list[Any]) -> Array:
        data = np.fromiter(elements, object, len(elements))
        data.flags.writeable = False
        return Array(data, "c" if elements and type(elements[0]) is Complex else "f")

    def _explorer(self, call: Callable[[], Any], count: int, is_complex: bool) -> Explorer:
        def attempt() -> list[Any]:
            try:
                return _floats(call(), count, is_complex)
            finally:
                self.copier.check_unchanged()

        return Explorer(self.graph, attempt, count * (1 + is_complex))

    def of_slopes(self) -> Explorer:
        fun, first = self.copier.admit(self.equations.fun, "fun"), self.equations.arguments(self.t, self.y)
        return self._explorer(lambda: fun(*first, *self.args, **self.keywords), len(self.y), self.equations.is_complex)

    def measure(self, function: Any) -> str:
        """A condition or an invariant. A run would not notice a NaN in one, so all its branches must have values."""
        copy = function if function is never else self.copier.admit(function, "an event or an invariant")
        explorer = self._explorer(lambda: copy(self.t, self.y, *self.args), 1, False)
        (value,) = explorer.values()
        if explorer.gaps:
            raise Untraceable(explorer.gaps[0])
        return self.graph.text(value)


def record(equations: Equations, wishes: Wishes, array_budget: float = math.inf) -> Recording:
    """Raises `Untraceable` for functions that cannot be recorded, or that work on more elements of large arrays."""
    graph = Graph(wishes.is_exact, array_budget)
    token = current.set(graph)
    try:
        recorder = _Recorder(equations, wishes, graph)
        explorer = recorder.of_slopes()
        slopes = explorer.values()
        measures = [recorder.measure(function) for function in equations.measures()]
    except Exception as error:
        # Not the function's own, which ends only its branch: something that it can reach defies being copied.
        raise Untraceable(f"to copy it ends in {type(error).__name__}") from None
    finally:
        current.reset(token)

    text = graph.text
    lines = [f"{name}'={text(slope)}" for name, slope in zip(wishes.names, slopes, strict=True)]
    for parameter in wishes.parameters:
        lines += [f"{name}={text(own)}" for name, own in zip(parameter.names(), np.ravel(parameter.value), strict=True)]
    for k, (event, condition) in enumerate(zip(equations.events, measures, strict=False)):
        # The subtraction keeps a bare `t` or `mod` from being read as a kind of event with rules of its own.
        direction = _DIRECTIONS[-event.direction if wishes.is_backward else event.direction]
        lines += [f"event{k}={condition}-0", f"when event{k}=0{direction}{': stop' if event.limit else ''}"]
    lines += [
        f"invariant {name}={own}"
        for name, own in zip(equations.invariants, measures[len(equations.events) :], strict=True)
    ]
    lines += [f"break at {text(t)}" for t in equations.breaks]
    lines += [f'{name}=table("{name}.csv","x","y")' for name in graph.tables.values()]
    lines += [f"{number.name}={formula}" for formula, number in graph.nodes.items()]
    return Recording("\n".join(lines), {f"{name}.csv": table for table, name in graph.tables.items()}, explorer.gaps)
