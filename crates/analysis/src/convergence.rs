//! Observed orders of convergence.

use fparith::Scalar;
use methods::{Method, Steps};
use problems::Problem;

use crate::accuracy::states_at;
use crate::{Error, distance, largest, reference_states};

/// Times at which errors are measured, at most.
const MAX_TIMES: u64 = 64;
const MAX_LEVELS: u32 = 24;

/// One run of a convergence study.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Level {
    /// The step.
    pub step: f64,
    /// The largest error of any component, over up to 64 times on the coarsest mesh.
    pub error: f64,
    /// The order that this error and the one before show.
    pub rate: Option<f64>,
}

/// Runs a method to `end` in `steps` equal steps, then in twice as many, and so on; and measures each run against
/// [`reference_states`].
///
/// # Errors
/// A run is refused or fails, the span is empty, or there are fewer than 2 or more than 24 levels.
pub fn convergence<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    end: S,
    steps: u64,
    levels: u32,
) -> Result<Vec<Level>, Error> {
    if !(2..=MAX_LEVELS).contains(&levels) || steps == 0 || end == problem.t0 {
        return Err(Error::invalid(
            "the study",
            format!("it needs from 2 to {MAX_LEVELS} levels, at least one step, and an end other than the start"),
        ));
    }
    let coarsest = (end - problem.t0) / steps as f64;
    let inner = (1..steps).skip((steps.div_ceil(MAX_TIMES) - 1) as usize).step_by(steps.div_ceil(MAX_TIMES) as usize);
    let times: Vec<S> = inner.map(|n| problem.t0 + coarsest * n as f64).chain([end]).collect();
    let reference = reference_states(problem, &times)?;
    let mut study: Vec<Level> = Vec::new();
    for level in 0..levels {
        let step = coarsest.abs() / f64::from(1 << level);
        let states = states_at(problem, method, Steps::fixed(step), &times)?;
        let error = largest(states.iter().zip(&reference).map(|(y, reference)| distance(y, reference)));
        let rate = study.last().map(|coarser| libm::log2(coarser.error / error)).filter(|rate| rate.is_finite());
        study.push(Level { step: step.to_f64(), error, rate });
    }
    Ok(study)
}
