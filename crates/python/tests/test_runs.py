"""`run`, `resume`, `fit` and the analyses."""

import datetime
import math
import pathlib
import pickle
from decimal import Decimal

import brouwer
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

OSCILLATOR = "x'' = -w^2*x; w = 1; x(0) = 1; x'(0) = 0"
EXAMPLES = ROOT / "docs/examples"
PAIR = {"name": ["Star", "b"], "gm": [1, 0], "a": [None, 1], "e": [None, 0.5]}


@pytest.mark.parametrize(
    "problem, options, arguments",
    [
        ("solar-system", {"until": "10yr"}, "--until 10yr"),
        ("kepler", {"until": 50, "parameters": {"e": 0.3}, "precision": "dd"}, "--until 50 --set e=0.3 --precision dd"),
        (
            "outer-solar-system",
            {"until": 1e4, "method": "aba1064", "step": 99},
            "--until 1e4 --method aba1064 --step 99",
        ),
        ("solar-system", {"until": 99, "forces": "gr-potential,lunar"}, "--until 99 --force gr-potential,lunar"),
        ("rober", {"rtol": 1e-7, "atol": [1e-9, 1e-14, 1e-9]}, "--rtol 1e-7 --atol 1e-9,1e-14,1e-9"),
        ("pythagorean", {"until": 80, "escape": 15}, "--until 80 --escape 15"),
        ("double-pendulum", {"until": 9, "megno": True, "lyapunov": 2}, "--until 9 --megno --lyapunov 2"),
        (EXAMPLES / "fall.csv", {"until": 2, "collisions": "merge"}, "--until 2 --collisions merge"),
        (
            "ephemeris",
            {"start": datetime.date(2000, 3, 1), "until": np.datetime64("2000-04-01")},
            "--from 2000-03-01 --until 2000-04-01",
        ),
    ],
)
def test_a_run_has_the_commands_bits(problem, options, arguments, command):
    result, expected = brouwer.run(problem, **options), command("run", str(problem), *arguments.split())
    assert result.report | {"seconds": 0} == expected | {"seconds": 0}
    assert result.t[-1] == pytest.approx(expected["t"], rel=1e-15)
    assert all(result[name][-1] == value for name, value in result.state.items())


def test_rows_are_arrays_with_names():
    result = brouwer.run(OSCILLATOR, "2*pi", parameters={"w": 2}, intervals=8)
    np.testing.assert_allclose(result.t, np.linspace(0, 2 * math.pi, 9), atol=1e-15)
    np.testing.assert_allclose(result.y, [np.cos(2 * result.t), -2 * np.sin(2 * result.t)], atol=1e-14)
    assert result.names == ["x", "x'"] and (result["x'"] == result.y[1]).all() and result.digits["x"] >= 14
    with pytest.raises(KeyError, match="no column 'y'"):
        result["y"]


def test_a_family_and_a_body_are_arrays():
    family = brouwer.run("for i in 1..3: u[i]' = -i*u[i]\nfor i in 1..3: u[i](0) = 1", 1, at=np.array([0.5, 1]))
    np.testing.assert_allclose(family["u"], np.exp(-np.outer([1, 2, 3], [0.5, 1])), rtol=1e-12)
    orbit = brouwer.run(pd.DataFrame(PAIR).set_index("name"), "pi", at="pi", elements=True)
    np.testing.assert_allclose(orbit["b"][:, 0], [-1.5, 0, 0, 0, -math.sqrt(1 / 3), 0], atol=1e-14)
    assert orbit["b.e"][0] == pytest.approx(0.5, abs=1e-14)


def test_bodies_are_added_from_a_table():
    result = brouwer.run(PAIR, "16*pi", add={"name": ["c, the far one"], "a": [4]})
    assert result.state["c, the far one.x"] == pytest.approx(4, abs=1e-12)


def test_all_digits_of_a_wide_run_are_kept():
    result = brouwer.run("x' = x; x(0) = 1", 1, precision="dd")
    assert abs(result.decimal_state["x"] - Decimal("2.718281828459045235360287471352662")) < 1e-29
    assert result.y_low[0, -1] == pytest.approx(1.4456468917292502e-16, rel=1e-12)


