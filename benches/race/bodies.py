"""N-body problems, as each solver runs them."""

import csv
import functools
import random
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import heyoka
import numpy
import rebound

from harness import Run, brouwer, decimal, exact, timed
from paths import ROOT, WORK

# G m, position and velocity.
Body = list[float]


@dataclass
class Case:
    """Some slightly different starts of one problem, each also written as a bodies file."""

    name: str
    end: float
    starts: list[list[Body]]

    def __post_init__(self) -> None:
        for start, bodies in enumerate(self.starts):
            rows = [",".join([f"b{i}", *map(exact, body)]) for i, body in enumerate(bodies)]
            (WORK / f"{self.name}{start}.csv").write_text("\n".join(["name,gm,x,y,z,vx,vy,vz", *rows]))

    def ours(self, settings: str, start: int, threads: int = 1) -> Run:
        summary = brouwer(
            str(WORK / f"{self.name}{start}.csv"), "--until", repr(self.end), *settings.split(), threads=threads
        )
        return float(summary["seconds"]), [
            summary["state"][f"b{i}.{axis}"] for i in range(len(self.starts[0])) for axis in "xyz"
        ]

    @functools.cached_property
    def references(self) -> list[list[Decimal]]:
        return [self.ours("--precision dd --method gauss32", start, threads=2)[1] for start in range(len(self.starts))]

    @functools.cached_property
    def peer_references(self) -> list[list[Decimal]]:
        """From heyoka in extended precision, which has 11 more bits."""
        run = self.heyoka(numpy.longdouble, high_accuracy=True, compact_mode=True)
        return [run(start)[1] for start in range(len(self.starts))]

    def rebound(self, integrator: str, step: float | None, start: int) -> Run:
        simulation = rebound.Simulation()
        for gm, x, y, z, vx, vy, vz in self.starts[start]:
            simulation.add(m=gm, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)
        simulation.integrator = integrator
        if (massive := sum(body[0] > 0 for body in self.starts[start])) < simulation.N:
            simulation.N_active = massive
        if step is None:
            seconds = timed(lambda: simulation.integrate(self.end))
        else:
            if integrator == "saba":
                simulation.integrator.type = "10_6_4"
            simulation.integrator.safe_mode = 0
            simulation.dt = step
            # A count of steps, so that no rounding of the time enters the error.
            seconds = timed(lambda: simulation.steps(round(self.end / step)))
            simulation.synchronize()
        return seconds, [Decimal(value) for particle in simulation.particles for value in particle.xyz]

    def heyoka(self, real: Any = float, **options: Any) -> Any:
        """Compiles once, and returns a function of the start."""
        system = heyoka.model.nbody(
            len(self.starts[0]), masses=[real(body[0]) for body in self.starts[0]], Gconst=real(1.0)
        )
        solver = heyoka.taylor_adaptive(system, [real(1.0)] * len(system), fp_type=real, **options)

        def run(start: int) -> Run:
            solver.time = real(0.0)
            solver.state[:] = [real(value) for body in self.starts[start] for value in body[1:]]
            seconds = timed(lambda: solver.propagate_until(real(self.end)))
            positions = [value for k, value in enumerate(solver.state) if k % 6 < 3]
            return seconds, [decimal(value) for value in positions]

        return run


def centered(bodies: list[Body]) -> list[Body]:
    total = sum(body[0] for body in bodies)
    mean = [sum(body[0] * body[k] for body in bodies) / total for k in range(7)]
    return [[body[0], *(body[k] - mean[k] for k in range(1, 7))] for body in bodies]


def perturbed(name: str, file: str, end: float, count: int, first: int | None = None) -> Case:
    """So many starts, of the first bodies of a file."""
    lines = (ROOT / "crates" / "problems" / "data" / file).read_text().splitlines()
    bodies = [
        [float(cell) for cell in row[1:]] for row in list(csv.reader(line for line in lines if line[0] != "#"))[1:]
    ][:first]
    noise = random.Random(1)
    starts = [
        [[body[0], *(x * (1 + 2**-20 * noise.uniform(-1, 1)) for x in body[1:])] for body in bodies]
        for _ in range(count)
    ]
    return Case(name, end, [centered(start) for start in starts])


@functools.cache
def outer() -> Case:
    return perturbed("outer", "outer_solar_system.csv", 1e7, 8)


@functools.cache
def ten() -> Case:
    return perturbed("ten", "de405_1969.csv", 1e5, 8)
