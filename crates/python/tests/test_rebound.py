"""`Simulation`, against REBOUND itself: the same script runs on both."""

import copy
import math
import pathlib
import pickle
import random

import brouwer
import brouwer.rebound as ours
import numpy as np
import pytest
import rebound
from conftest import ROOT

ANGLES = ["inc", "Omega", "omega", "pomega", "f", "M", "l", "theta"]


def numbers(sim):
    return np.array([[own.m, own.r, *own.xyz, *own.vxyz] for own in sim.particles])


def planets(module, integrator="ias15"):
    sim = module.Simulation()
    sim.add(m=1.0)
    sim.add(m=1e-3, a=1.0, e=0.1, omega=0.4, name="b")
    sim.add(m=2e-4, P=19.0, e=0.05, inc=0.1, Omega=1.0, M=2.0)
    sim.add(a=4.0, f=1.0, primary=sim.particles[0])
    sim.move_to_com()
    sim.integrator, sim.dt = integrator, 0.01
    return sim


def random_elements(chance):
    is_bound = chance.random() < 0.8
    elements = {"e": chance.uniform(0.01, 0.98) if is_bound else chance.uniform(1.05, 3)}
    elements[chance.choice("aP") if is_bound else "a"] = chance.uniform(0.5, 9) * (1 if is_bound else -1)
    elements |= {"inc": chance.choice([0, chance.uniform(0, 3.1)]), "Omega": chance.uniform(-7, 7)}
    elements[chance.choice(["omega", "pomega"])] = chance.uniform(-7, 7)
    anomaly = chance.choice(["f", "M", "E", "l", "theta", "T"] if is_bound else ["f", "M", "E", "T"])
    return elements | {anomaly: chance.uniform(-7, 7) if is_bound else chance.uniform(-1.5, 1.5), "m": 0.01}


def test_elements_have_rebounds_conventions():
    chance = random.Random(1)
    for _ in range(500):
        elements, sims = random_elements(chance), [planets(ours), planets(rebound)]
        for sim in sims:
            sim.G, sim.t = 2.5, 0.7
            sim.add(**elements)
        np.testing.assert_allclose(*map(numbers, sims), rtol=1e-10, atol=1e-11, err_msg=str(elements))
        own, theirs = (sim.orbits()[-1] for sim in sims)
        for name in ["d", "v", "h", "P", "n", "a", "e", "rhill"]:
            assert getattr(own, name) == pytest.approx(getattr(theirs, name), rel=1e-7, abs=1e-7), (name, elements)
        # Which pericentre of an ellipse REBOUND takes depends on how its angles wrap.
        assert abs(math.remainder(own.T - theirs.T, own.P if own.e < 1 else math.inf)) < 1e-7
        for name in ANGLES:
            assert abs(math.remainder(getattr(own, name) - getattr(theirs, name), 2 * math.pi)) < 1e-7, (name, elements)
            assert 0 <= getattr(own, name) < 2 * math.pi
        assert sims[0].particles[-1].a == pytest.approx(own.a, rel=1e-12)


@pytest.mark.parametrize("e", [0, 1e-17, 1e-9, 1 - 1e-12])
def test_the_mean_longitude_survives_any_eccentricity(e):
    for longitude in (0.001, 1, 3.2, 6):
        sim = ours.Simulation()
        sim.add(m=1)
        sim.add(a=1, e=e, l=longitude)
        assert sim.particles[1].l == pytest.approx(longitude, abs=1e-14 / (1 - e) ** 0.5 if e < 0.5 else 1e-3)


@pytest.mark.parametrize(
    "integrator, tolerance", [("ias15", 1e-12), ("whfast", 1e-11), ("leapfrog", 1e-11), ("saba", 1e-11)]
)
def test_an_integration_agrees(integrator, tolerance):
    sims = [planets(module, integrator) for module in (ours, rebound)]
    for sim in sims:
        sim.integrate(20)
        sim.particles["b"].vx += 0.01
        sim.particles[2].e = 0.2
        sim.particles[0] = sim.com(last=1)
        sim.remove(3)
        sim.integrate(30)
        sim.move_to_hel()
    assert sims[0].t == 30 and sims[0].N == 3
    np.testing.assert_allclose(*map(numbers, sims), atol=tolerance)
    assert sims[0].energy() == pytest.approx(sims[1].energy(), rel=1e-10)
    np.testing.assert_allclose(sims[0].angular_momentum(), list(sims[1].angular_momentum()), atol=1e-14)


