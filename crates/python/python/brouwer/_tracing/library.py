"""The callables that a traced function may use. Any other ends the trace: clocks, printing, random numbers."""

import builtins
import cmath
import contextlib
import functools
import itertools
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from . import algebra, array_functions, pieces, scalars
from .arrays import Array, StandIn, elementwise, is_constant, original, with_constants
from .complexes import Complex
from .graph import Number, Traced, Truth, Untraceable

# These change nothing but what they are given, and ask of that only what its own operators tell.
_HARMLESS = {
    builtins: "abs all any bool dict divmod enumerate filter frozenset iter len list map next pow range reversed round "
    "set slice sorted str sum tuple zip",
    functools: "partial reduce",
    itertools: "accumulate chain combinations islice pairwise permutations product repeat starmap",
    operator: "add itemgetter mul neg sub truediv",
}
# These are pure, and may be given constants.
_FOR_CONSTANTS = {
    "math": "comb erfc factorial gamma gcd isclose isfinite isinf isnan lgamma",
    "numpy": "allclose arange argmax argmin argsort array_equal count_nonzero diag_indices dtype empty eye finfo "
    "flatnonzero float32 identity indices int32 int64 isclose isfinite isinf isnan ix_ linspace logspace meshgrid "
    "nonzero ones sort tri tril_indices triu_indices unique zeros",
    "numpy.linalg": "cholesky eig eigh eigvals matrix_power pinv",
    "numpy.fft": "fftfreq rfftfreq",
    "scipy.linalg": "block_diag circulant expm toeplitz",
    "scipy.special": "binom comb erfc factorial gamma gammaln jv",
    "scipy.signal": "cont2discrete tf2ss",
    "scipy.sparse": "csc_array csc_matrix csr_array csr_matrix diags eye identity kron",
}


class Listed(StandIn):
    """In place of a listed callable. If it is given only constants, that is called itself, unless it `sees_all`."""

    __slots__ = ("original", "_traced", "_sees_all")

    def __init__(self, original: Any, traced: Callable[..., Any] | None = None, sees_all: bool = False) -> None:
        self.original, self._traced, self._sees_all = original, traced, sees_all

    def __original__(self) -> Any:
        return self.original

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if not self._sees_all and is_constant(arguments) and is_constant([*keywords.values()]):
            return algebra.sparse_or_dense(with_constants(self.original, *arguments, **keywords))
        if self._traced is None:
            raise Untraceable(f"it calls `{self.original.__name__}`, which is traced only for constants")
        return self._traced(*arguments, **keywords)


class Universal(Listed):
    """In place of one of NumPy's universal functions."""

    __slots__ = ("_scalar",)

    def __init__(self, original: Any, scalar: Callable[..., Any]) -> None:
        super().__init__(original)
        self._scalar = scalar

    def __call__(self, *operands: Any, out: Any = None) -> Any:
        if len(operands) == 1 and type(operands[0]) is Number and out is None:
            return self._scalar(operands[0])
        count = getattr(self.original, "nin", len(operands))
        result = elementwise(self._scalar, self.original, *operands[:count])
        for target in operands[count:] or ([] if out is None else [out]):
            target[...] = result
            return target
        return result

    def outer(self, a: Any, b: Any) -> Any:
        return array_functions.outer(self, a, b)

    def reduce(self, array: Any, axis: Any = 0) -> Any:
        return array_functions.reduction(self._scalar, self.original.reduce)(array, axis)


def _samples(value: Any) -> tuple[Any, ...]:
    """Values of each type that this one may really have."""
    if isinstance(value, Array):
        return (np.broadcast_to(np.zeros((), value.dtype), value.shape),)
    if isinstance(value, Truth):
        return True, np.True_
    if isinstance(value, Number):
        is_input = not value.name.startswith("_")
        return (0.0, np.float64(0)) if is_input else (0.0, np.float64(0), 0)
    if isinstance(value, Complex):
        return 0j, np.complex128(0)
    if type(value) in (list, tuple) and not is_constant(value):
        return (type(value)(_samples(item)[0] for item in value),)
    return (value.__sample__() if hasattr(type(value), "__sample__") else original(value),)


def _asking(question: Callable[..., Any]) -> Callable[..., Any]:
    """A question about the type of a value, which is answered only if that leaves no doubt."""

    def answer(value: Any, *others: Any) -> Any:
        first, *rest = (question(sample, *map(_as_asked, others)) for sample in _samples(value))
        if any(other != first for other in rest):
            raise Untraceable(f"it asks `{question.__name__}` of a value that may have several types")
        return stand_in(first) or first if isinstance(first, type) else first

    return answer


def _as_asked(value: Any) -> Any:
    return tuple(map(_as_asked, value)) if type(value) is tuple else original(value)


def _type(value: Any) -> Any:
    kind = _asking(type)(value)
    if isinstance(kind, type) and stand_in(kind) is None:
        raise Untraceable("it asks for the type of an object")
    return kind


def _getattr(value: Any, name: str, *default: Any) -> Any:
    if name.startswith("__") or isinstance(value, (Traced, Array)):
        raise Untraceable(f"it asks for the attribute `{name}` by its name")
    return getattr(value, name, *default)


def _hasattr(value: Any, name: str) -> Any:
    if isinstance(value, (Traced, Array)) or name.startswith("__"):
        return _asking(hasattr)(value, name)
    return hasattr(value, name)


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, Array) else value


def _float(value: Any) -> Any:
    value = _scalar(value)
    return value.counted() if isinstance(value, Number) else float(value)


def _int(value: Any) -> Any:
    return value.counted() if isinstance(value, Truth) else scalars.trunc(_float(value))


