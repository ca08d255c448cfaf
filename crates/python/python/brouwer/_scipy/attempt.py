"""One integration for `solve_ivp` or `odeint`, by the trace of its functions or by the functions themselves."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._equations import Equations, Floats
from .._errors import IntegrationError, with_result
from .._listener import Listener
from .dense import OdeSolution
from .request import Request
from .result import OdeResult

MESSAGES = {
    0: "The solver successfully reached the end of the integration interval.",
    1: "A termination event occurred.",
}


class QuietListener(Listener):
    """SciPy's users expect no warnings from a sound run, and a first attempt may yet be thrown away."""

    def __init__(self, request: Request) -> None:
        super().__init__(request.progress)
        self.doubts: list[str] = []

    def note(self, text: str, is_warning: bool) -> None:
        super().note(text, False)
        # To end below `atol` is everyday life at SciPy's defaults.
        if is_warning and "falls below its atol" not in text:
            self.doubts.append(self.notes[-1])


@dataclass(frozen=True, slots=True)
class Work:
    """That of a run up to some time."""

    steps: int
    evaluations: int
    jacobians: int
    factorizations: int
    method: str


class Attempt:
    """`places` says where the run's system has each component, unless it keeps their order."""

    def __init__(
        self, run: _native.Run, equations: Equations, request: Request, names: Sequence[str], places: list[int] | None
    ) -> None:
        self._run, self._equations, self._request, self._names, self._places = run, equations, request, names, places
        self._records: list[dict[str, Floats]] = []
        self._first = run.now()
        self._counts = [0] * len(equations.events)
        self.listener = QuietListener(request)
        self.failure: IntegrationError | None = None
        self.is_stopped = False
        # Those that are called, if they are; and why.
        self.functions: _native.Functions | None = None
        self.why_not_traced: str | None = None
        # At each pause.
        self.work: list[Work] = []

    def work_so_far(self) -> Work:
        steps, evaluations, jacobians, factorizations = self._run.work()
        return Work(steps, evaluations, jacobians, factorizations, self._run.method())

    def integrate(self) -> None:
        with self.listener:
            try:
                for pause in self._request.pauses:
                    self._run.aim_at(pause)
                    self._advance()
                    self.work.append(self.work_so_far())
                while not self._request.pauses and self._advance() and not self.is_stopped:
                    self._run.aim_at(self._request.end)
            except IntegrationError as failure:
                # One that comes through the user's function, from a run within it, is not this run's.
                if failure.__traceback__ and failure.__traceback__.tb_next and failure.__traceback__.tb_next.tb_next:
                    raise
                self.failure = failure
            except KeyboardInterrupt as interruption:
                self.failure = IntegrationError("The run was interrupted.")
                with_result(interruption, self.result())
                raise

    def _advance(self) -> bool:
        """Says whether an event has halted the run."""
        try:
            self._run.advance(self.listener)
        finally:
            self._records.append(self._run.take_record())
        if not self._counts:
            return False
        for event in self._records[-1]["firings"][:: len(self._names) + 2].tolist():
            self._counts[int(event)] += 1
        self.is_stopped = any(
            0 < event.limit <= count for event, count in zip(self._equations.events, self._counts, strict=True)
        )
        return self._run.stopped_by() is not None

    def _recorded(self, part: str, width: int) -> Floats:
        parts = [record[part] for record in self._records]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(-1, width)

    def samples(self) -> Floats:
        """Points of the solution, with the first and the last."""
        points = np.concatenate([self._first, *(record["samples"] for record in self._records), self._run.now()])
        return points.reshape(-1, len(self._names) + 1)

    def _states(self, floats: Floats) -> NDArray[Any]:
        """From states of the system along the last axis."""
        return self._equations.state_of(floats if self._places is None else floats[..., self._places])

    def _solution(self) -> OdeSolution:
        equations, size = self._equations, len(self._names)
        starts, sizes, ends, end_states, values = self._run.polynomials()
        if not len(ends):
            return OdeSolution.constant(equations.t0, equations.t0, equations.y0)
        states, nodes = self._states(end_states.reshape(-1, size)), self._states(values.reshape(len(ends), -1, size))
        return OdeSolution(equations.t0, equations.y0, starts, sizes, ends, states, nodes)

    def result(self) -> OdeResult:
        equations, request, work = self._equations, self._request, self.work_so_far()
        headings = self._run.headings()
        table = _Table(headings, self._recorded("rows", len(headings)), equations)
        status = -1 if self.failure else int(self.is_stopped)
        result = OdeResult(
            message=str(self.failure) if self.failure else MESSAGES[status],
            success=status >= 0,
            status=status,
            t=table.rows[:, 0].copy(),
            y=table.states(self._names),
            sol=self._solution() if request.is_dense else None,
            t_events=None,
            y_events=None,
            nfev=self.functions.calls if self.functions else work.evaluations,
            njev=work.jacobians,
            nlu=work.factorizations,
            method=work.method,
            traced=self.functions is None,
            why_not_traced=self.why_not_traced,
            notes=self.listener.notes,
        )
        if equations.events:
            firings = self._recorded("firings", len(self._names) + 2)
            of_each = [firings[firings[:, 0] == k] for k in range(len(equations.events))]
            result.t_events = [own[:, 1] for own in of_each]
            result.y_events = [self._states(own[:, 2:]) if len(own) else np.empty(0) for own in of_each]
        if request.precision == "dd":
            result.y_low = _Table(headings, self._recorded("remainders", len(headings)), equations).states(self._names)
        if request.verify or request.stm or request.parameters or equations.invariants:
            self._add_extras(result, table)
        return result

    def _add_extras(self, result: OdeResult, table: "_Table") -> None:
        equations, request, names = self._equations, self._request, self._names

        def derivatives(variables: list[str], shape: tuple[int, ...]) -> NDArray[Any]:
            by_each = np.stack([table.states([f"d({name})/d({own})" for name in names]) for own in variables], 1)
            return by_each.reshape(len(equations.y0), *shape, len(table.rows))

        if equations.invariants:
            errors_of_invariants = (table.column(f"{name}_error") for name in equations.invariants)
            result.invariants = dict(zip(request.invariants, errors_of_invariants, strict=True))
        if request.parameters:
            result.sensitivity = {
                name: derivatives(own.names(), np.shape(own.value)) for name, own in request.parameters.items()
            }
        if request.stm:
            result.stm = derivatives([f"{name}(0)" for name in names], (len(names),))
        if request.verify:
            report = self._run.report("")
            digits = json.loads(report["json"])["digits"]
            errors = dict(zip(digits or (), report["errors"] or (), strict=True))
            result.digits = result.error = None
            if digits:
                parts = 1 + equations.is_complex
                result.digits = np.reshape([digits[name] for name in names], (-1, parts)).min(1)
                result.error = np.array(
                    [math.hypot(*own) for own in np.reshape([errors[name] for name in names], (-1, parts))]
                )


class _Table:
    def __init__(self, headings: list[str], rows: Floats, equations: Equations) -> None:
        self.rows, self._equations = rows, equations
        self._places = {name: k for k, name in enumerate(headings)}

    def column(self, name: str) -> Floats:
        return self.rows[:, self._places[name]].copy()

    def states(self, names: Sequence[str]) -> NDArray[Any]:
        """One in each column, from the components with these names."""
        return self._equations.state_of(self.rows.take([self._places[name] for name in names], 1)).T
