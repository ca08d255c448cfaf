"""Models as text with no flags, against heyoka with the same equations."""

import random
import re
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import heyoka
import numpy

from gallery import MODELS, Model
from harness import brouwer, exact, timed

STARTS = 8
# Each start is timed so often, by the two solvers in turn, and the best of all counts.
ROUNDS = 2

Start = dict[str, float]


def text(model: Model, start: Start) -> str:
    return "; ".join([*model.statements, *(f"{name}(0) = {exact(value)}" for name, value in start.items())])


def system(model: Model) -> list[tuple[Any, Any]]:
    """The model for heyoka, in the order of its start. Its constants are doubles, as ours are."""

    def python(expression: str) -> str:
        return expression.replace("'", "_").replace("^", "**")

    unknowns = {python(name): heyoka.expression(python(name)) for name in model.start}
    functions = {name: getattr(heyoka, name) for name in ["sin", "cos", "tan", "exp", "log", "tanh", "cosh", "sqrt"]}
    scope, rates = unknowns | functions | {"t": heyoka.time}, {}
    for statement in model.statements:
        name, primes, expression = re.split(r"('*) = ", statement)
        # heyoka takes only floating-point numbers.
        value = eval(re.sub(r"(?<![\w.])(\d+)(?![\w.])", r"\1.0", python(expression)), scope)
        if not primes:
            scope[name] = value
        else:
            rates |= {name: value} if primes == "'" else {name: unknowns[f"{name}_"], f"{name}_": value}
    return [(unknown, rates[name]) for name, unknown in unknowns.items()]


def starts_of(model: Model, count: int) -> list[Start]:
    noise = random.Random(1)
    return [{name: x * (1 + 2**-20 * noise.uniform(-1, 1)) for name, x in model.start.items()} for _ in range(count)]


@dataclass
class Ending:
    seconds: float
    state: Any


def taylor(model: Model, real: Any = float, **options: Any) -> Callable[[Start], Ending]:
    solver = heyoka.taylor_adaptive(system(model), [real(1)] * len(model.start), fp_type=real, **options)

    def run(start: Start) -> Ending:
        solver.time, solver.state[:] = real(0), [real(value) for value in start.values()]
        return Ending(timed(lambda: solver.propagate_until(real(model.end))), solver.state.copy())

    return run


def references(model: Model, starts: list[Start]) -> list[Any]:
    """From heyoka in extended precision, which has 11 more bits."""
    run = taylor(model, numpy.longdouble, high_accuracy=True, compact_mode=True)
    return [run(start).state for start in starts]


def ours(model: Model, start: Start) -> Ending:
    summary = brouwer("-e", text(model, start), f"--until={model.end}")
    return Ending(float(summary["seconds"]), numpy.array([float(summary["state"][name]) for name in start]))


def error(endings: list[Ending], wanted: list[Any]) -> float:
    """The root mean square over the starts of the distance in the state."""
    squares = [numpy.sum((ending.state - state) ** 2) for ending, state in zip(endings, wanted, strict=False)]
    return float(numpy.mean(squares)) ** 0.5


def race() -> None:
    print(f"\n{'model':<32}{'unknowns':>9}{'heyoka, ms':>12}{'error':>9}{'ours, ms':>10}{'error':>9}{'ratio':>7}")
    ratios = []
    for model in MODELS:
        starts, peer = starts_of(model, STARTS), taylor(model)
        wanted = references(model, starts)
        pairs = [(peer(start), ours(model, start)) for start in starts * ROUNDS]
        theirs, own = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        their_time, own_time = (min(ending.seconds for ending in endings) for endings in (theirs, own))
        their_error, own_error = error(theirs, wanted), error(own, wanted)
        ratios.append(their_time / own_time)
        print(
            f"{model.name:<32}{len(model.start):9}{1e3 * their_time:12.1f}{their_error:9.0e}{1e3 * own_time:10.1f}"
            f"{own_error:9.0e}{ratios[-1]:7.2f}{'  error NOT reached' if own_error > 2 * their_error else ''}",
            flush=True,
        )
    print(f"=> {statistics.geometric_mean(ratios):.2f} times heyoka in the geometric mean; the least is {min(ratios):.2f}")
