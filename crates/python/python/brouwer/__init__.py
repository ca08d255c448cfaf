"""Integrates differential equations for a very long time at round-off accuracy, and says how large the error is.

`solve_ivp` and `odeint` stand in for SciPy's, and `Simulation` for REBOUND's. `run`, `resume`, `ensemble`, `fit`,
`compare`, `order`, `oscillation` and `stability` do what the commands of those names do.
"""

from . import _native
from ._analyses import compare, methods, order, oscillation, problems, stability
from ._ensemble import ensemble
from ._errors import AccuracyWarning, InputError, IntegrationError, TraceError
from ._fit import Fit, fit
from ._members import Ensemble
from ._model import Model, trace
from ._result import Result
from ._run import resume, run
from ._scipy.dense import OdeSolution
from ._scipy.ivp import solve_ivp
from ._scipy.odeint import ODEintWarning, odeint
from ._scipy.result import OdeResult
from ._table import Table
from .rebound import Simulation

__version__ = _native.VERSION
__all__ = [
    "AccuracyWarning",
    "Ensemble",
    "Fit",
    "InputError",
    "IntegrationError",
    "Model",
    "ODEintWarning",
    "OdeResult",
    "OdeSolution",
    "Result",
    "Simulation",
    "Table",
    "TraceError",
    "compare",
    "ensemble",
    "fit",
    "methods",
    "odeint",
    "order",
    "oscillation",
    "problems",
    "resume",
    "run",
    "solve_ivp",
    "stability",
    "trace",
]
