"""Modules, classes and their instances, as a private copy sees them."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from types import FunctionType, MemberDescriptorType, MethodType
from typing import TYPE_CHECKING, Any, NoReturn

from .arrays import StandIn, original
from .graph import Untraceable, refuse

if TYPE_CHECKING:
    from .copying import Copier

_BINARY = [f"__{side}{name}__" for name in "add sub mul truediv matmul pow".split() for side in ("", "r", "i")]
_BINARY += [f"__{name}__" for name in "eq ne lt le gt ge".split()]
_OTHERS = [f"__{name}__" for name in "call getitem setitem len iter contains neg pos abs float index".split()]
_MISSING = object()


class Proxy(StandIn):
    """Its own attributes have names that no traced function may use."""

    __slots__ = ()
    __array_ufunc__ = None
    __repr__ = __str__ = __format__ = refuse("it turns an object into text")

    def __setattr__(self, name: str, value: Any) -> None:
        raise Untraceable(f"it assigns to the attribute `{name}`")

    def __delattr__(self, name: str) -> None:
        raise Untraceable(f"it deletes the attribute `{name}`")

    def __hold__(self, **own: Any) -> None:
        for name, value in own.items():
            object.__setattr__(self, f"__{name}__", value)


class Forbidden(Proxy):
    """Something that is not known to be harmless. It ends the trace once it is used."""

    __slots__ = ("__what__",)
    __what__: str

    def __init__(self, what: str) -> None:
        self.__hold__(what=what)

    def __getattr__(self, *_: Any, **__: Any) -> NoReturn:
        raise Untraceable(self.__what__)

    __setattr__ = __original__ = __bool__ = __hash__ = __next__ = __enter__ = __exit__ = __getattr__


class Module(Proxy):
    __slots__ = ("__copier__", "__module_itself__")
    __copier__: Copier
    __module_itself__: Any

    def __init__(self, module: Any, copier: Copier) -> None:
        self.__hold__(module_itself=module, copier=copier)

    def __getattr__(self, name: str) -> Any:
        return self.__copier__.admit(getattr(self.__module_itself__, name), name)


class Labelled(Proxy):
    """A table, a column or an index of pandas. It hands out its numbers, and does no arithmetic."""

    __slots__ = ("__copier__", "__source__")
    __copier__: Copier
    __source__: Any

    def __init__(self, source: Any, copier: Copier) -> None:
        self.__hold__(source=source, copier=copier)

    def __original__(self) -> Any:
        return self.__source__

    def __getitem__(self, label: Any) -> Any:
        return self.__copier__.admit(self.__source__[original(label)], "a part of a table")

    def __getattr__(self, name: str) -> Any:
        if name == "to_numpy":
            return lambda: self.values
        return self.__copier__.admit(getattr(self.__source__, name), name)

    __iter__ = __len__ = __bool__ = __eq__ = __ne__ = refuse("it uses a table of pandas as a whole")


def _in_classes(classes: tuple[type, ...], name: str) -> Any:
    return next((vars(kind)[name] for kind in classes if kind is not object and name in vars(kind)), _MISSING)


def _bound(attribute: Any, name: str, instance: Instance | None, kind: type, copier: Copier) -> Any:
    """An attribute of a class, as it is got from that or from an instance."""
    if isinstance(attribute, staticmethod):
        return copier.admit(attribute.__func__, name)
    if isinstance(attribute, classmethod):
        return MethodType(copier.admit(attribute.__func__, name), copier.admit(kind, name))
    if instance is not None and isinstance(attribute, FunctionType):
        return MethodType(copier.admit(attribute, name), instance)
    if instance is not None and isinstance(attribute, (property, functools.cached_property)):
        return copier.admit(attribute.fget if isinstance(attribute, property) else attribute.func, name)(instance)
    if hasattr(type(attribute), "__get__") and not isinstance(attribute, FunctionType):
        raise Untraceable(f"it uses `{name}`, which is a descriptor")
    return copier.admit(attribute, name)


class Class(Proxy):
    __slots__ = ("__copier__", "__kind__")
    __copier__: Copier
    __kind__: type

    def __init__(self, kind: type, copier: Copier) -> None:
        self.__hold__(kind=kind, copier=copier)

    def __original__(self) -> type:
        return self.__kind__

    def __getattr__(self, name: str) -> Any:
        attribute = _in_classes(self.__kind__.__mro__, name)
        if attribute is _MISSING:
            raise Untraceable(f"it uses the `{name}` of a class")
        return _bound(attribute, name, None, self.__kind__, self.__copier__)

    def __call__(self, *arguments: Any, **keywords: Any) -> Instance:
        if any(
            _in_classes(self.__kind__.__mro__, name) is not _MISSING for name in ("__new__", "__setattr__", "__del__")
        ):
            raise Untraceable(f"it makes a {self.__kind__.__name__}")
        instance = Instance(None, self.__kind__, self.__copier__)
        if arguments or keywords or _in_classes(self.__kind__.__mro__, "__init__") is not _MISSING:
            instance.__getattr__("__init__")(*arguments, **keywords)
        return instance


class Instance(Proxy):
    """Of a class that is written in Python. Only one that the function has made itself can be changed."""

    __slots__ = ("__attributes__", "__copier__", "__kind__", "__source__")
    __attributes__: dict[str, Any]
    __copier__: Copier
    __kind__: type
    __source__: Any

    def __init__(self, source: Any, kind: type, copier: Copier) -> None:
        self.__hold__(source=source, kind=kind, copier=copier, attributes={})

    def __sample__(self) -> Any:
        return object.__new__(self.__kind__) if self.__source__ is None else self.__source__

    def __setattr__(self, name: str, value: Any) -> None:
        if self.__source__ is not None or isinstance(_in_classes(self.__kind__.__mro__, name), property):
            super().__setattr__(name, value)
        self.__attributes__[name] = value

    def __getattr__(self, name: str) -> Any:
        source, kind, copier = self.__source__, self.__kind__, self.__copier__
        of_class = _in_classes(kind.__mro__, name)
        if name in self.__attributes__:
            return self.__attributes__[name]
        if isinstance(of_class, MemberDescriptorType):
            return copier.admit(of_class.__get__(source), name)
        if name in getattr(source, "__dict__", ()) and not inspect.isdatadescriptor(of_class):
            return copier.admit(vars(source)[name], name)
        if of_class is not _MISSING:
            return _bound(of_class, name, self, kind, copier)
        if _in_classes(kind.__mro__, "__getattr__") is _MISSING:
            raise AttributeError(name)
        return self.__getattr__("__getattr__")(name)

    def __has__(self, name: str) -> bool:
        return _in_classes(self.__kind__.__mro__, name) is not _MISSING

    def __bool__(self) -> bool:
        if self.__has__("__bool__"):
            return bool(self.__getattr__("__bool__")())
        return len(self) > 0 if self.__has__("__len__") else True

    def __hash__(self) -> int:
        if self.__has__("__hash__"):
            raise Untraceable("it takes an object for a key")
        return id(self)


class Super(Proxy):
    """What `super()` gives."""

    __slots__ = ("__after__", "__instance__")
    __after__: type
    __instance__: Instance

    def __init__(self, after: Class, instance: Instance) -> None:
        self.__hold__(after=after.__kind__, instance=instance)

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__init__", "__call__"):
            return object.__getattribute__(self, name)
        instance = self.__instance__
        classes = instance.__kind__.__mro__
        attribute = _in_classes(classes[classes.index(self.__after__) + 1 :], name)
        if attribute is _MISSING:
            raise Untraceable(f"it uses `super().{name}`")
        return _bound(attribute, name, instance, instance.__kind__, instance.__copier__)


def _forwarding(name: str) -> Callable[..., Any]:
    def method(self: Instance, /, *arguments: Any, **keywords: Any) -> Any:
        if self.__has__(name):
            return self.__getattr__(name)(*arguments, **keywords)
        if name in _BINARY:
            return NotImplemented
        raise Untraceable(f"it asks a {self.__kind__.__name__} for `{name}`")

    return method


for _name in (*_BINARY, *_OTHERS):
    setattr(Instance, _name, _forwarding(_name))
    setattr(Forbidden, _name, Forbidden.__getattr__)
