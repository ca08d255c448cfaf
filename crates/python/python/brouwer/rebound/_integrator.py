"""REBOUND's integrators, and what serves them."""

from typing import Any

from ._errors import unsupported

# With no name, the method and its steps are chosen as the command chooses them.
_METHODS = {
    "ias15": None,
    "bs": None,
    "mercurius": None,
    "trace": None,
    "whfast": "wisdom-holman",
    "leapfrog": "position-verlet",
    "saba": "aba1064",
}
# These only say when REBOUND brings its coordinates up to date, which is always done here.
_IDLE = ("safe_mode", "keep_unsynchronized")


class Integrator(str):
    """A name, with the settings that tutorials give it."""

    __slots__ = ()

    @property
    def method(self) -> str | None:
        """Ours. Any name that is not REBOUND's is one."""
        return _METHODS.get(self, str(self))

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _IDLE and (name, value) != ("corrector", 0):
            raise unsupported(f"integrator.{name}", 'for less error, take the integrator "saba" or "ias15"')

    def __getattr__(self, name: str) -> Any:
        raise unsupported(f"integrator.{name}")
