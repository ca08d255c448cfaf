"""What `solve_ivp` and `odeint` do beyond SciPy's own tests."""

import math
import pickle
from fractions import Fraction

import brouwer
import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.sparse
from brouwer import odeint, solve_ivp

both_ways = pytest.mark.parametrize("trace", [True, False])


def oscillator(t, y, w=1.0):
    return [y[1], -(w**2) * y[0]]


def robertson(t, y):
    return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]


def event(function, **attributes):
    vars(function).update(attributes)
    return function


@both_ways
def test_gauss_runs_to_round_off(trace):
    result = solve_ivp(oscillator, (0, 1000), [1, 0], "gauss16", trace=trace)
    np.testing.assert_allclose(result.y, [np.cos(result.t), -np.sin(result.t)], rtol=0, atol=2e-13)


@pytest.mark.parametrize("method, order", [("rk4", 4), ("gauss4", 4), ("verlet", 2), ("pefrl", 4), ("trapezoid", 2)])
def test_fixed_steps_have_the_order_of_their_method(method, order):
    errors = [solve_ivp(oscillator, (0, 2), [1, 0], method, step=h).y[0, -1] - math.cos(2) for h in (0.05, 0.025)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


def test_double_double_has_thirty_digits():
    result = solve_ivp(lambda t, y: y, (0, 1), [1], precision="dd")
    e = sum(Fraction(1, math.factorial(k)) for k in range(40))
    assert abs(Fraction(result.y[0, -1]) + Fraction(result.y_low[0, -1]) - e) < 1e-29


def test_floats_enter_double_double_by_their_binary_value():
    result = solve_ivp(lambda t, y: [0.1], (0, 0.3), [0.7], precision="dd")
    exact = Fraction(0.7) + Fraction(0.1) * Fraction(0.3)
    assert abs(Fraction(result.y[0, -1]) + Fraction(result.y_low[0, -1]) - exact) < 1e-30


@both_ways
@pytest.mark.parametrize("rtol", [1e-4, 1e-9])
def test_verified_digits_are_the_right_ones(rtol, trace):
    result = solve_ivp(oscillator, (0, 20), [1, 0], rtol=rtol, atol=rtol, verify=True, trace=trace)
    exact = np.array([math.cos(20), -math.sin(20)])
    errors = abs(result.y[:, -1] - exact)
    np.testing.assert_allclose(result.error, errors, rtol=0.5)
    right = -np.log10(errors / abs(exact))
    assert (result.digits <= right + 0.31).all() and (result.digits >= right - 2).all()


@both_ways
def test_invariants_have_their_errors(trace):
    def energy(t, y):
        return y @ y / 2

    result = solve_ivp(oscillator, (0, 20), [2, 0], invariants=energy, trace=trace)
    np.testing.assert_allclose(result.invariants["energy"], (result.y**2).sum(0) / 4 - 1, atol=1e-14)
    named = solve_ivp(oscillator, (0, 20), [2, 0], invariants={"t": energy, "E = T + V": energy}, trace=trace)
    assert all((named.invariants[name] == result.invariants["energy"]).all() for name in ("t", "E = T + V"))


def test_sensitivities_are_those_of_the_closed_form():
    t = np.linspace(0, 3, 7)
    result = solve_ivp(oscillator, (0, 3), [1, 0], "gauss16", t, args=(2.0,), sensitivity="w", stm=True)
    np.testing.assert_allclose(result.sensitivity["w"][0], -t * np.sin(2 * t), atol=1e-13)
    exact = [[np.cos(2 * t), np.sin(2 * t) / 2], [-2 * np.sin(2 * t), np.cos(2 * t)]]
    np.testing.assert_allclose(result.stm, exact, atol=1e-13)


def test_a_sensitivity_to_an_array():
    rates = np.array([1.0, 2.0])
    result = solve_ivp(lambda t, y, k: -k * y, (0, 1), [1, 1], "automatic", args=(rates,), sensitivity="k")
    np.testing.assert_allclose(result.sensitivity["k"][..., -1], np.diag(-np.exp(-rates)), atol=1e-12)


@both_ways
def test_components_keep_their_order_and_their_tolerances(trace):
    # The velocities come first, and the system that is made of this has them last.
    function = lambda t, y: [-y[2], -4 * y[3], y[0], y[1]]
    ground = event(lambda t, y: y[2], terminal=True)
    options = {"rtol": 1e-10, "atol": [1e-10, 1e-19, 1e-10, 1e-19], "dense_output": True, "events": ground}
    result = solve_ivp(function, (0, 9), [0, 0, 1, 1e-9], "DOP853", trace=trace, **options)
    exact = lambda t: np.array([-np.sin(t), -2e-9 * np.sin(2 * t), np.cos(t), 1e-9 * np.cos(2 * t)])
    for found, t in [(result.y[:, -1], math.pi / 2), (result.sol(1.0), 1.0), (result.y_events[0][0], math.pi / 2)]:
        assert (abs(found - exact(t)) < [1e-9, 1e-18, 1e-9, 1e-18]).all()


@both_ways
@pytest.mark.parametrize("method", ["LSODA", "Radau", "BDF"])
def test_robertson_reaches_its_published_end(method, trace):
    # Mazzia and Magherini, Test Set for Initial Value Problem Solvers.
    result = solve_ivp(robertson, (0, 1e11), [1, 0, 0], method, rtol=1e-8, atol=1e-20, trace=trace)
    np.testing.assert_allclose(result.y[:, -1], [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050], 1e-6)


@both_ways
def test_a_large_stiff_system(trace):
    size = 1000
    matrix = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(size, size), format="csr") * (size + 1) ** 2
    mode = np.sin(np.pi * np.arange(1, size + 1) / (size + 1))
    result = solve_ivp(lambda t, u: matrix @ u, (0, 0.1), mode, "BDF", rtol=1e-8, atol=1e-10, jac=matrix, trace=trace)
    rate = (2 * (size + 1) * math.sin(math.pi / 2 / (size + 1))) ** 2
    np.testing.assert_allclose(result.y[:, -1], mode * math.exp(-0.1 * rate), atol=1e-7)