def test_softening_units_and_the_way_back():
    sims = [module.Simulation() for module in (ours, rebound)]
    for sim in sims:
        sim.units, sim.softening = ("yr", "AU", "Mjupiter"), 0.1
        sim.add(m=1000)
        sim.add(m=1, x=1, vy=5)
        sim.integrate(2)
        sim.integrate(-1)
    assert sims[0].G == pytest.approx(sims[1].G, rel=1e-15) and sims[0].units == sims[1].units
    np.testing.assert_allclose(*map(numbers, sims), atol=1e-11)


@pytest.mark.parametrize("integrator", ["ias15", "whfast"])
def test_stops_copies_and_files_change_no_bit(integrator):
    unbroken, sim = planets(ours, integrator), planets(ours, integrator)
    particles = sim.particles
    for t in np.linspace(0, 17.123, 40):
        sim.integrate(t)
        sim.save_to_file("snapshots")
    twins = [sim, sim.copy(), copy.deepcopy(sim), pickle.loads(pickle.dumps(sim)), ours.Simulation("snapshots", 7)]
    for own in [unbroken, *twins]:
        own.integrate(40)
        assert (numbers(own) == numbers(unbroken)).all()
    assert particles["b"].x == unbroken.particles[1].x


def test_a_file_of_the_first_format_goes_on():
    sim, expected = ours.Simulation(ROOT / "crates/python/tests/simulation-1.jsonl"), planets(rebound)
    assert sim.t == 5 and sim.particles["b"].m == 1e-3
    for own in (sim, expected):
        own.integrate(9)
    np.testing.assert_allclose(numbers(sim), numbers(expected), atol=1e-12)


def test_foreign_and_damaged_files_are_refused_and_kept():
    planets(rebound).save_to_file("archive.bin")
    before = pathlib.Path("archive.bin").read_bytes()
    for use in (ours.Simulation, planets(ours).save_to_file):
        with pytest.raises(brouwer.InputError, match="archive.bin"):
            use("archive.bin")
    assert pathlib.Path("archive.bin").read_bytes() == before

    path = pathlib.Path("cut")
    planets(ours).save_to_file(path)
    path.write_text(path.read_text()[:-50])
    with pytest.raises(brouwer.InputError, match="cut off"):
        ours.Simulation(path)
    planets(ours).save_to_file(path)
    assert ours.Simulation(path).N == 4


def test_whole_steps():
    sims = [planets(module, "whfast") for module in (ours, rebound)]
    for sim in sims:
        sim.integrate(0.123, exact_finish_time=0)
        sim.steps(5)
    assert sims[0].t == pytest.approx(sims[1].t) == 0.18
    np.testing.assert_allclose(*map(numbers, sims), atol=1e-13)


def falling_pair(**settings):
    sim = ours.Simulation()
    sim.add(m=0.25, r=0.2, name="first")
    sim.add(m=0.75, r=0.3, x=1)
    for name, value in settings.items():
        setattr(sim, name, value)
    return sim


# From rest at the distance 1 to 1/2, with the total mass 1.
FALL = (0.5 + math.pi / 4) / math.sqrt(2)


def test_collisions_and_encounters():
    for settings, error in [({"collision": "direct"}, ours.Collision), ({"exit_min_distance": 0.5}, ours.Encounter)]:
        sim = falling_pair(**settings)
        with pytest.raises(error, match="0 and 1"):
            sim.integrate(5)
        assert sim.t == pytest.approx(FALL, abs=1e-8)
    assert sim.particles[0] ** sim.particles[1] < 0.5

    sim = falling_pair(collision="direct", collision_resolve="merge")
    sim.integrate(5)
    assert sim.t == 5 and sim.particles[0].name == "first"
    np.testing.assert_allclose(numbers(sim), [[1, 0.035 ** (1 / 3), 0.75, 0, 0, 0, 0, 0]], atol=1e-14)

    sim = falling_pair(collision="direct", collision_resolve="hardsphere")
    sim.integrate(2 * FALL)
    np.testing.assert_allclose(numbers(sim), numbers(falling_pair()), atol=1e-12)


