//! Faults that other integrators have had with spans, outputs and bad numbers, for every method.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use methods::{Cause, Error, Integrator, Method, Outputs, Steps, System};
use problems::Problem;

use crate::support::*;

fn times(trajectory: &methods::Trajectory) -> Vec<f64> {
    trajectory.samples.iter().map(|sample| sample.t).collect()
}

#[test]
fn backward_runs_give_their_outputs_in_order() {
    for text in ["y' = t*y; y(2) = 1", "y'' = (1 + t^2)*y; y(2) = 1; y'(2) = 2"] {
        for (card, mut run) in every_run(&model(text), 0.0013) {
            let trajectory = trace(&mut run, -1.0, Outputs::at([0.0, -1.0, 1.0]));
            assert_eq!(times(&trajectory), [1.0, 0.0, -1.0], "{run:?}");
            trajectory.samples.iter().for_each(|sample| {
                near(sample.y[0], ((sample.t * sample.t - 4.0) / 2.0).exp(), 40.0 * allowance(&card, &run), &run)
            });
        }
    }
}

#[test]
fn the_last_output_is_not_lost() {
    for (card, mut run) in every_run(&model("y'' = 6*t; y(0) = 0; y'(0) = 0"), 0.003) {
        let trajectory = trace(&mut run, 0.7, Outputs::every(0.1));
        assert_eq!(times(&trajectory), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], "{run:?}");
        near(trajectory.samples[7].y[0], 0.343, allowance(&card, &run), &run);
    }
}

#[test]
fn no_sliver_of_a_step_is_added() {
    let problem = model("y'' = 0; y(0) = 0; y'(0) = 1");
    for card in suitable(&problem) {
        let run = solve(&problem, &card.name, Steps::fixed(0.3), 0.9);
        assert_eq!((run.statistics().steps, run.time()), (3, 0.9), "{run:?}");
        near(run.state()[0], 0.9, 1e-14, &run);
    }
    for (_, run) in adaptive_runs(&problem, Steps::tolerance(1e-8, 1e-8).with_smallest(1e-6).with_first(0.25)) {
        let mut run = run.with_breaks([0.3, 0.1 + 0.2, 0.3 + 1e-9]).unwrap();
        run.advance_to(0.9).unwrap();
        near(run.state()[0], 0.9, 1e-14, &run);
        assert!(run.statistics().steps <= 5, "{run:?} took {} steps", run.statistics().steps);
    }
}

#[test]
fn nan_is_an_error_that_keeps_the_last_good_state() {
    for text in ["y' = sqrt(1 - t); y(0) = 0", "x'' = sqrt(1 - t); x(0) = 0; x'(0) = 0"] {
        for (card, mut run) in every_run(&model(text), 0.01) {
            let error = run.advance_to(2.0).unwrap_err();
            assert!(matches!(error, Error::Step { t, .. } if t == run.time()), "{run:?}: {error}");
            let (reach, accuracy) = if run.steps().fixed_size().is_some() { (0.05, 0.02) } else { (1e-3, 1e-4) };
            // Gauss has no stage at the end of a step, so it may get a little past.
            near(run.time(), 1.0, reach, &run);
            near(*run.state().last().unwrap(), 2.0 / 3.0, accuracy, (&run, card.order));
        }
    }
}

#[test]
fn a_diverging_iteration_is_an_error() {
    for name in ["gauss2", "gauss16", "gauss32", "harmonic", "harmonic-limit", "implicit-verlet"] {
        let mut run = start(&named("double-pendulum", &[]), name, Steps::fixed(20.0));
        let error = run.advance_to(100.0).unwrap_err().to_string();
        assert!(error.contains("at t = 0.0") && error.contains("smaller step"), "{name}: {error}");
        assert_eq!(run.state(), [1.1, 0.0, 0.0, 2.7746]);
    }
}

