"""NumPy's functions of whole arrays, in a trace."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import algebra, scalars
from .arrays import (
    Array,
    StandIn,
    adopted,
    as_array,
    converted,
    elementwise,
    is_constant,
    kind_of,
    objects,
    original,
    part_of,
    with_constants,
)
from .graph import Untraceable, choose, current

Function = Callable[..., Any]


def _asarray(value: Any, dtype: Any = None) -> Any:
    array = as_array(value)
    wanted = array.dtype if dtype is None else np.dtype(original(dtype))
    if wanted == array.dtype:
        return array
    if is_constant(array):
        return with_constants(np.array, array, wanted)
    if wanted in (np.float64, np.complex128):
        return converted(array, wanted.kind)
    if wanted.kind == "i" and array.dtype == bool:
        return array * 1
    raise Untraceable(f"it converts values to {wanted}")


def _array(value: Any, dtype: Any = None, *, copy: bool | None = True, ndmin: int = 0) -> Any:
    array = _asarray(value, dtype)
    if copy and array is value:
        array = part_of(array, array._data.copy("K"))
    return array.reshape((1,) * (ndmin - array.ndim) + array.shape) if ndmin > array.ndim else array


def _rearranging(function: Function) -> Function:
    """It works on the elements themselves, so that a view stays one."""

    def rearranged(array: Any, *arguments: Any, **keywords: Any) -> Any:
        array = as_array(array)
        result = function(array._data, *original(arguments), **{name: original(own) for name, own in keywords.items()})
        return [part_of(array, part) for part in result] if isinstance(result, list) else part_of(array, result)

    return rearranged


def _joined(data: Any, parts: Any) -> Any:
    current.get().spend(data.size // 8)
    return Array(data, kind_of(parts))


def _joining(function: Function) -> Function:
    def joined(parts: Any, *arguments: Any, **keywords: Any) -> Any:
        return _joined(function([objects(part) for part in parts], *arguments, **keywords), parts)

    return joined


def _block(blocks: Any) -> Any:
    def nested(part: Any) -> Any:
        return [nested(item) for item in part] if type(part) is list else objects(part)

    return _joined(np.block(nested(blocks)), blocks)


class Joiner(StandIn):
    """`np.r_`."""

    def __getitem__(self, parts: Any) -> Any:
        parts = parts if isinstance(parts, tuple) else (parts,)
        return with_constants(np.r_.__getitem__, parts) if is_constant(parts) else _joining(np.hstack)(parts)


def _pad(array: Any, width: Any, mode: str = "constant", **keywords: Any) -> Any:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise Untraceable(f"it pads an array in the mode `{mode}`")
    return _rearranging(np.pad)(array, width, mode, **keywords)


def empty(shape: Any, dtype: Any = float) -> Any:
    """With NaN, so that a place that is never written fails the run."""
    array = np.zeros(original(shape), original(dtype))
    return adopted(array + math.nan if array.dtype.kind in "fc" else array)


def _full(shape: Any, value: Any, dtype: Any = None) -> Any:
    value = _asarray(value, dtype)
    return Array(np.broadcast_to(objects(value), original(shape)).copy(), kind_of(value))


def _like(make: Function) -> Function:
    def like(model: Any, dtype: Any = None, shape: Any = None) -> Any:
        model = as_array(model)
        return make(model.shape if shape is None else shape, model.dtype if dtype is None else dtype)

    return like


def _full_like(model: Any, value: Any, dtype: Any = None) -> Any:
    array = _like(empty)(model, dtype)
    array[...] = value
    return array


def _fill_diagonal(matrix: Array, value: Any) -> None:
    if matrix.ndim != 2:
        raise Untraceable("it fills the diagonal of other than a matrix")
    diagonal = list(range(min(matrix.shape)))
    matrix[diagonal, diagonal] = value


def reduction(of_two: Function, for_constants: Function, is_logical: bool = False) -> Function:
    """The function that joins elements along an axis, two by two."""

    def reduced(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
        if is_constant(array):
            return with_constants(for_constants, array, axis, keepdims=keepdims)
        array = as_array(array)
        data = objects(array != 0 if is_logical and array.dtype != bool else array)
        if array.dtype == bool and not is_logical:
            data = objects(converted(array, "f"))
        current.get().spend(data.size)
        for own in range(data.ndim) if axis is None else np.atleast_1d(axis):
            data = np.frompyfunc(of_two, 2, 1).reduce(data, own, keepdims=True)
        return adopted(data if keepdims else data.squeeze(axis)[()])

    return reduced


_sum = reduction(operator.add, np.sum)


def _mean(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = _sum(array, axis, keepdims=keepdims)
    return total / (as_array(array).size // total.size)


def _var(array: Any, axis: Any = None) -> Any:
    deviation = array - _mean(array, axis, keepdims=True)
    return _mean(deviation.real**2 + deviation.imag**2, axis)


def _on_objects(function: Function, count: int = 1, is_product: bool = False) -> Function:
    """One that NumPy can do by the operators of the elements of its first so many arguments."""

    def applied(*arguments: Any, **keywords: Any) -> Any:
        arrays = [as_array(argument) for argument in arguments[:count]]
        if any(array.dtype == bool for array in arrays):
            raise Untraceable(f"it gives truth values to `{function.__name__}`")
        current.get().spend((math.prod if is_product else sum)(array.size for array in arrays))
        others = {
            name: objects(own) if name in ("prepend", "append") else original(own) for name, own in keywords.items()
        }
        return adopted(function(*map(objects, arrays), *original(arguments[count:]), **others))

    return applied


def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    sizes: dict[str, int] = {}
    for letters, operand in zip(subscripts.partition("->")[0].replace(" ", "").split(","), operands, strict=True):
        sizes.update(zip(letters, as_array(operand).shape, strict=True))
    current.get().spend(math.prod(sizes.values()))
    return _on_objects(lambda *arrays: np.einsum(subscripts, *arrays), len(operands))(*operands)


def outer(operation: Function, a: Any, b: Any) -> Any:
    """What the `outer` of a universal function gives."""
    return operation(as_array(a)[(..., *[None] * as_array(b).ndim)], b)


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = (
        next((own for own in given if own is not None), none)
        for given, none in (((a_min, min), -math.inf), ((a_max, max), math.inf))
    )
    return elementwise(scalars.clip, np.clip, x, low, high)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = elementwise(choose, np.where, condition, choice, default)
    return default


def _polyval(coefficients: Any, x: Any) -> Any:
    value, x = 0.0, as_array(x)[()]
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


def _gradient(values: Any, spacing: Any = 1.0) -> Any:
    u = as_array(values)
    if u.ndim != 1 or as_array(spacing).ndim:
        raise Untraceable("it takes a gradient in several dimensions, or on an uneven grid")
    return _joining(np.hstack)([(u[1] - u[0]) / spacing, (u[2:] - u[:-2]) / (2 * spacing), (u[-1] - u[-2]) / spacing])


def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0) -> Any:
    y, widths = as_array(y), dx if x is None else as_array(x)[..., 1:] - as_array(x)[..., :-1]
    return _sum(widths * (y[..., 1:] + y[..., :-1]) / 2.0, -1)


def _part(name: str) -> Function:
    """`real` or `imag`. Of a complex array they would be views, which these copies cannot be."""

    def part(value: Any) -> Any:
        if not isinstance(value, (Array, list, tuple)):
            return getattr(value, name)
        array = as_array(value)
        if array.dtype.kind != "c" and name == "real":
            return array
        copy = elementwise(operator.attrgetter(name), lambda data: getattr(data, name).copy(), array)
        if isinstance(copy, Array):
            copy._data.flags.writeable = False
        return copy

    return part


_REARRANGING = (
    "array_split atleast_1d atleast_2d broadcast_to delete diag diagonal expand_dims flip fliplr flipud hsplit "
    "moveaxis ravel repeat reshape roll split squeeze swapaxes take tile transpose tril triu vsplit"
)

# These may share or change the elements of what they are given, so they also see constants.
SHARING: dict[str, Function] = {
    **{name: _rearranging(getattr(np, name)) for name in _REARRANGING.split()},
    **dict.fromkeys(("asarray", "asanyarray", "ascontiguousarray"), _asarray),
    "array": _array,
    "fromiter": lambda items, dtype: _array(list(items), dtype),
    "copy": lambda array: _array(array),
    "real": _part("real"),
    "imag": _part("imag"),
    "fill_diagonal": _fill_diagonal,
    "empty_like": _like(empty),
}

TRACED: dict[str, Function] = {
    **{name: _joining(getattr(np, name)) for name in "column_stack concatenate dstack hstack stack vstack".split()},
    **{name: _on_objects(getattr(np, name)) for name in "cumprod cumsum diff trace".split()},
    **{name: _on_objects(getattr(np, name), 2, True) for name in "convolve kron outer tensordot".split()},
    "inner": _on_objects(np.inner, 2),
    "append": lambda array, values, axis=None: _joined(
        np.append(objects(array), objects(values), axis), [array, values]
    ),
    "insert": lambda array, at, values, axis=None: _joined(
        np.insert(objects(_asarray(array, float)), original(at), objects(values), axis), [array]
    ),
    "block": _block,
    "pad": _pad,
    "full": _full,
    "full_like": _full_like,
    "zeros_like": _like(partial(with_constants, np.zeros)),
    "ones_like": _like(partial(with_constants, np.ones)),
    "sum": _sum,
    "prod": reduction(operator.mul, np.prod),
    **dict.fromkeys(("min", "amin"), reduction(scalars.minimum, np.min)),
    **dict.fromkeys(("max", "amax"), reduction(scalars.maximum, np.max)),
    "any": reduction(operator.or_, np.any, True),
    "all": reduction(operator.and_, np.all, True),
    "mean": _mean,
    "average": lambda array, *, weights=None: (
        _mean(array) if weights is None else _sum(as_array(array) * weights) / _sum(weights)
    ),
    "var": _var,
    "std": lambda array, axis=None: _var(array, axis) ** 0.5,
    "matmul": partial(algebra.product, np.matmul),
    "dot": partial(algebra.product, np.dot),
    "vdot": lambda a, b: _sum(as_array(a).ravel().conj() * as_array(b).ravel()),
    "cross": algebra.cross,
    "einsum": _einsum,
    "clip": _clip,
    "select": _select,
    "polyval": _polyval,
    "gradient": _gradient,
    **dict.fromkeys(("trapezoid", "trapz"), _trapezoid),
    **dict.fromkeys(("round", "around"), lambda x, decimals=0: elementwise(lambda x: round(x, decimals), None, x)),
    "isclose": lambda a, b, rtol=1e-5, atol=1e-8: abs(as_array(a) - b) <= atol + rtol * abs(as_array(b)),
}
