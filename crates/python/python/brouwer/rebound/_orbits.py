"""Orbital elements, in REBOUND's conventions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._equations import Floats
from .._errors import InputError

_TURN = 2 * math.pi
# A smaller inclination is round-off, and has no node.
_FLAT = 1e-14
ANOMALIES = ("f", "M", "E", "l", "theta", "T")
ELEMENTS = ("a", "P", "e", "inc", "Omega", "omega", "pomega", *ANOMALIES)


@dataclass(frozen=True)
class Orbit:
    """Osculating elements. Angles are in radians, in [0, 2π).

    `d`, `v` and `h` are the distance, the speed and the angular momentum for a unit mass. `f`, `M` and `E` are the
    true, mean and eccentric anomalies, `T` the time of the nearest pericentre, and `pomega`, `l` and `theta` the
    longitudes of the pericentre, the mean and the true one. In a retrograde orbit those subtract from the node `Omega`.
    A hyperbola has `a`, `n` and `P` below zero.
    """

    d: float
    v: float
    h: float
    P: float
    n: float
    a: float
    e: float
    inc: float
    Omega: float
    omega: float
    pomega: float
    f: float
    M: float
    E: float
    l: float
    theta: float
    T: float
    rhill: float


def _wrapped(angle: float) -> float:
    """`%` alone rounds a tiny negative angle up to a whole turn."""
    return angle % _TURN % _TURN


def axes_of(inc: float, node: float) -> tuple[Floats, Floats]:
    """In the plane of an orbit: towards its node, and a quarter turn on."""
    cos, sin = math.cos(node), math.sin(node)
    return np.array([cos, sin, 0.0]), np.array([-sin * math.cos(inc), cos * math.cos(inc), math.sin(inc)])


def orbit_of(state: Sequence[float], mu: float, mass_ratio: float, t: float) -> Orbit:
    """From the position and the velocity relative to the primary."""
    x, y, z, vx, vy, vz = state
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    d, v, h, outwards = math.hypot(x, y, z), math.hypot(vx, vy, vz), math.hypot(hx, hy, hz), x * vx + y * vy + z * vz
    if not (mu > 0 and d > 0):
        raise InputError("an orbit needs a primary that has mass, and is somewhere else")
    inverse_a = 2 / d - v * v / mu
    a, n = 1 / inverse_a if inverse_a else math.inf, math.copysign(math.sqrt(mu * abs(inverse_a) ** 3), inverse_a)
    e_cos_f, e_sin_f = h * h / (mu * d) - 1, h * outwards / (mu * d)
    e, f = math.hypot(e_cos_f, e_sin_f), math.atan2(e_sin_f, e_cos_f)
    inc, node = math.atan2(math.hypot(hx, hy), hz), math.atan2(hx, -hy) if math.hypot(hx, hy) > _FLAT * h else 0.0
    along, across = (x * axis[0] + y * axis[1] + z * axis[2] for axis in map(np.ndarray.tolist, axes_of(inc, node)))
    latitude = math.atan2(across, along)
    if e < 0.5:
        # From the true anomaly, so that in a near circle the two share their rounding errors.
        eccentric = math.atan2(math.sqrt(1 - e * e) * math.sin(f), e + math.cos(f))
    else:
        part = outwards * math.sqrt(abs(inverse_a) / mu)
        eccentric = math.atan2(part, 1 - d * inverse_a) if inverse_a > 0 else math.asinh(part / e)
    mean = eccentric - e * math.sin(eccentric) if inverse_a > 0 else e * math.sinh(eccentric) - eccentric
    sense, peri = 1 if inc < math.pi / 2 else -1, latitude - f
    angles = {"Omega": node, "omega": peri, "pomega": node + sense * peri, "f": f, "M": mean}
    angles |= {"l": node + sense * (peri + mean), "theta": node + sense * latitude}
    return Orbit(
        d=d,
        v=v,
        h=h,
        P=_TURN / n if n else math.inf,
        n=n,
        a=a,
        e=e,
        inc=inc,
        E=_wrapped(eccentric) if inverse_a > 0 else eccentric,
        T=t - mean / abs(n) if n else math.nan,
        rhill=a * math.cbrt(mass_ratio / 3),
        **{name: _wrapped(angle) for name, angle in angles.items()},
    )


def _eccentric_anomaly(e: float, mean: float) -> float:
    """Kepler's equation is convex from 0 on, so Newton's method descends to its root from above."""
    if e < 1:
        mean = math.remainder(mean, _TURN)
    anomaly = min(abs(mean) + e, math.pi) if e < 1 else math.asinh(abs(mean) / (e - 1))
    while True:
        if e < 1:
            lower = anomaly - (anomaly - e * math.sin(anomaly) - abs(mean)) / (1 - e * math.cos(anomaly))
        else:
            lower = anomaly - (e * math.sinh(anomaly) - anomaly - abs(mean)) / (e * math.cosh(anomaly) - 1)
        if not 0 <= lower < anomaly - 1e-16 * min(anomaly, 1):
            return math.copysign(max(min(lower, anomaly), 0), mean)
        anomaly = lower


def _true_anomaly(e: float, eccentric: float) -> float:
    if e > 1:
        return 2 * math.atan(math.sqrt((e + 1) / (e - 1)) * math.tanh(eccentric / 2))
    return 2 * math.atan2(math.sqrt(1 + e) * math.sin(eccentric / 2), math.sqrt(1 - e) * math.cos(eccentric / 2))


def _check(elements: Mapping[str, float], mu: float) -> None:
    for rivals in (("a", "P"), ("omega", "pomega"), ANOMALIES):
        if len(given := [name for name in rivals if name in elements]) > 1:
            raise InputError(f"give only one of {' and '.join(given)}")
    if "a" not in elements and "P" not in elements:
        raise InputError("an orbit needs its semi-major axis `a` or its period `P`")
    if not all(map(math.isfinite, elements.values())):
        raise InputError("the elements of an orbit must be finite")
    if not mu > 0:
        raise InputError("an orbit needs a primary that has mass; add that first")


def state_of(elements: Mapping[str, float], mu: float, t: float) -> list[float]:
    """The position and the velocity relative to the primary. Elements that are left out are 0."""
    _check(elements, mu)
    a = elements["a"] if "a" in elements else math.cbrt(mu * (elements["P"] / _TURN) ** 2)
    e, inc, node = (elements.get(name, 0.0) for name in ("e", "inc", "Omega"))
    if not (a > 0 and 0 <= e < 1 or a < 0 and e > 1):
        raise InputError(
            f"a = {a} with e = {e} is no orbit: an ellipse has a > 0 and 0 <= e < 1, and a hyperbola a < 0 and e > 1"
        )
    sense = 1 if math.cos(inc) > 0 else -1
    peri = sense * (elements["pomega"] - node) if "pomega" in elements else elements.get("omega", 0.0)
    kind = next((name for name in ANOMALIES if name in elements), "f")
    f = elements.get(kind, 0.0)
    if kind in ("l", "theta"):
        f = sense * (f - node) - peri
    elif kind == "T":
        f = math.sqrt(mu / abs(a) ** 3) * (t - f)
    if kind in ("M", "l", "T"):
        f = _eccentric_anomaly(e, f)
    if kind not in ("f", "theta"):
        f = _true_anomaly(e, f)
    if not e * math.cos(f) > -1:
        raise InputError(f"the true anomaly {f} lies beyond the asymptotes of this hyperbola")
    along, across = axes_of(inc, node)
    semi_latus = a * (1 - e) * (1 + e)
    position = semi_latus / (1 + e * math.cos(f)) * (math.cos(peri + f) * along + math.sin(peri + f) * across)
    velocity = (math.cos(peri + f) + e * math.cos(peri)) * across - (math.sin(peri + f) + e * math.sin(peri)) * along
    return [*position.tolist(), *(math.sqrt(mu / semi_latus) * velocity).tolist()]
