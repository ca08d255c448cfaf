//! Rates of convergence.

use analysis::Level;
use fparith::Scalar;
use methods::Card;
use problems::Problem;

use crate::source::Loader;
use crate::spec::time;
use crate::{Result, Spec};

const COARSEST_STEPS: u64 = 100;
/// A step that divides the span but for this share, which is rounding, does divide it.
const ROUNDING: f64 = 1e-12;

/// One method's errors at ever shorter steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Convergence {
    /// The method.
    pub card: Card,
    /// Its runs, from the coarsest on.
    pub levels: Vec<Level>,
}

/// Runs each method of the specification so many times, halving the step each time. The coarsest run has the
/// specification's `step`, shortened to fit the span, or its `steps`, or else 100.
///
/// # Errors
/// As for [`analysis::convergence`], or the specification is wrong.
pub fn order(spec: &Spec, levels: u32) -> Result<Vec<Convergence>> {
    in_precision!(spec.precision, order_in(spec, levels))
}

fn order_in<S: Scalar>(spec: &Spec, levels: u32) -> Result<Vec<Convergence>> {
    let (mut loader, mut studies) = (Loader::for_study(spec)?, Vec::new());
    for method in spec.method.methods()? {
        let problem: Problem<S> = loader.problem_for(&method)?;
        loader.check_derived(spec)?;
        let end = spec.finite_end(&problem)?;
        let step = spec.steps.step.as_deref().map(|text| time("--step", text, &problem)).transpose()?;
        let fitted = step.map(|h| ((end - problem.t0).abs() / h * (1.0 - ROUNDING)).to_f64().ceil() as u64);
        let steps = fitted.or(spec.steps.steps).unwrap_or(COARSEST_STEPS);
        let levels = analysis::convergence(&problem, &method, end, steps, levels)?;
        studies.push(Convergence { card: method.card(), levels });
    }
    Ok(studies)
}
