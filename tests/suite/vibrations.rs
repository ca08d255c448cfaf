//! The schemes, models and analyses of Langtangen and Linge. Expected values are from an independent implementation,
//! and agree with the book's digits except for its Crank-Nicolson row.

use std::f64::consts::{PI, TAU};

use analysis::{Oscillation, Stability, convergence, distance, oscillator_error, oscillator_limit};
use methods::{Outputs, Steps};
use problems::{Problem, Settings};
use xtask::reproduce::vibrations::{COLUMNS, energy_error as book_energy_error, orbit_error};

use crate::support::*;

fn vibration(parameters: &str) -> Problem {
    let pairs = parameters.split(' ').map(|pair| pair.split_once('=').unwrap());
    equations::vibration(&pairs.fold(Settings::new(), |settings, (name, value)| settings.with(name, value))).unwrap()
}

fn displacements(problem: &Problem, name: &str, h: f64, steps: u32) -> Vec<f64> {
    trace(&mut start(problem, name, Steps::fixed(h)), h * f64::from(steps), Outputs::steps(1))
        .samples
        .iter()
        .map(|sample| sample.y[0])
        .collect()
}

#[test]
fn the_energy_tables_hold() {
    for (name, row) in [
        ("euler", [1.677948, 1.120446e8, 1.787625e4, 1.374091e2]),
        ("backward-euler", [0.6234677, 1.0, 0.999945, 0.9927595]),
        ("trapezoid", [1.222366e-2, 4.757777e-2, 1.222366e-2, 3.07713e-3]),
        ("rk2", [6.076281e-3, 0.6151994, 6.250438e-2, 7.631216e-3]),
        ("rk4", [8.213741e-3, 3.509899e-2, 8.287999e-3, 2.057643e-3]),
        ("euler-cromer", [6.174541e-3, 2.52982e-2, 6.2056e-3, 1.543682e-3]),
    ] {
        COLUMNS.into_iter().zip(row).for_each(|(column, wanted)| {
            near_relative(book_energy_error(name, column).unwrap(), wanted, 1e-5, (name, column))
        });
    }
}

#[test]
fn exercise_28_holds() {
    for (name, orbits, row, absolute, relative) in [
        ("rk4", 100, [2.657577e-4, 8.74221e-6, 3.00582e-7, 1.1105e-8], 2e-10, 0.0),
        ("euler-cromer", 100, [0.4354984, 0.109752, 2.745247e-2, 7.819699e-3], 0.0, 1e-6),
        ("pefrl", 100, [1.045434e-5, 6.5344e-7, 4.084e-8, 2.55e-9], 2e-10, 0.0),
        ("rk4", 10_000, [1.903912, 7.872511e-2, 2.46343e-3, 7.7153e-5], 2e-7, 1e-5),
        ("euler-cromer", 10_000, [2.016203, 2.007977, 1.963433, 0.672939], 0.0, 1e-5),
        ("pefrl", 10_000, [1.04524e-3, 6.5332e-5, 4.083e-6, 2.55e-7], 2e-7, 0.0),
    ] {
        for (steps, wanted) in [200, 400, 800, 1600].into_iter().zip(row) {
            near(
                orbit_error(name, steps, orbits).unwrap(),
                wanted,
                absolute + relative * wanted,
                (name, orbits, steps),
            );
        }
    }
}

