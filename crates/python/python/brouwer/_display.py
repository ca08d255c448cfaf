"""What results share: tables for a notebook, pandas and matplotlib."""

import html
import importlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A table shows so many rows at each end, and so many columns; a legend has so many entries at most.
_END_ROWS = 4
_COLUMNS = 10
_LEGEND = 12


def optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"this needs {package}; install it with `pip install {package}`") from error


def _cell(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, (float, complex)) else str(value)


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(_cell(cell))}</{tag}>" for cell in cells) + "</tr>"


def as_html(summary: str, columns: Mapping[str, Any]) -> str:
    """A summary, and the ends of a table."""
    names = list(columns)[:_COLUMNS]
    more = ["…"] * (len(columns) > _COLUMNS)
    count = len(columns[names[0]]) if names else 0
    shown: list[int | None] = list(range(count))
    if count > 2 * _END_ROWS + 1:
        shown = [*shown[:_END_ROWS], None, *shown[-_END_ROWS:]]
    rows = (_row("td", [*("…" if k is None else columns[name][k] for name in names), *more]) for k in shown)
    table = f"<table>{_row('th', names + more)}{''.join(rows)}</table><p>{count} rows, {len(columns)} columns</p>"
    return f"<div><pre>{html.escape(summary)}</pre>{table if count else ''}</div>"


def as_text(columns: Mapping[str, Any]) -> str:
    texts = [[name, *map(_cell, values)] for name, values in columns.items()]
    padded = [[cell.ljust(max(map(len, own))) for cell in own] for own in texts]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def frame(columns: Mapping[str, Any], index: str) -> Any:
    return optional("pandas").DataFrame(dict(columns)).set_index(index)


def axes_or_new(axes: Any) -> Any:
    return optional("matplotlib.pyplot").subplots(layout="constrained")[1] if axes is None else axes


def label(name: str) -> str:
    """A name that matplotlib shows as it is."""
    return name.replace("$", r"\$").replace("_", " _", name.startswith("_"))


def draw(axes: Any, x_name: str, x: Any, curves: Mapping[str, Any], style: str = "-") -> Any:
    axes = axes_or_new(axes)
    for name, values in curves.items():
        axes.plot(x, values, style, label=label(name))
    axes.set_xlabel(label(x_name))
    if len(curves) == 1:
        axes.set_ylabel(label(next(iter(curves))))
    else:
        add_legend(axes, list(curves))
    return axes


def draw_paths(axes: Any, paths: Mapping[str, Any], unit: str | None) -> Any:
    """Each is a row of x and a row of y. They are dots, since rows may be many orbits apart."""
    axes = axes_or_new(axes)
    for name, (x, y) in paths.items():
        axes.plot(x, y, ".", markersize=2, label=label(name))
    axes.set(aspect="equal", xlabel=f"x [{unit}]" if unit else "x", ylabel=f"y [{unit}]" if unit else "y")
    add_legend(axes, list(paths))
    return axes


def draw_map(axes: Any, sweep: Mapping[str, Any], name: str, grid: Any) -> Any:
    axes = axes_or_new(axes)
    axes.figure.colorbar(axes.pcolormesh(*sweep.values(), grid.T), ax=axes, label=label(name))
    first, second = map(label, sweep)
    axes.set(xlabel=first, ylabel=second)
    return axes


def add_legend(axes: Any, names: Sequence[str]) -> None:
    if 0 < len(names) <= _LEGEND:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=2)
