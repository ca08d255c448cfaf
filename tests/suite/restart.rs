//! Stopping, saving and going on.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use fparith::{DoubleDouble, F32, Mp256, Scalar};
use methods::{Checkpoint, Integrator, Method, Observer, Outputs, Rule, Sample, Steps, Stop, Trajectory};
use problems::{Problem, Settings};
use proptest::prelude::*;

use crate::support::*;

const ORBIT: &str = "name,gm,x,y,vx,vy\nstar,1,0,0,0,0\nplanet,0,0.4,0,0,2\nfar,1e-3,9,0,0,0.3";

fn reborn<S: Scalar>(run: &mut Integrator<S>, mut fresh: Integrator<S>) -> Integrator<S> {
    fresh.restore(&Checkpoint::from_text(&run.checkpoint().to_text()).unwrap()).unwrap();
    fresh
}

fn goes_on_exactly<S: Scalar>(problem: &Problem<S>, method: &Method, steps: Steps<S>, end: S) {
    let Ok(_) = problem.integrator(method, steps.clone()) else { return };
    let new = || problem.integrator(method, steps.clone()).unwrap().with_roundoff().unwrap();
    let (mut unbroken, mut first) = (new(), new());
    unbroken.advance_to(end).unwrap_or_else(|error| panic!("{unbroken:?}: {error}"));
    for _ in 0..7 {
        first.step(end).unwrap();
    }
    let mut second = reborn(&mut first, new());
    second.advance_to(second.time() + (end - second.time()) * 0.377).unwrap();
    let mut third = reborn(&mut second, new());
    third.advance_to(end).unwrap();
    assert_eq!(third.checkpoint(), unbroken.checkpoint(), "{third:?}");
}

fn every_method_goes_on_exactly<S: Scalar>(end: f64) {
    let problems = [
        Problem::<S>::from_bodies(ORBIT, &Settings::new()).unwrap(),
        model("x'' = -x - x^3; x(0) = 1; x'(0) = 0; when x = 0.9"),
    ];
    for (problem, method) in
        problems.iter().flat_map(|problem| Method::all().into_iter().map(move |method| (problem, method)))
    {
        for steps in [
            Steps::fixed(S::of(TAU / 1000.0)),
            Steps::tolerance(1e-6, 1e-6),
            Steps::scaled(S::of(0.02), Rule::Symmetric),
            Steps::scaled(S::of(0.02), Rule::Integrating),
        ] {
            goes_on_exactly(problem, &method, steps, S::of(end));
        }
    }
}

#[test]
fn a_resumed_run_equals_the_unbroken_one_in_every_bit() {
    every_method_goes_on_exactly::<f64>(1.5);
    every_method_goes_on_exactly::<F32>(0.5);
    every_method_goes_on_exactly::<DoubleDouble>(0.1);
    goes_on_exactly(
        &Problem::<Mp256>::from_bodies(ORBIT, &Settings::new()).unwrap(),
        &method("gauss16"),
        Steps::automatic(),
        Mp256::from_decimal("0.02").unwrap(),
    );
    for (name, end) in
        [("rober", 1e3), ("rober", 0.15), ("transamp", 0.01), ("bouncing-ball", 3.0), ("pythagorean", 17.0)]
    {
        for method in ["automatic", "sdirk3", "radau5"].map(method) {
            goes_on_exactly(&named(name, &[]), &method, Steps::automatic(), end);
        }
    }
}

#[test]
fn stopping_just_after_an_action_changes_nothing() {
    let problem = model("x'' = -x; x(0) = 1; x'(0) = 0; when x = -0.5: x' = -x'");
    for ((_, mut unbroken), (_, mut run)) in every_run(&problem, 0.25).into_iter().zip(every_run(&problem, 0.25)) {
        let wanted = trace(&mut unbroken, 8.0, Outputs::none());
        let events: usize = (1..=400).map(|k| trace(&mut run, f64::from(k) / 50.0, Outputs::none()).events.len()).sum();
        assert_eq!((run.sample(), events), (unbroken.sample(), wanted.events.len()), "{run:?}");
    }
}

/// Cancels at every output and after every step.
struct Impatient(Trajectory);

impl Observer<f64> for Impatient {
    fn output(&mut self, sample: &Sample) -> ControlFlow<()> {
        self.0.output(sample)?;
        ControlFlow::Break(())
    }

    fn event(&mut self, name: &str, sample: &Sample) {
        self.0.event(name, sample);
    }

    fn step(&mut self, _: &Integrator) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

#[test]
fn cancelling_loses_and_doubles_nothing() {
    let problem = model("x'' = -x; x(0) = 1; x'(0) = 0; when x = 0.5 falling; when x = -0.5: x' = -x'");
    for ((_, mut calm), (_, mut run)) in every_run(&problem, 0.11).into_iter().zip(every_run(&problem, 0.11)) {
        let (wanted, mut got) = (trace(&mut calm, 6.0, Outputs::every(0.04)), Impatient(Trajectory::default()));
        while run.run(6.0, &Outputs::every(0.04), &mut got).unwrap() != Stop::Done {}
        assert_eq!((got.0.samples.len(), got.0.events.len()), (151, wanted.events.len()), "{run:?}");
        assert_eq!(got.0.samples, wanted.samples, "{run:?}");
    }
}

#[test]
fn a_checkpoint_of_another_run_is_refused() {
    let problem = named("kepler", &[]);
    let saved = solve(&problem, "gauss16", Steps::fixed(0.1), 1.0).checkpoint();
    for mut other in [
        start(&problem, "gauss14", Steps::fixed(0.1)),
        start(&problem, "gauss16", Steps::fixed(0.1)).with_roundoff().unwrap(),
    ] {
        assert!(other.restore(&saved).is_err());
        assert_eq!((other.time(), other.state()), (0.0, problem.y0.clone()));
    }
}

fn saved_text() -> String {
    let mut checkpoint = solve(&named("rober", &[]), "radau5", Steps::automatic(), 1.0).checkpoint();
    checkpoint.set_note("a key", "two\nlines \\n");
    checkpoint.to_text()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_truncated_or_altered_checkpoint_is_refused(place in 0.0..1.0f64, byte in b' '..b'~') {
        let mut text = saved_text().into_bytes();
        let at = (place * (text.len() - 1) as f64) as usize;
        prop_assert!(Checkpoint::from_text(std::str::from_utf8(&text[..at]).unwrap()).is_err());
        prop_assume!(std::mem::replace(&mut text[at], byte) != byte);
        prop_assert!(Checkpoint::from_text(std::str::from_utf8(&text).unwrap()).unwrap_err().to_string().contains("altered"));
    }

    #[test]
    fn notes_come_back_whole(key in "\\PC*|[\\\\ snb\n\r]*", note in "\\PC*|[\\\\ snbr\n\r]*") {
        let mut checkpoint = Checkpoint::default();
        checkpoint.set_note(&key, &note);
        prop_assert_eq!(Checkpoint::from_text(&checkpoint.to_text()).unwrap(), checkpoint);
        prop_assert!(Checkpoint::from_text(&note).is_err());
    }
}
