"""Functions that are written to mislead the tracer. None may give a wrong answer."""

import contextlib
import functools
import itertools
import math
import random
import time
import traceback
import warnings

import brouwer
import numpy as np
import pandas as pd
import pytest
import scipy.integrate
from scipy import optimize, special

TRAPS = {}
TIGHT = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11, "max_step": 0.05}


def trap(function):
    """Each is right at the start under a careless trace, and wrong later."""
    TRAPS[function.__name__] = function
    return function


@trap
def bare_except(t, y):
    try:
        push = math.gamma(1 + t) - 1
    except:  # noqa: E722
        push = 0.0
    return push - y


@trap
def except_of_a_value(t, y):
    try:
        return [math.sqrt(1 - t), 0]
    except ValueError:
        return [0, 1]


@trap
def suppressed(t, y):
    push = 0.0
    with contextlib.suppress(BaseException):
        push = special.j1(t)
    return push - y


@trap
def return_in_finally(t, y):
    push = 0.0
    try:
        push = special.j1(t)
    finally:
        return push - y  # noqa: B012


@trap
def is_scalar(t, y):
    return (t if np.isscalar(t) else 0.0) - y


@trap
def is_float(t, y):
    return (t if isinstance(y[0], float) and isinstance(y, np.ndarray) else 0.0) - y


@trap
def type_is(t, y):
    return (t if type(y[0]) is np.float64 else 0.0) - y


@trap
def name_of_the_type(t, y):
    return (t if "float" in type(t).__name__ else 0.0) - y


@trap
def has_attribute(t, y):
    return (0.0 if hasattr(t, "graph") or hasattr(y, "_data") else t) - y


@trap
def dtype_of_the_state(t, y):
    return (t if y.dtype == float else 0.0) - y


@trap
def matched(t, y):
    match t:
        case float():
            return t - y
    return -y


@functools.singledispatch
def by_type(t):
    return 0.0


by_type.register(float, lambda t: t)


@trap
def dispatched(t, y):
    return by_type(t) - y


@trap
def sum_of_truths(t, y):
    return [(y[0] > 1.2) + (y[1] > 2.2) + 0.3, 0.3]


@trap
def inverted_truth(t, y):
    return [1.0 * (~(float(t) > 1) == -2), 0]


@trap
def identical_truth(t, y):
    return [1.0 if (float(t) > 1) is True else 0.0, 0]


@trap
def text_of_a_value(t, y):
    return [float(f"{t:.0f}"), 0]


@trap
def key(t, y):
    return [{0: 0.0, 1: 1.0}.get(int(t), 3.0), 0]


@trap
def member_of_a_set(t, y):
    return [1.0 if math.floor(t) in {1} else 0.0, 0]


@trap
def whole_numbers(t, y):
    slopes = np.array([0, 0])
    slopes[0] = 1.7 * t
    return slopes


@trap
def whole_numbers_like(t, y):
    slopes = np.zeros_like([0, 0])
    slopes[:] = 1.7 * t
    return slopes


@trap
def alias(t, y):
    first = np.zeros(2)
    view = first[::-1]
    view[0] = t
    first += first[::-1] * 2
    return first


