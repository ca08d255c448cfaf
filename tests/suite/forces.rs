//! Forces beside Newton's. Accelerations are checked against 40-digit arithmetic; orbits against closed forms, or against
//! runs of heyoka 7.13 where those hold only to first order.

use std::f64::consts::{PI, TAU};

use fparith::{DoubleDouble, Real, Scalar};
use methods::{Direction, Event, Method, Outputs, Steps};
use problems::{Body, Coordinates, Elements, Law, NBody, Problem};
use runs::{Run, Spec};

use crate::support::{energy_error, method, near, near_relative, report, solve, start, trace};

const SUN: f64 = 2.9591220828411956e-4;
const LIGHT: f64 = 173.1446326742403;
const ARCSECONDS_A_CENTURY: f64 = 36525.0 * 648_000.0 / PI;

fn star(gm: f64) -> Body {
    Body::new("star", gm, [0.0; 3], [0.0; 3])
}

fn particle(position: [f64; 3], velocity: [f64; 3]) -> Body {
    Body::new("particle", 0.0, position, velocity)
}

fn at_pericenter(mu: f64, a: f64, e: f64) -> Body {
    particle([a * (1.0 - e), 0.0, 0.0], [0.0, (mu / a * (1.0 + e) / (1.0 - e)).sqrt(), 0.0])
}

fn under(bodies: Vec<Body>, laws: &[Law]) -> Problem {
    let system = laws.iter().fold(NBody::new(bodies).unwrap(), |system, &law| system.with_law(law).unwrap());
    system.problem(Coordinates::Jacobi)
}

/// What the laws add to all accelerations at the start.
fn added(bodies: Vec<Body>, laws: &[Law]) -> Vec<f64> {
    let [with, without] = [laws, &[]]
        .map(|laws| under(bodies.clone(), laws))
        .map(|problem| problem.system.derivative(0.0, &problem.y0).unwrap());
    with.iter().zip(without).skip(with.len() / 2).map(|(with, without)| with - without).collect()
}

/// The second body as the first sees it.
fn relative(y: &[f64]) -> [[f64; 3]; 2] {
    [0, 6].map(|first| [0, 1, 2].map(|axis| y[first + 3 + axis] - y[first + axis]))
}

fn radial_speed(_: f64, y: &[f64]) -> f64 {
    let [d, w] = relative(y);
    (0..3).map(|axis| d[axis] * w[axis]).sum()
}

fn spin([d, w]: [[f64; 3]; 2]) -> f64 {
    d[0] * w[1] - d[1] * w[0]
}

/// The times and the relative states at which a function rises through zero, after the start.
fn risings(problem: &Problem, end: f64, function: fn(f64, &[f64]) -> f64) -> Vec<(f64, [[f64; 3]; 2])> {
    let mut run = start(problem, "gauss16", Steps::automatic())
        .with_events([Event::when("", Direction::Rising, function)])
        .unwrap();
    let events = trace(&mut run, end, Outputs::none()).events;
    events.into_iter().map(|(_, at)| (at.t, relative(&at.y))).filter(|(t, _)| *t > 1e-9).collect()
}

/// The angle and the time of the last of so many passages of the pericentre, from one on the x axis.
fn advance(problem: &Problem, period: f64, passages: usize) -> (f64, f64) {
    let (t, [d, _]) = risings(problem, period * (passages as f64 + 0.5), radial_speed)[passages - 1];
    (d[1].atan2(d[0]), t)
}

fn elements(mu: f64, y: &[f64]) -> Elements {
    let [d, w] = relative(y);
    Elements::from_state(mu, d, w).unwrap()
}

