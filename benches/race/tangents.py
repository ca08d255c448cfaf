"""The outer solar system's state-transition matrix to 1e6 days, and its MEGNO to 1e7 days."""

import itertools
from decimal import Decimal
from functools import partial
from typing import Any

import heyoka
import numpy
import rebound

from bodies import Case, perturbed
from gallery import MODELS
from harness import Entry, Run, brouwer, decimal, in_turns, measure, timed, verdict
from paths import WORK

PARTS = ["x", "y", "z", "vx", "vy", "vz"]
BODIES = 6
SIZE = 6 * BODIES
# MEGNO's tangent starts along Jupiter's x.
JUPITER = 6
# Its integrals count the time from so long before the start, since a Taylor series cannot begin at 0/0.
HEAD_START = 1e-7


def summary(case: Case, options: str, start: int) -> dict[str, Any]:
    return brouwer(str(WORK / f"{case.name}{start}.csv"), "--until", repr(case.end), *options.split())


def our_matrix(case: Case, options: str, start: int) -> Run:
    result = summary(case, f"--stm {options}", start)
    return float(result["seconds"]), [entry for row in result["stm"] for entry in row]


def our_megno(case: Case, options: str, start: int) -> Run:
    result = summary(case, f"--megno --tangent b1.x=1 {options}", start)
    return float(result["seconds"]), [result["megno"]]


def dot(a: list[Any], b: list[Any]) -> Any:
    return heyoka.sum([x * y for x, y in zip(a, b, strict=True)])


def equations(masses: list[Any], tangents: int) -> list[tuple[Any, Any]]:
    """The state and then each tangent. They share the distances, as heyoka's own variational equations do less well."""
    rows = [[heyoka.expression(f"y{n}_{k}") for k in range(SIZE)] for n in range(1 + tangents)]
    system = []
    for row in rows:
        pulls: list[list[Any]] = [[] for _ in range(SIZE)]
        for i, j in itertools.combinations(range(BODIES), 2):
            apart, change = ([own[6 * j + k] - own[6 * i + k] for k in range(3)] for own in (rows[0], row))
            square = dot(apart, apart)
            stretch = dot(apart, change) * (-3.0 * square**-2.5)
            for k in range(3):
                pull = change[k] * square**-1.5 if row is rows[0] else change[k] * square**-1.5 + apart[k] * stretch
                pulls[6 * i + 3 + k].append(masses[j] * pull)
                pulls[6 * j + 3 + k].append(-masses[i] * pull)
        system += [(row[k], row[k + 3] if k % 6 < 3 else heyoka.sum(pulls[k])) for k in range(SIZE)]
    return system


def solver(system: Any, size: int, real: Any, **options: Any) -> Any:
    return heyoka.taylor_adaptive(system, [real(1.0)] * size, fp_type=real, **options)


def propagate(case: Case, taylor: Any, rest: list[float], start: int) -> float:
    real = type(taylor.time)
    taylor.time = real(0.0)
    taylor.state[:] = [real(value) for value in [x for body in case.starts[start] for x in body[1:]] + rest]
    return timed(lambda: taylor.propagate_until(real(case.end)))


def heyoka_matrix(case: Case, is_own: bool, real: Any = float) -> Any:
    """`is_own`: with the equations that heyoka derives, whose matrix goes by rows."""
    masses = [real(body[0]) for body in case.starts[0]]
    derived = partial(heyoka.var_ode_sys, heyoka.model.nbody(BODIES, masses=masses), heyoka.var_args.vars)
    taylor = solver(derived() if is_own else equations(masses, SIZE), SIZE + SIZE**2, real, compact_mode=True)

    def run(start: int) -> Run:
        seconds = propagate(case, taylor, numpy.eye(SIZE).ravel().tolist(), start)
        matrix = taylor.state[SIZE:].reshape(SIZE, SIZE)
        return seconds, [decimal(entry) for entry in (matrix if is_own else matrix.T).ravel()]

    return run


def heyoka_megno(case: Case, real: Any = float, compact_mode: bool = True) -> Any:
    system = equations([real(body[0]) for body in case.starts[0]], 1)
    tangent, rates = ([pair[side] for pair in system[SIZE:]] for side in (0, 1))
    (first, second), elapsed = heyoka.make_vars("first", "second"), heyoka.time + HEAD_START
    system += [(first, dot(tangent, rates) / dot(tangent, tangent) * elapsed), (second, 2.0 * first / elapsed)]
    taylor = solver(system, len(system), real, compact_mode=compact_mode)

    def run(start: int) -> Run:
        seconds = propagate(case, taylor, [float(k == JUPITER) for k in range(SIZE + 2)], start)
        return seconds, [decimal(taylor.state[-1]) / Decimal(case.end)]

    return run


