"""Exceptions and warnings."""

import re
import sys
import warnings
from typing import Any

_OPTION = re.compile(r"(?<![\w)`])--([a-z][a-z-]*[a-z])\b")
# The keywords that have other names than the command's options.
RENAMED = {"parameters": "set", "forces": "force", "start": "from", "first_guess": "start"}
_KEYWORDS = {option: keyword for keyword, option in RENAMED.items()} | {"no-verify": "verify=False"}


def in_python_words(message: str) -> str:
    """Names the command's options as the keywords that they are here."""
    return _OPTION.sub(lambda found: f"`{_KEYWORDS.get(found[1], found[1].replace('-', '_'))}`", message)


class InputError(ValueError):
    """The request was refused. The message says why, and what would be right."""

    def __init__(self, message: str) -> None:
        super().__init__(in_python_words(message))


class IntegrationError(RuntimeError):
    """A step has failed. `result` has the run up to its last good state."""

    result: Any = None

    def __init__(self, message: str) -> None:
        super().__init__(in_python_words(message))


class TooManySteps(IntegrationError):
    """The equations are sound, but the run would not end within its limit."""


class TraceError(InputError):
    """A function had to be traced, and its trace cannot be shown to be faithful."""


class AccuracyWarning(UserWarning):
    """The result is in doubt."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the line that has called this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "brouwer":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def with_result(exception: BaseException, result: object) -> BaseException:
    """Hands what there is of a result to the exception that has cut it short."""
    exception.result = result  # type: ignore[attr-defined]
    exception.add_note(
        "What has been computed so far is this exception's `result`; in a notebook, sys.last_value.result"
    )
    return exception
