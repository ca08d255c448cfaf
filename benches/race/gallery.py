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


def kuramoto(size: int, end: float) -> Model:
    def pull(i: int) -> str:
        return " + ".join(f"sin(a{j} - a{i})" for j in range(size) if j != i)

    rates = [f"a{i}' = {1 + 0.3 * math.sin(i * i):.4f} + 0.1*({pull(i)})" for i in range(size)]
    return Model("Kuramoto, locked", rates, {f"a{i}": 2 * math.cos(i) for i in range(size)}, end)


def lorenz_96(size: int, end: float) -> Model:
    rates = [f"x{i}' = (x{(i + 1) % size} - x{(i - 2) % size})*x{(i - 1) % size} - x{i} + 1.2" for i in range(size)]
    return Model("Lorenz 96, a wave", rates, {f"x{i}": 1 + 0.3 * math.cos(i) for i in range(size)}, end)


# The step control was set with these.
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

# These only check changes, and nothing is fitted to them. More of them are damped.
HELD_OUT = [
    small("harmonic oscillator", "x'' = -x", "x=1 x'=0.1", 1e5),
    small("Brusselator", "x' = 1 + x^2*y - 4*x; y' = 3*x - x^2*y", "x=1.5 y=3", 1e4),
    small("FitzHugh-Nagumo", "v' = v - v^3/3 - w + 0.5; w' = 0.08*(v + 0.7 - 0.8*w)", "v=-1 w=1", 5e4),
    small("Rossler, a cycle", "x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - 2.5)", "x=1 y=1 z=1", 2e4),
    small(
        "repressilator",
        "a' = 10/(1 + c^3.5) - a; b' = 10/(1 + a^3.5) - b; c' = 10/(1 + b^3.5) - c",
        "a=1 b=2 c=3",
        5e3,
    ),
    small("Morse oscillator", "u = exp(-x); x'' = 2*u*(u - 1)", "x=1 x'=0.1", 3e4),
    small(
        "spring pendulum",
        "r = sqrt(x^2 + y^2); x'' = -10*(1 - 1/r)*x; y'' = -10*(1 - 1/r)*y - 1",
        "x=0.4 y=-1.1 x'=0.01 y'=0.01",
        2e4,
    ),
    small("Sitnikov", "z'' = -z/(z^2 + 0.25)^1.5", "z=1 z'=0.1", 2e4),
    small("Mathieu", "x'' = -(1.5 + 0.4*cos(2*t))*x", "x=1 x'=0.1", 5e4),
    small(
        "star in a dark halo",
        "r = sqrt(x^2 + y^2 + z^2); g = (log(1 + r) - r/(1 + r))/r^3; x'' = -g*x; y'' = -g*y; z'' = -g*z",
        "x=2 y=0.1 z=0.2 x'=0.05 y'=0.4 z'=0.1",
        1e5,
    ),
    small(
        "Hodgkin-Huxley neuron",
        "am = 0.1*(v + 40.01)/(1 - exp(-(v + 40.01)/10)); bm = 4*exp(-(v + 65)/18); "
        "ah = 0.07*exp(-(v + 65)/20); bh = 1/(1 + exp(-(v + 35)/10)); "
        "an = 0.01*(v + 55)/(1 - exp(-(v + 55)/10)); bn = 0.125*exp(-(v + 65)/80); "
        "v' = 10 - 120*m^3*h*(v - 50) - 36*n^4*(v + 77) - 0.3*(v + 54.4); "
        "m' = am*(1 - m) - bm*m; h' = ah*(1 - h) - bh*h; n' = an*(1 - n) - bn*n",
        "v=-65 m=0.05 h=0.6 n=0.32",
        2e3,
    ),
    small("driven pendulum", "x'' = -0.5*x' - sin(x) + 0.9*cos(0.6667*t)", "x=0.2 x'=0.1", 3e4),
    small(
        "seasonal epidemic",
        "b = 0.5*(1 + 0.1*cos(t/58)); s' = 0.002*(1 - s) - b*s*i; q' = b*s*i - 0.202*q; i' = 0.2*q - 0.102*i",
        "s=0.3 q=0.01 i=0.01",
        3e5,
    ),
    small("arctangent spring", "x'' = -atan(3*x)", "x=1 x'=0.1", 2e4),
    small(
        "heavy top",
        "s = sin(a); c = cos(a); w = (1.5 - 2*c)/s^2; a' = b; b' = s*(w^2*c - 2*w + 1); f' = w",
        "a=1 b=0.1 f=0.1",
        1e4,
    ),
    small(
        "figure of eight",
        "a = ((x1 - x2)^2 + (y1 - y2)^2)^(-1.5); b = ((x1 - x3)^2 + (y1 - y3)^2)^(-1.5); "
        "c = ((x2 - x3)^2 + (y2 - y3)^2)^(-1.5); "
        "x1'' = a*(x2 - x1) + b*(x3 - x1); y1'' = a*(y2 - y1) + b*(y3 - y1); "
        "x2'' = a*(x1 - x2) + c*(x3 - x2); y2'' = a*(y1 - y2) + c*(y3 - y2); "
        "x3'' = b*(x1 - x3) + c*(x2 - x3); y3'' = b*(y1 - y3) + c*(y2 - y3)",
        "x1=0.97000436 y1=-0.24308753 x2=-0.97000436 y2=0.24308753 x3=0 y3=0 x1'=0.466203685 y1'=0.43236573 "
        "x2'=0.466203685 y2'=0.43236573 x3'=-0.93240737 y3'=-0.86473146",
        5e3,
    ),
    kuramoto(8, 5e3),
    lorenz_96(20, 3e3),
    chain("linear chain", 20, "{0}", "", 2e4),
]
