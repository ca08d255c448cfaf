"""Particles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

from .._errors import InputError
from ._errors import ParticleNotFound, unsupported
from ._orbits import ANOMALIES, ELEMENTS, Orbit, orbit_of, state_of

if TYPE_CHECKING:
    from ._simulation import Simulation

STATE = ("x", "y", "z", "vx", "vy", "vz")
NUMBERS = ("m", "r", *STATE)


class Particle:
    """A mass `m` with a radius `r`, a position, a velocity and perhaps a `name`.

    It takes `x`, `y`, `z`, `vx`, `vy` and `vz`. Or, with a `simulation`, elements: `a` or `P`; `e`, `inc`, `Omega`;
    `omega` or `pomega`; and one of `f`, `M`, `E`, `l`, `theta` and `T`. They are round the `primary`, which is by
    default the centre of mass of all particles so far. In a simulation it has those of its `Orbit` as attributes, and
    these are Jacobi's too.
    """

    __slots__ = ("_simulation", "_state", "m", "name", "r")
    _simulation: Simulation | None
    _state: list[float]
    m: float
    r: float
    name: str | None

    def __init__(
        self,
        simulation: Simulation | None = None,
        *,
        m: float = 0.0,
        r: float = 0.0,
        name: str | None = None,
        hash: str | None = None,
        primary: Particle | int | str | None = None,
        **place: float | None,
    ) -> None:
        self._simulation, self.m, self.r, self.name = None, m, r, hash if name is None else name
        for key, value in place.items():
            if (key not in (*STATE, *ELEMENTS) and value not in (None, False)) or isinstance(value, str):
                raise unsupported(f"Particle({key}={value!r})")
        elements = {key: float(value) for key, value in place.items() if key in ELEMENTS and value is not None}
        self._state = [float(place.get(key) or 0) for key in STATE]
        if elements or primary is not None:
            if simulation is None or any(place.get(key) is not None for key in STATE):
                raise InputError(
                    "elements and a `primary` need a `simulation`, and cannot go with a position or a velocity"
                )
            primary = simulation.com() if primary is None else primary
            self._put(elements, primary if isinstance(primary, Particle) else simulation.particles[primary], simulation)

    def _put(self, elements: dict[str, float], primary: Particle, simulation: Simulation) -> None:
        relative = state_of(elements, simulation.G * (self.m + primary.m), simulation.t)
        self._state = [own + offset for own, offset in zip(primary._state, relative, strict=True)]

    def __getattr__(self, name: str) -> Any:
        if name in STATE:
            return self._state[STATE.index(name)]
        if name in ("xyz", "vxyz"):
            return self._state[:3] if name == "xyz" else self._state[3:]
        if name in Orbit.__annotations__:
            return getattr(self.orbit(), name)
        if name == "hash":
            return self.name
        raise unsupported(f"Particle.{name}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in STATE:
            self._state[STATE.index(name)] = float(value)
        elif name in ("xyz", "vxyz"):
            for key, own in zip(STATE[:3] if name == "xyz" else STATE[3:], value, strict=True):
                setattr(self, key, own)
        elif name in ELEMENTS:
            orbit = self.orbit()
            rivals = {"P": "a", "pomega": "omega"} | dict.fromkeys(ANOMALIES, "f")
            kept = {
                key: getattr(orbit, key) for key in ("a", "e", "inc", "Omega", "omega", "f") if key != rivals.get(name)
            }
            self._put(kept | {name: float(value)}, self.jacobi_com, self._home())
        elif name in Particle.__slots__ or name == "hash":
            object.__setattr__(self, "name" if name == "hash" else name, float(value) if name in ("m", "r") else value)
        else:
            raise unsupported(f"Particle.{name} = ...")

    def _home(self) -> Simulation:
        if self._simulation is None:
            raise InputError("this particle is in no simulation")
        return self._simulation

    @property
    def index(self) -> int:
        """Its place in its simulation."""
        return self._home()._particles.index(self)

    @property
    def jacobi_com(self) -> Particle:
        """The centre of mass of the particles before it."""
        return self._home().com(last=self.index)

    def orbit(self, primary: Particle | None = None, G: float | None = None) -> Orbit:
        """Round the `primary`, by default `jacobi_com`. Outside a simulation it needs both arguments."""
        primary = self.jacobi_com if primary is None else primary
        mu = (self._home().G if G is None else G) * (self.m + primary.m) if primary.m else 0.0
        t = self._simulation.t if self._simulation else 0.0
        return orbit_of((self - primary)._state, mu, self.m / primary.m if primary.m else 0.0, t)

    def _numbers(self) -> list[float]:
        return [self.m, self.r, *self._state]

    def copy(self) -> Particle:
        """One that is in no simulation."""
        return of_numbers(self._numbers(), self.name)

    def __reduce__(self) -> tuple[Any, ...]:
        return of_numbers, (self._numbers(), self.name)

    def __sub__(self, other: Particle) -> Particle:
        return of_numbers([self.m - other.m, self.r, *(a - b for a, b in zip(self._state, other._state, strict=True))])

    def __pow__(self, other: Particle) -> float:
        """The distance between the two."""
        return math.dist(self._state[:3], other._state[:3])

    def __repr__(self) -> str:
        name = "" if self.name is None else f"name={self.name!r}, "
        return f"Particle({name}{', '.join(f'{key}={getattr(self, key)!r}' for key in NUMBERS)})"


def of_numbers(numbers: Sequence[float], name: str | None = None) -> Particle:
    particle = Particle(m=numbers[0], r=numbers[1], name=name)
    particle._state = [float(number) for number in numbers[2:]]
    return particle


def centre_of_mass(particles: Iterable[Particle]) -> Particle:
    heavy = [particle for particle in particles if particle.m]
    mass = math.fsum(particle.m for particle in heavy)
    if not mass:
        return Particle()
    return of_numbers([mass, 0, *(math.fsum(own.m / mass * own._state[k] for own in heavy) for k in range(6))])


class Particles:
    """Those of a simulation, by their places or their names. It stays up to date."""

    def __init__(self, particles: list[Particle]) -> None:
        self._particles = particles

    @overload
    def __getitem__(self, key: int | str) -> Particle: ...
    @overload
    def __getitem__(self, key: slice) -> list[Particle]: ...
    def __getitem__(self, key: int | str | slice) -> Particle | list[Particle]:
        if not isinstance(key, str):
            return self._particles[key]
        for particle in self._particles:
            if particle.name == key:
                return particle
        raise ParticleNotFound(f"no particle is called {key!r}")

    def __setitem__(self, key: int | str, particle: Particle) -> None:
        own = self[key]
        own.m, own.r, own.name, own._state = particle.m, particle.r, particle.name, list(particle._state)

    def __iter__(self) -> Iterator[Particle]:
        return iter(list(self._particles))

    def __len__(self) -> int:
        return len(self._particles)

    def __repr__(self) -> str:
        return repr(self._particles)
