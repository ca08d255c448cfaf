"""From a recording to equations that are ready to run."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from .. import _native
from .._errors import InputError
from .graph import Untraceable
from .recording import Recording

# So many are kept, by their texts and so never by a function, whose globals may have changed; and none that is longer.
_KEPT = 32
_LONGEST_KEPT = 200_000


@dataclass(frozen=True, slots=True)
class Compiled:
    equations: _native.Compiled
    # Where their system has each component, unless it keeps their order.
    places: list[int] | None


def places_in(system: list[str], names: Sequence[str]) -> list[int] | None:
    places = {name: k for k, name in enumerate(system)}
    return None if system == list(names) else [places[name] for name in names]


def _compile(text: str, files: tuple[tuple[str, str], ...], names: tuple[str, ...]) -> Compiled:
    try:
        equations = _native.Compiled("\n".join([text, *(f"{name}(0)=0" for name in names)]), files)
    except InputError as refusal:
        raise Untraceable(f"its trace is refused ({refusal})") from None
    return Compiled(equations, places_in(equations.names(), names))


_recalled = functools.lru_cache(_KEPT)(_compile)


def compiled(recording: Recording, names: Sequence[str]) -> Compiled:
    """Raises `Untraceable` if the model language refuses them."""
    is_kept = len(recording.text) + sum(map(len, recording.files.values())) <= _LONGEST_KEPT
    return (_recalled if is_kept else _compile)(recording.text, tuple(recording.files.items()), tuple(names))
