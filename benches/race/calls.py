"""`solve_ivp` against other solvers for Python. The whole call counts, with its trace and its compilation."""

import itertools
import json
import subprocess
import sys
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import contestants
from contestants import PROBLEMS, SOLVERS, Call, Problem, by_brouwer, by_scipy
from harness import timed
from paths import ROOT

TURNS = 40
# A turn has several calls, as a user's loop has.
CALLS_IN_A_TURN = 5
PROCESSES = 5
LOOSER = [1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5]


def reference(problem: Problem) -> Any:
    if problem.is_stiff:
        return contestants.like_scipy(solve_ivp, problem, method="Radau", rtol=1e-12, atol=1e-18)()
    import heyoka

    state = heyoka.make_vars(*"abcd"[: len(problem.y0)])
    system = list(zip(state, problem.written_for(heyoka)(heyoka.time, state), strict=True))
    wide = heyoka.taylor_adaptive(system, np.array(problem.y0, np.longdouble), fp_type=np.longdouble)
    wide.propagate_until(np.longdouble(problem.end))
    return wide.state.astype(float)


def best_in_turns(calls: dict[str, Call]) -> dict[str, float]:
    turns = [[min(timed(call) for _ in range(CALLS_IN_A_TURN)) for call in calls.values()] for _ in range(TURNS)]
    return dict(zip(calls, np.min(turns, 0), strict=True))


def with_new_constants(call: Call) -> Call:
    """Only the machine code is then kept from the call before."""
    from brouwer._tracing import compiling

    def anew() -> Any:
        compiling._recalled.cache_clear()
        return call()

    return anew


def against_scipy(problem: Problem, exact: Any) -> None:
    def error(call: Call) -> float:
        return float(abs(call() - exact).max())

    def at_equal_error(title: str, **changes: Any) -> dict[str, Call]:
        """The loosest tolerances that are enough, as are all tighter ones."""
        looser = {k: by_brouwer(problem, rtol=k * problem.rtol, atol=k * problem.atol, **changes) for k in LOOSER}
        enough = list(itertools.takewhile(lambda k: error(looser[k]) <= error(theirs), looser))
        return {f"{title}, tolerances times {k:g}": looser[k] for k in enough[-1:]}

    theirs, same = by_scipy(problem), by_brouwer(problem)
    method = "radau9" if problem.is_stiff else "gauss16"
    calls = {"SciPy": theirs, "the same call": same, "with new constants": with_new_constants(same)}
    calls |= at_equal_error(method, method=method)
    calls |= {"not traced": by_brouwer(problem, trace=False)} | at_equal_error("not traced", trace=False)
    seconds = best_in_turns(calls)
    for name, call in calls.items():
        print(
            f"  {name:<40} {1e3 * seconds[name]:8.3f} ms  error {error(call):.1e}  ratio {seconds['SciPy'] / seconds[name]:.1f}"
        )


def first_calls(name: str, exact: Any) -> None:
    # heyoka has no stiff method.
    solvers = [solver for solver in SOLVERS if not (solver == "heyoka" and PROBLEMS[name].is_stiff)]
    runs: dict[str, list[Any]] = {solver: [] for solver in solvers}
    for solver in solvers * PROCESSES:
        runs[solver].append(json.loads(subprocess.check_output([sys.executable, contestants.__file__, solver, name])))
    for solver, own in runs.items():
        first, later = (1e3 * min(run[key] for run in own) for key in ("first", "later"))
        print(
            f"  {solver:<12} first call {first:8.2f} ms  later {later:8.3f} ms  error {abs(own[0]['state'] - exact).max():.1e}"
        )


def race() -> None:
    package = str(ROOT / "crates" / "python")
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps", package], check=True
    )
    for name, problem in PROBLEMS.items():
        print(name, flush=True)
        exact = reference(problem)
        against_scipy(problem, exact)
        first_calls(name, exact)