#[test]
fn each_law_has_its_acceleration() {
    let (source, body) = (star(1.0), particle([1.0, 2.0, 2.0], [0.3, -0.4, 0.1]));
    let oblate = source.clone().with("radius", 1.0).with("pole_y", 0.6).with("pole_z", 0.8);
    let post_newtonian = [0.264197530864198, 0.972839506172840, 0.750617283950617];
    let comet = body.clone().with("a1", 1.0).with("a2", 0.1).with("a3", 0.01);
    let migrant = body.clone().with("tau_a", 100.0).with("tau_e", 10.0).with("tau_i", 20.0);
    let newton = [1.0, 2.0, 2.0].map(|x| -1000.0 * x / 27.0);
    let plummer = [-35.5457269849421, -71.0914539698842, -71.0914539698842];
    for (law, source, body, wanted) in [
        (Law::Eih { c: 10.0 }, &source, &body, post_newtonian),
        (Law::CentralPostNewtonian { c: 10.0 }, &source, &body, post_newtonian),
        (
            Law::RelativisticPotential { c: 10.0 },
            &source,
            &body,
            [-0.740740740740741, -1.48148148148148, -1.48148148148148],
        ),
        (
            Law::Oblateness,
            &oblate.clone().with("j2", 0.01),
            &body,
            [0.207133058984911, 0.206858710562414, 0.137722908093278],
        ),
        (
            Law::Oblateness,
            &oblate.with("j4", 0.001),
            &body,
            [0.00406376060559874, 0.00217842808514962, 0.000195397043133669],
        ),
        (
            Law::Lunar,
            &source,
            &body.clone().with("lunar", 0.01),
            [-0.123456790123457, -0.246913580246914, -0.246913580246914],
        ),
        (Law::Softening { length: 0.5 }, &source, &body, [0, 1, 2].map(|axis| plummer[axis] - newton[axis])),
        (
            Law::Radiation { c: 10.0 },
            &source,
            &body.clone().with("beta", 0.1),
            [3.40740740740741, 7.92592592592593, 7.37037037037037],
        ),
        (Law::Comet { au: 1.0 }, &source, &comet, [0.690265755763447, 1.02408280158347, 1.17684653441637]),
        (Law::Migration, &source, &migrant, [5.16666666666667, 15.3333333333333, 2.83333333333333]),
    ] {
        let got = added(vec![source.clone(), body.clone()], &[law]);
        (0..3).for_each(|axis| near(1000.0 * got[3 + axis], wanted[axis], 1e-13, law));
        assert_eq!(got[..3], [0.0; 3], "a test particle has moved its source under {law:?}");

        // Only light and gas take momentum away.
        let heavy = added(
            vec![
                source.clone(),
                Body::new("particle", 0.25, body.position, body.velocity)
                    .with("lunar", 0.01)
                    .with("beta", 0.1)
                    .with("a1", 1.0)
                    .with("tau_a", 9.0),
            ],
            &[law],
        );
        let share = if matches!(law, Law::Radiation { .. } | Law::Comet { .. }) { 0.0 } else { -0.25 };
        if !matches!(law, Law::Eih { .. }) {
            (0..3).for_each(|axis| near(heavy[axis], share * heavy[3 + axis], 2e-17, law));
        }
    }
    let at_one_au =
        added(vec![star(1.0), particle([1.0, 0.0, 0.0], [0.0; 3]).with("a1", 1.0)], &[Law::Comet { au: 1.0 }]);
    near(at_one_au[3], 1.00000000235, 1e-11, "g(1)");
}

fn triple() -> Vec<Body> {
    vec![
        Body::new("a", 1.0, [0.0; 3], [0.0, 0.1, 0.0]),
        Body::new("b", 0.5, [1.0, 2.0, 2.0], [0.3, -0.4, 0.1]),
        Body::new("c", 0.25, [-2.0, 1.0, 0.0], [-0.2, -0.5, 0.3]),
    ]
}

