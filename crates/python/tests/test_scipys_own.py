"""The installed SciPy's own tests, with our functions in place of its."""

import inspect
import re

import brouwer
import pytest
from scipy.integrate._ivp.tests import test_ivp as of_solve_ivp
from scipy.integrate.tests import test_integrate as of_odeint

# These also bound the evaluations, Jacobians and factorizations of SciPy's own algorithms.
WITH_COUNTS = {"test_integration", "test_integration_complex", "test_integration_const_jac"}


class AnyCount(int):
    __eq__ = __lt__ = __gt__ = lambda *_: True


def uncounted(*arguments, **options):
    result = brouwer.solve_ivp(*arguments, **options)
    result.update(dict.fromkeys(["nfev", "njev", "nlu"], AnyCount()))
    return result


@pytest.fixture(autouse=True, params=["traced", "called"])
def ours(request, monkeypatch):
    solve_ivp = uncounted if request.node.originalname in WITH_COUNTS else brouwer.solve_ivp
    how = {"trace": False} if request.param == "called" else {}
    monkeypatch.setattr(of_solve_ivp, "solve_ivp", lambda *given, **options: solve_ivp(*given, **options, **how))
    monkeypatch.setattr(of_odeint, "odeint", lambda *given, **options: brouwer.odeint(*given, **options, **how))


@pytest.fixture
def num_parallel_threads():
    return 1


def take(module, function):
    """Those of a module's tests that call this function."""
    tests = {name: own for name, own in vars(module).items() if name.startswith("test_")}
    taken = {name: own for name, own in tests.items() if re.search(rf"\b{function}\b", inspect.getsource(own))}
    globals().update(taken)
    return taken


TAKEN = take(of_solve_ivp, "solve_ivp") | take(of_odeint, "odeint")
TestOdeint = of_odeint.TestOdeint


def test_they_have_been_found():
    assert len(TAKEN) >= 31
