"""Ctrl-C, progress, threads and forks."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import brouwer
import numpy as np
import pytest


def interrupted(work):
    """The exception of Ctrl-C, which comes from another thread once the work has shown progress."""
    sent, has_begun = [], threading.Event()

    def send():
        if has_begun.wait(60):
            sent.append(time.process_time())
            os.kill(os.getpid(), signal.SIGINT)

    sender = threading.Thread(target=send)
    sender.start()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            work(lambda share: has_begun.set())
    finally:
        signal.signal(signal.SIGINT, previous)
    sender.join()
    # The processor's time, which a busy machine does not lengthen.
    assert time.process_time() - sent[0] < 1
    return caught.value


def test_a_run_stops_and_is_resumed_with_its_bits():
    part = interrupted(lambda progress: brouwer.run("solar-system", "1Myr", progress=progress, threads=1)).result
    end = part.report["t"] + 1000
    assert part.report["t"] > 0 and brouwer.resume(part, end).state == brouwer.run("solar-system", end).state


@pytest.mark.parametrize("trace", [True, False])
def test_solve_ivp_stops_with_its_solution(trace):
    function, options = lambda t, y: [y[1], -y[0]], {"t_eval": [1, 2], "trace": trace, "max_steps": 10**15}
    exception = interrupted(
        lambda progress: brouwer.solve_ivp(function, (0, 1e11), [1, 0], "gauss16", progress=progress, **options)
    )
    np.testing.assert_allclose(exception.result.y[0], np.cos([1, 2]), atol=1e-14)


def test_an_ensemble_stops_with_the_members_that_have_ended():
    part = interrupted(
        lambda progress: brouwer.ensemble("kepler", 1e4, members=10**6, progress=progress, threads=1)
    ).result
    first = int(part.members[0])
    assert part["x"][0] == brouwer.ensemble("kepler", 1e4, members=range(first, first + 1))["x"][0]


def test_a_simulation_stops_with_its_state():
    def pair():
        simulation = brouwer.Simulation()
        simulation.add(m=1)
        simulation.add(m=1e-3, a=1, e=0.2)
        return simulation

    stopped, unbroken = pair(), pair()
    interrupted(lambda progress: stopped.integrate(1e8, progress=progress))
    assert stopped.t > 0
    end = stopped.t + 10
    for simulation in (stopped, unbroken):
        simulation.integrate(end)
    assert stopped.particles[1].xyz == unbroken.particles[1].xyz


def test_a_traced_run_lets_other_threads_work():
    # Were the GIL kept between the calls of `progress`, the counting thread would not get it: it is never asked for.
    ticks, seen, is_over = [], [], threading.Event()

    def count():
        while not is_over.wait(0.001):
            ticks.append(0)

    def look(share):
        seen.append(len(ticks))
        if len(seen) == 3:
            raise TimeoutError

    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    counter = threading.Thread(target=count)
    counter.start()
    try:
        with pytest.raises(TimeoutError):
            brouwer.solve_ivp(lambda t, y: [y[1], -y[0]], (0, 1e8), [1, 0], "gauss16", t_eval=[1], progress=look)
    finally:
        is_over.set()
        sys.setswitchinterval(interval)
    assert seen[2] > seen[0]


def test_threads_trace_side_by_side():
    end_of = lambda k: brouwer.solve_ivp(lambda t, y: -k * np.ones(1) * y, (0, 1), [1.0], "gauss16").y[0, -1]
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_allclose(list(pool.map(end_of, range(200))), np.exp(-np.arange(200)), atol=1e-14)


def test_a_bar_is_drawn_and_cleared(capsys, monkeypatch):
    monkeypatch.setattr("brouwer._listener._DELAY", 0)
    monkeypatch.setattr("brouwer._listener._INTERVAL", 0)
    brouwer.ensemble("kepler", 100, members=4, progress=True)
    drawn = capsys.readouterr().err
    assert "100%" in drawn and drawn.endswith(" \r")


def small_ensemble(seed):
    return brouwer.ensemble("kepler", 10, members=8, seed=seed).report


def test_a_forked_worker_has_threads_of_its_own():
    expected = [small_ensemble(seed) for seed in range(4)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(small_ensemble, range(4)).get(60) == expected


def test_numpy_is_all_that_it_needs():
    script = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "pandas", "matplotlib", "dask"]))
import brouwer
assert brouwer.solve_ivp(lambda t, y: -y, (0, 1), [1.0]).traced
brouwer.run("kepler", 1).to_pandas()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stderr.endswith("install it with `pip install pandas`\n")