EVENTS = {
    "counted": event(lambda t, y: y[0] - 0.3, terminal=3),
    "falling": event(lambda t, y: y[0] - 0.3, direction=-1),
    "at the start": event(lambda t, y: y[1]),
    "at the start and terminal": event(lambda t, y: y[1], terminal=True),
    "at the start the other way": event(lambda t, y: y[1], terminal=True, direction=1),
    "of the time": event(lambda t, y: abs(t) - 2.5, terminal=True),
    "a jump": event(lambda t, y: 1 if y[0] > -0.5 else -1, terminal=True),
    "a jump to zero": event(lambda t, y: 0 if y[0] < -0.5 else 1, terminal=True),
    "a truth": event(lambda t, y: y[0] > -0.5, terminal=True),
    "a floor": event(lambda t, y: max(y[0] + 0.5, 0), terminal=True),
    "never": event(lambda t, y: y[0] + 2, terminal=True),
}


@both_ways
@pytest.mark.parametrize("end", [20, -20])
@pytest.mark.parametrize("name", EVENTS)
def test_events_are_scipys(name, end, trace):
    options = {"events": EVENTS[name], "rtol": 1e-10, "atol": 1e-10, "max_step": 0.01}
    theirs = scipy.integrate.solve_ivp(oscillator, (0, end), [1, 0], **options)
    ours = solve_ivp(oscillator, (0, end), [1, 0], trace=trace, **options)
    # Where a condition stays at zero, SciPy takes the end of the step.
    tolerance = 0.011 if name in ("a jump to zero", "a truth", "a floor") else 1e-8
    assert ours.status == theirs.status and ours.t[-1] == pytest.approx(theirs.t[-1], abs=tolerance)
    np.testing.assert_allclose(ours.t_events[0], theirs.t_events[0], atol=tolerance)
    np.testing.assert_allclose(ours.y_events[0], theirs.y_events[0], atol=tolerance)


