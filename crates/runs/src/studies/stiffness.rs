//! How stiff a problem is.

use methods::{Method, Steps};
use problems::{Entry, Problem, Settings};

use crate::source::Loader;
use crate::{Result, Spec};

/// A step so long that every method with a limit is past it.
const HUGE_STEP: f64 = 1e12;
/// A lesser ratio is not worth listing.
const LEAST_LISTED_RATIO: f64 = 100.0;

/// The longest stable step of a method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StepLimit {
    /// The method's name.
    pub method: String,
    /// `None` if there is no limit.
    pub limit: Option<f64>,
}

/// The stiffness of a problem at one time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stiffness {
    /// The time.
    pub t: f64,
    /// See [`analysis::stiffness_ratio`].
    pub ratio: Option<f64>,
    /// For each method of the specification.
    pub limits: Vec<StepLimit>,
}

/// The stiffness at the specification's end or, if it names none, at the start. It is worked out in `f64`.
///
/// # Errors
/// The run to that time is refused or fails, or as for [`analysis::stiffness_ratio`].
pub fn stiffness(spec: &Spec) -> Result<Stiffness> {
    let problem: Problem = Loader::for_study(spec)?.problem()?;
    let mut run = problem.integrator(&Method::automatic(), Steps::automatic())?;
    if spec.until.is_some() {
        run.advance_to(spec.finite_end(&problem)?)?;
    }
    let (t, y) = (run.time(), run.state());
    let ratio = analysis::stiffness_ratio(&problem.system, t, &y)?;
    let methods = if spec.method.name.is_some() { spec.method.methods()? } else { Vec::new() };
    let limit = |method: &Method| StepLimit {
        method: method.name().into(),
        limit: analysis::step_limit(&problem.system, method, HUGE_STEP, t, &y),
    };
    Ok(Stiffness { t, ratio, limits: methods.iter().map(limit).collect() })
}

/// A problem that has a name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CatalogueEntry {
    /// Its name, parameters and source.
    pub entry: Entry,
    /// If it is stiff, by how much. That is at its end, since many start from a state in which little reacts.
    pub stiffness_ratio: Option<f64>,
}

/// All problems that [`Spec::named`] knows.
pub fn catalogue() -> Vec<CatalogueEntry> {
    let ratio = |entry: &Entry| {
        let problem = problems::named::<f64>(entry.name, &mut Settings::new()).ok()?;
        let ratio = analysis::stiffness_ratio(&problem.system, problem.end?, &problem.reference?.y).ok()?;
        ratio.filter(|&ratio| ratio > LEAST_LISTED_RATIO)
    };
    crate::source::catalogue()
        .into_iter()
        .map(|entry| CatalogueEntry { stiffness_ratio: ratio(&entry), entry })
        .collect()
}