def test_derivatives_and_indicators():
    result = brouwer.run(OSCILLATOR, 2, sensitivity="w", stm=True)
    assert result.sensitivity["w"]["x"] == result["d(x)/d(w)"][-1] == pytest.approx(-2 * math.sin(2), abs=1e-13)
    np.testing.assert_allclose(result.stm, [[math.cos(2), math.sin(2)], [-math.sin(2), math.cos(2)]], atol=1e-14)
    chaos = brouwer.run("kepler", 3000, megno=True)
    assert chaos.megno == pytest.approx(2, abs=0.05)
    assert not hasattr(chaos, "stm")


def test_a_failure_raises_and_keeps_the_run():
    with pytest.raises(brouwer.IntegrationError) as caught:
        brouwer.run("x' = x^2; x(0) = 1", 2, every=0.3)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert result.status == "failed" and result.report["t"] == pytest.approx(1)
    np.testing.assert_allclose(result["x"][:4], 1 / (1 - result.t[:4]), rtol=1e-12)


@pytest.mark.parametrize(
    "problem, options, error, words",
    [
        ("keplr", {}, brouwer.InputError, "kepler"),
        (OSCILLATOR, {}, brouwer.InputError, "`until`"),
        ("x' = ", {"until": 1}, brouwer.InputError, "line 1"),
        ("kepler", {"metod": "rk4"}, TypeError, "`method`"),
        ("kepler", {"e": 0.5}, TypeError, "parameters="),
        ("kepler", {"output": "orbit.png"}, brouwer.InputError, "plot"),
        ("kepler", {"steps": 2.5}, brouwer.InputError, "`steps`"),
        ("kepler", {"parameters": [1]}, brouwer.InputError, "`parameters`"),
        ("kepler", {"until": math.nan}, brouwer.InputError, "`until`"),
        ("kepler", {"threads": -1}, brouwer.InputError, "`threads`"),
        ("kepler", {"intervals": 1e12}, brouwer.InputError, "`intervals`"),
        ({"gm": [1, 1], "x": [0]}, {}, brouwer.InputError, "differ in length"),
        (lambda t, y: y, {}, TypeError, "brouwer.trace"),
    ],
)
def test_a_bad_request_names_its_remedy(problem, options, error, words):
    with pytest.raises(error, match=words):
        brouwer.run(problem, **options)


def test_the_command_resumes_pythons_checkpoints(command):
    whole = brouwer.run("solar-system", "2yr").state
    brouwer.run("solar-system", "1yr", checkpoint="own.ckpt").save("saved.ckpt")
    for path in ("own.ckpt", "saved.ckpt"):
        assert command("resume", path, "--until", "2yr")["state"] == whole


def test_python_resumes_the_commands_checkpoint_with_its_rows(command):
    command("run", "kepler", "--until", "10", "--every", "1", "--output", "rows.csv", "--checkpoint", "run.ckpt")
    expected = command("run", "kepler", "--until", "20", "--every", "1", "--output", "whole.csv")
    result = brouwer.resume(pathlib.Path("run.ckpt"), 20)
    assert result.state == expected["state"] and result.t.tolist() == list(range(11, 21))
    assert pathlib.Path("rows.csv").read_text() == pathlib.Path("whole.csv").read_text()


def test_a_result_is_resumed_from_a_pickle_and_leaves_files_alone():
    first = brouwer.run("kepler", 10, every=1, checkpoint="run.ckpt", output="rows.csv")
    files = {path: path.read_bytes() for path in pathlib.Path().iterdir()}
    resumed, whole = brouwer.resume(pickle.loads(pickle.dumps(first)), 20), brouwer.run("kepler", 20, every=1)
    assert (resumed.t == whole.t).all() and (resumed.y == whole.y).all()
    assert files == {path: path.read_bytes() for path in pathlib.Path().iterdir()}


def test_a_kept_exception_does_not_lock_the_checkpoint():
    with pytest.raises(brouwer.IntegrationError) as kept:
        brouwer.run("kepler", 100, checkpoint="run.ckpt", max_steps=50)
    assert brouwer.resume("run.ckpt", max_steps=10**6).state == brouwer.run("kepler", 100).state
    assert kept.value.result.status == "failed"


def decay(t, y, k, source):
    return source - k * y


def test_a_traced_model_keeps_its_parameters():
    model = brouwer.trace(decay, [1.0], parameters={"k": 1.0, "source": 0.0}, names=["c"])
    for own in (model, pickle.loads(pickle.dumps(model))):
        result = brouwer.run(own, 1, parameters={"k": 2, "source": 1})
        assert result.state["c"] == pytest.approx(0.5 + 0.5 * math.exp(-2), rel=1e-13)