@both_ways
def test_a_failure_keeps_the_solution_so_far(trace):
    result = solve_ivp(lambda t, y: y**2, (0, 2), [1], rtol=1e-9, atol=1e-9, trace=trace or False, dense_output=True)
    assert (result.success, result.status) == (False, -1) and result.t[-1] == pytest.approx(1, abs=1e-6)
    assert result.sol(0.5) == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"method": "RK54"}, "rk54"),
        ({"precision": "half"}, "half"),
        ({"sensitivity": "k"}, "arguments are: w"),
        ({"method": "verlet", "rtol": 1e-6}, "step"),
        ({"rtol": math.nan}, "rtol"),
        ({"t_eval": [0, math.nan]}, "t_eval"),
    ],
)
def test_a_bad_request_is_a_value_error(options, words):
    with pytest.raises(ValueError, match=words):
        solve_ivp(oscillator, (0, 1), [1, 0], **options)


def test_a_solver_of_the_users_own_runs_in_scipy():
    class Own(scipy.integrate.RK23):
        pass

    result = solve_ivp(oscillator, (0, 1), [1, 0], Own)
    assert not result.traced and (result.y == scipy.integrate.solve_ivp(oscillator, (0, 1), [1, 0], "RK23").y).all()


def test_a_function_may_solve_equations_itself():
    inner = lambda t: solve_ivp(lambda s, y: -y, (0, t), [1.0], rtol=1e-11, atol=1e-11).y[0, -1]
    result = solve_ivp(lambda t, y: [inner(t)], (0, 1), [0.0], rtol=1e-9, atol=1e-9)
    assert result.y[0, -1] == pytest.approx(1 - math.exp(-1), rel=1e-8)


def test_a_result_pickles_with_its_solution():
    result = pickle.loads(pickle.dumps(solve_ivp(oscillator, (0, 9), [1, 0], "gauss16", dense_output=True)))
    t = np.linspace(0, 9, 101)
    np.testing.assert_allclose(result.sol(t), [np.cos(t), -np.sin(t)], atol=1e-13)


@both_ways
def test_odeint_gives_a_row_for_each_time(trace):
    t = np.array([0, 0, 0.5, 0.5, 2, 7])
    function = lambda y, t, w: oscillator(t, y, w)
    rows, report = odeint(function, [1, 0], t, (2.0,), full_output=True, trace=trace)
    np.testing.assert_allclose(rows, np.column_stack([np.cos(2 * t), -2 * np.sin(2 * t)]), atol=1e-6)
    theirs = scipy.integrate.odeint(function, [1, 0], t, (2.0,), full_output=True)[1]
    assert report["traced"] == trace and all(np.shape(report[key]) == np.shape(theirs[key]) for key in theirs)


def test_odeint_warns_of_a_failure_and_invents_no_rows():
    with pytest.warns(scipy.integrate.ODEintWarning, match="failed"):
        rows = odeint(lambda y, t: y**2, 1, [0, 0.5, 2])
    np.testing.assert_allclose(rows[:, 0], [1, 2, np.nan], rtol=1e-6)


def test_odeint_finds_a_brief_pulse_by_its_critical_times():
    pulse = lambda y, t: 1000.0 if 5 < t < 5.001 else 0.0
    assert odeint(pulse, 0, [0, 10], tcrit=[5, 5.001], trace=False)[-1, 0] == pytest.approx(1, rel=1e-6)
    assert odeint(pulse, 0, [0, 10])[-1, 0] == pytest.approx(1, rel=1e-9)


def test_all_that_is_public_is_documented():
    for module in (brouwer, brouwer.rebound):
        for name in module.__all__:
            item = getattr(module, name)
            members = [own for key, own in vars(item).items() if key[0] != "_" and callable(getattr(own, "fget", own))]
            assert all(own.__doc__ for own in [item, *members]), name
