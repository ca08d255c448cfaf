//! What a caller from another language needs: closures of every form, its own errors, a solution for any time, a run
//! with no end, and a true count of its calls.

use std::f64::consts::{LN_2, PI};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use analysis::distance;
use fparith::{DoubleDouble as Dd, F32, Real, Scalar};
use methods::{Cause, Direction, Error, Event, Integrator, Method, Outputs, Steps, Stop, System, Trajectory};
use problems::Problem;

use crate::support::*;

fn pendulum_from<K>(system: System<f64, K>) -> Problem {
    let mut problem = Problem::new(system, 0.0, vec![1.0, 0.25]);
    problem.events.push(Event::when("level", Direction::Both, |_, y: &[f64]| y[0] - 0.5));
    problem
}

#[test]
fn a_solution_gives_the_rows_at_any_time() {
    let problems = [
        model("x'' = -x - x^3; x(0) = 1; x'(0) = 0; when x = -0.5: x' = -x'; break at 0.83, -0.83"),
        model("x' = -x + z; 0 = z - sin(t)*x; x(0) = 1; z(0) = 0"),
        bodies("star,1,0,0,0,0\nplanet,1e-3,0.7,0,0,1.3"),
    ];
    for (problem, end) in problems.iter().flat_map(|problem| [(problem, 3.0), (problem, -3.0)]) {
        for ((_, mut plain), (_, run)) in every_run(problem, 0.013).into_iter().zip(every_run(problem, 0.013)) {
            let rows = trace(&mut plain, end, Outputs::every(0.0371)).samples;
            // In stages, each of which takes back the cut step of the one before.
            let mut run = run.with_solution();
            for share in [0.3, 0.31, 1.0] {
                run.advance_to(share * end).unwrap();
            }
            assert_eq!(run.sample(), plain.sample(), "{run:?}");
            let solution = run.solution().unwrap();
            assert_eq!((solution.start(), solution.end(), rows.len()), (0.0, end, 82));
            // Out of order, since no evaluation may depend on the one before.
            for row in rows.iter().rev().step_by(2).chain(rows.iter().step_by(2)) {
                let size = row.y.iter().fold(1.0, |size, y| y.abs().max(size));
                near(distance(&solution.at(row.t).unwrap(), &row.y), 0.0, 2e-14 * size, (&run, row.t));
            }
            assert!([1.001 * end, -0.001 * end, f64::NAN].iter().all(|&t| solution.at(t).is_err()), "{run:?}");
        }
    }
}

#[test]
fn a_solution_has_every_digit_and_outlives_its_run() {
    let problem = model::<Dd>("x'' = -x; x(0) = 0; x'(0) = 1");
    for (name, steps, tolerance) in
        [("gauss32", Steps::automatic(), 1e-29), ("radau13", Steps::tolerance(1e-22, 1e-22), 1e-20)]
    {
        let mut run = start(&problem, name, steps).with_solution();
        run.advance_to(Dd::of(5.0)).unwrap();
        let solution = run.into_solution().unwrap();
        std::thread::scope(|scope| {
            for t in [Dd::ratio(1, 3), Dd::ratio(22, 7), Dd::of(5.0)] {
                let solution = &solution;
                scope.spawn(move || near((solution.at(t).unwrap()[0] - t.sin()).to_f64(), 0.0, tolerance, name));
            }
        });
    }
}

#[test]
fn a_solution_follows_a_change_of_method_a_jump_and_a_turn() {
    let stiff = model("y' = -1e5*(y - cos(t)) - sin(t); y(0) = 1; when t = 2: y = y + 1");
    let mut run = start(&stiff, "automatic", Steps::automatic().with_largest(0.05)).with_solution();
    assert_eq!(run.solution().unwrap().at(0.0).unwrap(), [1.0]);
    run.advance_to(3.0).unwrap();
    assert_eq!(run.method().name(), "radau9");
    for (t, jump) in [(1e-4, 0.0), (1.234, 0.0), (2.0, 0.0), (2.00001, (-1f64).exp()), (2.9, 0.0)] {
        near(run.solution().unwrap().at(t).unwrap()[0], t.cos() + jump, 1e-7, t);
    }
    let mut run = start(&model("y' = y; y(0) = 1"), "gauss16", Steps::automatic()).with_solution();
    run.advance_to(2.0).and_then(|_| run.advance_to(-1.0)).unwrap();
    assert_eq!((run.solution().unwrap().start(), run.solution().unwrap().end()), (2.0, -1.0));
    near(run.solution().unwrap().at(-0.5).unwrap()[0], (-0.5f64).exp(), 1e-14, "on the way back");
}

#[derive(Debug, PartialEq)]
struct Refused(u64);

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "call {} is refused", self.0)
    }
}

impl std::error::Error for Refused {}

