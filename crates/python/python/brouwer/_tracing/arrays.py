"""NumPy's arrays in a trace."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .complexes import Complex
from .graph import COMPLEXES, REALS, TRUTHS, Number, Traced, Untraceable, choose, current, refuse

Data = np.ndarray[Any, Any]

_TYPES = {"f": np.float64, "c": np.complex128, "b": np.bool_, "i": np.int64}
# A larger constant stays as it is, and so cannot be written to.
_LARGEST_WRITABLE = 100_000


class StandIn:
    """What a private copy has in place of something."""

    __slots__ = ()

    def __original__(self) -> Any:
        """The thing itself, for a function that is given only constants."""
        raise Untraceable("it hands an object to something that is not traced")


def _binary(operation: Callable[[Any, Any], Any], is_reflected: bool = False) -> Callable[[Array, Any], Any]:
    def method(self: Array, other: Any) -> Any:
        if isinstance(other, StandIn) and not isinstance(other, Array):
            return NotImplemented
        return elementwise(operation, operation, *((other, self) if is_reflected else (self, other)))

    return method


def _in_place(operation: Callable[[Any, Any], Any]) -> Callable[[Array, Any], Array]:
    def method(self: Array, other: Any) -> Array:
        self[...] = operation(self, other)
        return self

    return method


def _unary(operation: Callable[[Any], Any]) -> Callable[[Array], Any]:
    return lambda self: elementwise(operation, operation, self)


def _scalar(convert: Callable[[Any], Any]) -> Callable[[Array], Any]:
    return lambda self: convert(self.item())


class Array(StandIn):
    """Any array. One of floats that can be written to holds objects, so that it and its views can take traced values.

    `kind` is that of the type which the real one has, such as `f`.
    """

    __slots__ = ("_data", "_kind")
    __array_ufunc__ = None

    def __init__(self, data: Data, kind: str) -> None:
        self._data, self._kind = data, kind

    __array__ = refuse("it hands an array to something that is not traced")
    __repr__ = __str__ = __format__ = refuse("it turns an array into text")

    __add__, __radd__, __iadd__ = _binary(operator.add), _binary(operator.add, True), _in_place(operator.add)
    __sub__, __rsub__, __isub__ = _binary(operator.sub), _binary(operator.sub, True), _in_place(operator.sub)
    __mul__, __rmul__, __imul__ = _binary(operator.mul), _binary(operator.mul, True), _in_place(operator.mul)
    __pow__, __rpow__, __ipow__ = _binary(operator.pow), _binary(operator.pow, True), _in_place(operator.pow)
    __mod__, __rmod__, __imod__ = _binary(operator.mod), _binary(operator.mod, True), _in_place(operator.mod)
    __and__, __rand__, __iand__ = _binary(operator.and_), _binary(operator.and_, True), _in_place(operator.and_)
    __or__, __ror__, __ior__ = _binary(operator.or_), _binary(operator.or_, True), _in_place(operator.or_)
    __xor__, __rxor__, __ixor__ = _binary(operator.xor), _binary(operator.xor, True), _in_place(operator.xor)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(operator.truediv, True)
    __floordiv__, __rfloordiv__ = _binary(operator.floordiv), _binary(operator.floordiv, True)
    __itruediv__, __ifloordiv__ = _in_place(operator.truediv), _in_place(operator.floordiv)
    __imatmul__ = _in_place(operator.matmul)
    __lt__, __le__ = _binary(operator.lt), _binary(operator.le)
    __gt__, __ge__ = _binary(operator.gt), _binary(operator.ge)
    __eq__, __ne__ = _binary(operator.eq), _binary(operator.ne)
    __neg__, __pos__ = _unary(operator.neg), _unary(operator.pos)
    __abs__, __invert__ = _unary(abs), _unary(operator.invert)
    __bool__, __float__ = _scalar(bool), _scalar(float)
    __int__, __index__ = _scalar(int), _scalar(operator.index)

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, StandIn) and not isinstance(other, Array):
            return NotImplemented
        return _method("matmul")(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return _method("matmul")(other, self)

    def __len__(self) -> int:
        return len(self._data)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._data) if self._data.ndim == 1 else (self[k] for k in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int:
            if isinstance(index, Number):
                return _looked_up(self, index)
            index = _as_index(index)
        return part_of(self, self._data[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        if not self._data.flags.writeable:
            raise Untraceable("it writes into an array that it has not made itself")
        if isinstance(index, Array) and not is_constant(index) and np.ndim(objects(value)) == 0:
            index, value = ..., elementwise(choose, np.where, index, value, self)
        if self._data.dtype != object:
            self._data[_as_index(index)] = original(value)
        elif self._kind not in "fc" or (self._kind == "f" and kind_of(value) == "c"):
            raise Untraceable("it writes into an array of a narrower type")
        elif isinstance(value, Traced):
            self._data[_as_index(index)] = value.counted() if isinstance(value, Number) else value
        else:
            self._store(_as_index(index), converted(as_array(value), self._kind)._data)

    def _store(self, index: Any, values: Data) -> None:
        is_single = not isinstance(self._data[index], np.ndarray)
        self._data[index] = values.item() if is_single else values

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size"):
            return getattr(self._data, name)
        if name in ("T", "real", "imag"):
            return _method("transpose" if name == "T" else name)(self)
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *arguments, **keywords: _method(name)(self, *arguments, **keywords)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in Array.__slots__:
            raise Untraceable(f"it sets the `{name}` of an array")
        object.__setattr__(self, name, value)

    @property
    def dtype(self) -> Any:
        return np.dtype(_TYPES[self._kind]) if self._data.dtype == object else self._data.dtype

    def item(self, *index: Any) -> Any:
        value = self._data.item(*index)
        return value.item() if isinstance(value, np.generic) else value

    def tolist(self) -> Any:
        if self._data.ndim == 0:
            return self.item()
        return [row.tolist() if isinstance(row, Array) else row.item() for row in self]

    def reshape(self, *shape: Any, **keywords: Any) -> Any:
        return part_of(self, self._data.reshape(*original(shape), **keywords))

    def transpose(self, *axes: Any) -> Any:
        return part_of(self, self._data.transpose(*original(axes)))

    def flatten(self, order: Any = "C") -> Any:
        return part_of(self, self._data.flatten(order))

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, kind: Any, copy: bool = True) -> Any:
        return _method("array" if copy else "asarray")(self, dtype=kind)

    def __original__(self) -> Data:
        if self._data.dtype != object:
            return self._data
        if not is_constant(self):
            raise Untraceable("it hands values to something that is traced only for constants")
        # What is written into this copy would be lost.
        return read_only(self._data.astype(_TYPES[self._kind]))


def _method(name: str) -> Callable[..., Any]:
    """NumPy's function that does what an array's method of this name does."""
    from .library import array_method

    return array_method(name)


def _looked_up(array: Array, index: Number) -> Any:
    from .pieces import looked_up

    return looked_up(array, index)


def _as_index(index: Any) -> Any:
    if type(index) is tuple:
        return tuple(map(_as_index, index))
    if isinstance(index, Array) and index._kind == "b":
        # Each element that is traced is a branch.
        return index._data.astype(bool)
    return original(index)


def read_only(data: Data) -> Data:
    view = data.view()
    view.flags.writeable = False
    return view


def _as_objects(data: Data) -> Data:
    """With NumPy's scalars, which divide by zero as the array's elements would."""
    current.get().spend(data.size // 8)
    copy = np.empty_like(data, dtype=object)
    copy.flat[:] = np.fromiter(data.flat, object, data.size)
    return copy


def adopted(value: Any) -> Any:
    """What a function of NumPy has returned, as the private copy may have it."""
    if isinstance(value, (list, tuple)):
        items = map(adopted, value)
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    if not isinstance(value, np.ndarray):
        if type(value).__module__.startswith("pandas"):
            raise Untraceable("it computes with a table of pandas")
        return value
    if type(value) is not np.ndarray:
        raise Untraceable(f"it makes a {type(value).__name__}")
    if value.dtype == object:
        return Array(value, _kind_of_elements(value))
    if value.dtype in (np.float64, np.complex128) and value.flags.writeable:
        return Array(_as_objects(value) if value.size <= _LARGEST_WRITABLE else read_only(value), value.dtype.kind)
    return Array(value, value.dtype.kind)


def part_of(whole: Array, data: Any) -> Any:
    """Some of an array's elements, in any arrangement."""
    return Array(data, whole._kind) if isinstance(data, np.ndarray) and data.dtype == object else adopted(data)


