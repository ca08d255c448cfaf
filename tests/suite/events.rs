//! Faults that other integrators have had with events, for every method.

use std::f64::consts::PI;

use methods::{Card, Cause, Error, Outputs, Steps, Stop, Trajectory};

use crate::support::*;

fn event_times(trajectory: &Trajectory) -> Vec<f64> {
    trajectory.events.iter().map(|event| event.1.t).collect()
}

/// Whether a method is exact on a parabola. BDF2 starts with backward Euler.
fn is_exact(card: &Card) -> bool {
    card.order > 1 && card.name != "bdf2" && !HARMONIC_MEANS.contains(&card.name.as_str())
}

#[test]
fn two_crossings_in_one_step_are_both_found() {
    for text in ["y' = 2*(t - 3); y(0) = 8.9999", "y'' = 2; y(0) = 8.9999; y'(0) = -6"] {
        let exact =
            every_run(&model(&format!("{text}; when y = 0")), 10.0).into_iter().filter(|(card, _)| is_exact(card));
        for (_, mut run) in exact {
            let times = event_times(&trace(&mut run, 10.0, Outputs::none()));
            assert_eq!(times.len(), 2, "{run:?}");
            times.iter().zip([2.99, 3.01]).for_each(|(&t, wanted)| near(t, wanted, 1e-9, &run));
        }
    }
}

#[test]
fn one_crossing_fires_once() {
    for sign in [1.0, -1.0] {
        for (card, mut run) in every_run(&model("x'' = -x; x(0) = 1; x'(0) = 0; when x = 0: stop"), 0.003) {
            for k in 0..6 {
                assert_eq!(run.advance_to(20.0 * sign).unwrap(), Stop::Event("x = 0".into()), "{run:?}");
                near(run.time(), sign * (f64::from(k) + 0.5) * PI, 3.0 * allowance(&card, &run), &run);
            }
            assert_eq!(run.advance_to(20.0 * sign).unwrap(), Stop::Done, "{run:?}");
        }
    }
}

#[test]
fn directions_are_those_of_rising_time() {
    let problem = model("x'' = -x; x(0) = 1; x'(0) = 0; when x = 0 rising");
    for (end, wanted) in [(10.0, vec![1.5]), (-10.0, vec![-0.5, -2.5])] {
        let times = event_times(&trace(&mut start(&problem, "gauss16", Steps::automatic()), end, Outputs::none()));
        assert_eq!(times.len(), wanted.len());
        times.iter().zip(wanted).for_each(|(&t, turns)| near(t, turns * PI, 1e-14, end));
    }
}

#[test]
fn a_zero_at_the_start_is_no_crossing() {
    for (card, mut run) in every_run(&model("x'' = -4; x(0) = 0; x'(0) = 6; when x = 0: stop"), 0.007) {
        assert!(matches!(run.advance_to(10.0).unwrap(), Stop::Event(_)), "{run:?}");
        near(run.time(), 3.0, allowance(&card, &run), &run);
        near(run.state()[1], -6.0, allowance(&card, &run), &run);
    }
}

#[test]
fn a_start_from_rest_on_zero_is_no_crossing() {
    // The force is positive throughout, so x only rises.
    for text in [
        "x'' = F; x(0) = 0; x'(0) = 0",
        "x'' = F; x(0) = 1e-40; x'(0) = 0",
        "x'' = if(x > 0, F, 3*F); x(0) = 0; x'(0) = 0",
        "x'' = if(t > 0, F, 0); x(-1) = 0; x'(-1) = 0",
        "x' = v; v' = u; u' = F; x(0) = 0; v(0) = 0; u(0) = 0",
    ] {
        for force in ["2 + cos(t)", "2 - cos(t/2)", "2.4 + cos(8.8*t + 3.6)", "1.4 - cos(t/12 + 6)"] {
            let problem = model(&format!("F = {force}; {text}; when x = 0: stop"));
            for (_, mut run) in adaptive_runs(&problem, Steps::tolerance(1e-9, 1e-12)) {
                assert_eq!(run.advance_to(3.0).unwrap(), Stop::Done, "{text}; {force}; {run:?}");
            }
            assert_eq!(start(&problem, "automatic", Steps::automatic()).advance_to(3.0).unwrap(), Stop::Done, "{text}");
        }
    }
}

