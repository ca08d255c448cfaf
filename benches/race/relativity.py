"""The Sun, the planets, the Moon and Pluto for 30 years, under the equations of Einstein, Infeld and Hoffmann."""

from decimal import Decimal
from functools import partial
from typing import Any

import heyoka
import rebound
import reboundx

from bodies import Case, perturbed
from harness import Entry, Run, decimal, measure, timed, verdict

LIGHT = 173.1446326742403
EIH = f"--force eih --set c={LIGHT!r}"
BODIES = 11

Vector = list[Any]


def dot(a: Vector, b: Vector) -> Any:
    return heyoka.sum([x * y for x, y in zip(a, b, strict=True)])


def equations(masses: list[float]) -> list[tuple[Any, Any]]:
    """Each distance and each field is one subexpression."""
    count = range(len(masses))
    q, v = ([[heyoka.expression(f"{part}{axis}{i}") for axis in "xyz"] for i in count] for part in "qv")
    others = [[j for j in count if j != i] for i in count]
    apart = {(i, j): [b - a for a, b in zip(q[i], q[j], strict=True)] for i in count for j in count if i < j}
    squares = {pair: dot(way, way) for pair, way in apart.items()}
    for (i, j), way in list(apart.items()):
        apart[j, i], squares[j, i] = [-x for x in way], squares[i, j]
    inverse = {pair: square**-0.5 for pair, square in squares.items()}
    cube = {pair: square**-1.5 for pair, square in squares.items()}
    depth = [heyoka.sum([masses[j] * inverse[i, j] for j in others[i]]) for i in count]
    pull = [
        [heyoka.sum([masses[j] * (apart[i, j][k] * cube[i, j]) for j in others[i]]) for k in range(3)] for i in count
    ]

    def correction(i: int, j: int) -> Vector:
        way, own, other = apart[i, j], dot(apart[i, j], v[i]), dot(apart[i, j], v[j])
        speeds = dot(v[i], v[i]) + 2 * dot(v[j], v[j]) - 4 * dot(v[min(i, j)], v[max(i, j)])
        factor = speeds - 1.5 * (other * inverse[i, j]) ** 2 - 4 * depth[i] - depth[j] + 0.5 * dot(way, pull[j])
        along = (4 * own - 3 * other) * cube[i, j]
        terms = [
            factor * (way[k] * cube[i, j]) + along * (v[j][k] - v[i][k]) + 3.5 * (inverse[i, j] * pull[j][k])
            for k in range(3)
        ]
        return [masses[j] / LIGHT**2 * term for term in terms]

    system = []
    for i in count:
        corrections = [correction(i, j) for j in others[i]]
        system += [(q[i][k], v[i][k]) for k in range(3)]
        system += [(v[i][k], pull[i][k] + heyoka.sum([term[k] for term in corrections])) for k in range(3)]
    return system


def by_heyoka(case: Case, solver: Any, start: int) -> Run:
    solver.time = 0.0
    solver.state[:] = [value for body in case.starts[start] for value in body[1:]]
    seconds = timed(lambda: solver.propagate_until(case.end))
    return seconds, [decimal(value) for k, value in enumerate(solver.state) if k % 6 < 3]


def by_reboundx(case: Case, start: int) -> Run:
    simulation = rebound.Simulation()
    for gm, x, y, z, vx, vy, vz in case.starts[start]:
        simulation.add(m=gm, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)
    extras = reboundx.Extras(simulation)
    force = extras.load_force("gr_full")
    extras.add_force(force)
    force.params["c"] = LIGHT
    seconds = timed(lambda: simulation.integrate(case.end))
    return seconds, [Decimal(value) for particle in simulation.particles for value in particle.xyz]


def race() -> None:
    case = perturbed("relativity", "de440_2000.csv", 10957.5, 4, BODIES)
    print("\nEleven bodies under relativity, for 30 years")
    references = [case.ours(f"{EIH} --precision dd --rtol 1e-24", start)[1] for start in range(len(case.starts))]
    score = partial(measure, references=references)
    settings = ["", "--step 3", "--step 2.5", "--step 2"]
    ours = [score("Brouwer", text or "no flags", partial(case.ours, f"{EIH} {text}")) for text in settings]
    solver = heyoka.taylor_adaptive(
        equations([body[0] for body in case.starts[0]]), [1.0] * 6 * BODIES, compact_mode=True
    )
    verdict(score("heyoka", "compact mode", partial(by_heyoka, case, solver)), ours)

    # REBOUNDx iterates the accelerations, which is a slightly different model. So its error is that without relativity.
    full = score("IAS15", "gr_full, against our model", partial(by_reboundx, case))
    newton = measure("IAS15", "Newton", partial(case.rebound, "ias15", None), case.references)
    verdict(Entry("IAS15", "gr_full", full.seconds, min(full.error, newton.error), full.again), ours)
