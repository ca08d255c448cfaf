//! MEGNO and Lyapunov exponents. Where no closed form is named, the values are from heyoka 7.13 in a wider type.

use methods::{Chaos, Indicators, Outputs, Steps};
use problems::Problem;
use rayon::prelude::*;
use runs::{Report, Spec, Status};

use crate::support::{model, near, report, start, trace, with_files};

const LORENZ: &str = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1";
const REGULAR: &str = "-2.5,0,0,0,-0.64,0.01";
const CHAOTIC: &str = "-1.3,0,0,0,-0.9,0.01";

fn megno(mut spec: Spec, tangent: &str) -> Spec {
    (spec.derivatives.megno, spec.outputs.no_verify) = (true, true);
    spec.derivatives.tangent = tangent.split_whitespace().map(String::from).collect();
    spec
}

fn planets(second: &str, end: f64) -> Spec {
    let text = format!("name,gm,x,y,z,vx,vy,vz\nS,1,0,0,0,0,0,0\na,0.001,1,0,0,0,1,0\nb,0.001,{second}");
    megno(with_files("p.csv", &[("p.csv", &text)]).until(end), "S.x=-0.001 a.x=1")
}

#[track_caller]
fn chaos(spec: &Spec) -> Chaos {
    report(spec).chaos.unwrap()
}

fn spectrum(text: &str, count: usize, end: f64) -> Report {
    let mut spec = Spec::model(text).until(end);
    (spec.derivatives.lyapunov, spec.outputs.no_verify) = (count, true);
    report(&spec)
}

fn exponents(report: &Report) -> Vec<f64> {
    report.chaos.iter().flat_map(|chaos| &chaos.exponents).map(|exponent| exponent.value).collect()
}

#[test]
fn two_planets_have_their_megno_and_their_growth() {
    let cases = [
        (REGULAR, 100.0, 1.99564711, 6.05149960, 1e-8),
        (REGULAR, 1e3, 2.00010848, 8.35609397, 1e-8),
        (REGULAR, 1e4, 2.00005835, 10.6465975, 1e-7),
        (CHAOTIC, 100.0, 1.80883698, 5.74060978, 1e-8),
        (CHAOTIC, 1e3, 6.87082, 19.3628, 1e-4),
    ];
    for (second, end, mean, growth, tolerance) in cases {
        let chaos = chaos(&planets(second, end));
        near(chaos.megno.unwrap(), mean, tolerance, (second, end));
        near(chaos.largest.value * end, growth, tolerance, (second, end));
        // Growth like the time measures no Lyapunov time.
        assert_eq!(chaos.lyapunov_time.is_some(), mean > 5.0, "{second} {end}");
    }
}

#[test]
fn chaotic_planets_grow_past_any_overflow_at_twice_the_slope_of_their_megno() {
    let runs: Vec<Chaos> = (0..9)
        .into_par_iter()
        .map(|n| chaos(&planets(&CHAOTIC.replace("-1.3", &format!("-1.300000000{n}")), 1e4)))
        .collect();
    let mut rates: Vec<f64> = runs.iter().map(|chaos| chaos.largest.value).collect();
    rates.sort_by(f64::total_cmp);
    near(rates[4], 0.02, 0.008, "the median exponent");
    let sum = |of: fn(&Chaos) -> f64| runs.iter().map(of).sum::<f64>();
    near(sum(|chaos| chaos.megno.unwrap()) / sum(|chaos| chaos.largest.value * 1e4), 0.5, 0.1, "MEGNO over the growth");
    // The square of the tangent overflows from a growth of 355 on, and the tangent itself from 710 on.
    let saddle = chaos(&megno(Spec::model("x'' = x; x(0) = 0; x'(0) = 0").until(5000), "x=1 x'=1"));
    near(saddle.largest.value, 1.0, 1e-12, "a saddle");
    near(saddle.megno.unwrap(), 2500.0, 1e-8, "a saddle");
}

#[test]
fn regular_motion_has_a_megno_of_two_and_harmonic_motion_of_zero() {
    let of = |text: &str, tangent: &str| chaos(&megno(Spec::model(text).until(1000), tangent)).megno.unwrap();
    near(of("x'' = -4*x; x(0) = 1; x'(0) = 0", "x=1"), 0.000389, 1e-6, "an oscillator");
    near(of("x'' = -sin(x); x(0) = 1; x'(0) = 0", "x=1"), 1.882244, 1e-6, "a pendulum");
    // A tangent along the motion does not grow, and the usual one is not such.
    near(of("x'' = -sin(x); x(0) = 0; x'(0) = 1", "x=1"), 0.0, 0.01, "along the motion");
    near(of("x'' = -sin(x); x(0) = 0; x'(0) = 1", ""), 2.0, 0.2, "from the usual start");
    let outer = |tangent: &str| chaos(&megno(Spec::named("outer-solar-system").until(1e7), tangent)).megno.unwrap();
    near(outer("Jupiter.x=1"), 2.003983, 1e-6, "the outer planets");
    near(outer(""), 2.0, 0.02, "the outer planets, from the usual start");
}

#[test]
fn megno_needs_no_precise_orbit() {
    for (name, step, tolerance) in
        [("wisdom-holman", "0.1", 1e-4), ("abah1064", "0.25", 1e-4), ("dop853", "0.1", 1e-6), ("gauss4", "0.05", 1e-4)]
    {
        let mut spec = planets(REGULAR, 1000.0);
        (spec.method.name, spec.steps.step) = (Some(name.into()), Some(step.into()));
        near(chaos(&spec).megno.unwrap(), 2.00010848, tolerance, name);
    }
}

