"""A stretch of a simulation in which nobody has changed it, and which is therefore one run."""

import json
from dataclasses import dataclass, field
from typing import Any

from .. import _native
from .._listener import Listener
from ._particles import STATE


@dataclass(frozen=True)
class Setup:
    """All that a run depends on, beside its particles."""

    gravity: float
    softening: float
    method: str | None
    step: float | None
    # "stop" or "bounce".
    collisions: str | None
    # One for all particles, in place of their own.
    radius: float | None
    has_megno: bool
    direction: int


def _name(place: int) -> str:
    """Users' names may be missing or doubled."""
    return f"particle{place}"


def _spec(setup: Setup, particles: list[list[float]], span: float) -> str:
    rows = [f"name,gm,{','.join(STATE)}" + ",radius" * bool(setup.collisions)]
    for place, (mass, radius, *state) in enumerate(particles):
        numbers = [setup.gravity * mass, *state] + [setup.radius or radius] * bool(setup.collisions)
        rows.append(",".join([_name(place), *map(repr, numbers)]))
    spec = {
        "source": {"named": "the simulation"},
        "files": {"the simulation": "\n".join(rows)},
        "settings": {"softening": repr(setup.softening)} if setup.softening else {},
        "until": repr(span),
        "bodies": {"collisions": setup.collisions, "forces": ["softening"] * bool(setup.softening)},
        "derivatives": {"megno": True, "lyapunov": 1} if setup.has_megno else {},
        "method": {"name": setup.method},
        "steps": {"step": None if setup.step is None else repr(setup.step)},
        "outputs": {"no_verify": True},
    }
    return json.dumps(spec)


@dataclass
class Leg:
    """A run keeps more digits than its particles show, so it goes on for as long as they are as it has left them."""

    setup: Setup
    # The simulation's time at the run's 0; and its time and its particles as the run has left them.
    start: float
    t: float
    particles: list[list[float]]
    run: _native.Run | None = field(default=None, repr=False)
    # That of a run which has been stored, and is yet to be taken up.
    checkpoint: str | None = None

    def _run(self, span: float, listener: Listener) -> _native.Run:
        if self.run is None and self.checkpoint is not None:
            self.run, self.checkpoint = _native.Run.from_text(self.checkpoint, None, None, 0, 0, listener), None
        elif self.run is None:
            self.run = _native.Run.start(_spec(self.setup, self.particles, span), 0, False, 0, listener)
        return self.run

    def advance(self, end: float, listener: Listener) -> list[int]:
        """Gives the places of the two particles whose contact has stopped it, if any has."""
        run = self._run(end - self.start, listener)
        run.aim_at(end - self.start)
        try:
            run.advance(listener)
        finally:
            elapsed, *state = run.now().tolist()
            by_name = dict(zip(run.names(), state, strict=True))
            self.t = end if elapsed == end - self.start else self.start + elapsed
            self.particles = [
                [*own[:2], *(by_name[f"{_name(k)}.{key}"] for key in STATE)] for k, own in enumerate(self.particles)
            ]
        words = (run.stopped_by() or "").split()
        return [place for place in range(len(self.particles)) if _name(place) in words] if words else []

    def report(self) -> dict[str, Any]:
        report: dict[str, Any] = json.loads(self._run(self.t - self.start, Listener(False)).report("")["json"])
        return report

    def stored(self) -> dict[str, Any]:
        checkpoint = self.checkpoint if self.run is None else self.run.to_text()
        return {
            "setup": vars(self.setup),
            "start": self.start,
            "t": self.t,
            "particles": self.particles,
            "checkpoint": checkpoint,
        }

    @classmethod
    def of_stored(cls, stored: dict[str, Any]) -> "Leg":
        return cls(
            Setup(**stored["setup"]),
            float(stored["start"]),
            float(stored["t"]),
            stored["particles"],
            None,
            stored["checkpoint"],
        )