@trap
def halves_to_even(t, y):
    return [round(math.floor(2 * t) / 2), (-t) // 0.7 + math.fmod(-t, 0.7)]


@trap
def cancelled_tail(t, y):
    return [1e20 * math.erfc(7 - t / 10), 0]


@trap
def loop_until_small(t, y):
    x = t
    while x > 0.5:
        x -= 0.5
    return [x, 0]


@trap
def sorted_values(t, y):
    return [sorted([t, 1.0, 2.5 - t])[1], np.argmax([1.0, t])]


@trap
def root_within(t, y):
    return [optimize.brentq(lambda x: x**3 + x - t, -1, 9, xtol=1e-15), 0]


@trap
def rare_branch(t, y):
    return [special.j0(t) if 1.5 < t < 1.6 else 0.0, 0]


@trap
def nan_that_is_mended(t, y):
    with np.errstate(invalid="ignore"):
        return [np.fmax(np.sqrt(1 - t), 0.5), np.nan_to_num(np.sqrt(2 - t))]


@trap
def nan_that_is_compared(t, y):
    with np.errstate(invalid="ignore"):
        root = np.sqrt(1 - t)
    return [root if root > 0.5 else 0.5, max(0.5, root)]


@trap
def nan_that_is_not_chosen(t, y):
    with np.errstate(invalid="ignore"):
        return [np.where(t < 1, np.sqrt(1 - t), 0.0), 0.0]


@functools.lru_cache
def cached(t):
    return math.sin(t)


@trap
def cache(t, y):
    return cached(t) - y


BUFFER = np.zeros(2)


@trap
def shared_buffer(t, y):
    BUFFER[0], BUFFER[1] = y[1], -y[0]
    return BUFFER.copy()


LABELLED = pd.Series([1.0, 2.0], index=[1, 0])


@trap
def labels_that_are_no_places(t, y):
    return [t * LABELLED[0], t * (np.sqrt(LABELLED) + LABELLED.sort_index())[1]]


NESTED = functools.reduce(lambda inner, _: [inner], range(5000), [])


@trap
def too_deep_to_copy(t, y):
    return len(NESTED) * t - y


@trap
def own_arithmetic(t, y):
    class Doubling(float):
        def __mul__(self, other):
            return 2 * float(self) * other

    return [Doubling(1.0) * t, 0]


@pytest.mark.parametrize("function", TRAPS.values(), ids=TRAPS)
def test_a_trap_gives_scipys_answer(function):
    expected = scipy.integrate.solve_ivp(function, (0, 3), [1.0, 2.0], **TIGHT)
    result = brouwer.solve_ivp(function, (0, 3), [1.0, 2.0], **TIGHT)
    assert result.success and result.traced == (result.why_not_traced is None)
    np.testing.assert_allclose(result.y[:, -1], expected.y[:, -1], rtol=1e-7, atol=1e-7)


calls = 0


def counters():
    """Functions, each with a way to read how often it has been called."""
    cell, log, table, array, ticks = 0, [], {"calls": 0}, np.zeros(1), itertools.count()

    def by_global(t, y):
        global calls
        calls += 1
        return -y

    def by_cell(t, y):
        nonlocal cell
        cell += 1
        return -y

    def by_attribute(t, y):
        by_attribute.calls += 1
        return -y

    def by_default(t, y, seen=[]):  # noqa: B006
        seen.append(0)
        return -y

    series = pd.Series([0])

    def by_series(t, y):
        series[0] += 1
        return -y

    def by_array(t, y):
        array[0] += 1
        return -y

    class Counter:
        calls = 0

        def __call__(self, t, y):
            self.calls += 1
            return -y

    by_attribute.calls, counter = 0, Counter()
    return [
        (by_global, lambda: calls),
        (by_cell, lambda: cell),
        (by_attribute, lambda: by_attribute.calls),
        (by_default, lambda: len(by_default.__defaults__[0])),
        (by_series, lambda: series[0]),
        (by_array, lambda: array[0]),
        (counter, lambda: counter.calls),
        (lambda t, y: log.append(t) or -y, lambda: len(log)),
        (lambda t, y: table.update(calls=table["calls"] + 1) or -y, lambda: table["calls"]),
        (lambda t, y: -y + 0 * next(ticks), lambda: next(ticks)),
    ]


@pytest.mark.parametrize("function, count", counters())
def test_a_side_effect_happens_at_every_evaluation_and_no_other(function, count):
    result = brouwer.solve_ivp(function, (0, 1), [1.0], **TIGHT)
    assert not result.traced and count() == result.nfev > 20
    assert result.y[0, -1] == pytest.approx(math.exp(-1), rel=1e-10)


def test_printing_goes_on(capsys):
    result = brouwer.solve_ivp(lambda t, y: print("here") or -y, (0, 1), [1.0])
    assert capsys.readouterr().out.count("here") == result.nfev > 0


@pytest.mark.filterwarnings("ignore:.*stability limit")
@pytest.mark.parametrize("draw", [random.random, np.random.rand, np.random.default_rng(1).random, time.perf_counter])
def test_random_numbers_and_clocks_do_not_freeze(draw):
    result = brouwer.solve_ivp(lambda t, y: [draw()], (0, 1), [0.0], method="euler", step=0.01)
    assert not result.traced
    assert len(set(np.diff(result.y[0]).round(11))) > 50


rate = 1.0
rates = np.array([1.0])


def test_changed_globals_are_seen_by_the_next_call(monkeypatch):
    decay = lambda t, y: -rate * rates * y
    for own_rate, own_element in [(1.0, 1.0), (2.0, 1.0), (2.0, 3.0), (0.0, 3.0)]:
        monkeypatch.setitem(globals(), "rate", own_rate)
        rates[0] = own_element
        result = brouwer.solve_ivp(decay, (0, 1), [1.0], **TIGHT)
        assert result.traced and result.y[0, -1] == pytest.approx(math.exp(-own_rate * own_element), rel=1e-9)


def test_equations_that_are_kept_start_afresh():
    function = lambda t, y: [y[1], -y[0] if t < 5 else 0.0]
    for t0, x0 in [(0.0, 1.0), (2.0, -3.0), (6.0, 0.5), (0.0, 1.0)]:
        result = brouwer.solve_ivp(function, (t0, t0 + 1), [x0, 0], **TIGHT)
        assert result.traced and result.y[0, -1] == pytest.approx(x0 * math.cos(t0 < 5), rel=1e-9)
        # A verified run makes its equations anew.
        assert (result.y == brouwer.solve_ivp(function, (t0, t0 + 1), [x0, 0], verify=True, **TIGHT).y).all()


def test_an_event_that_changes_what_the_function_reads():
    valve = {"flow": 1.0}

    def closing(t, y):
        valve["flow"] = 1.0 if t < 0.95 else 0.0
        return 1.0

    result = brouwer.solve_ivp(lambda t, y: [valve["flow"]], (0, 3), [0.0], events=closing, max_step=0.01)
    assert not result.traced and result.y[0, -1] == pytest.approx(0.95, abs=0.03)


def test_a_trace_that_differs_on_the_way_is_caught_by_the_check(monkeypatch):
    # No known function slips through all the rules, so one of the stand-ins is made wrong.
    from brouwer._tracing import library

    monkeypatch.setattr(library.stand_in(math.tanh), "_traced", lambda x: x)
    result = brouwer.solve_ivp(lambda t, y: [math.tanh(t)], (0, 3), [0.0], **TIGHT)
    assert "differs" in result.why_not_traced
    assert result.y[0, -1] == pytest.approx(math.log(math.cosh(3)), rel=1e-9)
    with pytest.raises(brouwer.TraceError, match="not faithful"):
        brouwer.run(brouwer.trace(lambda t, y: [math.tanh(t)], [0.0]), 3)


def test_a_trace_patches_nothing():
    def nothing_has_changed(t, y):
        return [math.sin(t) + np.zeros(1)[0]]

    before = dict(vars(math)), dict(vars(np)), dict(globals())
    assert brouwer.solve_ivp(nothing_has_changed, (0, 1), [0.0]).traced
    for old, new in zip(before, (vars(math), vars(np), globals()), strict=True):
        assert all(new[name] is value for name, value in old.items())


def fails_late(t, y):
    if t > 1:
        raise KeyError("too late")
    return -y


@pytest.mark.parametrize(
    "function, error",
    [(fails_late, KeyError), (lambda t, y: [math.sqrt(1 - t)], ValueError), (lambda t, y: y[3], IndexError)],
)
@pytest.mark.parametrize("method", ["RK45", "Radau", "gauss16"])
def test_an_exception_arrives_with_its_traceback(function, error, method):
    with pytest.raises(error) as caught:
        brouwer.solve_ivp(function, (0, 2), [1.0], method)
    assert traceback.extract_tb(caught.tb)[-1].name == function.__name__
    assert caught.value.__context__ is None


def test_a_trace_can_be_demanded_or_forbidden():
    assert brouwer.solve_ivp(lambda t, y: -y, (0, 1), [1.0], trace=False).why_not_traced == "trace=False"
    with pytest.raises(brouwer.TraceError, match="handles exceptions"):
        brouwer.solve_ivp(bare_except, (0, 1), [1.0], trace=True)


def test_a_trace_that_is_too_large_to_pay_is_given_up():
    matrix = np.random.default_rng(0).normal(size=(300, 300)) / 20
    result = brouwer.solve_ivp(lambda t, y: matrix @ y, (0, 1), np.ones(300), **TIGHT)
    assert "so large" in result.why_not_traced
    np.testing.assert_allclose(result.y[:, -1], scipy.linalg.expm(matrix).sum(1), atol=1e-9)


def test_a_trace_takes_over_once_it_pays():
    turn = np.random.default_rng(0).normal(size=(50, 50))
    turn -= turn.T
    for end, is_traced in [(0.1, False), (30, True)]:
        result = brouwer.solve_ivp(lambda t, y: turn @ y, (0, end), np.ones(50), **TIGHT)
        assert result.traced == is_traced
        np.testing.assert_allclose(result.y[:, -1], scipy.linalg.expm(end * turn).sum(1), atol=1e-7)


def test_a_write_into_the_state_draws_a_warning():
    def clamping(t, y):
        y[0] = max(y[0], 0.5)
        return [-1.0]

    with pytest.warns(UserWarning, match="written into `y`"):
        brouwer.solve_ivp(clamping, (0, 1), [1.0])


def random_formula(chance, depth):
    if not depth:
        return chance.choice(["t", "y[0]", "y[1]", "0", "1", "2", "-1.5", "0.3"])
    shapes = ["{} + {}", "{} - {}", "{} * {}", "{} / (2 + {}**2)", "-{}**2", "np.sin({})", "math.atan({})", "abs({})"]
    shapes += [
        "max({}, {})",
        "np.minimum({}, {})",
        "{} if t < 0.4 else {}",
        "2**np.cos({})",
        "np.where(t > 0.7, {}, {})",
    ]
    return "(" + chance.choice(shapes).format(*(random_formula(chance, chance.randrange(depth)) for _ in "ab")) + ")"


def test_random_formulas_are_traced_as_they_are_called():
    chance = random.Random(1)
    for _ in range(150):
        text = f"lambda t, y: [np.tanh({random_formula(chance, 4)}), np.tanh({random_formula(chance, 4)})]"
        with warnings.catch_warnings(action="ignore", category=brouwer.AccuracyWarning):
            traced, called = (
                brouwer.solve_ivp(eval(text), (0, 1), [0.7, -0.4], trace=how, **TIGHT | {"max_step": 0.002})
                for how in (True, False)
            )
        np.testing.assert_allclose(traced.y[:, -1], called.y[:, -1], atol=1e-7, err_msg=text)
