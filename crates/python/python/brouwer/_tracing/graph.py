"""The statements that a trace writes, and the numbers that write them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextvars import ContextVar
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

if TYPE_CHECKING:
    from .paths import Path

MAX_NODES = 400_000
# NumPy has little advantage on arrays up to this size, so their elements are not counted.
SMALL_ARRAY = 64

REALS = (float, int, np.floating, np.integer, np.bool_)
COMPLEXES = (complex, np.complexfloating)
ZERO = np.float64(0)


class Untraceable(BaseException):
    """Ends a trace, with what the function does that cannot be recorded. No library catches it as its own."""


class TooLarge(Untraceable):
    """Ends all branches of a trace at once."""


class OverBudget(TooLarge):
    """It might be traced, but at a higher cost."""


def refuse(what: str) -> Callable[..., NoReturn]:
    """A method that ends the trace."""

    def method(*_: object, **__: object) -> NoReturn:
        raise Untraceable(what)

    return method


class Graph:
    """Definitions in the model language, of which equal ones are one."""

    path: Path

    def __init__(self, is_exact: bool, array_budget: float) -> None:
        self.nodes: dict[str, Number] = {}
        # The name of each table, by its text.
        self.tables: dict[str, str] = {}
        self.is_exact = is_exact
        self.array_budget = array_budget

    def node(self, formula: str, kind: type[Number] | None = None) -> Any:
        """The number that a formula defines."""
        nodes = self.nodes
        number = nodes.get(formula)
        if number is None:
            count = len(nodes)
            if count == MAX_NODES:
                raise TooLarge(f"it has over {MAX_NODES:,} operations")
            number = nodes[formula] = (kind or Number)(self, f"_{count}")
        return number

    def call(self, function: str, *arguments: Any) -> Any:
        return self.node(f"{function}({','.join(map(self.text, arguments))})")

    def text(self, value: Any) -> str:
        """A real number as an operand."""
        if type(value) is not float:
            if isinstance(value, Number):
                return value.name
            if not isinstance(value, REALS):
                raise Untraceable(f"it takes a {type(value).__name__} for a real number")
            value = float(value)
        if value.is_integer() and -1e15 < value < 1e15:
            digits = str(int(value))
        elif not math.isfinite(value):
            return "(0/0)" if value != value else "(1/0)" if value > 0 else "(-1/0)"
        else:
            # The shortest digits mean the same only in Python's own precision.
            digits = str(Decimal(value)) if self.is_exact else repr(value)
        return f"({digits})" if value < 0 else digits

    def spend(self, elements: int) -> None:
        """Counts the work on an array."""
        if elements > SMALL_ARRAY:
            self.array_budget -= elements
            if self.array_budget < 0:
                raise OverBudget("its arrays are so large that a trace would not pay in this run")


current: ContextVar[Graph] = ContextVar("graph")


class Traced:
    """A scalar that depends on the time or the state. Whatever would show its value ends the trace."""

    __slots__ = ()
    # NumPy's scalars then leave their operators to it.
    __array_ufunc__ = None
    ndim, shape, size = 0, (), 1

    __float__ = __complex__ = refuse("it hands a value to something that is not traced")
    __int__ = __index__ = refuse("it takes a value for an index or a count")
    __hash__: Any = refuse("it takes a value for a key")
    __repr__ = __str__ = __format__ = refuse("it turns a value into text")

    def item(self) -> Any:
        return self

    def __pos__(self) -> Any:
        return self


def _with_complex(operation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    from .complexes import Complex

    if isinstance(a, COMPLEXES) or isinstance(b, COMPLEXES):
        return operation(Complex(a.real, a.imag), Complex(b.real, b.imag))
    return NotImplemented


class Number(Traced):
    """A real one. Zeros and ones are left out of its formulas, so that a matrix with few entries makes few."""

    __slots__ = ("graph", "name")

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph = graph
        self.name = name

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Number):
            return self.graph.node(f"{self.name}+{other.name}")
        if isinstance(other, REALS):
            return self.graph.node(f"{self.name}+{self.graph.text(other)}") if other else self.counted()
        return _with_complex(operator.add, self, other)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Number):
            return self.graph.node(f"{self.name}*{other.name}")
        if isinstance(other, REALS):
            if other == 0 or other == 1:
                return self.counted() if other else ZERO
            return self.graph.node(f"{self.graph.text(other)}*{self.name}")
        return _with_complex(operator.mul, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Number):
            return self.graph.node(f"{self.name}-{other.name}")
        if isinstance(other, REALS):
            return self.graph.node(f"{self.name}-{self.graph.text(other)}") if other else self.counted()
        return _with_complex(operator.sub, self, other)

    def __rsub__(self, other: Any) -> Any:
        if isinstance(other, REALS):
            return self.graph.node(f"{self.graph.text(other)}-{self.name}") if other else -self
        return _with_complex(operator.sub, other, self)

    def _infix(self, a: Any, sign: str, b: Any, operation: Callable[[Any, Any], Any]) -> Any:
        if isinstance(a, OPERANDS) and isinstance(b, OPERANDS):
            return self.graph.node(f"{self.graph.text(a)}{sign}{self.graph.text(b)}")
        return _with_complex(operation, a, b)

    def __truediv__(self, other: Any) -> Any:
        return self._infix(self, "/", other, operator.truediv)

    def __rtruediv__(self, other: Any) -> Any:
        return self._infix(other, "/", self, operator.truediv)

    def __pow__(self, other: Any) -> Any:
        return self._infix(self, "^", other, operator.pow)

    def __rpow__(self, other: Any) -> Any:
        return self._infix(other, "^", self, operator.pow)

    def __mod__(self, other: Any) -> Any:
        return self.graph.call("mod", self, other) if isinstance(other, OPERANDS) else NotImplemented

    def __rmod__(self, other: Any) -> Any:
        return self.graph.call("mod", other, self) if isinstance(other, OPERANDS) else NotImplemented

    def __floordiv__(self, other: Any) -> Any:
        return self.graph.call("floor", self / other) if isinstance(other, OPERANDS) else NotImplemented

    def __rfloordiv__(self, other: Any) -> Any:
        return self.graph.call("floor", other / self) if isinstance(other, OPERANDS) else NotImplemented

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __neg__(self) -> Any:
        return self.graph.node(f"-{self.name}")

    def __abs__(self) -> Any:
        return self.graph.node(f"abs({self.name})")

    def __round__(self, digits: int | None = None) -> Any:
        if digits:
            return round(self * 10.0**digits) / 10.0**digits
        # Python takes halves to the even side. That counts where a value can rest on one, as `floor(t) / 2` does.
        nearest = self.graph.call("round", self)
        if not any(formula.startswith(("floor(", "ceil(", "if(")) for formula in self.graph.nodes):
            return nearest
        return choose(abs(self - nearest) < 0.5, nearest, 2 * self.graph.call("round", self / 2))

    def _compare(self, sign: str, other: Any) -> Any:
        if isinstance(other, COMPLEXES):
            raise Untraceable("it compares with a complex number")
        if not isinstance(other, OPERANDS):
            return NotImplemented
        if isinstance(other, Number):
            return self.graph.node(f"{self.name}{sign}{other.name}", Truth)
        if not math.isfinite(other):
            return np.bool_(_COMPARISONS[sign](0, other))
        truth = self.graph.node(f"{self.name}{sign}{self.graph.text(other)}", Truth)
        truth.bound = (self.name, sign, float(other))
        return truth

    def __lt__(self, other: Any) -> Any:
        return self._compare("<", other)

    def __le__(self, other: Any) -> Any:
        return self._compare("<=", other)

    def __gt__(self, other: Any) -> Any:
        return self._compare(">", other)

    def __ge__(self, other: Any) -> Any:
        return self._compare(">=", other)

    def __eq__(self, other: object) -> Any:
        return self._compare("==", other)

    def __ne__(self, other: object) -> Any:
        return self._compare("!=", other)

    __hash__ = Traced.__hash__

    def __bool__(self) -> bool:
        return bool(self != 0)

    def counted(self) -> Number:
        """Itself, as a number that is no truth value."""
        return self

    def astype(self, kind: Any) -> Number:
        if np.dtype(getattr(kind, "original", kind)) != np.float64:
            raise Untraceable("it converts a value to another type than float")
        return self.counted()

    @property
    def real(self) -> Number:
        return self

    imag = ZERO
    conj = conjugate = Traced.item


OPERANDS = (Number, *REALS)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class Truth(Number):
    """The result of a comparison. As a condition, it makes the trace take both ways."""

    __slots__ = ("bound",)

    def __init__(self, graph: Graph, name: str) -> None:
        super().__init__(graph, name)
        # The name, the sign and the constant, if it compares with one.
        self.bound: tuple[str, str, float] | None = None

    def __bool__(self) -> bool:
        return self.graph.path.decide(self)

    def counted(self) -> Number:
        return Number(self.graph, self.name)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, TRUTHS):
            raise Untraceable("it adds truth values, which NumPy and Python do differently")
        return super().__add__(other)

    def __mul__(self, other: Any) -> Any:
        return self & other if isinstance(other, TRUTHS) else super().__mul__(other)

    def _logic(self, word: str, other: Any, if_true: Any, if_false: Any) -> Any:
        if isinstance(other, Truth):
            return self.graph.node(f"{self.name} {word} {other.name}", Truth)
        return (if_true if other else if_false) if isinstance(other, TRUTHS) else NotImplemented

    def __and__(self, other: Any) -> Any:
        return self._logic("and", other, self, np.False_)

    def __or__(self, other: Any) -> Any:
        return self._logic("or", other, np.True_, self)

    def __xor__(self, other: Any) -> Any:
        return (self & ~other) | (~self & other) if isinstance(other, Truth) else NotImplemented

    def __invert__(self) -> Any:
        return self.graph.node(f"not {self.name}", Truth)

    __radd__, __rmul__, __rand__, __ror__ = __add__, __mul__, __and__, __or__
    any = all = Traced.item


TRUTHS = (Truth, bool, np.bool_)


def as_truth(value: Any) -> Any:
    """What `bool` makes of a scalar, with no branch."""
    if isinstance(value, Truth):
        return value
    return operator.ne(value, 0) if isinstance(value, Traced) else np.bool_(value)


def choose(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise` for scalars, with no branch."""
    condition = as_truth(condition)
    if not isinstance(condition, Truth):
        return then if condition else otherwise
    if isinstance(then, TRUTHS) and isinstance(otherwise, TRUTHS):
        return (condition & then) | (~condition & otherwise)
    if not (isinstance(then, OPERANDS) and isinstance(otherwise, OPERANDS)):
        from .complexes import Complex

        return Complex(choose(condition, then.real, otherwise.real), choose(condition, then.imag, otherwise.imag))
    graph = condition.graph
    first, second = graph.text(then), graph.text(otherwise)
    return then if first == second else graph.node(f"if({condition.name},{first},{second})")
