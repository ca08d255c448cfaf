"""The double pendulum, defined in a crate outside Brouwer."""

import random
import subprocess
from decimal import Decimal
from functools import partial
from typing import Any

import heyoka
import numpy

from harness import Run, built, decimal, measure, timed, verdict

NAMES = ["theta1", "theta2", "p1", "p2"]


def taylor(starts: list[list[float]], real: Any = float, **options: Any) -> Any:
    theta1, theta2, p1, p2 = heyoka.make_vars(*NAMES)
    sin, cos = heyoka.sin(theta1 - theta2), heyoka.cos(theta1 - theta2)
    speed1, speed2 = (p1 - p2 * cos) / (sin**2 + 1.0), (2.0 * p2 - p1 * cos) / (sin**2 + 1.0)
    torque = speed1 * speed2 * sin
    system = [
        (theta1, speed1),
        (theta2, speed2),
        (p1, -torque - 19.6 * heyoka.sin(theta1)),
        (p2, torque - 9.8 * heyoka.sin(theta2)),
    ]
    solver = heyoka.taylor_adaptive(system, [real(1)] * 4, fp_type=real, **options)

    def run(start: int) -> Run:
        solver.time, solver.state[:] = real(0), [real(value) for value in starts[start]]
        return timed(lambda: solver.propagate_until(real(4096))), [decimal(value) for value in solver.state[:2]]

    return run


def race() -> None:
    print("\nRegular double pendulum to t = 4096")
    noise, program = random.Random(1), built("own-system", "own-system")
    starts = [[x * (1 + 2**-20 * noise.uniform(-1, 1)) for x in [1.1, 0.0, 0.0, 2.7746]] for _ in range(8)]
    wide = taylor(starts, numpy.longdouble, high_accuracy=True)
    score = partial(measure, references=[wide(start)[1] for start in range(len(starts))])

    def own(step: float, start: int) -> Run:
        words = subprocess.run(
            [program, repr(step), *map(repr, starts[start])], capture_output=True, check=True, text=True
        ).stdout.split()
        return float(words[0]), [Decimal(word) for word in words[1:3]]

    ours = [score("Brouwer", f"gauss16, step 1/{n}", partial(own, 1 / n)) for n in range(24, 42, 2)]
    verdict(score("heyoka", "defaults", taylor(starts)), ours)
    verdict(score("heyoka", "tol 1e-18, high accuracy", taylor(starts, tol=1e-18, high_accuracy=True)), ours)