def _complex(real: Any, imag: Any = 0.0) -> Any:
    return real + Complex(0.0, 1.0) * imag


def _extreme(python: Callable[..., Any], of_two: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Python's `min` or `max`, with no branches where it compares plain numbers."""

    def extreme(*arguments: Any, **keywords: Any) -> Any:
        items = list(arguments[0]) if len(arguments) == 1 else arguments
        are_numbers = all(isinstance(item, (Number, float, int, np.number)) for item in items)
        if keywords or is_constant(items) or not are_numbers:
            return python(items, **keywords)
        return functools.reduce(of_two, items)

    return extreme


def _of_scalars(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: function(*map(_scalar, arguments))


def _is_close(a: Any, b: Any, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    return abs(a - b) <= scalars.maximum(rel_tol * scalars.maximum(abs(a), abs(b)), abs_tol)


def _of_python() -> list[Listed]:
    questions: list[Any] = [isinstance, callable]
    return [
        *(Listed(question, _asking(question), True) for question in questions),
        Listed(type, _type, True),
        Listed(getattr, _getattr, True),
        Listed(hasattr, _hasattr, True),
        Listed(min, _extreme(min, scalars.minimum), True),
        Listed(max, _extreme(max, scalars.maximum), True),
        Listed(float, _float),
        Listed(int, _int),
        Listed(complex, _complex),
        Listed(math.fsum, sum, True),
        Listed(math.prod, math.prod, True),
        Listed(math.isclose, _is_close),
        Listed(math.dist, lambda p, q: scalars.MATH["hypot"](*(a - b for a, b in zip(p, q, strict=True)))),
        *(Listed(getattr(math, name), _of_scalars(function)) for name, function in scalars.MATH.items()),
        *(Listed(getattr(cmath, name), _of_scalars(function)) for name, function in scalars.COMPLEX_MATH.items()),
    ]


def _of_numpy() -> list[Listed]:
    questions: list[Any] = [np.isscalar, np.ndim, np.shape, np.size, np.iscomplexobj, np.isrealobj, np.iterable]
    elementwise_ones = {**scalars.UNIVERSAL, **scalars.ELEMENTWISE}
    return [
        *(Universal(getattr(np, name), function) for name, function in elementwise_ones.items()),
        *(Listed(question, _asking(question), True) for question in questions),
        *(
            Listed(getattr(np, name), function)
            for name, function in array_functions.TRACED.items()
            if hasattr(np, name)
        ),
        *(Listed(getattr(np, name), function, True) for name, function in array_functions.SHARING.items()),
        *(Listed(getattr(np.linalg, name), getattr(algebra, name)) for name in ("det", "inv", "norm", "solve")),
        Listed(np.linalg.multi_dot, lambda arrays: functools.reduce(array_functions.TRACED["dot"], arrays)),
        Listed(np.interp, pieces.interp),
        Listed(np.searchsorted, pieces.searchsorted),
        Listed(np.errstate, lambda **_: contextlib.nullcontext(), True),
        Listed(np.float64, lambda value: array_functions.SHARING["asarray"](value, float)[()]),
        Listed(np.complex128, _complex),
        # These are only asked for, as types.
        *(Listed(kind, None, True) for kind in (np.ndarray, np.generic, np.number, np.floating, np.integer, np.bool_)),
    ]


def _of_module(name: str) -> list[Listed]:
    module = sys.modules[name]
    listed = [Listed(getattr(module, own)) for own in _FOR_CONSTANTS[name].split() if hasattr(module, own)]
    if name == "scipy.special":
        listed += [Universal(getattr(module, own), function) for own, function in scalars.SPECIAL.items()]
    if name == "scipy.signal":
        listed += [
            Listed(module.square, lambda t, duty=0.5: elementwise(scalars.square_wave, None, t, duty)),
            Listed(module.sawtooth, lambda t, width=1: elementwise(scalars.sawtooth, None, t, width)),
        ]
    if name == "scipy.linalg":
        listed += [Listed(getattr(module, own), getattr(algebra, own)) for own in ("det", "inv", "norm", "solve")]
    return listed


# By the identity of the originals, which they keep alive. So it does not matter under which name one was imported.
_stand_ins: dict[int, Any] = {}
_unread_modules = set(_FOR_CONSTANTS)


def _read_modules() -> None:
    """Takes in those that have been imported by now."""
    for name in _unread_modules.intersection(sys.modules):
        for listed in _of_module(name):
            _stand_ins.setdefault(id(listed.original), listed)
        _unread_modules.discard(name)


def stand_in(value: Any) -> Any:
    """What a private copy has in place of a listed callable; `None` for any other."""
    if id(value) not in _stand_ins and not sys.modules.keys().isdisjoint(_unread_modules):
        _read_modules()
    return _stand_ins.get(id(value))


def array_method(name: str) -> Callable[..., Any]:
    """The function that does what an array's method of this name does."""
    # That one sorts in place.
    function: Callable[..., Any] | None = None if name == "sort" else stand_in(getattr(np, name, None))
    if function is None:
        raise Untraceable(f"it uses the `{name}` of an array")
    return function


_stand_ins.update({id(listed.original): listed for listed in (*_of_python(), *_of_numpy())})
_stand_ins.update(
    {id(own := getattr(module, name)): own for module, names in _HARMLESS.items() for name in names.split()}
)
_stand_ins.update({id(np.r_): array_functions.Joiner()})
# Its own functions fill it with anything.
_stand_ins[id(np.empty)] = Listed(np.empty, array_functions.empty, True)
_read_modules()
