"""Work that an executor shares out."""

import concurrent.futures
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ._errors import InputError
from ._listener import Listener, Progress

T = TypeVar("T")
# In seconds. Not every system lets Ctrl-C end a wait.
_WAIT = 0.1


@dataclass(frozen=True)
class Sharing:
    executor: Any
    tasks: int
    progress: Progress

    def __post_init__(self) -> None:
        if not hasattr(self.executor, "submit"):
            raise TypeError(f"`executor` must be a concurrent.futures.Executor, and no {type(self.executor).__name__}")
        if not (isinstance(self.tasks, int) and self.tasks > 0):
            raise InputError("`tasks` must be a positive whole number")


class _Messenger(Listener):
    """Keeps a task's notes for the caller, who may be on another machine."""

    def __init__(self) -> None:
        super().__init__(False)
        self.heard: list[tuple[str, bool]] = []

    def note(self, text: str, is_warning: bool) -> None:
        self.heard.append((text, is_warning))


def _task(work: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[T, list[tuple[str, bool]]]:
    messenger = _Messenger()
    return work(messenger, *arguments), messenger.heard


def share(
    work: Callable[..., T], arguments: Sequence[tuple[Any, ...]], executor: Any, listener: Listener
) -> tuple[list[T], BaseException | None]:
    """Calls `work(listener, *own)` for each. Gives what has ended, in order; and the exception that ended the rest."""
    # Dask's client has futures of its own, but lends an executor.
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    places: dict[concurrent.futures.Future[Any], int] = {}
    ended: dict[int, T] = {}
    heard: set[tuple[str, bool]] = set()
    exception = None
    try:
        for place, own in enumerate(arguments):
            places[executor.submit(_task, work, own)] = place
        waiting = set(places)
        while waiting:
            done, waiting = concurrent.futures.wait(waiting, _WAIT, concurrent.futures.FIRST_EXCEPTION)
            for future in sorted(
                done, key=lambda future: (future.cancelled() or future.exception() is not None, places[future])
            ):
                ended[places[future]], notes = future.result()
                for note in notes:
                    if note not in heard:
                        heard.add(note)
                        listener.note(*note)
            listener.progress(len(ended) / len(places), f"{len(ended)} of {len(places)} tasks")
    except BaseException as raised:
        exception = raised
        for future in places:
            future.cancel()
    return [ended[place] for place in sorted(ended)], exception
