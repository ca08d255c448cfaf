"""SciPy's names of methods, and its checks of their options."""

import math
from typing import Any

import numpy as np

from .._equations import Equations, Floats
from .._errors import InputError, warn
from .calling import Jacobian

_LEAST_RTOL = 100 * float(np.finfo(float).eps)
# From this tolerance down, Radau's higher order pays.
_FINE_RTOL = 1e-5

_COMMON = {"rtol", "atol", "first_step", "max_step", "step", "max_steps"}
_IMPLICIT = {"jac", "jac_sparsity"}
_OF_LSODA = {"jac", "min_step", "lband", "uband"}
# What serves each, and the options that it has beside the common ones.
SCIPY_METHODS: dict[str, tuple[str, set[str]]] = {
    "RK23": ("dopri5", set()),
    "RK45": ("dopri5", set()),
    "DOP853": ("dop853", set()),
    "Radau": ("radau5", _IMPLICIT),
    "BDF": ("radau5", _IMPLICIT),
    "LSODA": ("automatic", _OF_LSODA),
}


def is_scipys_class(method: object) -> bool:
    return (
        isinstance(method, type)
        and method.__module__.startswith("scipy.integrate.")
        and method.__name__ in SCIPY_METHODS
    )


def tolerance(name: str, value: Any, equations: Equations) -> float | Floats:
    """A number; or one for each component, as a run holds them."""
    if not isinstance(value, float):
        value = np.asarray(value, float)
        if value.ndim and value.shape != equations.y0.shape:
            raise InputError(f"`{name}` has wrong shape.")
        value = value.repeat(1 + equations.is_complex) if value.ndim else value.item()
    if name == "atol" and least(value) < 0:
        raise InputError("`atol` must be positive.")
    return float(value) if isinstance(value, float) else value


def least(value: float | Floats) -> float:
    return value if isinstance(value, float) else float(value.min(initial=math.inf))


def _limits(options: dict[str, Any], span: float) -> dict[str, Any]:
    steps = {
        name: float(options[name])
        for name in ("first_step", "min_step", "max_step", "step")
        if options.get(name) is not None
    }
    for name, value in steps.items():
        if not (value > 0 or (name == "min_step" and value == 0)):
            raise InputError(f"`{name}` must be {'nonnegative' if name == 'min_step' else 'positive'}.")
    if steps.get("first_step", 0) > span:
        raise InputError("`first_step` exceeds bounds.")
    limit = {} if options.get("max_steps") is None else {"max_steps": int(options["max_steps"])}
    return {name: value for name, value in steps.items() if 0 < value < math.inf} | limit


def read(
    method: str, options: dict[str, Any], equations: Equations, span: float, is_wide: bool
) -> tuple[str, dict[str, Any], Jacobian]:
    """Our method, its steps, and what is said of the Jacobian."""
    is_scipys = method in SCIPY_METHODS
    name, own = SCIPY_METHODS.get(method, (method, _IMPLICIT | _OF_LSODA))
    if idle := [option for option in options if option not in _COMMON and option not in own]:
        listed = ", ".join(f"`{option}`" for option in idle)
        warn(f"The following arguments have no effect for a chosen solver: {listed}.")
        options = {option: value for option, value in options.items() if option not in idle}
    if equations.is_complex and method in ("Radau", "LSODA"):
        raise InputError("`y0` is complex, but the chosen solver does not support integration in a complex domain.")

    steps = _limits(options, span)
    defaults = {"rtol": 1e-3, "atol": 1e-6} if is_scipys and "step" not in steps else {}
    for option in ("rtol", "atol"):
        if (value := options.get(option, defaults.get(option))) is not None:
            steps[option] = tolerance(option, value, equations)
    if is_scipys and not is_wide and least(steps.get("rtol", 1.0)) < _LEAST_RTOL:
        warn(f"At least one element of `rtol` is too small. Setting `rtol = np.maximum(rtol, {_LEAST_RTOL})`.")
        steps["rtol"] = np.maximum(steps["rtol"], _LEAST_RTOL) if np.ndim(steps["rtol"]) else _LEAST_RTOL
    if is_scipys and name == "radau5" and least(steps.get("rtol", 1.0)) <= _FINE_RTOL:
        name = "radau9"

    below, above = options.get("lband"), options.get("uband")
    band = None if below is None and above is None else (below or 0, above or 0)
    jacobian = Jacobian(options.get("jac"), options.get("jac_sparsity"), band)
    if (shape := jacobian.wrong_shape(equations)) is not None:
        raise InputError(f"`jac` is expected to have shape {2 * equations.y0.shape}, but actually has {shape}.")
    return name, steps, jacobian