#[test]
fn the_centered_scheme_has_the_books_values() {
    let slow = named("oscillator", &[("omega", "0.35"), ("x0", "0.3")]);
    for (name, per_period, wanted) in [
        ("centered", 30, 0.135260352),
        ("centered", 60, 0.033729956),
        ("centered-adjusted", 30, 7.43007548e-5),
        ("centered-adjusted", 60, 4.6255986e-6),
    ] {
        let h = TAU / 0.35 / f64::from(per_period);
        let squares: f64 = displacements(&slow, name, h, 8 * per_period)
            .iter()
            .zip(0..)
            .map(|(u, n)| (u - 0.3 * (0.35 * h * f64::from(n)).cos()).powi(2))
            .sum();
        near_relative((h * squares).sqrt(), wanted, 1e-6, name);
    }
    let fast = named("oscillator", &[("omega", &TAU.to_string())]);
    for (h, wanted) in [(3183.0 / 1e4, 1.0), (0.3184, 58.3123067)] {
        near_relative(
            displacements(&fast, "centered", h, 100).iter().fold(0.0, |most, u| u.abs().max(most)),
            wanted,
            1e-7,
            h,
        );
        assert_eq!(analysis::step_limit(&fast.system, &method("centered"), h, 0.0, &fast.y0).is_some(), h > 1.0 / PI);
    }
    for (damping, wanted) in [("linear", -0.792316511526), ("quadratic", -0.862615753008)] {
        let problem = vibration(&format!("mass=2 damping={damping} b=0.3 spring=sin(u) force=3*cos(4*t) v0=0.5"));
        ["centered", "staggered"]
            .into_iter()
            .for_each(|name| near(displacements(&problem, name, 0.05, 100)[100], wanted, 1e-11, name));
    }
    let forced = solve(&vibration("force=3*cos(2*t)"), "pefrl", Steps::fixed(0.1), 5.0).state();
    near(distance(&forced, &[1.40639746448176, 0.82980798925083]), 0.0, 1e-12, "pefrl");
}

#[test]
fn three_schemes_are_the_exact_discrete_solution() {
    let (omega, h): (f64, f64) = (2.0, 0.3);
    let discrete = 2.0 / h * (omega * h / 2.0).asin();
    let wanted: Vec<f64> = (0..=200)
        .map(|n| discrete * h * f64::from(n))
        .map(|phase| phase.cos() + h * 0.7 * phase.sin() / (discrete * h).sin())
        .collect();
    for name in ["centered", "staggered", "verlet"] {
        near(
            distance(&displacements(&named("oscillator", &[("omega", "2"), ("v0", "0.7")]), name, h, 200), &wanted),
            0.0,
            1e-13,
            name,
        );
    }
}

#[test]
fn manufactured_solutions_come_out_to_round_off() {
    // u = 1.2 + v t + a t², each with the force that it needs.
    for (v, a, damping) in [
        (0.0, 0.0, "linear"),
        (0.0, 0.0, "quadratic"),
        (0.75, 0.0, "linear"),
        (0.75, 0.0, "quadratic"),
        (0.75, 0.5, "linear"),
    ] {
        let (u, speed) = (format!("(1.2+{v}*t+{a}*t^2)"), format!("({v}+2*{a}*t)"));
        let friction = if damping == "linear" { speed.clone() } else { format!("{speed}^2") };
        let problem = vibration(&format!(
            "mass=2 b=0.9 damping={damping} spring=4*u u0=1.2 v0={v} force=4*{a}+0.9*{friction}+4*{u}"
        ));
        let wanted: Vec<f64> = (0..=20).map(|n| 0.2 * f64::from(n)).map(|t| 1.2 + v * t + a * t * t).collect();
        near(distance(&displacements(&problem, "centered", 0.2, 20), &wanted), 0.0, 1e-13, (v, a, damping));
    }
}

#[test]
fn damping_does_to_each_order_what_the_card_says() {
    let (damped, by_text) =
        (named("resonance", &[("beta", "0.15"), ("u0", "1")]), model("u'' = -u - 0.3*u'^3; u(0) = 1; u'(0) = 0"));
    let moving = named("oscillator", &[("v0", "0.7")]);
    for (problem, name, order) in [
        (&damped, "centered", 2.0),
        (&by_text, "staggered", 2.0),
        (&damped, "centered-backward", 1.0),
        (&damped, "euler-cromer", 1.0),
        (&damped, "verlet", 1.0),
        (&damped, "pefrl", 1.0),
        (&moving, "centered-adjusted", 4.0),
    ] {
        near(
            convergence(problem, &method(name), 5.0, if order > 2.0 { 50 } else { 4000 }, 2).unwrap()[1].rate.unwrap(),
            order,
            0.1,
            name,
        );
    }
}

