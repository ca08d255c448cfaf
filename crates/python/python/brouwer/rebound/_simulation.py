"""`Simulation`."""

import dataclasses
import datetime
import math
from collections.abc import Iterable
from typing import Any, NoReturn, cast

import numpy as np

from .._equations import Floats
from .._errors import InputError
from .._listener import Listener, Progress
from .._spec import Path
from . import _encounters, _ephemeris, _snapshots
from ._errors import Collision, Encounter, NoParticles, unsupported
from ._integrator import Integrator
from ._leg import Leg, Setup
from ._orbits import Orbit
from ._particles import Particle, Particles, centre_of_mass, of_numbers
from ._units import Units

_NUMBERS = {"t": 0.0, "dt": 0.001, "G": 1.0, "softening": 0.0, "exit_max_distance": 0.0, "exit_min_distance": 0.0}
# The first of each is the default.
_CHOICES = {
    "collision": ("none", "direct", "line", "tree", "linetree"),
    "collision_resolve": ("halt", "merge", "hardsphere"),
    "gravity": ("basic", "compensated"),
    "boundary": ("none",),
}


class Simulation:
    """Bodies under their own gravity, with the names and conventions of REBOUND. With a `filename`, one that was saved.

    `integrator` is "ias15" by default, for which Gauss collocation runs at round-off accuracy, as it does for "bs",
    "mercurius" and "trace". "whfast", "saba", "leapfrog" and any of `brouwer.methods()` take the fixed step `dt`.
    """

    t: float
    dt: float
    G: float
    softening: float
    exit_max_distance: float
    exit_min_distance: float
    collision: str
    collision_resolve: str
    gravity: str
    boundary: str
    integrator: str

    def __init__(self, filename: Path | None = None, snapshot: int = -1) -> None:
        vars(self).update(_NUMBERS | {name: own[0] for name, own in _CHOICES.items()}, integrator=Integrator("ias15"))
        self._particles: list[Particle] = []
        self._units: Units | None = None
        self._leg: Leg | None = None
        # The time of `init_megno`.
        self._megno_from: float | None = None
        if filename is not None:
            stored = _snapshots.read(filename, snapshot)
            try:
                self.__setstate__(stored)
            except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
                raise _snapshots.damaged(filename, snapshot) from None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _NUMBERS:
            if not math.isfinite(value := float(value)):
                raise InputError(f"`{name}` must be finite")
        elif name in _CHOICES:
            value = value.lower() if isinstance(value, str) else _CHOICES[name][0] if value is None else value
            if value not in _CHOICES[name]:
                raise unsupported(f"{name} = {value!r}", f"it may be {', '.join(_CHOICES[name])}")
        elif name == "integrator":
            value = Integrator(value.lower())
        elif not name.startswith("_") and name != "units":
            raise unsupported(f"Simulation.{name}")
        super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        # REBOUND before version 5 has the settings of its integrators under such names.
        if name.startswith("ri_"):
            return self.integrator
        raise unsupported(f"Simulation.{name}")

    @property
    def units(self) -> dict[str, str | None]:
        """Those of length, time and mass. To set them, in any order and before any particle is added, sets `G`."""
        return dataclasses.asdict(self._units) if self._units else dict.fromkeys(("length", "time", "mass"))

    @units.setter
    def units(self, names: Iterable[str]) -> None:
        if self._particles:
            raise InputError("set the `units` before any particle is added")
        self._units = Units.of(names.values() if isinstance(names, dict) else names)
        self.G = self._units.gravity

    @property
    def particles(self) -> Particles:
        """By their places or their names. They may be changed between calls of `integrate`."""
        return Particles(self._particles)

    @property
    def N(self) -> int:
        """The number of particles."""
        return len(self._particles)

    def add(self, particle: Particle | str | Iterable[Particle | str] | None = None, **keywords: Any) -> None:
        """Adds a copy of a particle; or one from the keywords of `Particle`; or a body of the solar system by its name.

        Those are from DE440 at the `date`, by default now. If no `units` are set, they become au, yr2pi and msun.
        """
        if isinstance(particle, str):
            self._admit(self._body(particle, **keywords))
        elif particle is None:
            self._admit(Particle(self, **keywords))
        elif isinstance(particle, Particle):
            if keywords:
                raise InputError("give either a particle or keywords")
            self._admit(particle.copy())
        else:
            for own in cast(Iterable[Particle | str], particle):
                self.add(own, **keywords)

    def _admit(self, particle: Particle) -> None:
        particle._simulation = self
        self._particles.append(particle)

    def _body(self, known_as: str, /, date: str | datetime.date | None = None, **changes: Any) -> Particle:
        for key in changes.keys() - {"m", "r", "name", "hash"}:
            raise unsupported(f"add({known_as!r}, {key}=...)")
        if self._units is None and self.G != 1:
            raise InputError("a body by its name needs `units`; set those in place of `G`")
        units = self._units or Units("au", "yr2pi", "msun")
        body = _ephemeris.body(known_as, date, units)
        if self._units is None:
            self._units, self.G = units, units.gravity
        for key, value in changes.items():
            setattr(body, key, value)
        return body

    def remove(self, index: int | str | None = None, *, name: str | None = None, hash: str | None = None) -> None:
        """Removes the particle with this place or this name."""
        keys = [key for key in (index, name, hash) if key is not None]
        if len(keys) != 1:
            raise InputError("give either the place or the name of a particle")
        particle = self.particles[keys[0]]
        self._particles.remove(particle)
        particle._simulation = None

    def com(self, first: int = 0, last: int | None = None) -> Particle:
        """The centre of mass, of all particles or of a range."""
        return centre_of_mass(self._particles[first:last])

    def _move_to(self, origin: Particle) -> None:
        for particle in self._particles:
            particle._state = (particle - origin)._state

    def move_to_com(self) -> None:
        """Puts the centre of mass at rest at the origin."""
        self._move_to(self.com())

    def move_to_hel(self) -> None:
        """Does that to the first particle."""
        self._move_to(self.com() if not self._particles else self._particles[0].copy())

    def orbits(self, primary: Particle | None = None, jacobi_masses: bool = False) -> list[Orbit]:
        """Those of all particles but the first: round the `primary`, or else Jacobi's."""
        if jacobi_masses:
            raise unsupported("jacobi_masses=True")
        orbits, inner = [], self.com(last=1)
        for particle in self._particles[1:]:
            orbits.append(particle.orbit(inner if primary is None else primary))
            inner = centre_of_mass([inner, particle]) if particle.m else inner
        return orbits

    def _heavy(self) -> tuple[Floats, Floats, Floats]:
        """The masses, positions and velocities of the particles that have mass."""
        numbers = np.array([own._numbers() for own in self._particles if own.m]).reshape(-1, 8)
        return numbers[:, 0], numbers[:, 2:5], numbers[:, 5:]

    def energy(self) -> float:
        """The kinetic and the potential energy, with `softening` if there is any."""
        m, x, v = self._heavy()
        distances = (np.sqrt(((x[:k] - x[k]) ** 2).sum(1) + self.softening**2) for k in range(len(m)))
        potential = (-self.G * m[k] * math.fsum(m[:k] / own) for k, own in enumerate(distances))
        return math.fsum([*(m * (v * v).sum(1) / 2), *potential])

    def angular_momentum(self) -> Floats:
        """Its three components, about the origin."""
        m, x, v = self._heavy()
        return np.array(m @ np.cross(x, v))

    def init_megno(self, seed: int | None = None) -> None:
        """Starts to measure chaos. The tangent is always the same, so the `seed` has no effect."""
        self._megno_from, self._leg = self.t, None

    def _indicator(self, key: str) -> float:
        if self._megno_from is None:
            raise InputError("call init_megno first")
        if self._leg is None:
            return 0.0
        if self._leg.start != self._megno_from:
            raise InputError("the simulation has changed since init_megno, by a merger or by hand; call that again")
        return float(np.array(self._leg.report()[key], float).flat[0])

    def megno(self) -> float:
        """The mean MEGNO since `init_megno`: near 2 for regular motion."""
        return self._indicator("megno")

    def lyapunov(self) -> float:
        """The largest Lyapunov exponent since `init_megno`."""
        return self._indicator("lyapunov")

    def _setup(self, end: float) -> Setup:
        method = Integrator(self.integrator).method
        collisions, radius = _encounters.rule(self)
        step, direction = abs(self.dt) if method else None, 1 if end > self.t else -1
        return Setup(self.G, self.softening, method, step, collisions, radius, self._megno_from is not None, direction)

    def _advance(self, end: float, listener: Listener) -> list[Particle]:
        """Gives the two particles whose contact has stopped it, if any has."""
        setup, numbers, leg = self._setup(end), [own._numbers() for own in self._particles], self._leg
        if leg is None or (leg.setup, leg.t, leg.particles) != (setup, self.t, numbers):
            leg = self._leg = Leg(setup, self.t, self.t, numbers)
        try:
            return [self._particles[place] for place in leg.advance(end, listener)]
        finally:
            self.t = leg.t
            for particle, own in zip(self._particles, leg.particles, strict=True):
                particle._state = own[2:]

    def integrate(self, tmax: float, exact_finish_time: int = 1, *, progress: Progress = None) -> None:
        """Goes to this time, before or after `t`. To stop on the way changes no bit, and Ctrl-C keeps the state.

        With `exact_finish_time=0`, fixed steps go on to the end of a whole step. `progress` is as for `brouwer.run`.
        """
        if not self._particles:
            raise NoParticles("there are no particles; add some")
        end = float(tmax)
        if math.isnan(end):
            raise InputError("`tmax` must be a number")
        if not exact_finish_time and math.isfinite(end) and (step := self._setup(end).step):
            end = self.t + math.copysign(step * math.ceil(abs(end - self.t) / step - 1e-9), end - self.t)
        with _encounters.Lookout(self, end, progress) as lookout:
            while self.t != end:
                if pair := self._advance(lookout.next_look(), lookout):
                    self._resolve(*pair)
                lookout.look()

    def _resolve(self, first: Particle, second: Particle) -> None:
        what = f"the particles {first.index} and {second.index}"
        if self.exit_min_distance:
            raise Encounter(f"{what} have come within exit_min_distance, at t = {self.t}")
        if self.collision_resolve == "halt":
            raise Collision(f"{what} have collided, at t = {self.t}")
        merged = centre_of_mass([first, second])
        first.m, first.r, first._state = merged.m, math.cbrt(first.r**3 + second.r**3), merged._state
        self.remove(second.index)

    def steps(self, N_steps: int) -> None:
        """Takes so many fixed steps."""
        if Integrator(self.integrator).method is None:
            raise unsupported(f"steps with {self.integrator}", "call integrate")
        self.integrate(self.t + N_steps * self.dt)

    def synchronize(self) -> None:
        """Has no effect, since the particles are always up to date."""

    def status(self, showParticles: bool = True, showAllFields: bool = True) -> None:
        """Prints the main settings, and the particles. `showAllFields` has no effect."""
        method = Integrator(self.integrator).method
        print(f"{self.N} particles at t = {self.t}, with G = {self.G}")
        print(
            f"{self.integrator}: "
            + (f"{method} with dt = {self.dt}" if method else "Gauss collocation at round-off accuracy")
        )
        for particle in self._particles if showParticles else ():
            print(particle)

    def __repr__(self) -> str:
        return f"<brouwer.Simulation of {self.N} particles at t = {self.t}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "settings": {name: getattr(self, name) for name in (*_NUMBERS, *_CHOICES)}
            | {"integrator": str(self.integrator)},
            "units": self._units and dataclasses.astuple(self._units),
            "particles": [[own._numbers(), own.name] for own in self._particles],
            "megno_from": self._megno_from,
            "leg": self._leg and self._leg.stored(),
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        Simulation.__init__(self)
        self._units = stored["units"] and Units.of(stored["units"])
        for name in (*_NUMBERS, *_CHOICES, "integrator"):
            setattr(self, name, stored["settings"][name])
        for numbers, name in stored["particles"]:
            self._admit(of_numbers(numbers, name))
        self._megno_from, self._leg = stored["megno_from"], stored["leg"] and Leg.of_stored(stored["leg"])

    def copy(self) -> "Simulation":
        """One that goes on with the same bits."""
        copy = Simulation()
        copy.__setstate__(self.__getstate__())
        return copy

    def save_to_file(self, filename: Path, *, delete_file: bool = False, **automatic: NoReturn) -> None:
        """Adds a snapshot to a file, from which `Simulation(filename)` goes on with the same bits."""
        for key in automatic:
            raise unsupported(f"save_to_file({key}=...)", "call it in a loop, after integrate")
        _snapshots.append(filename, self.__getstate__(), delete_file)
