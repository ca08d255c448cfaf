"""From a problem and the command's options, as keywords, to the specification of a run."""

import csv
import datetime
import difflib
import io
import operator
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._model import Model
from ._tracing.recording import element_names

Path = str | os.PathLike[str]
# A number; or text with a formula, a unit or a date.
Value = float | str | Decimal | Fraction | datetime.date
Spec = dict[str, Any]

_MOST_THREADS = 1024
_PICTURES = (".svg", ".png", ".gif", ".html")


class Columns(Protocol):
    """A dictionary of columns, or a `DataFrame`."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


Source = Path | Model | Columns


class Options(TypedDict, total=False):
    """Those of `brouwer run`, with `_` for `-`. Four have other names, which are in the comments."""

    parameters: Mapping[str, Any]  # --set
    precision: str

    forces: Path | Sequence[Path]  # --force
    add: Path | Columns | Sequence[Path | Columns]
    start: Value  # --from
    columns: str | Sequence[str]
    select: str | int | Sequence[str | int]
    part: str
    collisions: str
    escape: Value
    approaches: Value

    sensitivity: str | Sequence[str]
    stm: bool
    megno: bool
    megno_limit: Value
    lyapunov: int
    tangent: Mapping[str, Value]

    method: str
    iteration: str
    first_guess: str  # --start
    variant: str
    theta: Value
    gamma: Value
    literal_estimate: bool

    step: Value
    steps: int
    rtol: ArrayLike
    atol: ArrayLike
    eta: Value
    rule: str
    hall: Value
    first_step: Value
    min_step: Value
    max_step: Value
    max_steps: int

    roundoff: bool


class RunOptions(Options, total=False):
    """Also those that only a single run has."""

    every: Value
    at: ArrayLike | Sequence[Value]
    elements: bool
    invariants: bool
    verify: bool
    output: Path
    checkpoint: Path
    checkpoint_every: float
    resume: bool


def text(value: Any) -> str:
    """A number is written with its shortest digits, as one would type it for the command."""
    if isinstance(value, (str, os.PathLike)):
        return str(os.fspath(value))
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value) if isinstance(value, (int, np.integer, Decimal, Fraction, np.datetime64)) else repr(float(value))


def _several(value: Any) -> list[Any]:
    is_one = isinstance(value, str) or hasattr(value, "items") and np.ndim(value) != 1 or not np.iterable(value)
    return [value] if is_one else list(value)


def names(value: Any) -> list[str]:
    """Commas part them, but not between brackets."""
    return [name.strip() for own in _several(value) for name in re.split(r",(?![^\[]*\])", text(own))]


def texts(value: Any) -> list[str]:
    return [text(own) for own in _several(value)]


def _forces(value: Any) -> list[str]:
    return [
        force
        for own in _several(value)
        for force in (names(own) if isinstance(own, str) and "=" not in own else [text(own)])
    ]


def count(value: Any) -> int:
    """Also from `1e6`."""
    number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    if not 0 <= number < 2**63:
        raise ValueError("it is out of range")
    return number


def limited(option: str, value: Any, most: int) -> int:
    """A count that is no option of the command."""
    try:
        if count(value) <= most:
            return count(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"`{option}` must be a whole number from 0 to {most:,}")


def threads(value: int | None, executor: object = None) -> int:
    """0 stands for all cores."""
    return limited("threads", value or int(executor is not None), _MOST_THREADS)


def assignments(values: Mapping[str, Any]) -> dict[str, str]:
    """The elements of an array get indices."""
    all_of_them: dict[str, str] = {}
    for name, value in values.items():
        array = np.array(value, object)
        all_of_them.update(zip(element_names(name, array.shape), map(text, array.flat), strict=True))
    return all_of_them


def sweeps(sweep: Mapping[str, ArrayLike]) -> list[tuple[str, list[float]]]:
    arrays = {name: np.asarray(values) for name, values in sweep.items()}
    for name, values in arrays.items():
        if values.dtype.kind not in "fiu" or values.ndim != 1 or not len(values) or not np.isfinite(values).all():
            raise InputError(f"the sweep of {name} must be a list of finite numbers, such as np.linspace(0, 1, 11)")
    return [(name, values.astype(float).tolist()) for name, values in arrays.items()]


def is_equally_spaced(values: list[float]) -> bool:
    return np.allclose(
        values, np.linspace(values[0], values[-1], len(values)), rtol=0, atol=1e-9 * max(map(abs, values))
    )


def as_csv(table: Columns) -> str:
    """A missing value is an empty cell. The index of a `DataFrame` is a column, if it has a name."""
    own: Any = table
    if getattr(getattr(own, "index", None), "name", None) is not None:
        own = own.reset_index()
    columns = {str(name): list(values) for name, values in own.items()}
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(
            f"the columns differ in length: {', '.join(f'{name} has {len(own)}' for name, own in columns.items())}"
        )
    cells = (
        ["" if cell is None or repr(cell) in _MISSING else text(cell) for cell in row]
        for row in zip(*columns.values(), strict=True)
    )
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows([list(columns), *cells])
    return file.getvalue()


_MISSING = {"nan", repr(np.float64("nan")), repr(np.float32("nan")), "<NA>", "NaT"}

# The options in each part of the specification.
_PARTS = {
    "bodies": "forces start columns select part collisions escape approaches",
    "derivatives": "sensitivity stm megno megno_limit lyapunov tangent",
    "method": "method iteration first_guess variant theta gamma literal_estimate",
    "steps": "step steps rtol atol eta rule hall first_step min_step max_step max_steps",
    "outputs": "every at elements invariants roundoff verify output checkpoint checkpoint_every resume",
}
_PART_OF = {option: part for part, options in _PARTS.items() for option in options.split()}
# How those are written that are no plain `text`.
_WRITERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(
        ["stm", "megno", "literal_estimate", "elements", "invariants", "roundoff", "verify", "resume"], bool
    ),
    **dict.fromkeys(["lyapunov", "steps", "max_steps"], count),
    **dict.fromkeys(["columns", "select", "sensitivity"], names),
    **dict.fromkeys(["rtol", "atol", "at"], texts),
    "forces": _forces,
    "tangent": lambda values: [f"{name}={value}" for name, value in assignments(values).items()],
    "checkpoint_every": float,
}
_FIELDS = {"start": "from", "method": "name", "first_guess": "start"}


def file_of(table: Path | Columns, name: str, spec: Spec) -> str:
    """The path of a file; or this name, under which the specification then holds the table."""
    if isinstance(table, (str, os.PathLike)):
        return text(table)
    spec["files"][name] = as_csv(table)
    return name


def _of_source(source: Source) -> Spec:
    if isinstance(source, Model):
        return {"source": {"model": source.text}, "files": dict(source.files)}
    if isinstance(source, str) and "=" in source and not os.path.isfile(source):
        return {"source": {"model": source}, "files": {}}
    if not (isinstance(source, (str, os.PathLike)) or hasattr(source, "items")):
        remedy = "; make a model of a function with brouwer.trace, or give it to solve_ivp" if callable(source) else ""
        raise TypeError(
            f"a problem is a name, a path, a model or a table of bodies, and no {type(source).__name__}{remedy}"
        )
    spec: Spec = {"files": {}}
    spec["source"] = {"named": file_of(source, "the table of bodies", spec)}
    return spec


def _add(spec: Spec, option: str, value: Any) -> None:
    if option == "parameters":
        spec["settings"] = assignments(value)
    elif option in ("precision", "until"):
        spec[option] = text(value)
    elif option == "add":
        spec["bodies"]["add"] = [file_of(own, f"added table {k}", spec) for k, own in enumerate(_several(value), 1)]
    else:
        part = _PART_OF[option]
        spec[part][_FIELDS.get(option, option)] = _WRITERS[option](value) if option in _WRITERS else text(value)
        if option == "verify":
            spec[part]["no_verify"] = not value


def build(source: Source, until: Value | None, options: Mapping[str, Any], known: Iterable[str]) -> Spec:
    """An option that is None is left out."""
    spec: Spec = _of_source(source) | {part: {} for part in ("settings", *_PARTS)}
    if "plot" in options or str(options.get("output")).lower().endswith(_PICTURES):
        raise InputError("a picture comes from the result: call its plot(), and save that axes' figure")
    for option in options.keys() - set(known):
        near = difflib.get_close_matches(option, known, 1)
        remedy = f"Did you mean `{near[0]}`? " if near and len(option) > 2 else ""
        raise TypeError(
            f"there is no option `{option}` here. {remedy}A parameter is given as parameters={{{option!r}: ...}}"
        )
    for option, value in {"until": until, **options}.items():
        try:
            if value is not None:
                _add(spec, option, value)
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"`{option}` cannot be read: {error}") from None
    return spec


def title(source: Source, spec: Spec) -> str:
    return source._title if isinstance(source, Model) else title_of(spec)


def title_of(spec: Spec) -> str:
    return str(
        spec["source"].get("named") or "; ".join(line.strip() for line in spec["source"]["model"].strip().splitlines())
    )