def simulation(case: Case, start: int) -> Any:
    planets = rebound.Simulation()
    for gm, *state in case.starts[start]:
        planets.add(m=gm, **dict(zip(PARTS, state, strict=True)))
    return planets


def ias15_matrix(case: Case, start: int) -> Run:
    planets = simulation(case, start)
    columns = [planets.add_variation() for _ in range(SIZE)]
    for k, column in enumerate(columns):
        setattr(column.particles[k // 6], PARTS[k % 6], 1.0)
    seconds = timed(lambda: planets.integrate(case.end))
    return seconds, [Decimal(getattr(one.particles[k // 6], PARTS[k % 6])) for k in range(SIZE) for one in columns]


def ias15_megno(case: Case, start: int) -> Run:
    planets = simulation(case, start)
    planets.init_megno()
    for k in range(SIZE):
        setattr(planets.particles_var[k // 6], PARTS[k % 6], float(k == JUPITER))
    seconds = timed(lambda: planets.integrate(case.end))
    return seconds, [Decimal(planets.megno())]


def race_matrix() -> None:
    print("\nThe outer solar system's matrix, 1e6 days")
    case = perturbed("matrix", "outer_solar_system.csv", 1e6, 4)
    extended = heyoka_matrix(case, False, numpy.longdouble)
    score = partial(measure, references=[extended(start)[1] for start in range(len(case.starts))])
    settings = ["", "--step 500", "--step 448", "--step 400", "--step 312.5"]
    ours = [score("Brouwer", text or "no flags", partial(our_matrix, case, text)) for text in settings]
    verdict(score("heyoka", "its own equations", heyoka_matrix(case, True)), ours, 3)
    verdict(score("heyoka", "equations by hand", heyoka_matrix(case, False)), ours, 3)
    verdict(score("IAS15", "defaults", partial(ias15_matrix, case)), ours, 3)


def race_megno() -> None:
    print("\nIts MEGNO, 1e7 days")
    case = perturbed("megno", "outer_solar_system.csv", 1e7, 4)
    extended = heyoka_megno(case, numpy.longdouble)
    score = partial(measure, references=[extended(start)[1] for start in range(len(case.starts))])
    settings = ["", "--step 800", "--step 625", "--step 500", "--step 448", "--step 400", "--step 312.5"]
    ours = [score("Brouwer", text or "no flags", partial(our_megno, case, text)) for text in settings]
    verdict(score("heyoka", "compact mode", heyoka_megno(case)), ours, 3)
    verdict(score("heyoka", "unrolled", heyoka_megno(case, compact_mode=False)), ours, 3)
    verdict(score("IAS15", "defaults", partial(ias15_megno, case)), ours, 3)


def seconds_of(*arguments: str) -> float:
    return float(brouwer(*arguments)["seconds"])


def costs() -> None:
    print("\nTimes the plain run: one sensitivity, and MEGNO")
    lines = [
        "outer-solar-system --until 1e7",
        "solar-system --until 300yr",
        "ephemeris --until 10yr",
        "outer-solar-system --until 1e7 --method wisdom-holman --step 100",
        "outer-solar-system --until 1e6 --method dop853 --rtol 1e-12",
    ]
    runs = [(line, line.split(), "Jupiter.x(0)") for line in lines]
    runs.append(("vdpol", ["vdpol", "--until", "2e4", "--method", "radau9"], "y1(0)"))
    for model in MODELS:
        text = "; ".join([*model.statements, *(f"{name}(0) = {value!r}" for name, value in model.start.items())])
        runs.append((model.name, ["-e", text, "--until", repr(model.end)], f"{next(iter(model.start))}(0)"))
    for name, arguments, variable in runs:
        kinds = [partial(seconds_of, *arguments, *more) for more in ([], ["--sensitivity", variable], ["--megno"])]
        plain, tangent, megno = in_turns(*(Entry("Brouwer", name, kind(), 0.0, kind) for kind in kinds))
        print(f"  {name:<70} {tangent / plain:5.2f} {megno / plain:5.2f}", flush=True)


def race() -> None:
    race_matrix()
    race_megno()
    costs()
