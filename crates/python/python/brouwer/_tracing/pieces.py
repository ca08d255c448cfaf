"""Functions that are given piece by piece: tables, SciPy's interpolants, and arrays with a traced index."""

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .arrays import Array, Data, StandIn, elementwise, is_constant, objects, original, with_constants
from .graph import Number, TooLarge, Untraceable, choose, current

# Each piece costs a switch, and is evaluated in every step. A table of straight lines does not.
MAX_PIECES = 400

Function = Callable[[Any], Any]


def _piecewise(x: Any, borders: Sequence[float], piece: Callable[[int], Any], is_left_closed: bool = True) -> Any:
    """Piece k holds between the borders k - 1 and k."""
    if len(borders) > MAX_PIECES:
        raise TooLarge(f"it has a function of over {MAX_PIECES} pieces that are not straight lines")

    def between(first: int, last: int) -> Any:
        if first == last:
            return piece(first)
        middle = (first + last) // 2
        is_below = x < borders[middle] if is_left_closed else x <= borders[middle]
        return choose(is_below, between(first, middle), between(middle + 1, last))

    return between(0, len(borders))


def looked_up(array: Array, index: Number) -> Any:
    """`array[index]`; NaN outside the array, and for an index that counts from its end."""
    if array.ndim != 1:
        raise Untraceable("it takes a value for the index of a matrix")
    values = [math.nan, *objects(array), math.nan]
    return _piecewise(index, [k - 0.5 for k in range(len(array) + 1)], values.__getitem__)


def searchsorted(borders: Any, x: Any, side: str = "left") -> Any:
    ordered = np.asarray(original(borders), float).tolist()
    return elementwise(lambda x: _piecewise(x, ordered, float, side == "right"), None, x)


def _lines(xs: Data, ys: Data) -> Function:
    """Straight lines between points, and constants outside them."""
    if not (xs.ndim == ys.ndim == 1 and len(xs) == len(ys) > 1 and np.all(np.diff(xs) > 0) and np.isfinite(ys).all()):
        raise Untraceable("it interpolates in a table whose arguments do not rise, or whose values are not finite")
    graph = current.get()
    graph.spend(len(xs) // 4)
    rows = (
        f"{graph.text(x).strip('()')},{graph.text(y).strip('()')}\n"
        for x, y in zip(xs.tolist(), ys.tolist(), strict=True)
    )
    name = graph.tables.setdefault("x,y\n" + "".join(rows), f"table{len(graph.tables)}")
    return lambda x: graph.call(name, x) if isinstance(x, Number) else np.interp(x, xs, ys)


def _with_ends(function: Function, xs: Data, below: Function | None, above: Function | None) -> Function:
    def whole(x: Any) -> Any:
        value = function(x)
        value = choose(x < xs[0], below(x), value) if below else value
        return choose(x > xs[-1], above(x), value) if above else value

    return whole


def _constant(value: Any) -> Function | None:
    return None if value is None else lambda _: float(value)


def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    xs, ys = np.asarray(original(xp), float), np.asarray(original(fp))
    if ys.dtype.kind == "c":
        raise Untraceable("it interpolates complex numbers")
    function = _with_ends(_lines(xs, ys.astype(float)), xs, _constant(left), _constant(right))
    return elementwise(function, None, x)


def _polynomials(xs: Data, coefficients: Data) -> Function:
    """As `scipy.interpolate.PPoly` holds them; the outermost go on for ever."""
    if coefficients.ndim != 2 or coefficients.dtype != float or xs[0] > xs[-1]:
        raise Untraceable("it has an interpolant of several values, or with falling arguments")
    kept = np.flatnonzero(np.diff(xs) > 0)

    def piece(x: Any, k: int) -> Any:
        value, offset = 0.0, x - xs[kept[k]]
        for coefficient in coefficients[:, kept[k]]:
            value = value * offset + coefficient
        return value

    return lambda x: _piecewise(x, xs[kept[1:]].tolist(), lambda k: piece(x, k))


def _of_ppoly(spline: Any) -> Function:
    function, xs = _polynomials(spline.x, spline.c), spline.x
    if spline.extrapolate == "periodic":
        return lambda x: function(xs[0] + (x - xs[0]) % (xs[-1] - xs[0]))
    return function if spline.extrapolate else _with_ends(function, xs, _constant(math.nan), _constant(math.nan))


def _of_spline(spline: Any) -> Function:
    """A `BSpline`."""
    knots, degree = spline.t, spline.k
    xs = np.unique(knots[degree : len(knots) - degree])
    derivatives = [
        spline(xs[:-1], order).reshape(len(xs) - 1) / math.factorial(order) for order in range(degree, -1, -1)
    ]
    return _of_ppoly(sys.modules["scipy.interpolate"].PPoly(np.array(derivatives), xs, spline.extrapolate))


def _of_interp1d(table: Any) -> Function:
    xs, ys, kind = np.asarray(table.x, float), np.asarray(table.y, float), table._kind
    if ys.ndim != 1:
        raise Untraceable("it has an interpolant of several values")
    extrapolates = isinstance(table.fill_value, str)
    below = above = None
    if kind == "linear":
        function = _lines(xs, ys)
        if extrapolates:
            below, above = (
                _polynomials(xs[ends], np.array([np.diff(ys[ends]) / np.diff(xs[ends]), ys[ends][:1]]))
                for ends in ([0, 1], [-2, -1])
            )
    elif kind == "spline":
        function = _of_spline(table._spline)
    else:
        middles = (xs[1:] / 2 + xs[:-1] / 2).tolist()
        borders = {"previous": xs[1:].tolist(), "next": xs[:-1].tolist()}.get(kind, middles)
        function = lambda x: _piecewise(x, borders, ys.__getitem__, kind in ("previous", "nearest-up"))  # noqa: E731
        if extrapolates:
            below, above = (
                _constant(math.nan if kind == "previous" else None),
                _constant(math.nan if kind == "next" else None),
            )
    if not extrapolates:
        # Where it would raise, NaN sends the run to Python.
        fill = [math.nan] if table.bounds_error else np.ravel(table.fill_value)
        below, above = _constant(fill[0]), _constant(fill[-1])
    return _with_ends(function, xs, below, above)


def _of_univariate(spline: Any) -> Function:
    if spline.ext != 0:
        raise Untraceable("it has a spline that does not extrapolate")
    return _of_spline(sys.modules["scipy.interpolate"].BSpline(*spline._eval_args))


_READERS = {
    "interp1d": _of_interp1d,
    "BSpline": _of_spline,
    **dict.fromkeys("PPoly CubicSpline CubicHermiteSpline PchipInterpolator Akima1DInterpolator".split(), _of_ppoly),
    **dict.fromkeys("UnivariateSpline InterpolatedUnivariateSpline LSQUnivariateSpline".split(), _of_univariate),
}


class Interpolant(StandIn):
    """One of SciPy's, of one variable."""

    __slots__ = ("_interpolant",)

    def __init__(self, interpolant: Any) -> None:
        self._interpolant = interpolant

    @staticmethod
    def is_known(value: Any) -> bool:
        return type(value).__module__.startswith("scipy.interpolate.") and type(value).__name__ in _READERS

    def __original__(self) -> Any:
        return self._interpolant

    def __call__(self, x: Any) -> Any:
        if is_constant(x):
            return with_constants(self._interpolant, x)
        return elementwise(_READERS[type(self._interpolant).__name__](self._interpolant), None, x)
