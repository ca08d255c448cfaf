"""Hears the notes of some work, and shows its progress."""

import math
import sys
import time
from collections.abc import Callable
from typing import Self

from ._errors import AccuracyWarning, in_python_words, warn

Progress = bool | Callable[[float], object] | None

# In seconds: work that is over sooner shows no bar, and a bar is not drawn more often.
_DELAY = 1.0
_INTERVAL = 0.2
_BAR_LENGTH = 30


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Listener:
    """The native work calls `note` and `progress`, on the thread that has started it."""

    def __init__(self, progress: Progress = None) -> None:
        self.notes: list[str] = []
        self._wish = progress
        self._began = self._drawn = time.monotonic()
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def note(self, text: str, is_warning: bool) -> None:
        self.notes.append(in_python_words(text))
        if is_warning:
            self._clear()
            warn(self.notes[-1], AccuracyWarning)

    def progress(self, share: float, place: str) -> None:
        share = min(max(share, 0.0), 1.0) if math.isfinite(share) else 0.0
        if callable(self._wish):
            self._wish(share)
            return
        now = time.monotonic()
        elapsed = now - self._began
        if (
            elapsed < _DELAY
            or now - self._drawn < _INTERVAL
            or not (_is_watched() if self._wish is None else self._wish)
        ):
            return
        left = f"  {elapsed * (1 - share) / share:.0f} s left" if share else ""
        line = f"[{'#' * int(share * _BAR_LENGTH):<{_BAR_LENGTH}}] {share:4.0%}  {place}{left}"
        print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._drawn, self._width = now, len(line)

    def _clear(self) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0
