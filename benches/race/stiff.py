"""The test set, its stiff problems as text, against CVODE, diffsol and ode_solvers, at equal errors."""

import math
import os
import statistics
import subprocess

import generate
from harness import Entry, brouwer, built, draw
from paths import ROOT, WORK

# Each problem's end, and its ratio of atol to rtol.
STIFF = {
    "rober": (1e11, 1e-11),
    "hires": (321.8122, 1e-5),
    "orego": (360.0, 1e-3),
    "vdpol": (2000.0, 1e-3),
    "pollu": (60.0, 1e-7),
}
NONSTIFF = {"plei": (3.0, 1e-3), "arenstorf": (17.0652165601579625588917206249, 1e-3)}
TARGETS = [1e-6, 1e-9]

# A solver's program and method.
Solver = tuple[str, str]


def build_peers() -> tuple[str, str]:
    models = [generate.read(name, end) for name, (end, _) in (STIFF | NONSTIFF).items()]
    (WORK / "problems.h").write_text(generate.c_header([model for model in models if model.name in STIFF]))
    (WORK / "problems.rs").write_text(generate.rust_table(models, list(STIFF)))
    peers = ROOT / "benches" / "peers"
    compiler = [
        "cc",
        "-O3",
        "-march=native",
        "-I",
        str(WORK),
        "-o",
        str(WORK / "cvode"),
        str(peers / "cvode.c"),
        "-lsundials_cvode",
        "-lm",
    ]
    if subprocess.run(compiler, check=False).returncode:
        raise SystemExit("CVODE is needed for this race; on Debian, install libsundials-dev")
    environment = os.environ | {"PEER_PROBLEMS": str(WORK / "problems.rs"), "CARGO_TARGET_DIR": str(WORK / "peers")}
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=peers, env=environment, check=True)
    return str(WORK / "cvode"), str(WORK / "peers" / "release" / "peers")


def sweep(solvers: dict[str, Solver], name: str, reference: list[float]) -> dict[str, list[Entry]]:
    """The solvers take turns at each tolerance.

    The error is the largest relative one of any component; below the scale of atol it counts as absolute.
    """
    end, ratio = (STIFF | NONSTIFF)[name]
    floor, runs = 1.0 if name in NONSTIFF else ratio, dict[str, list[Entry]]()
    for rtol in (10 ** (-n / 4) for n in range(8, 53)):
        for label, (program, method) in solvers.items():
            is_ours = program.endswith("timed")
            source = f"tests/models/{name}.ode" if is_ours and name in STIFF else name
            request = f"{source} {method} {rtol} {rtol * ratio}{f' {end}' if is_ours else ''}\n"
            answer = subprocess.run([program], input=request, stdout=subprocess.PIPE, check=True, text=True, cwd=ROOT)
            seconds, *state = map(float, answer.stdout.split())
            errors = [abs(y - wanted) / max(abs(wanted), floor) for y, wanted in zip(state, reference, strict=False)]
            if errors and max(errors) < 1e-2:
                runs.setdefault(label, []).append(Entry(label, f"rtol {rtol:.1e}", seconds, max(*errors, 1e-16)))
    return {label: runs[label] for label in solvers}


def seconds_at(entries: list[Entry], target: float) -> float:
    """From a line through the eight runs nearest to the target, so that one lucky run does not decide."""
    # Past its best error a solver only gets slower.
    useful = entries[
        : next((k for k, entry in enumerate(entries) if entry.error < 3 * min(other.error for other in entries)), 0) + 1
    ]
    near = sorted(useful, key=lambda entry: abs(math.log(entry.error / target)))[:8]
    if len(near) < 3 or min(entry.error for entry in entries) > target:
        return math.inf
    line = statistics.linear_regression(
        [math.log(entry.error) for entry in near], [math.log(entry.seconds) for entry in near]
    )
    return math.exp(line.intercept + line.slope * math.log(target))


def race() -> None:
    (cvode, crates), own = build_peers(), built("benches", "timed")
    panels = {}
    for problems, ours, peers in [
        (
            STIFF,
            {method: (own, method) for method in ["radau9", "radau5", "radau13"]},
            {"CVODE": (cvode, "bdf"), "diffsol": (crates, "bdf")},
        ),
        (
            NONSTIFF,
            {method: (own, method) for method in ["automatic", "dop853", "gauss16"]},
            {"ode_solvers": (crates, "dop853")},
        ),
    ]:
        print(f"\n{'microseconds':<18}" + "".join(f"{label:>12}" for label in ours | peers))
        ratios: dict[tuple[str, float], list[float]] = {}
        for name in problems:
            finest = brouwer(name, "--precision=dd", "--method=radau13", "--rtol=1e-18")["state"]
            runs = sweep(ours | peers, name, [float(y) for y in finest.values()])
            panels[name] = [entry for entries in runs.values() for entry in entries]
            for target in TARGETS:
                times = {label: seconds_at(entries, target) for label, entries in runs.items()}
                print(
                    f"{name:<10}{target:<8.0e}" + "".join(f"{1e6 * seconds:12.0f}" for seconds in times.values()),
                    flush=True,
                )
                for label in ours:
                    ratios.setdefault((label, target), []).append(min(times[peer] for peer in peers) / times[label])
        for (label, target), all_ratios in ratios.items():
            known = [ratio for ratio in all_ratios if 0 < ratio < math.inf]
            mean = statistics.geometric_mean(known) if known else math.nan
            print(
                f"=> {label} at {target:.0e}: {mean:.2f} times as fast as the faster peer (geometric mean of {len(known)})"
            )
    draw("stiff", panels)
