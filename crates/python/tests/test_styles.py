"""Functions as people write them. Each must be traced, and agree with SciPy, which calls the function itself."""

import cmath
import collections
import enum
import functools
import math
import types
from dataclasses import dataclass
from math import exp, sin

import brouwer
import numpy as np
import pandas as pd
import pytest
import scipy.integrate
from scipy import constants, interpolate, linalg, signal, sparse, special

STYLES = {}


def style(y0, end=3.0, **options):
    def register(function):
        STYLES[function.__name__] = (function, y0, end, options)
        return function

    return register


@style([1, 1, 1], args=(0.2, 5.7))
def unpacking_and_args(t, y, a, c, b=0.2):
    x, v, z = y
    return -v - z, x + a * v, b + z * (x - c)


@style([10, 5], args=({"birth": 1.1, "death": 0.4, "rates": [0.4, 0.1]},))
def dictionary(t, y, p):
    eaten, fed = p["rates"]
    return [p["birth"] * y[0] - eaten * y[0] * y[1], fed * y[0] * y[1] - p.get("death") * y[1]]


@style(np.linspace(0, 1, 9) ** 2)
def filled_by_slices(t, u):
    du = np.zeros_like(u)
    du[1:-1] = np.diff(u, 2)
    du[0] += u[1] - u[0]
    du[-1:] -= 0.1 * u[-1]
    return du


@style(np.arange(12.0) / 5)
def grid_of_two_dimensions(t, y):
    u = y.reshape(3, 4)
    edged = np.pad(u, 1, mode="edge")
    return (edged[2:, 1:-1] + edged[:-2, 1:-1] + np.roll(u, 1, axis=1) + np.roll(u, -1, 1) - 4 * u).ravel()


@style([0.3, 1.0, 2.5, 4.0])
def kuramoto(t, theta):
    return np.arange(4) / 3 + np.sin(theta[None, :] - theta[:, None]).mean(axis=1)


MASSES = np.array([1.0, 0.5, 0.01])


@style([0, 0, 1, 0, 0, 3, 0, -0.3, 0, 0.8, 0.6, 0])
def three_bodies(t, y):
    r, a = y[:6].reshape(-1, 2), np.zeros((3, 2))
    for i in range(3):
        for j in range(3):
            if i != j:
                d = r[j] - r[i]
                a[i] += MASSES[j] * d / np.sqrt(d @ d) ** 3
    return np.r_[y[6:], a.flatten()]


@style([0, 0, 1, 0, 0, 3, 0, -0.3, 0, 0.8, 0.6, 0])
def three_bodies_at_once(t, y):
    r = y[:6].reshape(-1, 2)
    d = r[np.newaxis] - r[:, np.newaxis]
    distance = np.linalg.norm(d, axis=-1)
    np.fill_diagonal(distance, np.inf)
    return np.append(y[6:], np.einsum("j,ijk->ik", MASSES, d / distance[..., None] ** 3))


INERTIA = np.array([[2.0, 0.1, 0], [0.1, 3, 0.2], [0, 0.2, 4]])


@style([1, 0.2, -0.5])
def rigid_body(t, w):
    return np.linalg.inv(INERTIA).dot(-np.cross(w, INERTIA @ w))


@style([0.1, 0.2, 0.3])
def matrix_of_the_state(t, y):
    return linalg.solve(INERTIA + np.outer(y, y), -y * np.linalg.det(np.eye(3) + np.diag(y)))


@style(np.eye(2).ravel())
def riccati(t, y):
    p, a = y.reshape(2, 2), np.array([[0, 1], [-1, -0.5]])
    return (a.T @ p + p @ a - p @ p + np.identity(2) * np.trace(p) / 5).reshape(-1)


@style([1, 0j])
def schroedinger(t, psi):
    return -1j * np.array([[1, 0.3 * cmath.exp(-2j * t)], [0.3 * np.exp(2j * t), -1]]) @ psi


@style([0.1 + 0.2j])
def stuart_landau(t, z):
    return (1 + 2j) * z - abs(z) ** 2 * z + 0.1 * z.conj()


