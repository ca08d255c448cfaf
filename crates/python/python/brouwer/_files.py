"""Reading and writing whole files."""

import os
import pathlib

from ._errors import InputError
from ._spec import Path


def replace(path: Path, text: str) -> None:
    """An earlier file stays whole until the new one is."""
    target = pathlib.Path(path).resolve()
    if target.exists() and not target.is_file():
        target.write_bytes(text.encode())
        return
    draft = target.with_name(f"{target.name}.{os.getpid()}.new")
    try:
        with draft.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path) -> str:
    try:
        return pathlib.Path(path).read_text("utf-8-sig")
    except UnicodeError:
        raise InputError(f"{path} is not text in UTF-8, and so was not written by Brouwer") from None
