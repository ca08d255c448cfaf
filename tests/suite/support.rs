use fparith::Scalar;
use methods::{Card, Integrator, Method, Outputs, Steps, Trajectory};
use problems::{Problem, Settings};
use proptest::test_runner::{Config, RngSeed};

pub fn named(name: &str, parameters: &[(&str, &str)]) -> Problem {
    xtask::problem(name, parameters).unwrap()
}

pub fn model<S: Scalar>(text: &str) -> Problem<S> {
    equations::Model::parse(text).unwrap().problem(&mut Settings::new()).unwrap()
}

#[track_caller]
pub fn refusal(text: &str) -> String {
    equations::Model::parse(text).and_then(|model| model.problem::<f64>(&mut Settings::new())).unwrap_err().to_string()
}

/// For text that may be no model: a refusal names its line, and nothing panics.
pub fn runs_or_is_refused(text: &str) {
    match equations::Model::parse(text).and_then(|model| model.problem::<f64>(&mut Settings::new())) {
        Ok(problem) => drop(
            problem
                .integrator(&method("automatic"), Steps::automatic().with_limit(50))
                .map(|mut run| run.advance_to(2.0)),
        ),
        Err(error) => assert!(error.to_string().starts_with("line "), "{text}: {error}"),
    }
}

#[track_caller]
pub fn report(spec: &runs::Spec) -> runs::Report {
    runs::Run::new(spec)
        .and_then(|mut run| run.finish(&mut ()))
        .unwrap_or_else(|error| panic!("{}: {error}", spec.title()))
}

/// A run whose files are given as text.
pub fn with_files(source: &str, files: &[(&str, &str)]) -> runs::Spec {
    let mut spec = runs::Spec::named(source);
    spec.files = files.iter().map(|(path, text)| (path.to_string(), text.to_string())).collect();
    spec
}

#[track_caller]
pub fn state(report: &runs::Report, body: &str) -> [f64; 6] {
    let value =
        |part| report.value(&format!("{body}.{part}")).unwrap_or_else(|| panic!("no {body} in {:?}", report.bodies));
    ["x", "y", "z", "vx", "vy", "vz"].map(value)
}

#[track_caller]
pub fn position(report: &runs::Report, body: &str) -> [f64; 3] {
    let [x, y, z, ..] = state(report, body);
    [x, y, z]
}

pub fn bodies(rows: &str) -> Problem {
    Problem::from_bodies(&format!("name,gm,x,y,vx,vy\n{rows}"), &Settings::new()).unwrap()
}

pub fn method(name: &str) -> Method {
    Method::named(name).unwrap()
}

pub fn start<S: Scalar>(problem: &Problem<S>, name: &str, steps: Steps<S>) -> Integrator<S> {
    problem.integrator(&method(name), steps).unwrap()
}

#[track_caller]
pub fn solve<S: Scalar>(problem: &Problem<S>, name: &str, steps: Steps<S>, end: S) -> Integrator<S> {
    let mut run = start(problem, name, steps);
    run.advance_to(end).unwrap_or_else(|error| panic!("{name}: {error}"));
    run
}

#[track_caller]
pub fn trace(run: &mut Integrator, end: f64, outputs: Outputs) -> Trajectory {
    let mut trajectory = Trajectory::default();
    run.run(end, &outputs, &mut trajectory).unwrap_or_else(|error| panic!("{run:?}: {error}"));
    trajectory
}

/// The cards of the methods that suit a problem.
pub fn suitable(problem: &Problem) -> Vec<Card> {
    let suits = |method: &Method| problem.integrator(method, Steps::fixed(1.0)).is_ok();
    Method::all().iter().filter(|method| suits(method)).map(Method::card).collect()
}

/// Every method that suits a problem: at the step `h`, and if it can adapt also under the tolerance 1e-10.
pub fn every_run(problem: &Problem, h: f64) -> Vec<(Card, Integrator)> {
    let fixed = suitable(problem).into_iter().map(|card| (card.clone(), start(problem, &card.name, Steps::fixed(h))));
    fixed.chain(adaptive_runs(problem, Steps::tolerance(1e-10, 1e-10))).collect()
}

pub fn adaptive_runs(problem: &Problem, steps: Steps) -> Vec<(Card, Integrator)> {
    let adaptive = suitable(problem).into_iter().filter(|card| card.adaptive);
    adaptive.map(|card| (card.clone(), start(problem, &card.name, steps.clone()))).collect()
}

/// A generous bound on the error of a run on a smooth problem of unit size, from its order or tolerance.
pub fn allowance(card: &Card, run: &Integrator) -> f64 {
    run.steps().fixed_size().map_or(1e-6, |h| 30.0 * h.powi(card.order as i32) + 1e-12)
}

/// The methods that mix the harmonic mean into the trapezoid rule, and so are not linear in the slopes.
pub const HARMONIC_MEANS: [&str; 7] = ["harmonic", "c1k", "c2k", "c3k", "c4k", "c7k", "harmonic-limit"];

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn near(got: f64, wanted: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((got - wanted).abs() <= tolerance, "{what:?}: {got:e} is not within {tolerance:e} of {wanted:e}");
}

#[track_caller]
pub fn near_relative(got: f64, wanted: f64, tolerance: f64, what: impl std::fmt::Debug) {
    near(got, wanted, tolerance * wanted.abs(), what);
}

/// The largest energy error of a run, sampled at every step.
pub fn energy_error(problem: &Problem, run: &mut Integrator, end: f64) -> f64 {
    let mut drift = analysis::Drift::new(problem);
    run.run(end, &Outputs::steps(1), &mut |sample: &methods::Sample| drift.record(sample)).unwrap();
    drift.errors()[0].largest
}
