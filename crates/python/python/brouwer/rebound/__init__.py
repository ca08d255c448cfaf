"""REBOUND's names and conventions for the core of its interface: `import brouwer.rebound as rebound`.

Whatever else REBOUND has is refused by its name, with `Unsupported`.
"""

from typing import NoReturn

from ._errors import Collision, Encounter, Escape, NoParticles, ParticleNotFound, Unsupported, unsupported
from ._orbits import Orbit
from ._particles import Particle
from ._plotting import OrbitPlot
from ._simulation import Simulation

__all__ = [
    "Collision",
    "Encounter",
    "Escape",
    "NoParticles",
    "Orbit",
    "OrbitPlot",
    "Particle",
    "ParticleNotFound",
    "Simulation",
    "Unsupported",
]


def __getattr__(name: str) -> NoReturn:
    raise unsupported(f"rebound.{name}")
