"""Functions that are not traced, as the native run calls them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._equations import Equations, Floats, Function
from .._errors import InputError

# Beyond this size a sparse Jacobian is differenced in its pattern, which is cheaper than to fill a whole matrix.
_LARGEST_FILLED = 200
_LARGEST_DENSE = 5000

Entries = list[tuple[int, int]]


@dataclass(frozen=True, slots=True)
class Jacobian:
    """What the user has said of it. A traced function needs none of this."""

    # A function, a matrix or a sparse matrix.
    given: Any = None
    sparsity: Any = None
    # The diagonals below and above the main one.
    band: tuple[int, int] | None = None

    def at(self, y: NDArray[Any], equations: Equations) -> Any:
        """The one that is given, at the first time."""
        return self.given(equations.t0, y, *equations.args) if callable(self.given) else self.given

    def wrong_shape(self, equations: Equations) -> tuple[int, ...] | None:
        """That of the one that is given, if it is not the right one."""
        if self.given is None or self.band:
            return None
        first, size = self.at(equations.y0.copy(), equations), len(equations.y0)
        shape: tuple[int, ...] = (first if hasattr(first, "tocoo") else np.asarray(first, equations.y0.dtype)).shape
        return None if shape == (size, size) or math.prod(shape) == size == 1 else shape


@dataclass(frozen=True, slots=True)
class _Event:
    condition: Function
    direction: int
    is_terminal: bool


def _entries(matrix: Any, size: int) -> Entries:
    if np.shape(matrix) != (size, size):
        raise InputError(f"the Jacobian is expected to have shape {(size, size)}, but actually has {np.shape(matrix)}.")
    rows, columns = matrix.nonzero() if hasattr(matrix, "nonzero") else np.nonzero(matrix)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _as_dense(matrix: Any, equations: Equations) -> Floats:
    size = len(equations.y0)
    dense = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, equations.y0.dtype)
    if dense.shape != (size, size) and not dense.size == size == 1:
        raise InputError(f"`jac` is expected to have shape {(size, size)}, but actually has {dense.shape}.")
    dense = dense.reshape(size, size)
    if equations.is_complex:
        dense = np.kron(dense.real, np.eye(2)) + np.kron(dense.imag, [[0, -1], [1, 0]])
    return dense.ravel()


class Calls:
    """Its attributes are what `Description` in `functions.rs` reads."""

    def __init__(self, equations: Equations, jacobian: Jacobian, names: Sequence[str], is_backward: bool) -> None:
        is_plain = not (
            equations.is_complex or equations.is_vectorized or equations.is_state_first or equations.keywords
        )
        self.derivative = equations.fun if is_plain else equations.call
        self.as_slopes = equations.as_slopes
        if equations.is_complex:
            # Floats in the result are not the pairs that the run holds.
            self.derivative = lambda t, y, *args: equations.as_slopes(equations.call(t, y, *args))
        self.events = [
            _Event(
                equations.measure(event.condition),
                -event.direction if is_backward else event.direction,
                event.limit > 0,
            )
            for event in equations.events
        ]
        self.invariants = [(name, equations.measure(function)) for name, function in equations.invariants.items()]
        self.args, self.time_type, self.breaks = list(equations.args), equations.time_type, list(equations.breaks)
        self.names, self.t0, self.y0 = list(names), equations.t0, equations.y0.view(float).tolist()
        self.jacobian: Callable[..., Floats] | None = None
        self.sparsity: Entries | None = None
        self._read(jacobian, equations)
        if self.sparsity and equations.is_complex:
            self.sparsity = [(2 * i + a, 2 * j + b) for i, j in self.sparsity for a in (0, 1) for b in (0, 1)]

    def _read(self, jacobian: Jacobian, equations: Equations) -> None:
        given, size = jacobian.given, len(equations.y0)
        if jacobian.band:
            # With a band, `jac` gives its diagonals; to difference them takes as many calls as there are.
            below, above = jacobian.band
            self.sparsity = [(i, j) for i in range(size) for j in range(max(i - below, 0), min(i + above + 1, size))]
        elif given is None:
            self.sparsity = None if jacobian.sparsity is None else _entries(jacobian.sparsity, size)
        else:
            function = given if callable(given) else lambda *_: given
            if size > _LARGEST_FILLED and hasattr(first := jacobian.at(equations.y0.copy(), equations), "tocoo"):
                # Entries that are zero at the start show a little way off. A missed one only slows Newton's method.
                nearby = equations.y0 + 1e-6 * (abs(equations.y0) + abs(equations.y0).max()) + 1e-30
                self.sparsity = _entries(abs(first) + abs(jacobian.at(nearby, equations)), size)
            elif len(self.y0) <= _LARGEST_DENSE:
                self.jacobian = lambda t, y, *args: _as_dense(function(t, equations.state_of(y), *args), equations)
