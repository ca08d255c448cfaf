"""Three problems, and each solver's whole call on them. As a script, it times a first call and the best later one."""

import json
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

GRAVITY = 9.81
LATER_CALLS = 30

# The last state.
Call = Callable[[], Any]


@dataclass(frozen=True)
class Problem:
    # Makes the function for a library that has `sin` and `cos`.
    written_for: Callable[[Any], Callable[..., Any]]
    # The same slopes in diffsol's language, of the components a, b, c and d.
    text: str
    y0: list[float]
    end: float
    rtol: float = 1e-9
    atol: float = 1e-9
    is_stiff: bool = False

    @property
    def method(self) -> str:
        return "LSODA" if self.is_stiff else "DOP853"


def lorenz(_: Any) -> Callable[..., Any]:
    def slopes(t: Any, state: Any) -> Any:
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]

    return slopes


def double_pendulum(library: Any) -> Callable[..., Any]:
    sin, cos = library.sin, library.cos

    def slopes(t: Any, state: Any) -> Any:
        upper, lower, upper_rate, lower_rate = state
        c, s = cos(upper - lower), sin(upper - lower)
        on_upper = -s * lower_rate**2 - 2 * GRAVITY * sin(upper)
        on_lower = s * upper_rate**2 - GRAVITY * sin(lower)
        inertia = 2 - c * c
        return [upper_rate, lower_rate, (on_upper - c * on_lower) / inertia, (2 * on_lower - c * on_upper) / inertia]

    return slopes


def robertson(_: Any) -> Callable[..., Any]:
    def slopes(t: Any, y: Any) -> Any:
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    return slopes


PROBLEMS = {
    "Lorenz": Problem(lorenz, "F_i { 10*(b - a), a*(28 - c) - b, a*b - 8/3*c }", [1, 1, 1], 20),
    "double pendulum": Problem(
        double_pendulum,
        "co { cos(a - b) } si { sin(a - b) } up { -si*d*d - 2*9.81*sin(a) } low { si*c*c - 9.81*sin(b) }"
        "F_i { c, d, (up - co*low)/(2 - co*co), (2*low - co*up)/(2 - co*co) }",
        [math.radians(120), math.radians(-10), 0, 0],
        10,
    ),
    "Robertson": Problem(
        robertson, "F_i { -0.04*a + 1e4*b*c, 0.04*a - 1e4*b*c - 3e7*b*b, 3e7*b*b }", [1, 0, 0], 1e5, 1e-6, 1e-10, True
    ),
}


def like_scipy(solve_ivp: Callable[..., Any], problem: Problem, **changes: Any) -> Call:
    function = problem.written_for(np)
    options = {"method": problem.method, "rtol": problem.rtol, "atol": problem.atol} | changes
    return lambda: solve_ivp(function, (0, problem.end), problem.y0, **options).y[:, -1]


def by_scipy(problem: Problem) -> Call:
    from scipy.integrate import solve_ivp

    return like_scipy(solve_ivp, problem)


def by_brouwer(problem: Problem, **changes: Any) -> Call:
    from brouwer import solve_ivp

    return like_scipy(solve_ivp, problem, **changes)


def by_cyrk(problem: Problem) -> Call:
    """With a Python function. To compile one with Numba takes some ten seconds."""
    from CyRK import pysolve_ivp

    slopes, y0 = problem.written_for(np), np.array(problem.y0, float)
    options = {"method": problem.method, "rtol": problem.rtol, "atol": problem.atol}
    return lambda: pysolve_ivp(lambda t, y: np.array(slopes(t, y)), (0.0, problem.end), y0, **options).y[:, -1].copy()


def by_heyoka(problem: Problem) -> Call:
    import heyoka

    # Or else an earlier process would have compiled it.
    heyoka.llvm_state.set_diskcache_enabled(False)
    built: list[Any] = []

    def call() -> Any:
        if not built:
            state = heyoka.make_vars(*"abcd"[: len(problem.y0)])
            system = list(zip(state, problem.written_for(heyoka)(heyoka.time, state), strict=True))
            built.append(heyoka.taylor_adaptive(system, [float(y) for y in problem.y0], tol=problem.rtol))
        built[0].time, built[0].state[:] = 0.0, problem.y0
        built[0].propagate_until(float(problem.end))
        return built[0].state

    return call


def by_diffrax(problem: Problem) -> Call:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    slopes = problem.written_for(jax.numpy)

    def solve(y0: Any) -> Any:
        term = diffrax.ODETerm(lambda t, y, _: jax.numpy.stack(slopes(t, y)))
        solver = diffrax.Kvaerno5() if problem.is_stiff else diffrax.Dopri8()
        control = diffrax.PIDController(problem.rtol, problem.atol)
        return diffrax.diffeqsolve(term, solver, 0.0, problem.end, None, y0, stepsize_controller=control).ys[-1]

    compiled = jax.jit(solve)
    return lambda: np.array(compiled(np.array(problem.y0, float)))


def by_pydiffsol(problem: Problem) -> Call:
    import pydiffsol

    built: list[Any] = []

    def call() -> Any:
        if not built:
            start = ", ".join(f"{name} = {y}" for name, y in zip("abcd", problem.y0, strict=False))
            built.append(pydiffsol.Ode(f"u_i {{ {start} }} {problem.text}", matrix_type=pydiffsol.nalgebra_dense))
            built[0].ode_solver = pydiffsol.bdf if problem.is_stiff else pydiffsol.tsit45
            built[0].rtol, built[0].atol = problem.rtol, problem.atol
        return built[0].solve(np.empty(0), problem.end).ys[:, -1]

    return call


SOLVERS: dict[str, Callable[[Problem], Call]] = {
    "Brouwer": by_brouwer,
    "SciPy": by_scipy,
    "CyRK": by_cyrk,
    "pydiffsol": by_pydiffsol,
    "heyoka": by_heyoka,
    "diffrax": by_diffrax,
}

if __name__ == "__main__":
    call, seconds = SOLVERS[sys.argv[1]](PROBLEMS[sys.argv[2]]), []
    for _ in range(1 + LATER_CALLS):
        begun = time.perf_counter()
        state = call()
        seconds.append(time.perf_counter() - begun)
    print(json.dumps({"first": seconds[0], "later": min(seconds[1:]), "state": list(map(float, state))}))