def _kind_of_elements(data: Data) -> str:
    types = set(map(type, data.flat))
    if any(issubclass(kind, (Complex, *COMPLEXES)) for kind in types):
        return "c"
    if not all(issubclass(kind, (Number, *REALS)) for kind in types):
        raise Untraceable("it makes an array of other things than numbers")
    return "b" if types and all(issubclass(kind, TRUTHS) for kind in types) else "f"


def kind_of(value: Any) -> str:
    if isinstance(value, Array):
        return value._kind
    if isinstance(value, (list, tuple)):
        return max(map(kind_of, value), key="buifc".index, default="f")
    if isinstance(value, TRUTHS):
        return "b"
    return "c" if isinstance(value, (Complex, *COMPLEXES)) else "i" if isinstance(value, (int, np.integer)) else "f"


def is_constant(value: Any) -> bool:
    if isinstance(value, Array):
        return value._data.dtype != object or not any(isinstance(item, Traced) for item in value._data.flat)
    if isinstance(value, (list, tuple)):
        return all(map(is_constant, value))
    return not isinstance(value, Traced)


def original(value: Any) -> Any:
    """A constant, as the function itself would have had it."""
    if isinstance(value, StandIn):
        return value.__original__()
    if type(value) in (list, tuple):
        return type(value)(map(original, value))
    if isinstance(value, Traced):
        raise Untraceable("it hands a value to something that is traced only for constants")
    return value


