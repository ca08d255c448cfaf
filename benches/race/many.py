"""A star with many small planets."""

import math
import random
from functools import partial

from bodies import Body, Case, centered
from harness import measure, verdict


def disc(count: int, seed: int) -> list[Body]:
    noise = random.Random(seed)
    bodies = [[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]]
    for _ in range(count - 1):
        r, angle = noise.uniform(1, 10), noise.uniform(0, math.tau)
        speed, sin, cos = noise.uniform(0.98, 1.02) / math.sqrt(r), math.sin(angle), math.cos(angle)
        bodies.append([1e-10, r * cos, r * sin, r * noise.uniform(-0.1, 0.1), -speed * sin, speed * cos, 0.0])
    return centered(bodies)


def race() -> None:
    for count, end in [(100, 100.0), (1000, 4.0)]:
        print(f"\n{count} bodies to t = {end}")
        case = Case(f"disc{count}", end, [disc(count, 0)])
        score = partial(measure, references=case.references)
        ours = [
            score("Brouwer", setting or "no flags", partial(case.ours, setting))
            for setting in ["", "--step 0.25", "--step 0.125"]
        ]
        print(f"   {1e9 * ours[1].seconds / (end / 0.25) / count**2:.1f} ns a step, over N squared")
        score("Brouwer", "--step 0.25, two threads", partial(case.ours, "--step 0.25", threads=2))
        verdict(score("IAS15", "defaults", partial(case.rebound, "ias15", None)), ours)
