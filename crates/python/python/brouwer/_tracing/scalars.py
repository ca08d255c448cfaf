"""The elementary functions, for scalars of which at least one is traced, or which stand beside such in an array."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .complexes import Complex, real_function
from .graph import Number, Traced, as_truth, choose

Scalar = Callable[..., Any]


def _named(name: str, for_constants: Scalar) -> Scalar:
    """A function of the model language."""

    def function(*arguments: Any) -> Any:
        if isinstance(arguments[0], Complex):
            return getattr(arguments[0], name)()
        graph = next((argument.graph for argument in arguments if isinstance(argument, Number)), None)
        return graph.call(name, *arguments) if graph else for_constants(*arguments)

    return function


def _extreme(name: str, for_constants: Scalar, idle: float) -> Scalar:
    function = _named(name, for_constants)

    def is_idle(value: Any) -> bool:
        return not isinstance(value, Traced) and value == idle

    return lambda a, b: a if is_idle(b) else b if is_idle(a) else function(a, b)


minimum = _extreme("min", np.minimum, math.inf)
maximum = _extreme("max", np.maximum, -math.inf)
sqrt, exp, log, sin, tanh, floor, ceil = (
    _named(name, getattr(np, name)) for name in "sqrt exp log sin tanh floor ceil".split()
)
erf = _named("erf", math.erf)


def trunc(x: Any) -> Any:
    return choose(x < 0, ceil(x), floor(x))


def clip(x: Any, low: Any, high: Any) -> Any:
    return minimum(maximum(x, low), high)


def _sinc(x: Any) -> Any:
    return choose(x == 0, 1.0, sin(math.pi * x) / (math.pi * x))


def square_wave(phase: Any, duty: Any) -> Any:
    return choose(phase % (2 * math.pi) < duty * 2 * math.pi, 1.0, -1.0)


def sawtooth(phase: Any, width: Any) -> Any:
    share = phase % (2 * math.pi) / (2 * math.pi)
    if width in (0, 1):
        return (2 * share - 1) * (2 * width - 1)
    return choose(share < width, 2 * share / width - 1, (width + 1 - 2 * share) / (1 - width))


_ARC = "sin cos tan sinh cosh tanh tan2".split()
_SAME = "sin cos tan sinh cosh tanh exp expm1 log log2 log10 log1p sqrt cbrt floor ceil sign hypot".split()

# By the names of NumPy's universal functions.
UNIVERSAL: dict[str, Scalar] = {
    **{name: _named(name, getattr(np, name)) for name in _SAME},
    **{f"arc{name}": _named(f"a{name}", getattr(np, f"arc{name}")) for name in _ARC},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "fmod": lambda x, period: x - period * trunc(x / period),
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2.0**x,
    "conjugate": lambda z: z.conjugate(),
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "degrees": lambda x: x * (180 / math.pi),
    "minimum": minimum,
    "maximum": maximum,
    "fmin": minimum,
    "fmax": maximum,
    "trunc": trunc,
    "rint": lambda x: round(x, 0),
    "copysign": lambda size, sign: choose(sign < 0, -abs(size), abs(size)),
    "heaviside": lambda x, at_zero: choose(x < 0, 0.0, choose(x > 0, 1.0, at_zero)),
    "logaddexp": lambda a, b: maximum(a, b) + real_function("log1p", exp(-abs(a - b))),
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_and": lambda a, b: as_truth(a) & as_truth(b),
    "logical_or": lambda a, b: as_truth(a) | as_truth(b),
    "logical_not": lambda a: ~as_truth(a),
}

# Other functions of NumPy that work element by element.
ELEMENTWISE: dict[str, Scalar] = {
    "where": choose,
    "sinc": _sinc,
    "fix": trunc,
    "angle": lambda z: real_function("atan2", z.imag, z.real),
}

MATH: dict[str, Scalar] = {
    **{name: UNIVERSAL[name] for name in (*_SAME, "fabs", "fmod", "copysign", "trunc", "degrees", "radians", "exp2")},
    **{f"a{name}": UNIVERSAL[f"arc{name}"] for name in _ARC},
    "log": lambda x, *base: log(x) / log(*base) if base else log(x),
    "hypot": lambda *sides: abs(*sides) if len(sides) == 1 else UNIVERSAL["hypot"](*sides),
    "pow": operator.pow,
    "erf": erf,
}
del MATH["sign"]

COMPLEX_MATH: dict[str, Scalar] = {
    **{
        name: partial(lambda name, z: getattr(Complex(z.real, z.imag), name)(), name)
        for name in "exp log sqrt sin cos".split()
    },
    "phase": ELEMENTWISE["angle"],
}

# By the names in `scipy.special`.
SPECIAL: dict[str, Scalar] = {
    "erf": erf,
    "expit": lambda x: 1 / (1 + exp(-x)),
    "logit": lambda p: log(p / (1 - p)),
    "exprel": lambda x: choose(x == 0, 1.0, real_function("expm1", x) / x),
    "cbrt": UNIVERSAL["cbrt"],
}