/// Whichever call fails (in a step, a Jacobian, an output, the search for an event, the round-off run or the solution),
/// the run ends at once with that error, has reported nothing false, and can go on.
#[test]
fn the_equations_can_fail_at_any_call() {
    let (calls, failing) = (Arc::new(AtomicU64::new(0)), Arc::new(AtomicU64::new(0)));
    let (count, fail_at) = (calls.clone(), failing.clone());
    let problem = pendulum_from(System::newtonian_from_fn(1, move |_, q: &[f64], a| {
        let call = count.fetch_add(1, Relaxed) + 1;
        a[0] = -q[0].sin();
        if call == fail_at.load(Relaxed) { Err(Refused(call)) } else { Ok(()) }
    }));
    let (outputs, tolerance) = (Outputs::every(0.23), Steps::tolerance(1e-8, 1e-8));
    let fixed = ["gauss6", "rk4", "ab3", "bdf2", "verlet", "chin-chen", "centered", "c2k", "implicit-verlet", "radau5"];
    let adaptive = ["dop853", "radau5", "sdirk3", "gauss16"].map(|name| (name, tolerance.clone()));
    for (name, steps) in fixed.map(|name| (name, Steps::fixed(0.02))).into_iter().chain(adaptive) {
        let new = |fail_at: u64| {
            calls.store(0, Relaxed);
            failing.store(fail_at, Relaxed);
            start(&problem, name, steps.clone()).with_roundoff().unwrap().with_solution()
        };
        let (wanted, total) = (trace(&mut new(0), 2.0, outputs.clone()), calls.load(Relaxed));
        for fail_at in (1..total).step_by(total as usize / 300 + 1) {
            let (mut run, mut got) = (new(fail_at), Trajectory::default());
            let Err(Error::Equations { source, .. }) = run.run(2.0, &outputs, &mut got) else {
                panic!("{run:?}: {fail_at}")
            };
            assert_eq!((source.downcast_ref(), calls.load(Relaxed)), (Some(&Refused(fail_at)), fail_at), "{run:?}");
            assert_eq!(got.samples, wanted.samples[..got.samples.len()], "{run:?}: {fail_at}");
            assert_eq!(run.run(2.0, &outputs, &mut got).unwrap(), Stop::Done, "{run:?}: {fail_at}");
            assert_eq!((got.samples.len(), got.events.len()), (wanted.samples.len(), 1), "{run:?}: {fail_at}");
            // A multistep method has started afresh.
            for (got, wanted) in got.samples.iter().zip(&wanted.samples) {
                near(distance(&got.y, &wanted.y), 0.0, 1e-3, (&run, fail_at));
                near(distance(&run.solution().unwrap().at(got.t).unwrap(), &wanted.y), 0.0, 1e-3, (&run, fail_at));
            }
        }
    }
}

#[test]
fn a_failure_before_the_run_is_the_callers_own_too() {
    let system = System::try_from_fn(1, |_, _: &[f64], _| Err("no"));
    let is_own = |error: Option<Error>| matches!(error, Some(error @ Error::Equations { .. }) if error.to_string().ends_with(": no"));
    assert!(is_own(system.derivative(0.0, &[1.0]).err()) && is_own(system.jacobian(0.0, &[1.0]).err()));
    assert!(is_own(Steps::suggested(&system, &method("rk4"), 0.0, &[1.0], 1.0).err()));
    let algebraic = system.with_mass_matrix([]);
    assert!(is_own(Integrator::new(&algebraic, &Method::radau(5), Steps::automatic(), 0.0, [1.0]).err()));
}

#[test]
fn every_evaluation_is_counted() {
    let calls = Arc::new(AtomicU64::new(0));
    let [first, second, third] = [(); 3].map(|()| calls.clone());
    let newtonian = System::newtonian_from_fn(1, move |_, q: &[f64], a| {
        first.fetch_add(1, Relaxed);
        a[0] = -q[0].sin();
    });
    let batched = System::from_batch_fn(2, move |times: &[f64], y, dy| {
        second.fetch_add(times.len() as u64, Relaxed);
        y.chunks(2).zip(dy.chunks_mut(2)).for_each(|(y, dy)| dy.copy_from_slice(&[y[1], -y[0].sin()]));
    });
    let algebraic = System::from_fn(2, move |_, y: &[f64], dy| {
        third.fetch_add(1, Relaxed);
        dy.copy_from_slice(&[-y[1], y[1] - y[0] * y[0]]);
    });
    for problem in
        [pendulum_from(newtonian), pendulum_from(batched), pendulum_from(algebraic.with_mass_matrix([(0, 0, 1.0)]))]
    {
        for (card, run) in every_run(&problem, 0.05) {
            calls.store(0, Relaxed);
            let mut run = start(&problem, &card.name, run.steps().clone()).with_roundoff().unwrap().with_solution();
            assert_eq!(trace(&mut run, 2.0, Outputs::every(0.123)).events.len(), 1, "{run:?}");
            run.solution().unwrap().at(1.111).unwrap();
            assert_eq!(run.evaluations(), calls.load(Relaxed), "{run:?}");
            assert!(run.evaluations() > run.statistics().evaluations, "{run:?}");
        }
    }
}

