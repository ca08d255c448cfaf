"""The private copy of a function: the same code, with stand-ins for all that it can reach. Nothing is patched."""

import abc
import builtins
import collections
import decimal
import enum
import fractions
import functools
import numbers
import sys
from types import CellType, FunctionType, MappingProxyType, MethodType, ModuleType, SimpleNamespace
from typing import Any, cast

import numpy as np

from . import bytecode, library
from .algebra import Sparse, is_sparse
from .arrays import Array, elementwise, read_only
from .graph import TooLarge, Untraceable
from .objects import Class, Forbidden, Instance, Labelled, Module, Super
from .pieces import Interpolant

_PLAIN = frozenset(
    {float, int, bool, complex, str, bytes, range, slice, type(None), type(...), decimal.Decimal, fractions.Fraction}
    | {np.float64, np.float32, np.int64, np.int32, np.bool_, np.complex128}
)
_MAPPINGS = (dict, collections.OrderedDict, MappingProxyType)
_ONLY_ASKED_FOR = (numbers.Number, numbers.Real, collections.abc.Iterable, collections.abc.Sequence)
# Their functions are either listed or not traced. Those of other packages are copied like the user's own.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "pandas", "matplotlib", "torch", "jax", "numba", "brouwer"}
_OF_PANDAS = ("DataFrame", "Series", "Index", "RangeIndex")
_MAX_ITEMS = 100_000
# The flag of a class that is written in Python is off in all others.
_IMMUTABLE_TYPE = 1 << 8
_OF_NAMED_TUPLES = {"__new__", "__repr__", "__getnewargs__", "__replace__", "_asdict", "_replace", "_make"}


def _package(module: Any) -> str:
    return module.partition(".")[0] if isinstance(module, str) else ""


def _is_users(kind: type) -> bool:
    """Whether all that its instances do is written in Python, outside the libraries."""

    def is_open(base: type) -> bool:
        is_own = _package(base.__module__) not in _LIBRARIES and not base.__flags__ & _IMMUTABLE_TYPE
        return base in (object, abc.ABC) or (is_own and "__getattribute__" not in vars(base))

    return type(kind) in (type, abc.ABCMeta) and all(map(is_open, kind.__mro__))


def _is_bare_named_tuple(kind: type) -> bool:
    methods = (name for name, own in vars(kind).items() if callable(own) or isinstance(own, (property, classmethod)))
    return kind.__bases__ == (tuple,) and hasattr(kind, "_fields") and _OF_NAMED_TUPLES.issuperset(methods)


def _items(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def _super(*arguments: Any) -> Super:
    frame = sys._getframe(1)
    return Super(*arguments or (frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]]))