@style([1, 0, 0, 0j])
def density_matrix(t, y):
    rho, h = y.reshape(2, 2), np.array([[0, 1], [1, 0.5]])
    return (-1j * (h @ rho - rho @ h) - 0.1 * (rho - np.diag(np.diag(rho)))).ravel()


@style([0, 0], 30)
def doses(t, y):
    rate = 0
    for start in (0, 8, 16, 24):
        if start <= t < start + 2:
            rate = 50
    return [rate - 0.3 * y[0], 0.3 * y[0] - 2 * y[1] / (5 + y[1])]


@style([0.0], 5)
def square_wave(t, y):
    return (1 if t % 2 < 1 else -1) - y


@style([0.0, 0, 0], 5)
def waves(t, y):
    return [signal.square(3 * t, duty=0.3), signal.sawtooth(2 * t + 1), signal.sawtooth(4 * t, 0.25)] - y


@style([1.0, 2, 0])
def consensus(t, y):
    pulls = np.fromiter((np.average(y, weights=[1, 2, 3]) - own for own in y), float)
    return np.linalg.multi_dot([INERTIA, INERTIA.T, pulls]) / 9


@style([1.0, 0], 6)
def contact_and_drag(t, y):
    force = -100 * y[0] if y[0] < 0 and True else 0.0
    return [y[1], force - 9.81 - 0.1 * np.sign(y[1]) * y[1] ** 2]


@style([2.0, 0], 6)
def saturated_control(t, y):
    return [y[1], np.clip(-3 * y[0] - y[1], -1, 1) + min(0.1, max(-0.1, y[1])) + 0.2 * (t > 2)]


@style([1.0, -1, 0.5])
def masks(t, y):
    positive = y.copy()
    positive[y < 0] = 0
    return (np.cos(3 * t) - positive) * np.heaviside(2 - t, 0.5) - np.minimum(y, 0)


@style([-65, 0.05, 0.6, 0.32], 10)
def hodgkin_huxley(t, y):
    v, m, h, n = y
    gate = lambda x, opening, closing: opening * (1 - x) - closing * x
    current = 120 * m**3 * h * (v - 50) + 36 * n**4 * (v + 77) + 0.3 * (v + 54.4)
    return [
        10 - current,
        gate(m, 1 / special.exprel(-(v + 40) / 10), 4 * exp(-(v + 65) / 18)),
        gate(h, 0.07 * exp(-(v + 65) / 20), special.expit((v + 35) / 10)),
        gate(n, 0.01 * (v + 55) / (1 - np.exp(-(v + 55) / 10)), 0.125 * math.exp(-(v + 65) / 80)),
    ]


@style([0.5, 0.2])
def many_functions(t, y):
    a, b = map(float, y)
    return [
        math.atan2(b, a) - math.hypot(a, b) + math.log(2 + a, 3) + np.tanh(b) - a**1.5,
        constants.g * math.erf(a) / 10 - np.log1p(b * b) + np.sinc(t + 1) - pow(b, 3) - np.arcsinh(b),
    ]


TIMES = np.linspace(0, 4, 9)
SPLINE, STEPS = interpolate.CubicSpline(TIMES, np.cos(TIMES)), interpolate.interp1d(TIMES, TIMES % 1.5, "previous")
MONOTONE, CUBIC = interpolate.PchipInterpolator(TIMES, TIMES**2), interpolate.interp1d(TIMES, TIMES**0.5, "cubic")


@style([0.0, 1, 2])
def measured_inputs(t, y):
    return [SPLINE(t) - y[0], STEPS(t) - np.interp(y[1], [0, 0.7, 2], [0, 1, 1.2]), MONOTONE(t) - CUBIC(t) * y[2]]


WEATHER = pd.DataFrame({"hour": TIMES, "sun": np.sin(TIMES) ** 2})
HOUSE = pd.Series({"loss": 0.3, "gain": 2.0})