#[test]
fn closures_of_second_order_open_up_their_methods() {
    let spring = Problem::new(
        System::newtonian_from_fn(2, |_, q: &[f64], a| a.copy_from_slice(&[-q[0], -4.0 * q[1]])),
        0.0,
        vec![1.0, 0.0, 0.0, 2.0],
    );
    for (card, mut run) in every_run(&spring, 0.002) {
        run.advance_to(1.0).unwrap();
        near(distance(&run.state()[..2], &[1f64.cos(), 2f64.sin()]), 0.0, allowance(&card, &run), &run);
    }
    assert!(suitable(&spring).iter().any(|card| card.name == "rkn8"));
    // Critical damping.
    let damped = Problem::new(
        System::second_order_from_fn(1, |_, q: &[f64], v, a| a[0] = -q[0] - 2.0 * v[0]),
        0.0,
        vec![1.0, 0.0],
    );
    for (name, steps, tolerance) in [("gauss16", Steps::automatic(), 1e-15), ("centered", Steps::fixed(1e-3), 1e-6)] {
        near(solve(&damped, name, steps, 2.0).state()[0], 3.0 * (-2f64).exp(), tolerance, name);
    }
}

#[test]
fn a_closure_can_take_all_stages_at_once() {
    let slope = |t: f64, y: &[f64], dy: &mut [f64]| dy.copy_from_slice(&[y[1] + t, -y[0].sin()]);
    let sizes = Arc::new(Mutex::new(Vec::new()));
    let record = sizes.clone();
    let batched = System::from_batch_fn(2, move |times: &[f64], y, dy| {
        record.lock().unwrap().push(times.len());
        times.iter().zip(y.chunks(2)).zip(dy.chunks_mut(2)).for_each(|((&t, y), dy)| slope(t, y, dy));
    });
    let [batched, single] =
        [batched, System::from_fn(2, slope)].map(|system| Problem::new(system, 0.0, vec![1.0, 0.0]));
    for (name, stages) in
        [("gauss6", 3), ("gauss16", 8), ("gauss22", 11), ("gauss32", 16), ("radau9", 5), ("dop853", 1)]
    {
        let run = solve(&batched, name, Steps::tolerance(1e-9, 1e-9), 3.0);
        assert_eq!(run.sample(), solve(&single, name, Steps::tolerance(1e-9, 1e-9), 3.0).sample(), "{name}");
        let sizes = std::mem::take(&mut *sizes.lock().unwrap());
        let whole = sizes.iter().filter(|&&size| size == stages).count() as u64;
        assert!(sizes.iter().all(|size| [1, stages].contains(size)), "{name}");
        assert!(stages == 1 || whole == run.statistics().iterations, "{name}");
    }
}

#[test]
fn a_terminal_event_allows_an_infinite_end() {
    let problem = model("x'' = -x; x(0) = 1; x'(0) = 0; when x = 0: stop; break at 1, -1");
    for sign in [1.0, -1.0] {
        for (card, mut run) in every_run(&problem, 0.003) {
            let rows = trace(&mut run, sign * f64::INFINITY, Outputs::every(0.5)).samples;
            near(run.time(), sign * PI / 2.0, allowance(&card, &run), &run);
            assert_eq!(
                rows.iter().map(|row| row.t * sign).collect::<Vec<_>>(),
                [0.0, 0.5, 1.0, 1.5, run.time() * sign]
            );
        }
    }
    let mut wide = start(&model::<Dd>("y' = -y; y(0) = 1; when y = 1/2: stop"), "gauss32", Steps::automatic());
    assert_eq!(wide.advance_to(Dd::of(f64::INFINITY)).unwrap(), Stop::Event("y = 1/2".into()));
    near(wide.time().to_f64(), LN_2, 2e-16, "the half-life");
    let unstopped =
        start(&model("y' = -y; y(0) = 1; when y = 1/2"), "dop853", Steps::automatic()).advance_to(f64::INFINITY);
    assert!(matches!(unstopped, Err(Error::Invalid { .. })));
}

#[test]
fn a_run_whose_event_never_comes_ends_with_an_error() {
    fn outcome<S: Scalar>(text: &str, steps: Steps<S>, outputs: Outputs<S>) -> Error {
        let mut run = start(&model::<S>(&format!("{text}; when y = 2: stop")), "automatic", steps);
        let error = run.run(S::of(f64::INFINITY), &outputs, &mut ()).unwrap_err();
        assert!(run.time().is_finite() && run.state()[0].is_finite(), "{run:?}");
        error
    }
    let decay = "y' = -y; y(0) = 1";
    for error in [
        outcome::<f64>(decay, Steps::automatic(), Outputs::none()),
        outcome::<F32>(decay, Steps::automatic(), Outputs::none()),
    ] {
        assert!(matches!(error, Error::Step { cause: Cause::NoTerminalEvent, .. }), "{error}");
    }
    let swinging = outcome::<f64>("y'' = -y; y(0) = 1; y'(0) = 0", Steps::automatic().with_limit(500), Outputs::none());
    assert!(matches!(swinging, Error::Step { cause: Cause::TooManySteps(500), .. }), "{swinging}");
    let crowded = outcome(decay, Steps::automatic(), Outputs::every(F32(1.0)));
    assert!(crowded.to_string().contains("output interval"), "{crowded}");
}