class Copier:
    """Makes the stand-ins of one trace, each once."""

    def __init__(self) -> None:
        # By identity; with the originals, which keeps that from being used again.
        self._known: dict[int, tuple[Any, Any]] = {}
        # Each container that has been copied, with its name and its items.
        self._watched: list[tuple[Any, str, list[Any]]] = []
        self._builtins = {"__import__": self._import}
        self._room = _MAX_ITEMS

    def _import(self, name: str, scope: Any = None, _: Any = None, names: Any = (), level: int = 0) -> Any:
        if level or name not in sys.modules:
            raise Untraceable(f"it imports `{name}`, which has not been imported before")
        return self.admit(__import__(name, None, None, names), name)

    def check_unchanged(self) -> None:
        for container, name, before in self._watched:
            now = _items(container)
            if len(now) != len(before) or any(own is not other for own, other in zip(now, before, strict=True)):
                # All other ways through the function would find it changed.
                raise TooLarge(f"it changes `{name}`")

    def admit(self, value: Any, name: str) -> Any:
        """The stand-in for a value, which the function knows by this name."""
        if type(value) in _PLAIN:
            return value
        known = self._known.get(id(value))
        if known:
            return known[1]
        if type(value) is FunctionType and _package(value.__globals__.get("__name__")) not in _LIBRARIES:
            return self._function(value)
        if type(value) is list or type(value) in _MAPPINGS:
            return self._container(value, name)
        return self._remember(value, library.stand_in(value) or self._other(value, name))

    def _remember(self, value: Any, copy: Any) -> Any:
        self._known[id(value)] = (value, copy)
        return copy

    def _container(self, value: Any, name: str) -> Any:
        self._room -= len(value)
        if self._room < 0:
            return self._remember(value, Forbidden(f"it uses `{name}`, which has too many items; make it an array"))
        copy = self._remember(value, [] if type(value) is list else {})
        if type(value) is list:
            copy.extend(self.admit(item, name) for item in value)
        else:
            copy.update((self._key(key), self.admit(item, name)) for key, item in value.items())
        self._watched.append((copy, name, _items(copy)))
        return copy

    def _key(self, key: Any) -> Any:
        return key if isinstance(key, (tuple, enum.Enum)) else self.admit(key, "a key")

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        reading = bytecode.read(code)
        if reading.refusal:
            return self._remember(function, Forbidden(reading.refusal.replace("it", f"`{code.co_name}`", 1)))
        scope: dict[str, Any] = {"__builtins__": self._builtins}
        cells = tuple(CellType() for _ in code.co_freevars)
        # It is known before all that it refers to, which may be itself.
        copy = self._remember(function, FunctionType(code, scope, None, None, cells))
        outer, inner = function.__globals__, cast(Any, function).__builtins__
        for name in reading.names:
            if name in outer or name in inner:
                scope[name] = self.admit(outer[name] if name in outer else inner[name], name)
        for name, cell, own in zip(code.co_freevars, cells, function.__closure__ or (), strict=True):
            try:
                cell.cell_contents = self.admit(own.cell_contents, name)
            except ValueError:
                pass  # It has no value yet.
        if function.__defaults__:
            copy.__defaults__ = tuple(self.admit(value, "a default") for value in function.__defaults__)
        if function.__kwdefaults__:
            copy.__kwdefaults__ = {name: self.admit(value, name) for name, value in function.__kwdefaults__.items()}
        vars(copy).update((name, self.admit(value, name)) for name, value in vars(function).items())
        self._watched.append((vars(copy), f"the attributes of {code.co_name}", _items(vars(copy))))
        return copy

    def _other(self, value: Any, name: str) -> Any:
        kind = type(value)
        if kind is np.ndarray and value.dtype.kind in "fciub":
            return Array(read_only(value), value.dtype.kind)
        if kind is tuple or (isinstance(value, tuple) and _is_bare_named_tuple(kind)):
            return tuple.__new__(kind, [self.admit(item, name) for item in value])
        if kind in (set, frozenset) and _PLAIN.issuperset(map(type, value)):
            return frozenset(value)
        if isinstance(value, ModuleType):
            return Module(value, self)
        if kind is MethodType:
            return MethodType(self.admit(value.__func__, name), self.admit(value.__self__, name))
        if kind is functools.partial:
            keywords = {key: self.admit(own, key) for key, own in value.keywords.items()}
            return functools.partial(self.admit(value.func, name), *self.admit(value.args, name), **keywords)
        if isinstance(value, type):
            return self._class(value, name)
        if isinstance(value, (np.dtype, np.integer)) or (isinstance(value, enum.Enum) and self._is_bare_enum(kind)):
            return value
        if kind is SimpleNamespace or _is_users(kind):
            return Instance(value, kind, self)
        return self._of_libraries(value, name)

    @staticmethod
    def _is_bare_enum(kind: Any) -> bool:
        has_methods = any(isinstance(own, (FunctionType, property)) for key, own in vars(kind).items() if key[0] != "_")
        return not has_methods and all(type(member.value) in _PLAIN for member in kind)

    def _class(self, kind: type, name: str) -> Any:
        if kind is super:
            return _super
        is_exception = issubclass(kind, Exception) and getattr(builtins, kind.__name__, None) is kind
        is_enum = issubclass(kind, enum.Enum) and self._is_bare_enum(kind)
        if is_exception or is_enum or kind in _ONLY_ASKED_FOR or _is_bare_named_tuple(kind):
            return kind
        return Class(kind, self) if _is_users(kind) else Forbidden(f"it uses `{name}`, which is not traced")

    def _of_libraries(self, value: Any, name: str) -> Any:
        if Interpolant.is_known(value):
            return Interpolant(value)
        if is_sparse(value):
            return Sparse(value)
        if type(value) is np.vectorize and not (value.signature or value.excluded or value.otypes not in (None, "d")):
            function = self.admit(value.pyfunc, "a vectorized function")
            return lambda *operands: elementwise(function, np.vectorize(function, value.otypes), *operands)
        if _package(type(value).__module__) == "pandas" and type(value).__name__ in _OF_PANDAS:
            return Labelled(value, self)
        if type(value) is np.poly1d:
            return functools.partial(library.stand_in(np.polyval), self.admit(value.coeffs, "a polynomial"))
        if type(value).__name__ == "CPUDispatcher" and _package(type(value).__module__) == "numba":
            return self.admit(value.py_func, "a compiled function")
        return Forbidden(f"it uses `{name}`, which is not traced")
