"""REBOUND's exceptions, and the refusal of what is not offered."""

from .._errors import InputError

_REMEDIES = {
    "additional_forces": "brouwer.run takes `forces`, also as formulas",
    "add_variation": "brouwer.run takes `sensitivity` and `stm`",
    "heartbeat": "call integrate in a loop, which changes no bit",
    "N_active": "particles without mass are test particles by themselves",
    "Simulationarchive": "Simulation(filename, snapshot) reads what save_to_file has written",
    "create_ode": "solve_ivp takes any equations",
}


class Unsupported(AttributeError, NotImplementedError):
    """This part of REBOUND is not offered."""


def unsupported(what: str, remedy: str | None = None) -> Unsupported:
    remedy = remedy or _REMEDIES.get(what.rpartition(".")[2], "the manual's page on REBOUND lists what is")
    return Unsupported(f"`{what}` is not offered by Brouwer; {remedy}")


class Escape(Exception):
    """A particle is beyond `exit_max_distance` from the origin."""


class Encounter(Exception):
    """Two particles have come within `exit_min_distance`."""


class Collision(Exception):
    """Two particles touch, and `collision_resolve` is "halt"."""


class NoParticles(InputError):
    """There is nothing to integrate."""


class ParticleNotFound(LookupError):
    """No particle has this name."""