#[test]
fn a_hop_at_the_very_start_of_a_step_is_found() {
    let problem = model("x'' = 2 + cos(t); x(0) = 0; x'(0) = -3e-7; when x = 0: stop");
    for name in ["gauss16", "dop853", "radau9"] {
        near_relative(solve(&problem, name, Steps::automatic(), 7.0).time(), 2e-7, 1e-6, name);
    }
}

#[test]
fn an_action_that_stops_a_fall_also_flips_the_switch_there() {
    for height in 1..20 {
        let text = format!("x' = v; v' = if(x > 0, -9.81, 0); x(0) = {height}/7; v(0) = 0; when x = 0 falling: v = 0");
        let y = solve(&model(&text), "automatic", Steps::automatic(), 10.0).state();
        assert!(y[0].abs() < 1e-14 && y[1] == 0.0, "{text}: {y:?}");
    }
}

#[test]
fn an_event_timed_for_the_start_fires_once() {
    for (_, mut run) in every_run(&model("y'' = 0; y(0) = 1; y'(0) = 0; when t = 0: y = y + 2"), 0.25) {
        for end in [0.0, 0.6, 1.0] {
            run.advance_to(end).unwrap();
            assert_eq!(run.state()[0], 3.0, "{run:?}");
        }
    }
}

#[test]
fn an_event_on_a_step_boundary_doubles_no_time() {
    for (_, mut run) in every_run(&model("y'' = 0; y(0) = 0; y'(0) = 1; when y = 0.5: stop"), 0.25) {
        let trajectory = trace(&mut run, 1.0, Outputs::every(0.1));
        assert_eq!(trajectory.events.len(), 1, "{run:?}");
        near(run.time(), 0.5, 1e-13, &run);
        assert!(trajectory.samples.is_sorted_by(|a, b| a.t < b.t), "{run:?}");
        near(trajectory.samples[4].y[0], 0.4, 1e-13, &run);
        assert!(trace(&mut run, 1.0, Outputs::none()).events.is_empty(), "{run:?}");
    }
}

#[test]
fn a_ball_never_falls_through_the_floor() {
    for floor in [0.0, 100.0] {
        let problem = model(&format!("x'' = -2; x(0) = {floor} + 1; x'(0) = 0; when x = {floor}: x' = -x'/2"));
        for (card, mut run) in every_run(&problem, 0.003) {
            let mut trajectory = Trajectory::default();
            let outcome = run.run(4.0, &Outputs::steps(1), &mut trajectory);
            assert!(trajectory.samples.iter().all(|sample| sample.y[0] > floor - 1e-9), "{run:?}");
            let (times, h) = (event_times(&trajectory), 0.003_f64);
            let accuracy = if is_exact(&card) { 1e-9 } else { allowance(&card, &run) };
            assert!(times.len() >= 4, "{run:?}: {times:?}");
            times.iter().zip([1.0, 2.0, 2.5, 2.75]).for_each(|(&t, wanted)| near(t, wanted, accuracy, &run));
            let accumulates = matches!(outcome, Err(Error::Step { cause: Cause::EventsAccumulate(_), .. }));
            if is_exact(&card) {
                assert!(accumulates, "{run:?}: {outcome:?}");
                near(run.time(), 3.0, 1e-5, &run);
            } else {
                // Any other method can feed the ball what it loses, but only for hops that last a few steps.
                let at_rest = |sample: &methods::Sample| sample.y[0] < floor + (5.0 * h).powi(2);
                assert!(
                    (accumulates || outcome.is_ok()) && run.time() > 3.0 - accuracy - 10.0 * h,
                    "{run:?}: {outcome:?}"
                );
                assert!(trajectory.samples.iter().filter(|sample| sample.t > 3.1).all(at_rest), "{run:?}");
            }
        }
    }
}

#[test]
fn simultaneous_events_all_fire() {
    let problem = model(
        "x' = 1; a' = 0; b' = 0; x(0) = 0; a(0) = 0; b(0) = 0; when x = 0.3: a = a + 1; when 2*x = 0.6: b = b + 1; when t = 0.3: b = b + 10",
    );
    for (_, mut run) in every_run(&problem, 0.07) {
        run.advance_to(1.0).unwrap();
        assert_eq!(run.state()[1..], [1.0, 11.0], "{run:?}");
    }
}
