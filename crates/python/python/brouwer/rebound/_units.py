"""Units. The constants are REBOUND's, so that the same numbers mean the same system."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .._errors import InputError

G_SI = 6.67408e-11
AU = 149597870700.0
DAY = 86400.0
_YEAR = 365.25 * DAY
# In km³/s².
_GM = {
    "msun solarmass sunmass msolar": 1.3271244004193938e11,
    "mmercury": 2.2031780000000021e4,
    "mvenus": 3.2485859200000006e5,
    "mearth": 3.9860043543609598e5,
    "mmars": 4.282837362069909e4,
    "mjupiter": 1.266865349218008e8,
    "msaturn": 3.793120749865224e7,
    "muranus": 5.793951322279009e6,
    "mneptune": 6.835099502439672e6,
    "mpluto": 8.696138177608748e2,
}
_SPELLINGS = {
    "length": {"m": 1.0, "cm": 0.01, "km": 1000.0, "au aus": AU, "pc parsec": 3.085677581e16},
    "time": {"s": 1.0, "hr": 3600.0, "day days d": DAY, "yr year years yrs jyr": _YEAR, "sidereal_yr": 31558149.7635}
    | {"yr2pi": math.sqrt(AU**3 / 1.3271244004193938e20), "kyr": 1e3 * _YEAR, "myr": 1e6 * _YEAR, "gyr": 1e9 * _YEAR},
    "mass": {"kg": 1.0, "g gram": 1e-3} | {names: gm / G_SI * 1e9 for names, gm in _GM.items()},
}
_IN_SI = {
    kind: {name: size for names, size in own.items() for name in names.split()} for kind, own in _SPELLINGS.items()
}


@dataclass(frozen=True)
class Units:
    length: str
    time: str
    mass: str

    @classmethod
    def of(cls, names: Iterable[str]) -> "Units":
        """From three names in any order."""
        given = [str(name).lower() for name in names]
        found = {kind: name for name in given for kind, own in _IN_SI.items() if name in own}
        if len(found) != 3 or len(given) != 3:
            known = "; ".join(f"a {kind} ({', '.join(own)})" for kind, own in _IN_SI.items())
            raise InputError(f"`units` must be three, in any order: {known}")
        return cls(**found)

    def in_si(self, kind: str) -> float:
        return _IN_SI[kind][getattr(self, kind)]

    @property
    def gravity(self) -> float:
        return G_SI * self.in_si("mass") * self.in_si("time") ** 2 / self.in_si("length") ** 3