#[test]
fn the_models_have_their_closed_forms() {
    for (name, parameters) in [
        ("resonance", &[("beta", "0"), ("gamma", "1")][..]),
        ("resonance", &[("beta", "1"), ("u0", "1")]),
        ("resonance", &[("beta", "3"), ("v0", "1")]),
        ("rlc", &[("L", "2"), ("C", "0.3"), ("i0", "1")]),
    ] {
        let problem = named(name, parameters);
        near(
            distance(&solve(&problem, "gauss16", Steps::automatic(), 9.0).state(), &problem.exact(9.0).unwrap()),
            0.0,
            1e-13,
            parameters,
        );
    }
    for name in ["pendulum", "physical-pendulum", "elastic-pendulum", "two-body"] {
        let problem = named(name, &[]);
        assert!(energy_error(&problem, &mut start(&problem, "gauss16", Steps::automatic()), 20.0) < 1e-13, "{name}");
    }
    // Released level, a pendulum passes the bottom after K(1/√2) √(L/g), with three times its weight on the wire.
    let level = named("pendulum", &[("theta0", &(PI / 2.0).to_string()), ("mass", "2"), ("length", "3")]);
    let bottom = solve(&level, "gauss16", Steps::automatic(), 1.8540746773013719 * (3.0f64 / 9.81).sqrt()).state();
    near(bottom[0], 0.0, 1e-14, "angle");
    near(level.quantities[0].evaluate(0.0, &bottom), 3.0 * 2.0 * 9.81, 1e-12, "wire");
    // Hanging straight, the elastic pendulum is a linear spring of frequency 3.
    near(
        solve(&named("elastic-pendulum", &[("theta0", "0"), ("stretch", "0.1")]), "gauss16", Steps::automatic(), 2.0)
            .state()[1],
        -0.1 * 6f64.cos(),
        1e-14,
        "spring",
    );
    // On the road x²/2 the force is constant, and the spring settles at -m v²/k.
    let road: String = (0..=400).map(|x| format!("{x},{}\n", f64::from(x * x) / 2.0)).collect();
    let vehicle =
        problems::named::<f64>("vehicle", &mut Settings::new().with("road", "road.csv").with_file("road.csv", &road))
            .unwrap();
    near(solve(&vehicle, "centered", Steps::fixed(0.2), 80.0).state()[0], -25.0, 1e-9, "vehicle");
}

#[test]
fn the_box_sticks_and_the_ball_comes_to_rest() {
    for (name, steps, tolerance) in [
        ("automatic", Steps::automatic(), 1e-12),
        ("dop853", Steps::automatic(), 1e-8),
        ("centered", Steps::fixed(1e-4), 1e-4),
    ] {
        // Each half period takes 2 mu m g / k from the swing, until that is within mu m g / k.
        let mut run = start(&named("sliding-box", &[]), name, steps.clone());
        let halts = trace(&mut run, 3.0, Outputs::none()).events;
        assert_eq!((halts.len(), run.state()[2]), (13, 0.0), "{name}");
        near(run.state()[0], -(0.1 - 26.0 * 0.003924), tolerance, name);
        near(halts[12].1.t, 13.0 * PI / 1000f64.sqrt(), tolerance, name);

        let mut run = start(&named("bouncing-ball", &[]), name, steps);
        let bounces = trace(&mut run, 6.0, Outputs::none()).events;
        assert_eq!((bounces.len(), run.state()), (38, vec![0.0; 4]), "{name}");
        near(bounces[37].1.t, (2.0f64 / 9.81).sqrt() * (9.0 - 8.0 * 0.8f64.powi(37)), tolerance, name);
    }
}