#[test]
fn relativity_among_three_bodies_conserves_its_energy_up_to_the_next_order() {
    let got = added(triple(), &[Law::Eih { c: 10.0 }]);
    let wanted = [
        0.821526596026703,
        -1.62240387421570,
        -0.715071539086760,
        -5.19637417599735,
        2.47759353710758,
        -0.447073536807805,
    ];
    got[..3].iter().chain(&got[6..]).zip(wanted).for_each(|(got, wanted)| near(1000.0 * got, wanted, 1e-13, "a"));

    let problem = under(triple(), &[Law::Eih { c: 10.0 }]);
    let slopes = problem.system.derivative(0.0, &problem.y0).unwrap();
    let energy = |t: f64| {
        let y: Vec<DoubleDouble> =
            problem.y0.iter().zip(&slopes).map(|(&y, &slope)| DoubleDouble::of(slope) * t + y).collect();
        problem.invariants[0].evaluate(Real::zero(), &y)[0]
    };
    near(energy(0.0).to_f64(), -0.191014643893242, 1e-15, "E");
    near(((energy(1e-8) - energy(-1e-8)) / 2e-8).to_f64() * 1e4, -0.1141731410, 1e-10, "c⁴ dE/dt");
}

#[test]
fn pericenters_advance_as_relativity_and_the_moon_make_them() {
    let speed = 3f64.sqrt();
    let binary = vec![
        Body::new("a", 0.6, [-0.2, 0.0, 0.0], [0.0, -0.4 * speed, 0.0]),
        Body::new("b", 0.4, [0.3, 0.0, 0.0], [0.0, 0.6 * speed, 0.0]),
    ];
    near(advance(&under(binary, &[Law::Eih { c: 1000.0 }]), TAU, 1).0, 2.513255e-5, 1e-11, "a binary");

    let mercury = vec![star(SUN), at_pericenter(SUN, 0.38709893, 0.20563069)];
    for (law, wanted) in
        [(Law::CentralPostNewtonian { c: LIGHT }, 42.98045), (Law::RelativisticPotential { c: LIGHT }, 42.98049)]
    {
        let (angle, t) = advance(&under(mercury.clone(), &[law]), 87.9693, 415);
        near(angle / t * ARCSECONDS_A_CENTURY, wanted, 1e-5, law);
    }
    let earth = vec![star(SUN), at_pericenter(SUN, 1.0, 0.0167).with("lunar", 1.876923218e-8)];
    let (angle, t) = advance(&under(earth, &[Law::Lunar]), 365.2569, 100);
    near(angle / t * ARCSECONDS_A_CENTURY, 7.301413, 2e-6, "the lunar term");
}

#[test]
fn the_relativistic_potential_has_the_wrong_mean_motion() {
    let (c, end) = (1e4, 50.0 * TAU);
    for (law, wanted) in [(Law::CentralPostNewtonian { c }, -6.0), (Law::RelativisticPotential { c }, 12.0)] {
        let [d, _] = relative(
            &solve(&under(vec![star(1.0), at_pericenter(1.0, 1.0, 0.0)], &[law]), "gauss16", Steps::automatic(), end)
                .state(),
        );
        near(d[1].atan2(d[0]) / end * c * c, wanted, 1e-3, law);
    }
}

#[test]
fn nodes_move_round_an_oblate_body() {
    let (tilt, speed) = (PI / 3.0, 0.5f64.sqrt());
    let inclined = particle([2.0, 0.0, 0.0], [0.0, speed * tilt.cos(), speed * tilt.sin()]);
    let problem = under(vec![star(1.0).with("j2", 0.001).with("radius", 1.0), inclined], &[Law::Oblateness]);
    near(
        elements(1.0, &solve(&problem, "gauss16", Steps::automatic(), 1e4).state()).node - TAU,
        -0.66376,
        1e-5,
        "the node",
    );

    let (j2, j4, x) = (0.01, -0.001, 0.25);
    let rate = ((1.0 + 1.5 * j2 * x - 15.0 / 8.0 * j4 * x * x) / 8.0).sqrt();
    let source = star(1.0).with("j2", j2).with("j4", j4).with("radius", 1.0);
    let problem = under(vec![source, particle([2.0, 0.0, 0.0], [0.0, 2.0 * rate, 1e-6])], &[Law::Oblateness]);
    let &(t, [d, _]) = risings(&problem, 1000.0, |_, y| y[5]).last().unwrap();
    near(d[1].atan2(d[0]) / t, -1.4031941799e-3, 1e-13, "the rate of the node");
}

