//! The error of a run against a better one.

use std::time::Instant;

use fparith::{Real, Scalar};
use methods::{Integrator, Method, Observer, Outputs, Statistics, Steps, Stop, System, Trajectory};
use problems::Problem;

use crate::{Drift, Error, largest};

/// The largest difference between the components of two states.
pub fn distance<S: Scalar>(a: &[S], b: &[S]) -> f64 {
    largest(a.iter().zip(b).map(|(&a, &b)| (a - b).to_f64()))
}

/// The decimal digits of a state that an absolute error leaves, counted from its largest component. They are never
/// more than the type has.
pub fn digits<S: Scalar>(y: &[S], error: f64) -> f64 {
    let most = f64::from(S::BITS) * std::f64::consts::LOG10_2;
    if error == 0.0 { most } else { libm::log10(largest(y.iter().map(|y| y.to_f64())) / error).max(0.0).min(most) }
}

/// The best states to be had at these times, which must lead away from the start: the exact solution, or else a run
/// at round-off accuracy. That run is in the wide type, if the problem is conservative, with no events or switches.
///
/// # Errors
/// That run fails, or stops at an event.
pub fn reference_states<S: Scalar>(problem: &Problem<S>, times: &[S]) -> Result<Vec<Vec<S>>, Error> {
    if let Some(exact) = times.iter().map(|&t| problem.exact(t)).collect() {
        return Ok(exact);
    }
    let is_conservative = problem.is_conservative();
    let is_smooth = problem.events.is_empty() && !methods::insight::has_switches(&problem.system);
    match problem.system.promoted().filter(|_| is_conservative && is_smooth && S::BITS <= 53) {
        Some(system) => {
            let wide = in_wide_type(problem, system);
            // A tolerance well below the narrow type's rounding is enough, and much faster than the wide type's.
            let rtol = S::epsilon().to_f64() * 1e-4;
            let states = states_at(&wide, &Method::gauss(32).erased(), Steps::relative(rtol), &widen(times))?;
            Ok(states.iter().map(|y| y.iter().map(|&y| S::of(y)).collect()).collect())
        }
        None if is_conservative => states_at(problem, &Method::automatic(), Steps::automatic(), times),
        None => {
            let rtol = (S::epsilon().to_f64() * 200.0).max(1e-24);
            states_at(problem, &Method::radau(13), Steps::relative(rtol), times)
        }
    }
}

fn widen<S: Scalar>(all: &[S]) -> Vec<S::Wide> {
    all.iter().map(|&x| Real::of(x)).collect()
}

/// A problem without events, for a `system` that is its own in the wide type.
pub(crate) fn in_wide_type<S: Scalar>(problem: &Problem<S>, system: System<S::Wide>) -> Problem<S::Wide> {
    let mut wide = Problem::new(system, Real::of(problem.t0), widen(&problem.y0));
    (wide.breaks, wide.kinks) = (widen(&problem.breaks), widen(&problem.kinks));
    wide
}

pub(crate) fn states_at<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    steps: Steps<S>,
    times: &[S],
) -> Result<Vec<Vec<S>>, Error> {
    let mut trajectory = Trajectory::default();
    problem.integrator(method, steps)?.run(
        times.last().copied().unwrap_or(problem.t0),
        &Outputs::at(times.iter().copied()),
        &mut trajectory,
    )?;
    if trajectory.samples.len() < times.len() {
        return Err(Error::invalid("the end time", "an event stops the run before it; give an earlier one"));
    }
    Ok(trajectory.samples.into_iter().map(|sample| sample.y).collect())
}

/// The truncation error of a finished run of `method` towards `end`, from a second run with
/// [refined](Steps::refined) steps, which `observer` watches. The round-off of both runs is part of it.
///
/// # Errors
/// The second run fails, or is cancelled.
pub fn truncation_error<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    run: &Integrator<S>,
    end: S,
    observer: &mut dyn Observer<S>,
) -> Result<f64, Error> {
    // A tolerance that can be no finer would give the very same run, so the steps must be shorter too.
    let mean = (run.time() - problem.t0).abs() / run.statistics().steps as f64;
    let is_shortened = run.steps().fixed_size().is_none()
        && mean.to_f64().is_normal()
        && run.steps().refined().to_string() == run.steps().to_string();
    let steps = if is_shortened { run.steps().refined().with_largest(mean * 0.5) } else { run.steps().refined() };
    let mut finer = problem.integrator(method, steps)?;
    if finer.run(end, &Outputs::none(), observer)? == Stop::Cancelled {
        return Err(Error::invalid("the second run", "it was cancelled"));
    }
    // At half the step, this share of the error is left in the second run too.
    let left = if run.steps().fixed_size().is_some() { libm::exp2(-f64::from(run.method().card().order)) } else { 0.0 };
    Ok(distance(&run.state(), &finer.state()) / (1.0 - left))
}

/// What a method's run cost, and what it gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The [`distance`] from the reference at the end.
    pub error: f64,
    /// The size of the first invariant's relative error at the end.
    pub energy_error: Option<f64>,
    /// The time of the integration alone; of the fastest run, if it is so short that it was repeated.
    pub seconds: f64,
    /// The work.
    pub statistics: Statistics,
}

/// Runs a method to `end`, and measures it against the state `reference`.
///
/// # Errors
/// The run is refused or fails.
pub fn trial<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    steps: &Steps<S>,
    end: S,
    reference: &[S],
) -> Result<Trial, Error> {
    let (begun, mut seconds) = (Instant::now(), f64::INFINITY);
    loop {
        let (mut run, clock) = (problem.integrator(method, steps.clone())?, Instant::now());
        run.advance_to(end)?;
        seconds = seconds.min(clock.elapsed().as_secs_f64());
        if begun.elapsed().as_secs_f64() > 0.02 {
            let mut drift = Drift::new(problem);
            drift.record(&run.sample());
            let energy_error = drift.errors().first().map(|error| error.largest);
            return Ok(Trial {
                error: distance(&run.state(), reference),
                energy_error,
                seconds,
                statistics: run.statistics(),
            });
        }
    }
}