#[test]
fn peaks_give_the_phase_error_and_the_resonance() {
    let mut wave = Oscillation::default();
    displacements(&named("oscillator", &[]), "verlet", 0.1, 6400)
        .into_iter()
        .zip(0..)
        .for_each(|(u, n)| wave.push(0.1 * f64::from(n), u));
    let period = TAU * 0.05 / 0.05f64.asin();
    wave.periods().into_iter().for_each(|found| near(found, period, 1e-4, "period"));
    wave.amplitudes().into_iter().for_each(|found| near(found, 1.0, 1e-5, "amplitude"));
    near(wave.phase_errors(TAU)[100], 100.0 * (period - TAU), 1e-4, "phase");
    let amplitude =
        analysis::steady_amplitude(&named("resonance", &[]), &method("automatic"), Steps::automatic(), 500.0, 0)
            .unwrap();
    near(amplitude, (0.21f64.powi(2) + 0.11f64.powi(2)).sqrt().recip(), 1e-5, "resonance");
}

#[test]
fn stability_is_as_theory_says() {
    for (name, limit) in [
        ("euler", Some(0.0)),
        ("rk2", Some(0.0)),
        ("rk3", Some(3f64.sqrt())),
        ("rk4", Some(8f64.sqrt())),
        ("ab3", Some(0.7236)),
        ("verlet", Some(2.0)),
        ("centered", Some(2.0)),
        ("pefrl", Some(2.989)),
        ("gauss16", None),
        ("bdf2", None),
    ] {
        let found = oscillator_limit(&method(name)).unwrap();
        assert!(
            found.zip(limit).map_or(found == limit, |(found, limit)| (found - limit).abs() < 2e-3),
            "{name}: {found:?}"
        );
    }
    for (name, power, constant) in [
        ("verlet", 2, 1.0 / 24.0),
        ("trapezoid", 2, -1.0 / 12.0),
        ("chin-chen", 4, -1.0 / 4320.0),
        ("harmonic", 2, -1.0 / 3.0),
    ] {
        near_relative(
            oscillator_error(&method(name), 0.05).unwrap().frequency,
            constant * 0.05f64.powi(power),
            0.1,
            name,
        );
    }
    near(oscillator_error(&method("euler"), 0.75).unwrap().amplitude, 0.25, 1e-15, "euler");
    let sdirk = |gamma| method("sdirk3").with_parameter(gamma);
    for (method, a_stable, l_stable) in [
        (method("dop853"), false, false),
        (method("ab2"), false, false),
        (method("gauss8"), true, false),
        (method("sdirk3-half"), true, false),
        (sdirk("0.34"), true, false),
        (sdirk("1.068"), true, false),
        (method("sdirk3"), true, true),
        (method("radau13"), true, true),
        (method("bdf2"), true, true),
    ] {
        let stability = Stability::new(&method).unwrap();
        assert_eq!((stability.is_a_stable(), stability.is_l_stable()), (a_stable, l_stable), "{}", method.name());
    }
    // Each stability function is what one step does.
    for card in suitable(&model("y' = -y; y(0) = 1"))
        .iter()
        .filter(|card| !["ab2", "ab3", "bdf2"].contains(&card.name.as_str()))
    {
        let stepped = solve(&model("y' = -y; y(0) = 1"), &card.name, Steps::fixed(0.5), 0.5).state()[0];
        Stability::new(&method(&card.name))
            .into_iter()
            .for_each(|stability| near(stability.factor(-0.5, 0.0).0, stepped, 1e-14, &card.name));
    }
    let linear = named("a3ode", &[]);
    near_relative(analysis::stiffness_ratio(&linear.system, 0.0, &linear.y0).unwrap().unwrap(), 1e5, 1e-9, "a3ode");
}