#[test]
fn a_softened_orbit_has_its_radial_period() {
    let body = particle([1.0, 0.0, 0.0], [0.0, 1.25f64.powf(-0.75) * (1.0 + 1e-7), 0.0]);
    near(
        risings(&under(vec![star(1.0), body], &[Law::Softening { length: 0.5 }]), 7.0, radial_speed)[0].0,
        5.872222,
        1e-6,
        "the period",
    );
}

#[test]
fn dust_spirals_in() {
    let problem =
        under(vec![star(SUN), at_pericenter(0.9 * SUN, 1.0, 0.0).with("beta", 0.1)], &[Law::Radiation { c: LIGHT }]);
    let samples = trace(&mut start(&problem, "automatic", Steps::automatic()), 365_250.0, Outputs::every(50.0)).samples;
    let (mut angle, last) = (0.0, samples.last().unwrap());
    for sample in &samples {
        let state @ [d, _] = relative(&sample.y);
        angle += (d[1].atan2(d[0]) - angle).rem_euclid(TAU);
        near_relative(spin(state) + 0.1 * SUN * angle / LIGHT, (0.9 * SUN).sqrt(), 1e-14, sample.t);
    }
    near(problem.bodies.as_ref().unwrap().elements(&last.y)[1].unwrap().semi_major_axis(), 0.8662034, 1e-7, "a");
    assert!(problem.invariants.iter().all(|invariant| invariant.name() == "momentum"));
}

#[test]
fn a_comet_gains_and_a_planet_migrates() {
    let comet = particle([4.8, 0.0, 0.0], [0.0, (SUN / 12.0).sqrt(), 0.0]).with("a2", 1e-9);
    let end = solve(
        &under(vec![star(SUN), comet], &[Law::Comet { au: 1.0 }]),
        "gauss16",
        Steps::automatic(),
        TAU * (27.0 / SUN).sqrt(),
    );
    near(elements(SUN, &end.state()).semi_major_axis() - 3.0, 1.23732e-4, 1e-9, "Δa");

    let migrated = |tilt: f64| {
        let mut body = at_pericenter(1.0, 1.0, 0.05).with("tau_a", 1e4).with("tau_e", 1e3).with("tau_i", 2e3);
        body.velocity = [0.0, body.velocity[1] * tilt.cos(), body.velocity[1] * tilt.sin()];
        solve(&under(vec![star(1.0), body], &[Law::Migration]), "gauss16", Steps::automatic(), 1e3).state()
    };
    near(spin(relative(&migrated(0.0))), 0.95003964364171, 1e-14, "|d × w|");
    near(elements(1.0, &migrated(0.0)).eccentricity, 0.018372, 1e-6, "e");
    near(elements(1.0, &migrated(0.02)).inclination, 0.012129, 1e-6, "i");
}

fn planets() -> Vec<Body> {
    vec![
        star(1.0).with("j2", 0.02).with("j4", -0.01).with("radius", 0.3).with("pole_x", 0.3).with("pole_z", 1.0),
        Body::new("b", 1e-3, [1.0, 0.0, 0.1], [0.0, 1.05, 0.1]).with("lunar", 1e-3),
        Body::new("c", 2e-3, [0.0, -2.5, 0.0], [0.6, 0.0, -0.05]).with("j2", 0.1).with("radius", 0.2),
    ]
}

