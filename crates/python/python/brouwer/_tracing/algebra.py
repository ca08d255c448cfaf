"""Linear algebra on arrays of objects, of which some are traced."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .arrays import Array, Data, StandIn, adopted, as_array, is_constant, objects, original, with_constants
from .graph import ZERO, Untraceable, current
from .scalars import sqrt

# A determinant is written out up to this size.
_LARGEST_DETERMINANT = 5


def _by_entries(rows: int, entries: Iterable[tuple[int, int, Any]], vector: Data) -> Data:
    """The product with a matrix that has only these entries. The vector may be a matrix too."""
    product = np.full((rows, *vector.shape[1:]), ZERO, object)
    for row, column, value in entries:
        product[row] = product[row] + vector[column] * value
    return product


def product(multiply: Any, a: Any, b: Any) -> Any:
    """What `np.matmul` or `np.dot` gives."""
    if isinstance(a, Sparse) or isinstance(b, Sparse):
        return a @ b
    a, b = as_array(a), as_array(b)
    if a.ndim == 2 and b.ndim in (1, 2) and a.shape[1] == len(b) and is_constant(a):
        matrix = original(a)
        current.get().spend(np.count_nonzero(matrix) * b.size // len(b))
        rows, columns = np.nonzero(matrix)
        entries = zip(rows.tolist(), columns.tolist(), matrix[rows, columns].tolist(), strict=True)
        return adopted(_by_entries(len(matrix), entries, objects(b)))
    current.get().spend(a.size * b.size // max(a.shape[-1] if a.ndim and b.ndim else 1, 1))
    return adopted(multiply(_counted(a), _counted(b)))


def _counted(array: Any) -> Data:
    if as_array(array).dtype == bool and not is_constant(array):
        raise Untraceable("it multiplies a matrix of truth values")
    return objects(array)


class Sparse(StandIn):
    """One of SciPy's sparse matrices."""

    __slots__ = ("_matrix",)
    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    def __original__(self) -> Any:
        return self._matrix

    def _constant(self, name: str, *arguments: Any) -> Any:
        return sparse_or_dense(getattr(self._matrix, name)(*original(arguments)))

    def __matmul__(self, other: Any) -> Any:
        if is_constant(other):
            return self._constant("__matmul__", other)
        vector = objects(other)
        if vector.shape[:1] != self._matrix.shape[1:]:
            raise ValueError("the sizes do not match")
        current.get().spend(self._matrix.nnz * vector.size // len(vector))
        listed = self._matrix.tocoo()
        entries = zip(listed.row.tolist(), listed.col.tolist(), listed.data.tolist(), strict=True)
        return adopted(_by_entries(listed.shape[0], entries, vector))

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return (Sparse(self._matrix.T) @ as_array(other).T).T

    def __mul__(self, other: Any) -> Any:
        is_product = isinstance(other, Array) and type(self._matrix).__name__.endswith("matrix")
        return self @ other if is_product else self._constant("__mul__", other)

    def __rmul__(self, other: Any) -> Any:
        return self._constant("__rmul__", other)

    def __add__(self, other: Any) -> Any:
        return self._constant("__add__", other)

    def __sub__(self, other: Any) -> Any:
        return self._constant("__sub__", other)

    def __truediv__(self, other: Any) -> Any:
        return self._constant("__truediv__", other)

    def __neg__(self) -> Any:
        return self._constant("__neg__")

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "nnz", "T"):
            return sparse_or_dense(getattr(self._matrix, name))
        if name in ("toarray", "tocsr", "tocsc", "transpose", "diagonal"):
            return lambda: self._constant(name)
        raise Untraceable(f"it uses the `{name}` of a sparse matrix")


def is_sparse(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.sparse.") and hasattr(value, "tocoo")


def sparse_or_dense(value: Any) -> Any:
    return Sparse(value) if is_sparse(value) else adopted(value)


def cross(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if a.shape[-1:] != (3,) or b.shape[-1:] != (3,):
        raise Untraceable("it takes a cross product of other than three components")
    following, last = [1, 2, 0], [2, 0, 1]
    return a[..., following] * b[..., last] - a[..., last] * b[..., following]


def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = as_array(x)
    is_of_vectors = isinstance(axis, int) or x.ndim == 1
    if ord is None or ord == (2 if is_of_vectors else "fro"):
        total = (x.real * x.real + x.imag * x.imag).sum(axis, keepdims=keepdims)
        return adopted(np.frompyfunc(sqrt, 1, 1)(objects(total)))
    if not is_of_vectors or not ord > 0:
        raise Untraceable(f"it takes a norm of the order {ord}")
    if ord == math.inf:
        return abs(x).max(axis, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


def _square(matrix: Any) -> Data:
    data = objects(matrix)
    if data.ndim != 2 or data.shape[0] != data.shape[1]:
        raise Untraceable("it solves with other than one square matrix")
    current.get().spend(len(data) ** 3)
    return data


def det(matrix: Any) -> Any:
    def expanded(a: Data) -> Any:
        terms = ((-1) ** k * a[0, k] * expanded(np.delete(a[1:], k, axis=1)) for k in range(len(a)))
        return sum(terms) if len(a) else 1.0

    if len(_square(matrix)) > _LARGEST_DETERMINANT:
        raise Untraceable("it takes a large determinant")
    return expanded(objects(matrix))


def solve(matrix: Any, right: Any) -> Any:
    """With no pivots, which would be branches; and yet as stable as with them."""
    if is_constant(matrix):
        return product(np.matmul, with_constants(np.linalg.inv, matrix), right)
    a, b = _square(matrix), objects(right)
    columns = b.reshape(len(a), -1).T
    solutions = [_by_cramer(a, column) for column in columns] if len(a) == 2 else _by_gram_schmidt(a, columns)
    return adopted(objects(solutions).T.reshape(b.shape))


def _by_cramer(a: Data, b: Data) -> list[Any]:
    determinant = a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
    return [(b[0] * a[1, 1] - a[0, 1] * b[1]) / determinant, (a[0, 0] * b[1] - b[0] * a[1, 0]) / determinant]


def _by_gram_schmidt(a: Data, right_sides: Data) -> list[list[Any]]:
    """The modified process, on the columns of the matrix and the right sides together; after scaling the rows."""

    def inner(u: Iterable[Any], v: Iterable[Any]) -> Any:
        return sum(x.conjugate() * y for x, y in zip(u, v, strict=True))

    n = len(a)
    scales = [1 / sqrt(inner(row, row).real) for row in a]
    columns = [[x * scale for x, scale in zip(column, scales, strict=True)] for column in (*a.T, *right_sides)]
    shares = {}
    for k in range(n):
        length = inner(columns[k], columns[k]).real
        for j in range(k + 1, len(columns)):
            share = shares[k, j] = inner(columns[k], columns[j]) / length
            columns[j] = [x - share * own for x, own in zip(columns[j], columns[k], strict=True)]
    solutions = []
    for j in range(n, len(columns)):
        x: list[Any] = [ZERO] * n
        for k in reversed(range(n)):
            x[k] = shares[k, j] - sum(shares[k, i] * x[i] for i in range(k + 1, n))
        solutions.append(x)
    return solutions


def inv(matrix: Any) -> Any:
    return solve(matrix, adopted(np.eye(len(matrix))))