@style([1.0, 0])
def tables_of_pandas(t, y):
    sun = np.interp(t, WEATHER["hour"], WEATHER.sun)
    return [HOUSE["gain"] * sun - HOUSE.loss * y[0], np.interp(t, WEATHER.index, WEATHER["sun"].to_numpy())]


@style([0.0])
def looked_up(t, y):
    return TIMES[int(2 * t)] + TIMES[np.searchsorted(TIMES, t / 2 + 0.1)] - y


RING = sparse.diags([1.0, -1.0, 1.0], [-1, 0, 19], shape=(20, 20))


@style(np.sin(np.arange(20)))
def sparse_matrix(t, u):
    return RING.dot(u) - u**3


Rates = collections.namedtuple("Rates", "forward backward")
SETTINGS = types.SimpleNamespace(rates=Rates(2.0, 0.5), stoichiometry=np.array([[-1, 1], [-1, 1], [1, -1]]))


@style([1, 0.8, 0])
def reactions(t, c):
    forward, backward = SETTINGS.rates
    return SETTINGS.stoichiometry @ [forward * np.prod(c[:2]), SETTINGS.rates.backward * c[2]]


class Part(enum.IntEnum):
    PLACE = 0
    SPEED = 1


@dataclass(frozen=True)
class Spring:
    stiffness: float

    @property
    def frequency(self):
        return self.stiffness**0.5

    def __call__(self, t, y):
        return [y[Part.SPEED], -(self.frequency**2) * y[Part.PLACE]]


class DampedSpring(Spring):
    def __call__(self, t, y):
        speed, force = super().__call__(t, y)
        return speed, force - 0.2 * speed


STYLES["callable_object"] = (DampedSpring(4.0), [1, 0], 3, {})
STYLES["partial"] = (functools.partial(unpacking_and_args, a=0.1, c=4), [1, 1, 1], 3, {})
STYLES["lambda"] = (lambda t, y: -y * sin(t), [1, 2], -3, {})
STYLES["columns"] = (lambda t, y: np.vstack([y[1], -y[0]]), [1, 0], 3, {"vectorized": True})


def doubled(function):
    @functools.wraps(function)
    def wrapper(*arguments, **keywords):
        return [2 * value for value in function(*arguments, **keywords)]

    return wrapper


@style([1, 0.5, 0])
@doubled
def decorated_comprehension(t, y):
    assert len(y) == 3
    return [
        sum(y[j] - own for j in range(len(y)) if j != i) - np.polyval([0.1, 0, 0.2], own) for i, own in enumerate(y)
    ]


@style([1.0, 2])
def guarded(t, y):
    if y[0] > 1e6:
        raise ValueError("it has blown up")
    return -np.asarray(y, dtype=float).copy()


def by_scipy(function, y0, end, options):
    tight = {"rtol": 1e-13, "atol": 1e-13, "max_step": 0.02}
    return scipy.integrate.solve_ivp(function, (0, end), y0, "DOP853", **tight, **options).y[:, -1]


@pytest.mark.parametrize("name", STYLES)
def test_a_style_is_traced_and_agrees_with_scipy(name):
    function, y0, end, options = STYLES[name]
    expected = by_scipy(*STYLES[name])
    for method in ("RK45", "DOP853", "BDF", "automatic"):
        result = brouwer.solve_ivp(function, (0, end), y0, method, rtol=1e-10, atol=1e-10, **options)
        assert result.success and result.traced, result.why_not_traced
        np.testing.assert_allclose(result.y[:, -1], expected, rtol=1e-7, atol=1e-7, err_msg=method)


@pytest.mark.parametrize("name", STYLES)
def test_a_style_agrees_when_it_is_called(name):
    function, y0, end, options = STYLES[name]
    # DOP853, also SciPy's, is blind to a kink at a third of its step.
    result = brouwer.solve_ivp(
        function, (0, end), y0, "RK45", rtol=1e-11, atol=1e-11, max_step=0.1, trace=False, **options
    )
    assert result.success and not result.traced
    np.testing.assert_allclose(result.y[:, -1], by_scipy(*STYLES[name]), rtol=1e-7, atol=1e-7)
