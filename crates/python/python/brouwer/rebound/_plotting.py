"""`OrbitPlot`."""

import math
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .. import _display
from .._equations import Floats
from .._errors import InputError
from ._errors import unsupported
from ._orbits import Orbit, axes_of
from ._particles import Particle
from ._simulation import Simulation

_POINTS = 257


def _points(orbit: Orbit, primary: Particle, f: Floats) -> Floats:
    """At these true anomalies, in rows for x, y and z."""
    along, across = axes_of(orbit.inc, orbit.Omega)
    distance = orbit.d * (1 + orbit.e * math.cos(orbit.f)) / (1 + orbit.e * np.cos(f))
    directions = np.outer(along, np.cos(orbit.omega + f)) + np.outer(across, np.sin(orbit.omega + f))
    return np.array(np.array(primary.xyz)[:, None] + distance * directions)


def _reach(orbit: Orbit) -> float:
    """The largest true anomaly that is drawn: of a hyperbola, as far out as twice the particle's distance."""
    return math.pi if orbit.e < 1 else math.acos((orbit.e * math.cos(orbit.f) - 1) / (2 * orbit.e))


class OrbitPlot:
    """Draws the particles with their osculating orbits: round the `primary`, or else Jacobi's.

    `particles` has the places or names of those to draw, `color` is a flag, a colour or a list, and `periastron` adds a
    line to each pericentre. `fig` and `ax` are matplotlib's.
    """

    def __init__(
        self,
        sim: Simulation,
        fig: Any = None,
        ax: Any = None,
        figsize: tuple[float, float] = (5, 5),
        projection: str = "xy",
        xlim: Sequence[float] | None = None,
        ylim: Sequence[float] | None = None,
        unitlabel: str | None = None,
        color: bool | str | Sequence[Any] = False,
        periastron: bool = False,
        orbit_style: str | None = "trail",
        lw: float = 1.0,
        particles: Sequence[int | str] | None = None,
        primary: Particle | int | str | None = None,
        show_primary: bool = True,
        **others: NoReturn,
    ) -> None:
        for key in others:
            raise unsupported(f"OrbitPlot({key}=...)")
        if len(projection) != 2 or not set(projection) <= set("xyz"):
            raise InputError('`projection` must be two axes, such as "xz"')
        if ax is None:
            ax = (fig or _display.optional("matplotlib.pyplot").figure(figsize=figsize, layout="constrained")).gca()
        self.fig, self.ax = ax.figure, ax
        shown = ["xyz".index(axis) for axis in projection]
        centre = primary if primary is None or isinstance(primary, Particle) else sim.particles[primary]
        colours = (
            [f"C{k}" for k in range(10)]
            if color is True
            else [color or "black"]
            if isinstance(color, (bool, str))
            else color
        )
        if show_primary:
            ax.plot(*np.take((centre or sim.particles[0]).xyz, shown), "*", color="black", markersize=8 * lw)
        chosen = sim.particles[1:] if particles is None else [sim.particles[key] for key in particles]
        for k, particle in enumerate(own for own in chosen if own is not centre):
            own_centre, colour = centre or particle.jacobi_com, colours[k % len(colours)]
            orbit = particle.orbit(own_centre)
            ax.plot(*np.take(particle.xyz, shown), "o", color="black", markersize=4 * lw, zorder=3)
            if orbit_style and orbit.h:
                f = np.linspace(-_reach(orbit), _reach(orbit), _POINTS)
                ax.plot(*_points(orbit, own_centre, f)[shown], color=colour, linewidth=lw)
            if periastron:
                line = np.column_stack([own_centre.xyz, _points(orbit, own_centre, np.zeros(1))])
                ax.plot(*line[shown], ":", color=colour, linewidth=lw)
        ax.set(aspect="equal", xlabel=f"{projection[0]} {unitlabel or ''}", ylabel=f"{projection[1]} {unitlabel or ''}")
        ax.set(**{key: limits for key, limits in (("xlim", xlim), ("ylim", ylim)) if limits is not None})
