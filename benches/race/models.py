"""Models as text with no flags, against heyoka with the same equations."""

import ast
import operator
import random
import re
import statistics
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import heyoka
import numpy

from gallery import HELD_OUT, MODELS, Model, chain
from harness import brouwer, built, exact, timed
from paths import TARGET, WORK

STARTS = 8
# Each start is timed so often, by the two solvers in turn, and the best of all counts.
ROUNDS = 3
MEMBERS = 32

OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}

Start = dict[str, float]


def text(model: Model, start: Start) -> str:
    return "; ".join([*model.statements, *(f"{name}(0) = {exact(value)}" for name, value in start.items())])


def evaluate(expression: ast.expr, scope: dict[str, Any], real: Any) -> Any:
    """Constants are worked out in doubles, as ours are. From there on, heyoka has them in the type `real`."""
    match expression:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=name):
            return scope[name]
        case ast.UnaryOp(operand=operand):
            return -evaluate(operand, scope, real)
        case ast.Call(func=ast.Name(id=function), args=[argument]):
            return getattr(heyoka, function)(evaluate(argument, scope, real))
        case ast.BinOp(left=left, op=op, right=right):
            sides = [evaluate(side, scope, real) for side in (left, right)]
            if not all(isinstance(side, float) for side in sides):
                sides = [heyoka.expression(real(side)) if isinstance(side, float) else side for side in sides]
            return OPERATORS[type(op)](*sides)
    raise ValueError(f"cannot translate {ast.unparse(expression)}")


def system(model: Model, real: Any = float) -> list[tuple[Any, Any]]:
    """The model for heyoka, in the order of its start."""

    def python(expression: str) -> str:
        return expression.replace("'", "_").replace("^", "**")

    unknowns = {python(name): heyoka.expression(python(name)) for name in model.start}
    scope, rates = unknowns | {"t": heyoka.time}, dict[str, Any]()
    for statement in model.statements:
        name, primes, expression = re.split(r"('*) = ", statement)
        value = evaluate(ast.parse(python(expression), mode="eval").body, scope, real)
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
    solver = heyoka.taylor_adaptive(system(model, real), [real(1)] * len(model.start), fp_type=real, **options)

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
    return float(numpy.sqrt(numpy.mean(squares)))


def single_runs(models: list[Model]) -> None:
    print(f"\n{'model':<32}{'unknowns':>9}{'heyoka, ms':>12}{'error':>9}{'ours, ms':>10}{'error':>9}{'ratio':>7}")
    ratios = []
    for model in models:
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
    print(
        f"=> {statistics.geometric_mean(ratios):.2f} times heyoka in the geometric mean; the least is {min(ratios):.2f}"
    )


def ensembles() -> None:
    """In batch mode heyoka has a member in each lane. Our time is that of the whole command."""
    lanes = heyoka.recommended_simd_size()
    print(f"\n{f'{MEMBERS} members, on one thread':<32}{f'heyoka, {lanes} lanes, ms':>22}{'ours, ms':>10}{'ratio':>7}")
    ratios = []
    for model in MODELS:
        states = numpy.array([list(start.values()) for start in starts_of(model, MEMBERS)]).T
        solver = heyoka.taylor_adaptive_batch(system(model), states[:, :lanes].copy())
        command = [str(TARGET / "release" / "brouwer"), "ensemble", "-e", text(model, model.start), "--threads=1"]
        command += [f"--until={model.end}", f"--members={MEMBERS}", "--perturb=1e-6", "--samples=1", "--states=-"]
        theirs, own = [], []
        for _ in range(ROUNDS):
            theirs.append(0.0)
            for first in range(0, MEMBERS, lanes):
                solver.set_time(0.0)
                solver.state[:] = states[:, first : first + lanes]
                theirs[-1] += timed(partial(solver.propagate_until, model.end))
            own.append(timed(partial(subprocess.run, command, capture_output=True, check=True)))
        ratios.append(min(theirs) / min(own))
        print(f"{model.name:<32}{1e3 * min(theirs):22.0f}{1e3 * min(own):10.0f}{ratios[-1]:7.2f}", flush=True)
    print(f"=> {statistics.geometric_mean(ratios):.2f} times heyoka's batch mode in the geometric mean")


def iterations() -> None:
    """The time of one iteration: from two fixed steps, of which the longer takes more of them."""
    print()
    for name, steps in [("predator and prey", [0.01, 0.06]), ("Henon-Heiles", [0.1, 0.5]), ("pendulum", [0.1, 0.6])]:
        model = next(model for model in MODELS if model.name == name)
        turns = [
            [brouwer("-e", text(model, model.start), f"--step={step}", f"--until={1e5 * step}") for step in steps]
            for _ in range(20)
        ]
        short, long = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True))
        seconds = 8 * float(long["seconds"] - short["seconds"]) / (long["evaluations"] - short["evaluations"])
        print(f"=> {name}: {1e9 * seconds:.1f} ns an iteration")


def loading() -> None:
    """From the text to the end of the first step, in a new process."""
    print()
    program, file = built("benches", "timed"), WORK / "chain.ode"
    for unknowns in [20, 100, 1000, 10_000]:
        model = chain("coupled pendulums", unknowns // 2, "4*{0}", " - 0.1*sin({0})", 1)
        file.write_text(text(model, model.start))
        answers = [subprocess.run([program, file], capture_output=True, check=True).stdout for _ in range(10)]
        print(f"=> {unknowns} unknowns load in {1e3 * min(map(float, answers)):.1f} ms")


def race() -> None:
    single_runs(MODELS)
    single_runs(HELD_OUT)
    iterations()
    loading()
    ensembles()
