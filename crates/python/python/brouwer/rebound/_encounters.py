"""Collisions, close encounters and escapes, as REBOUND has them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .._listener import Listener, Progress
from ._errors import Escape, unsupported

if TYPE_CHECKING:
    from ._simulation import Simulation

# A particle is looked at again before it is likely to be this far out, as a share of `exit_max_distance`.
_OVERSHOOT = 1.001
# A run stops this much within `exit_min_distance`, so that a caller's own comparison finds the pair.
_WITHIN = 1 - 1e-9


def rule(simulation: Simulation) -> tuple[str | None, float | None]:
    """What a run does where particles touch; and the radius of all, if they are not to have their own."""
    has_collisions, least = simulation.collision != "none", simulation.exit_min_distance
    if has_collisions and least:
        raise unsupported("exit_min_distance with collisions", "take one of the two")
    if not (least or (has_collisions and any(particle.r for particle in simulation.particles))):
        return None, None
    light = [particle for particle in simulation.particles if not particle.m]
    if len(light) > 1 and (least or any(particle.r for particle in light)):
        raise unsupported("contact between test particles", "give them a small mass; or for collisions, the radius 0")
    is_bouncing = has_collisions and simulation.collision_resolve == "hardsphere"
    return "bounce" if is_bouncing else "stop", _WITHIN * least / 2 or None


class Lookout(Listener):
    """Looks for escapes between stretches of a run, and shows the progress of the whole.

    A run's own rule would not do: it measures from the barycentre, and removes the particle.
    """

    def __init__(self, simulation: Simulation, end: float, progress: Progress) -> None:
        super().__init__(progress)
        self._simulation, self._start, self._end, self._next = simulation, simulation.t, end, end

    def next_look(self) -> float:
        simulation = self._simulation
        self._next = self._end
        if (limit := simulation.exit_max_distance) > 0:
            self.look()
            # No bound particle passes the limit faster.
            least_speed = math.sqrt(2 * abs(simulation.G) * sum(own.m for own in simulation.particles) / limit)
            gaps = (
                (_OVERSHOOT * limit - math.hypot(*own.xyz), max(math.hypot(*own.vxyz), least_speed))
                for own in simulation.particles
            )
            wait = max(min(gap / speed / 2 if speed else math.inf for gap, speed in gaps), math.ulp(simulation.t))
            if wait < abs(self._end - simulation.t):
                self._next = simulation.t + math.copysign(wait, self._end - simulation.t)
        return self._next

    def look(self) -> None:
        simulation = self._simulation
        if (limit := simulation.exit_max_distance) > 0:
            for place, particle in enumerate(simulation.particles):
                if math.hypot(*particle.xyz) > limit:
                    raise Escape(f"the particle {place} is beyond exit_max_distance, at t = {simulation.t}")
            self.progress(0, f"t = {simulation.t:.6g}")

    def progress(self, share: float, place: str) -> None:
        t = self._simulation.t
        super().progress((t + share * (self._next - t) - self._start) / (self._end - self._start), place)
