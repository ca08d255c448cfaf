"""Brouwer's law with no flags, beside IAS15; and the digits that close pairs keep."""

import json
import math
import random
import statistics
import subprocess
from decimal import Decimal

import rebound

from harness import brouwer, exact
from paths import TARGET, WORK

MEMBERS = 32
# The eccentricities, with their numbers of orbits.
ORBITS = {0.2: 20_000, 0.5: 20_000, 0.9: 20_000, 0.99: 2_000}
HENON_HEILES = (
    "hamiltonian(x: p, y: q) = (p^2 + q^2 + x^2 + y^2)/2 + x^2*y - y^3/3; x(0) = 0; y(0) = 0.1; p(0) = 0.49; q(0) = 0"
)
OTHERS = {
    "pendulum": ["-e", "x'' = -sin(x); x(0) = 2; x'(0) = 0; invariant E = x'^2/2 - cos(x)", "--until=1e5"],
    "Hénon-Heiles": ["-e", HENON_HEILES, "--until=1e5"],
    "outer planets": ["outer-solar-system", "--until=1e8"],
}


def ours(*arguments: str) -> str:
    command = [str(TARGET / "release" / "brouwer"), "ensemble", *arguments, f"--members={MEMBERS}", "--json"]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    last = result["samples"][-1]["energy_error"]
    exponent = f"exponent {result['growth_exponent']:.2f} ± {result['growth_exponent_error']:.2f}"
    return f"{describe(last['mean'], last['deviation'])}, {exponent}"


def describe(mean: float, deviation: float) -> str:
    return f"mean {mean:8.1e}, deviation {deviation:.1e} ({mean / deviation * math.sqrt(MEMBERS):4.1f} standard errors)"


def ias15_energy_error(e: float, orbits: int, draw: random.Random) -> float:
    simulation = rebound.Simulation()
    simulation.add(m=1.0)
    x, vy = (value * (1 + 1e-6 * draw.uniform(-1, 1)) for value in [1 - e, math.sqrt((1 + e) / (1 - e))])
    simulation.add(x=x, vy=vy)
    simulation.integrator = "ias15"

    def energy() -> Decimal:
        body = simulation.particles[1]
        return (
            sum(Decimal(v) ** 2 for v in body.vxyz) / Decimal(2)
            - 1 / (Decimal(body.x) ** 2 + Decimal(body.y) ** 2).sqrt()
        )

    first = energy()
    simulation.integrate(orbits * math.tau)
    return float((energy() - first) / first)


def pythagorean(draw: random.Random) -> tuple[float, float]:
    """The largest error of a position at t = 70: ours, and that of IAS15."""
    bodies = [(gm, x * (1 + 1e-9 * draw.uniform(-1, 1)), y) for gm, x, y in [(3, 1, 3), (4, -2, -1), (5, 1, -1)]]
    file = WORK / "pythagorean.csv"
    file.write_text("name,gm,x,y,vx,vy\n" + "".join(f"m{gm},{gm},{exact(x)},{y},0,0\n" for gm, x, y in bodies))
    simulation = rebound.Simulation()
    for gm, x, y in bodies:
        simulation.add(m=gm, x=x, y=y)
    simulation.integrator = "ias15"
    simulation.integrate(70.0)
    wide, own = (brouwer(str(file), "--until=70", f"--precision={precision}")["state"] for precision in ["dd", "f64"])
    theirs = {f"m{body.m:.0f}.{axis}": getattr(body, axis) for body in simulation.particles for axis in "xy"}
    errors = [max(abs(float(state[name]) - float(wide[name])) for name in theirs) for state in [own, theirs]]
    return errors[0], errors[1]


def race() -> None:
    draw = random.Random(1)
    for solver, errors in zip(
        ["Brouwer", "IAS15"], zip(*(pythagorean(draw) for _ in range(20)), strict=True), strict=True
    ):
        print(f"pythagorean, {solver:<8} median {statistics.median(errors):.1e}, largest {max(errors):.1e}", flush=True)
    for e, orbits in ORBITS.items():
        print(f"e = {e:<10} {ours('kepler', f'--set=e={e}', f'--until={2 * orbits}*pi')}", flush=True)
        drifts = [ias15_energy_error(e, orbits, draw) for _ in range(MEMBERS)]
        print(f"  IAS15        {describe(statistics.mean(drifts), statistics.stdev(drifts))}", flush=True)
    for name, arguments in OTHERS.items():
        print(f"{name:<14} {ours(*arguments)}", flush=True)