#[test]
fn bad_arguments_are_refused_before_any_step() {
    let system = System::from_fn(1, |_, _: &[f64], _| panic!("evaluated"));
    let new = |steps, t0, y0: &[f64]| Integrator::new(&system, &Method::dop853(), steps, t0, y0);
    for bad in [f64::NAN, f64::INFINITY] {
        assert!(new(Steps::fixed(0.1), 0.0, &[bad]).is_err() && new(Steps::fixed(0.1), bad, &[1.0]).is_err());
        assert!(matches!(new(Steps::fixed(0.1), 0.0, &[1.0]).unwrap().advance_to(bad), Err(Error::Invalid { .. })));
    }
    let steps = [
        Steps::fixed(0.0),
        Steps::fixed(-1.0),
        Steps::fixed(f64::NAN),
        Steps::tolerance(0.0, 0.0),
        Steps::tolerance(1e-20, 0.0),
        Steps::tolerance(-1.0, 1.0),
        Steps::tolerances(&[], &[1.0]),
    ];
    assert!(
        steps.into_iter().all(|steps| new(steps, 0.0, &[1.0]).is_err())
            && new(Steps::automatic(), 0.0, &[1.0, 2.0]).is_err()
    );
    assert!(new(Steps::fixed(1e-20), 0.0, &[1.0]).unwrap().advance_to(1.0).is_err());
    assert!(new(Steps::fixed(0.1), 0.0, &[1.0]).unwrap().run(1.0, &Outputs::every(0.0), &mut ()).is_err());
    let unsuitable =
        Integrator::new(&system, &method("verlet"), Steps::fixed(0.1), 0.0, [1.0]).unwrap_err().to_string();
    assert!(unsuitable.contains("second-order") && unsuitable.contains("gauss16"), "{unsuitable}");
}

#[test]
fn a_span_of_no_length_has_one_row() {
    for (_, mut run) in every_run(&model("y'' = -y; y(5) = 7; y'(5) = 0"), 0.1) {
        let samples = trace(&mut run, 5.0, Outputs::at([5.0])).samples;
        assert_eq!((samples.len(), samples[0].t, samples[0].y[0], run.statistics().steps), (1, 5.0, 7.0, 0), "{run:?}");
    }
}

#[test]
fn a_large_start_time_does_not_swallow_the_step() {
    let late = 2f64.powi(40);
    for text in ["y' = -y; y(T) = 1", "y'' = y; y(T) = 1; y'(T) = -1"] {
        let [from_zero, from_late] = ["0", "2^40"].map(|t0| every_run(&model(&format!("T = {t0}; {text}")), 1e-4));
        for ((card, mut early), (_, mut run)) in from_zero.into_iter().zip(from_late) {
            early.advance_to(1.0).unwrap();
            run.advance_to(late + 1.0).unwrap_or_else(|error| panic!("{run:?}: {error}"));
            near(run.state()[0], (-1f64).exp(), allowance(&card, &run), &run);
            if run.steps().fixed_size().is_some() {
                assert_eq!(run.statistics().steps, 10_000, "{run:?}");
                near(run.state()[0], early.state()[0], 2e-16, &run);
            }
        }
    }
}

#[test]
fn the_equations_are_not_called_outside_the_span() {
    let (seen, end) = (Arc::new(Mutex::new(Vec::new())), 1.0 + 2f64.powi(-20));
    let record = seen.clone();
    let system = System::from_fn(1, move |t: f64, _, dy| {
        record.lock().unwrap().push(t);
        dy[0] = 1.0 / t;
    });
    for (card, mut run) in every_run(&Problem::new(system, 1.0, vec![0.0]), 3e-7) {
        run.advance_to(end).unwrap();
        near(
            run.state()[0],
            9.536738616591882e-7,
            if card.order > 1 && card.name != "bdf2" { 1e-18 } else { 1e-12 },
            &run,
        );
        let inside = std::mem::take(&mut *seen.lock().unwrap()).iter().all(|t| (1.0..=end).contains(t));
        assert_eq!(inside, !card.caution.contains("past the end"), "{run:?}");
    }
}

