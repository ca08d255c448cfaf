"""Timing, errors and tables."""

import json
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from matplotlib.figure import Figure

from paths import ROOT, TARGET, WORK

# The seconds of one run, and the positions at its end.
Run = tuple[float, list[Decimal]]

TURNS = 20
SECONDS_FOR_TURNS = 12


@dataclass
class Entry:
    solver: str
    setting: str
    seconds: float
    error: float
    # Runs it once more, and gives the seconds.
    again: Callable[[], float] | None = None


def exact(value: float) -> str:
    """All digits of a double, so that wider runs start from the very same numbers."""
    return str(Decimal(value))


def decimal(value: Any) -> Decimal:
    """A number of a type that may be wider than a double, to twice a double's digits."""
    return Decimal(float(value)) + Decimal(float(value - type(value)(float(value))))


def timed(work: Callable[[], object]) -> float:
    begun = time.perf_counter()
    work()
    return time.perf_counter() - begun


def built(package: str, binary: str) -> str:
    subprocess.run(["cargo", "build", "--quiet", "--release", "--package", package], cwd=ROOT, check=True)
    return str(TARGET / "release" / binary)


def brouwer(*arguments: str, threads: int = 1) -> dict[str, Any]:
    command = [
        str(TARGET / "release" / "brouwer"),
        "run",
        *arguments,
        "--json",
        "--no-verify",
        "--threads",
        str(threads),
    ]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    if outcome.returncode:
        raise RuntimeError(outcome.stderr)
    summary: dict[str, Any] = json.loads(outcome.stdout, parse_float=Decimal)
    return summary


def measure(solver: str, setting: str, run: Callable[[int], Run], references: Sequence[list[Decimal]]) -> Entry:
    """The best time over the starts, which all take the same work; and the root mean square of their errors."""
    runs = [run(start) for start in range(len(references))]
    squares = [
        sum((a - b) ** 2 for a, b in zip(got, wanted, strict=True))
        for (_, got), wanted in zip(runs, references, strict=True)
    ]
    error = (float(sum(squares)) / len(runs)) ** 0.5
    entry = Entry(solver, setting, min(seconds for seconds, _ in runs), error, lambda: run(0)[0])
    print(f"  {solver:<16} {setting:<44} {entry.seconds:10.4f} s  error {entry.error:.1e}", flush=True)
    return entry


def in_turns(*entries: Entry, least_turns: int = 1) -> list[float]:
    """Their best times when they run in turns: a machine that is shared changes its speed from minute to minute."""
    turns = max(least_turns, min(TURNS, int(SECONDS_FOR_TURNS / sum(entry.seconds for entry in entries))))
    times = [[entry.again() if entry.again else entry.seconds for entry in entries] for _ in range(turns)]
    return [min(own) for own in zip(*times, strict=True)]


def verdict(peer: Entry, ours: Sequence[Entry], least_turns: int = 1) -> None:
    """Prints our fastest run that is no less accurate than the peer's."""
    start = f"=> {peer.solver} ({peer.setting}, error {peer.error:.1e}):"
    if enough := [entry for entry in ours if entry.error <= peer.error]:
        best = min(enough, key=lambda entry: entry.seconds)
        theirs, own = in_turns(peer, best, least_turns=least_turns)
        print(
            f"{start} {theirs:.3f} s, {theirs / own:.1f} times {own:.4f} s with {best.setting} (error {best.error:.1e})"
        )
    else:
        best = min(ours, key=lambda entry: entry.error)
        print(
            f"{start} error NOT reached; {best.setting} has {best.error:.1e}, {peer.seconds / best.seconds:.1f} times as fast"
        )


def draw(name: str, panels: dict[str, list[Entry]]) -> None:
    """Writes work-precision plots to the race's folder."""
    colors = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000"]
    figure = Figure(figsize=(4.6 * min(len(panels), 3), 3.6 * ((len(panels) + 2) // 3)), layout="constrained")
    for place, (title, entries) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(
            (len(panels) + 2) // 3, min(len(panels), 3), place, title=title, xlabel="error", ylabel="seconds"
        )
        for solver, color, marker in zip(
            dict.fromkeys(entry.solver for entry in entries), colors, "osD^vP", strict=False
        ):
            own = [entry for entry in entries if entry.solver == solver]
            axes.loglog(
                [entry.error for entry in own],
                [entry.seconds for entry in own],
                marker,
                color=color,
                label=solver,
                markersize=4,
            )
        axes.legend(fontsize=8)
        axes.grid(alpha=0.3)
    figure.savefig(WORK / f"{name}.png", dpi=90)
