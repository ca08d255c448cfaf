"""Ensembles, maps and swarms: on threads, on processes and on Dask, always with the bits of one thread."""

import math
import multiprocessing
import os
import pathlib
import pickle
import signal
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import brouwer
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

PLANETS = {"name": ["Star", "b", "c"], "gm": [1, 1e-3, 1e-3], "a": [None, 1, 1.5], "e": [None, 0.05, 0.05]}
DUST = {"name": [f"grain {k}" for k in range(23)], "a": np.linspace(2, 3, 23), "e": np.linspace(0, 0.5, 23)}


def statistics(until=20, **how):
    return brouwer.ensemble("double-pendulum", until, members=24, samples=16, roundoff=True, **how)


def chaos_map(**how):
    sweep = {"c.a": np.linspace(1.1, 1.8, 4), "c.e": [0, 0.1, 0.2]}
    return brouwer.ensemble(PLANETS, 60, sweep=sweep, megno_limit=5, **how)


def traced_sweep(**how):
    model = brouwer.trace(lambda t, y, k: -k * y, [1.0], parameters={"k": 1.0})
    return brouwer.ensemble(model, 1, sweep={"k": np.logspace(-1, 1, 7)}, **how)


def swarm(**how):
    return brouwer.run(PLANETS, 30, add=DUST, every=10, approaches=0.6, **how)


def assert_same(ours, expected):
    assert ours.names == expected.names and list(ours.columns) == list(expected.columns)
    for name in expected:
        assert ours[name].tobytes() == expected[name].tobytes(), name
    if isinstance(expected, brouwer.Ensemble):
        assert ours.report == expected.report
    else:
        assert list(ours.state.items()) == list(expected.state.items()) and ours.events == expected.events != []


@pytest.fixture(scope="module")
def client():
    on_loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("study", [statistics, chaos_map, traced_sweep, swarm])
def test_no_bit_depends_on_who_does_the_work(study, client):
    expected = study(threads=1)
    assert_same(study(threads=3), expected)
    assert_same(pickle.loads(pickle.dumps(study(executor=client, tasks=5))), expected)
    forking = multiprocessing.get_context("fork")
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, forking)):
        with executor:
            assert_same(study(executor=executor), expected)


def test_nor_on_a_worker_that_is_killed(client):
    victim = min(client.run(os.getpid).values())
    shares = []

    def kill_once(share):
        if 0 < share < 1:
            if not shares:
                os.kill(victim, signal.SIGKILL)
            shares.append(share)

    result = statistics(3000, executor=client.get_executor(), progress=kill_once)
    assert shares and victim not in client.run(os.getpid).values()
    assert_same(result, statistics(3000, threads=1))


def test_a_broken_pool_leaves_the_members_that_have_ended():
    def kill(share):
        if 0 < share:
            for process in multiprocessing.active_children():
                if process not in others:
                    process.kill()

    others = multiprocessing.active_children()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool, pytest.raises(BrokenExecutor) as caught:
        statistics(3000, executor=pool, progress=kill)
    assert 0 < len(caught.value.result.members) < 24


def test_files_travel_with_the_tasks(client):
    # The workers are in another directory.
    pathlib.Path("pair.csv").write_text("name,gm,a\nStar,1,\nb,0,1\nc,0,4\n")
    assert brouwer.run("pair.csv", "2*pi", executor=client).state["c.y"] == pytest.approx(4 * math.sin(math.pi / 4))
    assert brouwer.ensemble("pair.csv", "2*pi", members=2, executor=client)["b.x"] == pytest.approx(1, abs=1e-4)


def test_a_sweep_has_its_closed_form():
    result = traced_sweep()
    np.testing.assert_allclose(result["y[0]"], np.exp(-result["k"]), rtol=1e-11)
    assert (result["k"] == np.logspace(-1, 1, 7)).all() and (result.plot().lines[0].get_xdata() == result["k"]).all()


def test_a_map_has_a_grid():
    a, b = np.array([1.0, 2, 3]), np.array([10.0, 20])
    result = brouwer.ensemble("x' = a + b; a = 0; b = 0; x(0) = 0", 1, sweep={"a": a, "b": b}, members=range(1, 6))
    np.testing.assert_allclose(result.grid("x"), [[math.nan, 21], [12, 22], [13, 23]])
    assert result.plot("x").get_ylabel() == "b" and list(result.to_pandas().index) == [1, 2, 3, 4, 5]


def test_ensembles_are_stored_as_the_command_stores_them(command):
    expected = command("ensemble", "kepler", "--until", "50", "--members", "10")
    command("ensemble", "kepler", "--until", "50", "--members", "0..4", "--output", "first.json")
    brouwer.ensemble("kepler", 50, members=range(4, 10)).save("second.json")
    whole = brouwer.Ensemble.load("first.json", "second.json")
    assert whole.report == expected == command("ensemble", "--merge", "first.json", "second.json")
    assert whole.plot().get_yscale() == "log"


def test_a_member_that_fails_warns_and_has_no_state():
    with pytest.warns(brouwer.AccuracyWarning, match="1 of 2 members"):
        result = brouwer.ensemble("x' = k*x^2; k = 0; x(0) = 1", 1, sweep={"k": [0.5, 2]})
    np.testing.assert_allclose(result["x"], [2, math.nan])
    assert list(result.failures) == [1]


@pytest.mark.parametrize(
    "options, words",
    [
        ({"members": 0}, "`members`"),
        ({"sweep": {"e": []}}, "finite numbers"),
        ({"sweep": {"ee": [0.1]}}, "ee"),
        ({"sweep": {"e": [0, 0.1, 0.5], "x": [1]}}, "equally spaced"),
        ({"members": 5, "sweep": {"e": [0.1]}}, "only the members"),
    ],
)
def test_a_bad_plan_is_refused(options, words):
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            with pytest.raises(brouwer.InputError, match=words):
                brouwer.ensemble("kepler", 1, executor=executor, **options)