def with_constants(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Calls a function that changes nothing, and is given nothing that is traced."""
    if keywords.get("out") is not None:
        raise Untraceable("it gives a function an `out`")
    originals = original(arguments)
    result = function(*originals, **{name: original(value) for name, value in keywords.items()})
    if isinstance(result, np.ndarray) and result.base is not None and not result.flags.writeable:
        if any(isinstance(argument, Array) and argument._data.dtype == object for argument in arguments):
            raise Untraceable("it takes a view that is not traced")
    return adopted(result)


def objects(value: Any) -> Data:
    """Anything that NumPy would take for an array, as one of objects. An array that is such already is not copied."""
    if isinstance(value, Array):
        return value._data if value._data.dtype == object else _as_objects(value._data)
    if isinstance(value, (list, tuple)):
        if any(isinstance(item, (list, tuple, Array)) for item in value):
            return np.stack([objects(item) for item in value])
        return np.fromiter(map(_element, value), object, len(value))
    box = np.empty((), object)
    box[()] = _element(value)
    return box


def _element(value: Any) -> Any:
    if isinstance(value, (Traced, np.number, np.bool_)):
        return value
    if isinstance(value, bool):
        return np.bool_(value)
    if isinstance(value, (int, float, complex)):
        return np.complex128(value) if isinstance(value, complex) else np.float64(value)
    raise Untraceable(f"it takes a {type(value).__name__} for a number")


def as_array(value: Any) -> Array:
    """What `np.asarray` gives."""
    if isinstance(value, Array):
        return value
    array: Array = with_constants(np.array, value) if is_constant(value) else Array(objects(value), kind_of(value))
    return array


def converted(array: Array, kind: str) -> Array:
    """A copy that holds objects, and is of the kind `f` or `c`."""
    if is_constant(array):
        return Array(_as_objects(array.__original__().astype(_TYPES[kind])), kind)
    if array._kind == "c" and kind == "f":
        raise Untraceable("it takes complex numbers for real ones")
    return Array(objects(elementwise(lambda x: 1.0 * x, None, array)).copy(), kind)


def elementwise(function: Callable[..., Any], for_constants: Any, *operands: Any) -> Any:
    """Applies a function of scalars to operands that may be arrays."""
    if is_constant(operands):
        return with_constants(for_constants, *operands)
    if not any(isinstance(operand, (Array, list, tuple)) for operand in operands):
        return function(*map(_element, operands))
    arrays = [objects(operand) for operand in operands]
    current.get().spend(np.broadcast(*arrays).size)
    result = adopted(np.frompyfunc(function, len(arrays), 1)(*arrays))
    if isinstance(result, Array) and result._kind == "f" and kind_of(operands) in "bui":
        result._kind = "i" if function is not operator.truediv else "f"
    return result
