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


@dataclass
class Entry:
    solver: str
    setting: str
    seconds: float
    error: float


def exact(value: float) -> str:
    """All digits of a double, so that wider runs start from the very same numbers."""
    return str(Decimal(value))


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
    summary: dict[str, Any] = json.loads(
        subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout, parse_float=Decimal
    )
    return summary


def measure(solver: str, setting: str, run: Callable[[int], Run], references: Sequence[list[Decimal]]) -> Entry:
    """The best time over the starts, which all take the same work; and the root mean square of their errors."""
    runs = [run(start) for start in range(len(references))]
    squares = [
        sum((a - b) ** 2 for a, b in zip(got, wanted, strict=True))
        for (_, got), wanted in zip(runs, references, strict=True)
    ]
    entry = Entry(solver, setting, min(seconds for seconds, _ in runs), (float(sum(squares)) / len(runs)) ** 0.5)
    print(f"  {solver:<16} {setting:<44} {entry.seconds:10.4f} s  error {entry.error:.1e}", flush=True)
    return entry


def verdict(peer: Entry, ours: Sequence[Entry]) -> None:
    """Prints our fastest run that is no less accurate than the peer's."""
    start = f"=> {peer.solver} ({peer.setting}, error {peer.error:.1e}):"
    if enough := [entry for entry in ours if entry.error <= peer.error]:
        best = min(enough, key=lambda entry: entry.seconds)
        print(f"{start} {peer.seconds / best.seconds:.1f} times as fast, with {best.setting} (error {best.error:.1e})")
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
