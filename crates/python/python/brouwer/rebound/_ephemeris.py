"""Bodies by their names, from the problem `ephemeris` in place of JPL Horizons."""

import datetime
import functools

from .. import _native, _spec
from .._run import run
from ._errors import unsupported
from ._particles import STATE, Particle, centre_of_mass, of_numbers
from ._units import AU, DAY, G_SI, Units

# As in Horizons, a planet's name stands for the barycentre of its system.
_PLANETS = ["Mercury", "Venus", "Earth", "Mars", "Jupiter", "Saturn", "Uranus", "Neptune", "Pluto"]
_KNOWN = ["Sun", *_PLANETS, "Moon", "Ceres", "Pallas", "Vesta"]
_PARTS = {name.lower(): [name] for name in _KNOWN}
_PARTS |= {
    "earth": ["Earth", "Moon"],
    "geocenter": ["Earth"],
    "399": ["Earth"],
    "301": ["Moon"],
    "luna": ["Moon"],
    "10": ["Sun"],
}
_PARTS |= {str(number): _PARTS[name.lower()] for number, name in enumerate(_PLANETS, 1)}


@functools.cache
def _now() -> str:
    """One moment for all bodies of a process."""
    return f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M}"


@functools.lru_cache(maxsize=16)
def _bodies(date: str) -> dict[str, Particle]:
    """In au and days, with `G m` for the mass."""
    state = run("ephemeris", date, parameters={"axes": "ecliptic"}, intervals=0, verify=False).state
    masses = _native.gravitational_parameters("ephemeris")
    return {name: of_numbers([gm, 0, *(state[f"{name}.{own}"] for own in STATE)]) for name, gm in masses}


def body(name: str, date: str | datetime.date | None, units: Units) -> Particle:
    """From the barycentre of the solar system, in the ecliptic of J2000."""
    if name.lower() not in _PARTS:
        remedy = f"{', '.join(_KNOWN)} are known, and brouwer.run can `add` a file from Horizons"
        raise unsupported(f"add({name!r})", remedy)
    bodies = _bodies(_now() if date is None else _spec.text(date).strip().replace(" ", "T"))
    found = centre_of_mass(bodies[part] for part in _PARTS[name.lower()])
    length, time = AU / units.in_si("length"), DAY / units.in_si("time")
    mass = found.m * AU**3 / DAY**2 / G_SI / units.in_si("mass")
    return of_numbers([mass, 0, *(x * length for x in found.xyz), *(v * length / time for v in found.vxyz)], name)
