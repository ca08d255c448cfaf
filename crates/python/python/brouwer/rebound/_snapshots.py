"""Files of simulations: a line of JSON for each snapshot."""

import json
import os
from typing import Any

from .. import _files
from .._errors import InputError
from .._spec import Path

_FORMAT = "brouwer simulation"
_VERSION = 1
_MARK = json.dumps(_FORMAT)


def append(path: Path, simulation: dict[str, Any], is_first: bool) -> None:
    line = json.dumps({"format": _FORMAT, "version": _VERSION, **simulation}) + "\n"
    if is_first or not os.path.isfile(path) or not os.path.getsize(path):
        _files.replace(path, line)
        return
    with open(path, "r+b") as file:
        if _MARK.encode() not in file.readline():
            raise InputError(
                f"{path} holds something else than Brouwer's simulations; take another name, or delete_file=True"
            )
        # A snapshot that was cut off must not spoil the next.
        file.seek(-1, os.SEEK_END)
        file.write((line if file.read(1) == b"\n" else "\n" + line).encode())


def read(path: Path, snapshot: int) -> dict[str, Any]:
    lines = [line for line in _files.read(path).split("\n") if line.strip()]
    if not lines or _MARK not in lines[0]:
        raise InputError(f"{path} was not written by Brouwer's save_to_file; REBOUND's own files cannot be read")
    if not -len(lines) <= snapshot < len(lines):
        raise InputError(f"{path} has no snapshot {snapshot}, but only {len(lines)} in all")
    try:
        stored: dict[str, Any] = json.loads(lines[snapshot])
        is_later = stored["version"] > _VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path, snapshot) from None
    if is_later:
        raise InputError(f"{path} was written by a later release of Brouwer; upgrade")
    return stored


def damaged(path: Path, snapshot: int) -> InputError:
    return InputError(f"the snapshot {snapshot} of {path} is damaged or cut off; take another with `snapshot`")