#[test]
fn the_history_of_megno_shows_chaos_that_comes_late() {
    let problem: Problem =
        Problem::from_bodies(&planets("1.3,0,0,0,0.9,0.01", 0.0).files["p.csv"], &problems::Settings::new()).unwrap();
    let run =
        || start(&problem, "gauss16", Steps::automatic()).with_indicators(Indicators::default().with_megno()).unwrap();
    let rows = trace(&mut run(), 2e4, Outputs::every(500.0)).samples;
    let history: Vec<f64> = rows.iter().map(|row| row.chaos.as_ref().and_then(|chaos| chaos.megno).unwrap()).collect();
    assert!(history[0] == 0.0 && history[1] < 3.0 && history[40] > 20.0, "{history:?}");
    let mut short = run();
    short.advance_to(500.0).unwrap();
    near(short.sample().chaos.unwrap().megno.unwrap(), history[1], 1e-9, "a row inside a step");
}

#[test]
fn a_run_stops_at_its_limit_and_an_escape_is_no_megno() {
    let mut spec = planets(CHAOTIC, 1e5);
    spec.derivatives.megno_limit = Some("6.87".into());
    let stopped = report(&spec);
    assert_eq!(stopped.status, Status::Event("MEGNO > 6.87".into()));
    near(stopped.t.value, 1000.0, 2.0, "the time");

    let mut plain = Spec::named("pythagorean").until(80);
    (plain.bodies.escape, plain.outputs.no_verify) = (Some("15".into()), true);
    let (escaped, when) =
        (report(&megno(plain.clone(), "")), report(&plain).events().next().unwrap().t.parse().unwrap());
    assert_eq!(escaped.status, Status::Event("escape of m3".into()));
    near(escaped.t.value, when, 1e-9, "the escape");

    let mut fall = megno(
        with_files("f.csv", &[("f.csv", "name,gm,x,y,vx,vy,radius\nA,1,0,0,0,0,0.5\nB,0,1,0,0,0,0")]).until(2),
        "",
    );
    fall.bodies.collisions = Some("stop".into());
    let fallen = report(&fall);
    assert_eq!(fallen.status, Status::Event("collision of A and B".into()));
    near(
        fallen.t.value,
        (0.5 + std::f64::consts::FRAC_PI_4) / 2f64.sqrt(),
        1e-14,
        "a radial fall to half the distance",
    );
}

#[test]
fn a_run_that_stops_at_its_limit_is_verified_there_whatever_else_could_stop_it() {
    for escape in [None, Some("1000".to_string())] {
        let mut spec = planets(REGULAR, 1000.0);
        (spec.derivatives.megno_limit, spec.bodies.escape) = (Some("1.5".into()), escape);
        (spec.outputs.no_verify, spec.outputs.verify) = (false, true);
        let report = report(&spec);
        assert_eq!(report.status, Status::Event("MEGNO > 1.5".into()));
        assert!(report.right_digits().unwrap().iter().all(|&digits| digits >= 8), "{:?}", report.verification);
    }
}

#[test]
fn lorenzs_exponents_are_right_to_their_last_digits() {
    let report = spectrum(LORENZ, 3, 10.0);
    exponents(&report)
        .into_iter()
        .zip([0.05639479206069, -0.2119315555181, -13.51112990321])
        .for_each(|(got, wanted)| near(got, wanted, 1e-11, "at t = 10"));
    report
        .state
        .iter()
        .zip([-4.902687541135, -3.743872921803, 24.69085810279])
        .for_each(|(y, wanted)| near(y.number.value, wanted, 1e-11, &y.name));
}

#[test]
fn a_long_run_keeps_the_small_exponents_and_knows_its_error() {
    let report = spectrum(LORENZ, 3, 2000.0);
    let (values, chaos) = (exponents(&report), report.chaos.unwrap());
    values.iter().zip([0.9055, 0.0, -14.5722]).for_each(|(&got, wanted)| near(got, wanted, 0.015, "at t = 2000"));
    near(values.iter().sum(), -41.0 / 3.0, 1e-11, "their sum");
    // Runs of this length scatter by 0.004.
    assert!((0.002..0.012).contains(&chaos.largest.standard_error), "{chaos:?}");
    near(chaos.lyapunov_time.unwrap(), 1.0 / 0.9055, 0.02, "the Lyapunov time");
}

#[test]
fn a_hamiltonians_exponents_come_in_pairs() {
    let values = exponents(&spectrum(
        "x'' = -x - 2*x*y; y'' = -y - x^2 + y^2; x(0) = 0; y(0) = -0.2; x'(0) = 0.52; y'(0) = 0.1",
        4,
        5000.0,
    ));
    assert!(values[0] > 0.03, "{values:?}");
    near(values[0] + values[3], 0.0, 2e-3, "the outer pair");
    near(values[1].abs() + values[2].abs(), 0.0, 5e-3, "the inner pair");
    near(values.iter().sum(), 0.0, 1e-12, "their sum");
}

#[test]
fn exponents_count_the_jumps_of_events_and_the_direction_of_time() {
    // At each whole time it is the doubling map, whose exponent is ln 2.
    near(
        exponents(&spectrum("x' = 0; x(0) = 0.3; when t = 0.5 every 1: x = mod(2*x, 1)", 1, 2000.0))[0],
        2f64.ln(),
        1e-12,
        "doubling",
    );
    let mut run = start(&model("x' = -x; y' = -3*y; x(0) = 0; y(0) = 0"), "gauss16", Steps::automatic())
        .with_indicators(Indicators::default().with_exponents(2))
        .unwrap();
    run.advance_to(-500.0).unwrap();
    run.sample()
        .chaos
        .unwrap()
        .exponents
        .iter()
        .zip([3.0, 1.0])
        .for_each(|(got, wanted)| near(got.value, wanted, 1e-12, "backwards"));
}