#[test]
fn forces_free_of_velocities_keep_their_energy_and_suit_the_splitting_methods() {
    for law in [Law::RelativisticPotential { c: 50.0 }, Law::Oblateness, Law::Lunar, Law::Softening { length: 0.05 }] {
        let system = NBody::new(planets()).unwrap().with_law(law).unwrap();
        let problem = system.clone().problem(Coordinates::Jacobi);
        let mut exact = start(&problem, "gauss16", Steps::automatic());
        assert!(energy_error(&problem, &mut exact, 50.0) < 1e-15, "{law:?}");
        let newton = solve(&under(planets(), &[]), "gauss16", Steps::automatic(), 50.0);
        assert!(analysis::distance(&newton.state(), &exact.state()) > 0.01, "{law:?}");
        for (name, coordinates, h, bound) in [
            ("aba1064", Coordinates::Jacobi, 0.05, 1e-11),
            ("abah1064", Coordinates::Heliocentric, 0.05, 1e-10),
            ("sabac4", Coordinates::Jacobi, 0.02, 1e-9),
            ("gauss8-kepler", Coordinates::Heliocentric, 0.05, 1e-10),
            ("wisdom-holman", Coordinates::Jacobi, 0.005, 1e-4),
        ] {
            let run = solve(&system.clone().problem(coordinates), name, Steps::fixed(h), 50.0);
            near(analysis::distance(&run.state(), &exact.state()), 0.0, bound, (law, name));
        }
    }
}

#[test]
fn a_method_that_cannot_take_a_force_says_so() {
    let problem = under(triple(), &[Law::Eih { c: 100.0 }]);
    for name in ["wisdom-holman", "verlet", "abah1064", "gauss16-kepler"] {
        let message = problem.integrator(&method(name), Steps::fixed(0.1)).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains("the force eih, which depends on velocities"), "{message}");
    }
    assert_eq!(problem.integrator(&Method::automatic(), Steps::automatic()).unwrap().method().name(), "gauss16");
    let twice = NBody::new(triple())
        .unwrap()
        .with_law(Law::Eih { c: 9.0 })
        .unwrap()
        .with_law(Law::CentralPostNewtonian { c: 9.0 });
    assert!(twice.unwrap_err().to_string().contains("counted twice"));
}

fn forced(text: &str, force: &str, settings: &[(&str, &str)]) -> Spec {
    let mut spec = settings.iter().fold(Spec::named("b.csv").until(30), |spec, (name, value)| spec.set(name, value));
    spec.files.insert("b.csv".into(), text.into());
    spec.bodies.forces = vec![force.into()];
    spec
}

#[test]
fn a_formula_is_a_force() {
    let text = "name,gm,x,y,z,vx,vy,vz,lunar,tau_a,k\nS,1,0,0,0,0,0,0,,,\nA,0.01,1,0,0.1,0,1,0,0.002,,0.002\nB,0,0,3,0,-0.5,0,0.1,0.03,40,0.03";
    let (named, written) =
        (report(&forced(text, "lunar", &[])), report(&forced(text, "potential = -mu*k/r^3; k = 0", &[])));
    named.state.iter().zip(&written.state).for_each(|(a, b)| near(a.number.value, b.number.value, 1e-12, &a.name));
    assert!(written.invariants[0].name == "energy" && written.energy_error().unwrap() < 1e-15);

    // Drag that acts only beyond a distance: straight motion at unit speed, and then an exponential decay.
    let free = "name,gm,x,y,vx,vy\nS,1e-30,0,0,0,0\nA,0,1,0,1,0\nB,0,-1,0,0,0";
    let dragged = report(&forced(free, "ax = -if(x > 2, rate*vx, 0); rate = 1", &[("A.rate", "0.25")]));
    near(dragged.value("A.x").unwrap(), 2.0 + 4.0 * (1.0 - (-29.0f64 / 4.0).exp()), 1e-11, "x");

    for (force, message) in [
        ("ax = -k*vx", "`k` is unknown"),
        ("potential = vx", "depend on velocities"),
        ("x' = 1", "only definitions"),
        ("potential = r; ax = 1", "either"),
        ("mu = 2; ax = 1", "is given to a force"),
        ("radiation", "acts on no body"),
        ("softening", "--set softening"),
        ("eihh", "eih"),
    ] {
        let error = Run::new(&forced(free, force, &[])).unwrap_err().to_string();
        assert!(error.contains(message), "{force}: {error}");
    }
}
