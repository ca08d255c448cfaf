"""The models of the race, as a user would type them. None is chaotic, so that an error at the end means something."""

import math
from dataclasses import dataclass


@dataclass
class Model:
    name: str
    # One definition or equation after another; a name is defined before it is used.
    statements: list[str]
    start: dict[str, float]
    end: float


def small(name: str, text: str, start: str, end: float) -> Model:
    values = dict(pair.split("=") for pair in start.split())
    return Model(name, text.split("; "), {unknown: float(value) for unknown, value in values.items()}, end)


def chain(name: str, masses: int, spring: str, on_site: str, end: float) -> Model:
    """Masses between two walls. `spring` is the tension at the stretch `{0}`, and `on_site` a force at `{0}`."""
    places = ["0", *(f"x{i}" for i in range(1, masses + 1)), "0"]
    tensions = [f"f{i} = " + spring.format(f"({places[i + 1]} - {places[i]})") for i in range(masses + 1)]
    motions = [f"x{i}'' = f{i} - f{i - 1}{on_site.format(places[i])}" for i in range(1, masses + 1)]
    start = {f"x{i}": math.sin(math.pi * i / (masses + 1)) for i in range(1, masses + 1)}
    return Model(name, tensions + motions, start | {f"x{i}'": 0.0 for i in range(1, masses + 1)}, end)


def phase_ring(size: int, end: float) -> Model:
    pulls = [f"s{i} = sin(a{(i + 1) % size} - a{i})" for i in range(size)]
    rates = [f"a{i}' = {1 + 0.3 * math.sin(i * i):.4f} + 0.5*(s{i} - s{(i - 1) % size})" for i in range(size)]
    return Model("ring of phase oscillators", pulls + rates, {f"a{i}": math.cos(i) for i in range(size)}, end)


MODELS = [
    small("pendulum", "x'' = -sin(x)", "x=2 x'=0", 1e5),
    small("predator and prey", "u' = u*(1.5 - v); v' = v*(u - 3)", "u=1 v=1", 2e4),
    small("van der Pol", "x'' = (1 - x^2)*x' - x", "x=2 x'=0", 2e4),
    small("forced Duffing", "x'' = -0.1*x' - x - x^3 + cos(1.2*t)", "x=1 x'=0", 2e4),
    small("rigid body", "a' = -2*b*c; b' = 1.25*a*c; c' = -0.5*a*b", "a=0.3 b=1 c=0.9", 5e4),
    small("Henon-Heiles", "x'' = -x - 2*x*y; y'' = -y - x^2 + y^2", "x=0.1 y=0.1 x'=0.3 y'=0.1", 1e5),
    small("Kepler, e = 0.6", "r3 = (x^2 + y^2)^(3/2); x'' = -x/r3; y'' = -y/r3", "x=0.4 y=0 x'=0.01 y'=2", 2e4),
    small(
        "restricted three bodies",
        "m = 0.001; a = (1 - m)/((x + m)^2 + y^2)^1.5; b = m/((x - 1 + m)^2 + y^2)^1.5; "
        "x'' = x + 2*y' - a*(x + m) - b*(x - 1 + m); y'' = y - 2*x' - a*y - b*y",
        "x=0.55 y=0 x'=0.05 y'=0.8",
        1e4,
    ),
    small(
        "double pendulum",
        "s = sin(a - b); c = cos(a - b); u = (p - q*c)/(1 + s^2); v = (2*q - p*c)/(1 + s^2); "
        "a' = u; b' = v; p' = -u*v*s - 19.6*sin(a); q' = u*v*s - 9.8*sin(b)",
        "a=1.1 b=0 p=0 q=2.7746",
        1e3,
    ),
    small(
        "star in a galaxy",
        "w = 1/(0.04 + x^2 + y^2/0.81 + z^2/0.64); x'' = -w*x; y'' = -w*y/0.81; z'' = -w*z/0.64",
        "x=1 y=0 z=0.1 x'=0.1 y'=0.9 z'=0.1",
        2e4,
    ),
    small(
        "oblate planet",
        "r2 = x^2 + y^2 + z^2; g = 1/(r2*sqrt(r2)); j = 0.0016/r2; k = 5*z^2/r2; "
        "x'' = -g*x*(1 + j*(1 - k)); y'' = -g*y*(1 + j*(1 - k)); z'' = -g*z*(1 + j*(3 - k))",
        "x=1.1 y=0 z=0 x'=0.01 y'=0.7 z'=0.7",
        5e4,
    ),
    small(
        "Morris-Lecar neuron",
        "m = 0.5*(1 + tanh((v + 1.2)/18)); n = 0.5*(1 + tanh((v - 2)/30)); e = exp((v - 2)/60); "
        "v' = (100 - 4.4*m*(v - 120) - 8*w*(v + 84) - 2*(v + 60))/20; w' = 0.02*(n - w)*(e + 1/e)",
        "v=-20 w=0.1",
        1e5,
    ),
    chain("Toda lattice", 10, "exp({0})", "", 5e3),
    chain("Fermi-Pasta-Ulam-Tsingou chain", 16, "{0} + 0.25*{0}^2", "", 2e4),
    chain("coupled pendulums", 50, "4*{0}", " - 0.1*sin({0})", 1e3),
    phase_ring(100, 2e3),
]
