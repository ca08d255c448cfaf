"""Asks the command, in a process of its own: it has its own handlers of signals, and Ctrl-C ends it at once."""

import json
import os
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _spec
from ._errors import RENAMED, InputError, IntegrationError
from ._listener import Listener
from ._model import has_function
from ._run import run
from ._spec import Options, Source

_BAD_INPUT = 2


@dataclass(frozen=True)
class Answer:
    report: Any
    notes: list[str]


def ask(arguments: Sequence[str]) -> Answer:
    # Wherever this package was found, the new process must find it too.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(pathlib.Path(__file__).parents[1]), *sys.path])}
    command = [sys.executable, "-P", "-m", "brouwer", *arguments, "--json"]
    ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", env=environment)
    if ended.returncode:
        message = ended.stderr.rpartition("error: ")[2].partition("\n\n")[0].strip()
        raise (InputError if ended.returncode == _BAD_INPUT else IntegrationError)(message)
    listener = Listener()
    for line in ended.stderr.splitlines():
        listener.note(line.removeprefix("warning: ").removeprefix("note: "), line.startswith("warning: "))
    return Answer(json.loads(ended.stdout), listener.notes)


def _arguments(option: str, value: Any) -> list[str]:
    flag = "--" + RENAMED.get(option, option).replace("_", "-")
    if value is None or value is False:
        return []
    if option in ("parameters", "forces", "add"):
        return [f"{flag}={own}" for own in value]
    return [flag if value is True else f"{flag}={','.join(_spec.texts(value))}"]


def analyse(command: str, problem: Source | None, own: Mapping[str, Any], options: Options) -> Answer:
    """`own` has the options that only this command has."""
    spec = _spec.build("" if problem is None else problem, None, options, Options.__annotations__)
    with tempfile.TemporaryDirectory() as directory:
        # A model's tables lie beside it.
        texts = spec["files"] | ({"model.ode": spec["source"]["model"]} if "model" in spec["source"] else {})
        paths = {name: os.path.join(directory, name if "." in name else f"{name}.csv") for name in texts}
        for name, text in texts.items():
            pathlib.Path(paths[name]).write_text(text, "utf-8")
        source = spec["source"].get("named", "model.ode")
        if "model" in spec["source"] and not spec["files"]:
            arguments = [f"--equations={texts[source]}"] if len(texts[source]) < 30_000 else [paths[source]]
        else:
            arguments = [paths.get(source, source)] if source else []
        given = {**options, **{option: value for option, value in own.items() if value is not None}}
        given["parameters"] = [f"{name}={value}" for name, value in spec["settings"].items()]
        given["forces"] = spec["bodies"].get("forces")
        given["add"] = [paths.get(path, path) for path in spec["bodies"].get("add", ())]
        answer = ask([command, *arguments, *(word for pair in given.items() for word in _arguments(*pair))])
    if has_function(problem):
        # A run compares the trace with its function.
        run(problem, own["until"], intervals=0, verify=False, parameters=spec["settings"])
    return answer