def test_a_merger_that_swallows_a_third_particle():
    sim = falling_pair(collision="direct", collision_resolve="merge", G=1e-12)
    sim.particles[1].vx = -1
    # It is clear of both until they merge at t = 1/2, and then within their radius of 0.327.
    sim.add(m=0.1, r=0.01, x=0.375, y=0.335)
    sim.integrate(0.499)
    assert sim.N == 3
    sim.integrate(0.6)
    assert sim.N == 1 and sim.particles[0].m == pytest.approx(1.1)


def test_an_escape_keeps_the_particle_just_beyond_the_limit():
    sim = planets(ours)
    sim.add(x=5, vx=1, name="runaway")
    sim.exit_max_distance = 50
    with pytest.raises(ours.Escape, match="particle 4"):
        sim.integrate(1000)
    assert 50 < math.hypot(*sim.particles["runaway"].xyz) < 50.1
    sim.remove(name="runaway")
    sim.integrate(100)
    assert sim.t == 100


@pytest.mark.parametrize("integrator", ["ias15", "whfast"])
def test_megno_tells_order_from_chaos(integrator):
    def megno(a):
        sim = ours.Simulation()
        sim.integrator, sim.dt = integrator, 0.05
        sim.add(m=1)
        sim.add(m=1e-3, a=1)
        sim.add(m=1e-3, a=a, f=2)
        sim.init_megno()
        sim.integrate(400)
        sim.integrate(1000)
        return sim

    assert megno(2.5).megno() == pytest.approx(2, abs=0.1) and megno(1.25).megno() > 5
    sim = megno(2.5)
    assert sim.lyapunov() < 0.02
    sim.particles[1].x += 0.01
    sim.integrate(1001)
    with pytest.raises(brouwer.InputError, match="has changed"):
        sim.megno()


def test_bodies_by_their_names():
    sim = ours.Simulation()
    sim.add(["Sun", "Earth", "Jupiter"], date="2000-01-01 12:00")
    earth, jupiter = sim.orbits(sim.particles[0])
    assert sim.G == pytest.approx(1) and sim.particles[0].m == pytest.approx(1, abs=1e-9)
    # Standish and Williams, Orbital Ephemerides of the Sun, Moon, and Planets: the mean elements at J2000.
    assert (earth.a, earth.e, earth.inc, math.degrees(earth.l)) == pytest.approx((1, 0.0167, 0, 100.4646), abs=5e-3)
    assert (jupiter.a, math.degrees(jupiter.inc)) == pytest.approx((5.2029, 1.3044), abs=5e-3)
    assert 1 / sim.particles["Earth"].m == pytest.approx(328900.56, rel=1e-7)


@pytest.mark.parametrize(
    "use, name",
    [
        (lambda sim: sim.add_variation(), "add_variation"),
        (lambda sim: setattr(sim, "additional_forces", print), "additional_forces"),
        (lambda sim: setattr(sim, "N_active", 2), "N_active"),
        (lambda sim: setattr(sim, "boundary", "periodic"), "periodic"),
        (lambda sim: setattr(sim, "collision_resolve", print), "collision_resolve"),
        (lambda sim: setattr(sim.ri_whfast, "corrector", 11), "corrector"),
        (lambda sim: setattr(sim.particles[1], "ax", 1), "ax"),
        (lambda sim: sim.add(a=1, h=0.1), "h=0.1"),
        (lambda sim: sim.add("Apophis"), "Apophis"),
        (lambda sim: sim.save_to_file("file", interval=1), "interval"),
        (lambda sim: ours.Simulationarchive, "Simulationarchive"),
    ],
)
def test_the_rest_is_refused_by_its_name(use, name):
    with pytest.raises(ours.Unsupported, match=name):
        use(planets(ours))


def test_an_orbit_plot_passes_through_its_particles(capsys):
    sim = planets(ours)
    sim.add(a=-1, e=2, f=0.5)
    lines = ours.OrbitPlot(sim, color=True, periastron=True, unitlabel="[au]").ax.lines
    for particle, orbit in zip(sim.particles[1:], lines[2::3], strict=True):
        assert np.hypot(*(orbit.get_xydata() - particle.xyz[:2]).T).min() < 0.06
    sim.status()
    assert "5 particles" in capsys.readouterr().out
