//! Automatic steps add no bias, and bodies keep their digits.

use analysis::{Ensemble, EnsembleResult};
use fparith::{DoubleDouble, Real, Scalar};
use methods::{Method, Steps};
use problems::{Problem, Settings};
use runs::Spec;

use crate::support::*;

fn ensemble(problem: &Problem, end: f64) -> EnsembleResult {
    let setup = |_| Ok((problem.clone(), Method::automatic(), Steps::automatic()));
    Ensemble::new(end, 64).with_perturbation(1e-6).run(0..32, &setup, &|| ()).unwrap()
}

#[test]
fn automatic_steps_do_not_drift() {
    let orbits = |count: f64| count * std::f64::consts::TAU;
    // With one rounding of the coefficients for all steps, these orbits drift by 10 to 20 standard errors.
    for (problem, end) in [
        // Its step grows by a third in the first 100 orbits, and the round-off with it. The first sample comes later.
        (named("kepler", &[("e", "0.5")]), orbits(20_000.0)),
        (named("kepler", &[("e", "0.9")]), orbits(2000.0)),
        (named("outer-solar-system", &[]), 2e7),
    ] {
        let result = ensemble(&problem, end);
        let last = &result.snapshots().last().unwrap().energy_error;
        near(last.mean(), 0.0, 3.0 * last.standard_error(), (&problem, "the mean"));
        let error = result.growth_exponent_error().unwrap();
        near(result.growth_exponent().unwrap(), 0.5, 3.0 * error, (&problem, "the exponent"));
        assert!((0.02..0.06).contains(&error), "{error}");
    }
}

/// One step in fifty ends without a fixed point here. With a bias in those, the mean is 6 standard errors.
#[test]
fn iterations_that_flip_between_two_values_add_no_drift() {
    let problem = model(
        "hamiltonian(x: p, y: q) = (p^2 + q^2 + x^2 + y^2)/2 + x^2*y - y^3/3
         x(0) = 0; y(0) = 0.1; p(0) = 0.49; q(0) = 0",
    );
    let setup = |_| Ok((problem.clone(), Method::automatic(), Steps::automatic()));
    let result = Ensemble::new(1e5, 1).with_perturbation(1e-6).run(0..160, &setup, &|| ()).unwrap();
    let last = &result.snapshots().last().unwrap().energy_error;
    near(last.mean(), 0.0, 3.0 * last.standard_error(), "the mean");
}

/// Among so many, some steps nearly divide the period, so that their truncation errors add up.
#[test]
fn no_pendulum_has_much_more_than_the_usual_round_off() {
    let energy = |x: f64, v: f64| v * v / 2.0 + 2.0 * (x / 2.0).sin().powi(2);
    let mut pendulum = model("x'' = -sin(x); x(0) = 1; x'(0) = 0");
    let error = |start: i32| {
        pendulum.y0[0] = 0.9 + 0.2 * f64::from(start) / 600.0;
        let y = solve(&pendulum, "automatic", Steps::automatic(), 2e4).state();
        (energy(y[0], y[1]) / energy(pendulum.y0[0], 0.0) - 1.0).abs()
    };
    let mut errors: Vec<f64> = (0..600).map(error).collect();
    errors.sort_by(f64::total_cmp);
    // For a random walk, the largest is about 5 times the median.
    assert!(errors[599] < 10.0 * errors[300], "{:e}, {:e}", errors[300], errors[599]);
}

fn from_file(text: &str) -> Problem {
    Problem::from_bodies(text, &Settings::new()).unwrap()
}

#[test]
fn a_drifting_frame_costs_no_digits() {
    for (text, end, allowed) in
        [(include_str!("../data/kozai.csv"), 547875.0, 3e-10), (include_str!("../data/ecc.csv"), 36525.0, 6e-10)]
    {
        let problem = from_file(text);
        // Round-off is random, so one start says little. With an origin that stays behind, it would be 1e-6.
        let result = ensemble(&problem, end);
        let last = &result.snapshots().last().unwrap().energy_error;
        let error = last.mean().hypot(last.deviation());
        assert!(error < allowed, "{error:e}");
        let run = solve(&problem, "automatic", Steps::automatic(), end);
        // The barycentre has gone on its way, in the frame of the file.
        let (bodies, y) = (problem.bodies.as_ref().unwrap().bodies(), run.state());
        let moved: f64 = bodies.iter().map(|body| body.gm * (body.position[1] + body.velocity[1] * end)).sum();
        near_relative(
            bodies.iter().enumerate().map(|(n, body)| body.gm * y[3 * n + 1]).sum(),
            moved,
            1e-9,
            "its place",
        );
    }
}

#[test]
fn close_pairs_keep_their_digits() {
    let wide = xtask::problem::<DoubleDouble>("pythagorean", &[]).unwrap();
    let error = |start: i32| {
        let (mut narrow, mut wide) = (named("pythagorean", &[]), wide.clone());
        narrow.y0[0] += 1e-9 * f64::from(start);
        wide.y0 = narrow.y0.iter().map(|&y| Real::of(y)).collect();
        let reference = solve(&wide, "gauss24", Steps::relative(1e-22), Real::of(70.0)).state();
        let reference: Vec<f64> = reference.iter().map(|y| y.to_f64()).collect();
        analysis::distance(&solve(&narrow, "automatic", Steps::automatic(), 70.0).state(), &reference)
    };
    // The median, since one start in ten magnifies its round-off over ten times as much. IAS15 is 0.007 off.
    let mut errors: Vec<f64> = (0..7).map(error).collect();
    errors.sort_by(f64::total_cmp);
    assert!(errors[3] < 3e-4, "{errors:?}");
}

#[test]
fn a_far_particle_changes_no_bit_of_the_others() {
    let text = include_str!("../data/far-particle.csv");
    let without = text.trim_end().rsplit_once('\n').unwrap().0;
    let [with, without] =
        [text, without].map(|text| solve(&from_file(text), "automatic", Steps::automatic(), 3652.5).state());
    assert_eq!(with[..6], without[..6]);
}

#[test]
fn a_moon_is_resolved_or_named() {
    let mut spec = Spec::named("moon.csv").until(3652.5);
    spec.files.insert("moon.csv".into(), include_str!("../data/moon.csv").into());
    let from_earth = |report: &runs::Report| {
        ["x", "y"].map(|x| report.value(&format!("Moon.{x}")).unwrap() - report.value(&format!("Earth.{x}")).unwrap())
    };
    let right = from_earth(&report(&spec));
    spec.method.name = Some("wisdom-holman".into());
    let chosen = report(&spec);
    assert!(
        analysis::distance(&from_earth(&chosen), &right) < 0.01 * 0.00257
            && chosen.notes.iter().all(|note| !note.is_warning)
    );
    spec.steps.step = Some("1".into());
    assert!(
        report(&spec)
            .notes
            .iter()
            .any(|note| note.is_warning && note.text.starts_with("Earth and Moon orbit each other"))
    );
}
