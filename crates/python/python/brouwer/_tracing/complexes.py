"""Complex numbers in a trace, as pairs of real ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .graph import COMPLEXES, OPERANDS, Number, Traced, refuse

# Higher powers go through the logarithm.
_MAX_WHOLE_POWER = 16


def real_function(name: str, *arguments: Any) -> Any:
    """A function of the model language that NumPy has under the same name, or with `arc` for `a`."""
    for argument in arguments:
        if isinstance(argument, Number):
            return argument.graph.call(name, *arguments)
    return getattr(np, "arctan2" if name == "atan2" else name)(*arguments)


def _binary(operation: Callable[[Complex, Complex], Any], is_reflected: bool = False) -> Callable[[Complex, Any], Any]:
    def method(self: Complex, other: Any) -> Any:
        if not isinstance(other, (Complex, *OPERANDS, *COMPLEXES)):
            return NotImplemented
        pair = Complex(other.real, other.imag)
        return operation(pair, self) if is_reflected else operation(self, pair)

    return method


def _sum(a: Complex, b: Complex) -> Complex:
    return Complex(a.real + b.real, a.imag + b.imag)


def _difference(a: Complex, b: Complex) -> Complex:
    return Complex(a.real - b.real, a.imag - b.imag)


def _product(a: Complex, b: Complex) -> Complex:
    return Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def _is_real(z: Complex) -> bool:
    return not isinstance(z.imag, Number) and z.imag == 0


def _quotient(a: Complex, b: Complex) -> Complex:
    top, bottom = (a, b.real) if _is_real(b) else (_product(a, b.conj()), b.real * b.real + b.imag * b.imag)
    return Complex(top.real / bottom, top.imag / bottom)


def _power(base: Complex, exponent: Complex) -> Any:
    n = exponent.real
    if not _is_real(exponent) or isinstance(n, Number) or n != int(n) or abs(n) > _MAX_WHOLE_POWER:
        return _product(exponent, base.log()).exp()
    product = Complex(1.0, 0.0)
    for _ in range(abs(int(n))):
        product = _product(product, base)
    return product if n >= 0 else 1 / product


class Complex(Traced):
    """Either part may be a constant."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = (
            part.counted() if isinstance(part, Number) else np.float64(part) for part in (real, imag)
        )

    __add__ = __radd__ = _binary(_sum)
    __mul__ = __rmul__ = _binary(_product)
    __sub__, __rsub__ = _binary(_difference), _binary(_difference, True)
    __truediv__, __rtruediv__ = _binary(_quotient), _binary(_quotient, True)
    __pow__, __rpow__ = _binary(_power), _binary(_power, True)
    __eq__ = __ne__ = __bool__ = refuse("it compares complex numbers")
    __hash__ = Traced.__hash__

    def __neg__(self) -> Complex:
        return Complex(-self.real, -self.imag)

    def __abs__(self) -> Any:
        return real_function("hypot", self.real, self.imag)

    def conj(self) -> Complex:
        return Complex(self.real, -self.imag)

    conjugate = conj

    def angle(self) -> Any:
        return real_function("atan2", self.imag, self.real)

    def exp(self) -> Complex:
        size = real_function("exp", self.real)
        return Complex(size * real_function("cos", self.imag), size * real_function("sin", self.imag))

    def log(self) -> Complex:
        return Complex(real_function("log", abs(self)), self.angle())

    def sqrt(self) -> Any:
        return (self.log() * 0.5).exp()

    def _wave(self, of_real: str, other: str, sign: int) -> Complex:
        real = real_function(of_real, self.real) * real_function("cosh", self.imag)
        return Complex(real, sign * real_function(other, self.real) * real_function("sinh", self.imag))

    def sin(self) -> Complex:
        return self._wave("sin", "cos", 1)

    def cos(self) -> Complex:
        return self._wave("cos", "sin", -1)