#[test]
fn a_declared_pulse_is_not_stepped_over() {
    for text in ["y' = P; y(0) = 0", "x'' = P; x(0) = 0; x'(0) = 0"] {
        let problem = model(&format!("{text}; P = if(t < 6, 0, if(t < 6.02, 50, 0)); break at 6, 6.02"));
        for (card, mut run) in every_run(&problem, 0.7)
            .into_iter()
            .filter(|(card, _)| !card.caution.contains("outside the step") && !card.caution.contains("past the end"))
        {
            for (end, wanted) in [(10.0, 1.0), (0.0, 0.0)] {
                run.advance_to(end).unwrap();
                near(*run.state().last().unwrap(), wanted, 1e-12, &card.name);
            }
        }
    }
}

#[test]
fn output_does_not_change_the_trajectory() {
    let (problem, end) = (bodies("star,1,0,0,0,0\nplanet,0,0.4,0,0,2"), 20.0 * TAU);
    for ((card, mut few), (_, mut many)) in
        every_run(&problem, TAU / 1000.0).into_iter().zip(every_run(&problem, TAU / 1000.0))
    {
        // Backward Euler spirals into the star.
        let end = if card.name == "backward-euler" { 1.0 } else { end };
        trace(&mut few, end, Outputs::every(end));
        assert_eq!(trace(&mut many, end, Outputs::every(end / 776.0)).samples.len(), 777, "{many:?}");
        assert_eq!((few.sample(), few.statistics()), (many.sample(), many.statistics()), "{many:?}");
    }
}

#[test]
fn output_between_steps_is_as_accurate_as_the_steps() {
    let problem = named("kepler", &[("e", "0.3")]);
    for (name, steps, tolerance) in [
        ("gauss16", Steps::automatic(), 1e-13),
        ("dop853", Steps::tolerance(1e-11, 1e-11), 1e-8),
        ("radau9", Steps::tolerance(1e-10, 1e-10), 1e-8),
        ("co1035", Steps::fixed(0.1), 1e-11),
    ] {
        for sample in trace(&mut start(&problem, name, steps), 7.0, Outputs::every(0.037)).samples {
            near(analysis::distance(&sample.y, &problem.exact(sample.t).unwrap()), 0.0, tolerance, name);
        }
    }
}

#[test]
fn limits_on_the_steps_hold() {
    let problem = named("kepler", &[("e", "0.99")]);
    for (_, mut run) in adaptive_runs(&problem, Steps::tolerance(1e-6, 1e-6).with_largest(0.05)) {
        assert!(
            times(&trace(&mut run, 3.0, Outputs::steps(1))).windows(2).all(|pair| pair[1] - pair[0] < 0.05 + 1e-12),
            "{run:?}"
        );
    }
    let failure = |steps| start(&problem, "dopri5", steps).advance_to(10.0).unwrap_err();
    assert!(matches!(failure(Steps::automatic().with_limit(7)), Error::Step { cause: Cause::TooManySteps(7), .. }));
    assert!(matches!(
        failure(Steps::automatic().with_smallest(0.01)),
        Error::Step { cause: Cause::StepTooSmall(_), .. }
    ));
}

#[test]
fn states_can_be_nalgebra_vectors() {
    let decay = System::from_fn(2, |_, y: &[f64], dy| dy.copy_from_slice(&[-y[0], 0.0]));
    let mut run =
        Integrator::new(&decay, &Method::gauss(16), Steps::automatic(), 0.0, &nalgebra::Vector2::new(1.0, 2.0))
            .unwrap();
    run.advance_to(1.0).unwrap();
    near((run.sample().vector() - nalgebra::Vector2::new((-1f64).exp(), 2.0)).norm(), 0.0, 1e-15, "distance");
}
