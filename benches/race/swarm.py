"""The giant planets with test particles."""

import math
import random
import resource
import statistics
import subprocess
from collections.abc import Callable
from decimal import Decimal
from functools import partial

import rebound

from bodies import Body, Case, perturbed
from harness import Entry, Run, in_turns, timed, verdict
from paths import TARGET, WORK

END = 1e5
PLANETS = 5
STARTS = 4
SCALING_TURNS = 3
# Of each start, so many particles have a reference.
CHECKED = 25
# The ranges of a and of e.
BELT = ((2.1, 3.3), (0.0, 0.3))
CROSSERS = ((4.0, 7.0), (0.2, 0.6))

Ranges = tuple[tuple[float, float], tuple[float, float]]


def with_particles(planets: list[Body], ranges: Ranges, count: int, seed: int) -> list[Body]:
    """They lie within 17° of Jupiter's plane."""
    simulation, noise = rebound.Simulation(), random.Random(seed)
    for gm, x, y, z, vx, vy, vz in planets:
        simulation.add(m=gm, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)
    simulation.rotate(rebound.Rotation.to_new_axes(newz=simulation.angular_momentum()))
    sun, bodies = simulation.particles[0], [[body.m, *body.xyz, *body.vxyz] for body in simulation.particles]
    for _ in range(count):
        node, argument, anomaly = (noise.uniform(0, math.tau) for _ in range(3))
        a, e, i = noise.uniform(*ranges[0]), noise.uniform(*ranges[1]), noise.uniform(0, 0.3)
        body = rebound.Particle(
            simulation=simulation, primary=sun, a=a, e=e, inc=i, Omega=node, omega=argument, M=anomaly
        )
        bodies.append([0.0, *body.xyz, *body.vxyz])
    return bodies


def swarm(name: str, ranges: Ranges, count: int, starts: int = STARTS) -> Case:
    giants = perturbed("giants", "outer_solar_system.csv", END, starts, PLANETS).starts
    return Case(name, END, [with_particles(planets, ranges, count, seed) for seed, planets in enumerate(giants)])


def score(solver: str, setting: str, run: Callable[[int], Run], references: list[list[Decimal]]) -> Entry:
    """The error is the geometric mean over the particles, since a few chaotic ones would decide any other."""
    runs, errors = [run(start) for start in range(len(references))], []
    for (_, got), wanted in zip(runs, references, strict=True):
        offsets = [float(a - b) for a, b in zip(got, wanted, strict=False)]
        errors += [math.hypot(*offsets[3 * body : 3 * body + 3]) for body in range(PLANETS, PLANETS + CHECKED)]
    entry = Entry(solver, setting, runs[0][0], statistics.geometric_mean(errors), lambda: run(0)[0])
    print(
        f"  {solver:<16} {setting:<24} {entry.seconds:10.4f} s  error {entry.error:.1e}, at most {max(errors):.1e}",
        flush=True,
    )
    return entry


def whole_command(case: Case, threads: int) -> float:
    command = [
        str(TARGET / "release" / "brouwer"),
        "run",
        str(WORK / f"{case.name}0.csv"),
        "--until",
        repr(END),
        "--json",
    ]
    return timed(lambda: subprocess.run([*command, "--threads", str(threads)], capture_output=True, check=True))


def scaling() -> None:
    print("\nThe whole command, for a main belt")
    small, large = (swarm(f"belt{count}-", BELT, count, 1) for count in (10_000, 100_000))
    runs = [(small, 1), (large, 1), (small, 2), (large, 2)]
    # In turns, and the best of each: a machine that is shared changes its speed from minute to minute.
    turns = [[whole_command(case, threads) for case, threads in runs] for _ in range(SCALING_TURNS)]
    few, many, few_on_two, many_on_two = (min(own) for own in zip(*turns, strict=True))
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(
        f"=> 100,000 particles take {many:.1f} s, {many / few:.1f} times as long as 10,000, in at most {megabytes:.0f} MB"
    )
    print(
        f"=> two threads gain {few / few_on_two:.2f} times on the smaller, and {many / many_on_two:.2f} on the larger"
    )


def race() -> None:
    for name, ranges in [("belt", BELT), ("crossers", CROSSERS)]:
        print(f"\nThe giant planets with 500 particles: {name}")
        case = swarm(name, ranges, 500)
        checked = Case(f"{name}-checked", END, [start[: PLANETS + CHECKED] for start in case.starts])
        references = [checked.ours("--precision dd --rtol 1e-24", start, threads=2)[1] for start in range(STARTS)]
        ours = score("Brouwer", "no flags", partial(case.ours, ""), references)
        verdict(score("IAS15", "defaults", partial(case.rebound, "ias15", None), references), [ours], least_turns=5)
        if name == "belt":
            own = score(
                "Brouwer", "wisdom-holman, step 20", partial(case.ours, "--method wisdom-holman --step 20"), references
            )
            peer = score("REBOUND", "whfast, step 20", partial(case.rebound, "whfast", 20), references)
            theirs, mine = in_turns(peer, own)
            print(
                f"=> WHFast: {theirs:.3f} s, {theirs / mine:.1f} times {mine:.4f} s, with {own.error / peer.error:.2f} times the error"
            )
    scaling()