@pytest.mark.parametrize("name", ["my x", "_0", "x'", "x = 1; y", "t"])
def test_a_name_that_a_model_would_misread_is_refused(name):
    with pytest.raises(brouwer.InputError, match="name"):
        brouwer.trace(lambda t, y: -y, [1.0], names=[name])


def test_outputs_and_bodies_that_are_gone():
    result = brouwer.run("x' = 1; x(0) = 0; twice = 2*x; output twice", 1)
    assert result.names == ["x"] and result["twice"][-1] == pytest.approx(2)
    result = brouwer.run(PAIR, 50, add={"name": ["visitor"], "q": [3], "e": [2]}, escape=20)
    assert np.isnan(result.y[:, -1]).tolist() == [False] * 12 + [True] * 6 and "visitor.x" not in result.state


def test_a_fit_agrees_with_linear_least_squares():
    t, sigma = np.linspace(0.1, 3, 30), 0.01
    basis = np.column_stack([np.exp(-t), 1 - np.exp(-t)])
    measured = basis @ [2, 0.7] + np.random.default_rng(0).normal(0, sigma, len(t))
    model = brouwer.trace(decay, [1.0], parameters={"k": 1.0, "source": 0.1}, names=["c"])
    data = pd.DataFrame({"t": [*t, 4], "c": [*measured, math.nan], "c_sigma": sigma})
    fit = pickle.loads(pickle.dumps(brouwer.fit(model, data, ["c(0)", "source"])))
    np.testing.assert_allclose([*fit.parameters.values()], np.linalg.lstsq(basis, measured)[0], rtol=1e-6)
    errors = sigma * np.sqrt(np.diag(np.linalg.inv(basis.T @ basis)))
    np.testing.assert_allclose([*fit.standard_errors.values()], errors, rtol=1e-6)
    assert (fit["measured"] == measured).all() and len(fit.plot().lines) >= 2


def test_the_analyses():
    assert brouwer.order(OSCILLATOR, 6, methods=["verlet", "rk4"], levels=2)["rate"][[1, 3]] == pytest.approx(
        [2, 4], 0.05
    )
    compared = brouwer.compare(brouwer.trace(lambda t, y: -y, [1.0]), 1, methods="euler", sizes=[0.5, 0.25])
    np.testing.assert_allclose(compared["error"], [math.exp(-1) - 0.5**2, math.exp(-1) - 0.75**4], rtol=1e-9)
    assert brouwer.oscillation(OSCILLATOR, 20, parameters={"w": 2})["period"][1:] == pytest.approx(math.pi, rel=1e-6)
    t = np.arange(0, 30, 0.01)
    assert brouwer.oscillation({"t": t, "u": np.sin(t)})["period"][1:] == pytest.approx(2 * math.pi, rel=1e-5)
    resonance = brouwer.oscillation("resonance", 400, sweep={"gamma": [1, 2]}, parameters={"beta": 0.1})
    assert resonance["amplitude"] == pytest.approx([5, 1 / math.hypot(3, 0.4)], rel=1e-4)
    assert brouwer.stability(methods="rk4")["oscillator_limit"] == pytest.approx([math.sqrt(8)])
    assert brouwer.stability("x' = -10*x; x(0) = 1", 1, methods="euler")["step_limit"] == pytest.approx([0.2])
    assert "gauss16" in brouwer.methods()["name"] and "ephemeris" in repr(brouwer.problems())
    with pytest.raises(brouwer.InputError, match="verlet"):
        brouwer.order("kepler", 1, methods="verlt")


def test_results_show_themselves():
    result = brouwer.run({**PAIR, "name": ["Star", "<b>$^$"]}, 5)
    assert "status" in repr(result) and "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert (result.to_pandas()["Star.x"].index == result.t).all()
    axes = result.plot()
    axes.figure.canvas.draw()
    assert (axes.lines[1].get_xydata().T == result["<b>$^$"][:2]).all()
    assert (result.plot("Star.x", x="Star.y").lines[0].get_ydata() == result["Star.x"]).all()

    solved = brouwer.solve_ivp(lambda t, y: -y, (0, 1), [1.0, 2.0])
    assert "traced" in solved._repr_html_() and (solved.to_pandas().to_numpy().T == solved.y).all()
    assert (solved.plot().lines[1].get_ydata() == solved.y[1]).all()
