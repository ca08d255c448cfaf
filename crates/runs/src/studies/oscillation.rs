//! The peaks of a run, and resonance curves.

use analysis::Oscillation;
use fparith::Scalar;
use methods::{Method, Outputs, Sample};
use problems::Problem;
use rayon::prelude::*;

use super::Sweep;
use crate::source::Loader;
use crate::{Error, Result, Spec};

/// Adaptive steps are too long to find peaks from, so each is sampled so many times on average.
const SAMPLES_PER_STEP: f64 = 64.0;
const MAX_SWEEP: u64 = 100_000;
const MAX_NAMES_SHOWN: usize = 20;

/// The steady amplitude of a component, against a parameter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ResonanceCurve {
    /// The parameter's name.
    pub parameter: String,
    /// The component's name.
    pub component: String,
    /// Each value of the parameter, with its amplitude.
    pub points: Vec<(f64, f64)>,
}

/// The peaks of the component with this name, or of the first.
///
/// # Errors
/// The run is refused or fails, or there is no such component.
pub fn oscillation(spec: &Spec, component: Option<&str>) -> Result<Oscillation> {
    in_precision!(spec.precision, oscillation_in(spec, component))
}

/// The [steady amplitude](analysis::steady_amplitude) of a component, for up to 100,000 values of a parameter, on all
/// cores.
///
/// # Errors
/// As for [`oscillation`], or there are more values.
pub fn resonance_curve(spec: &Spec, component: Option<&str>, sweep: &Sweep) -> Result<ResonanceCurve> {
    if sweep.count > MAX_SWEEP {
        return Err(Error::invalid(format!("--sweep has more than the limit of {MAX_SWEEP} values")));
    }
    in_precision!(spec.precision, resonance_curve_in(spec, component, sweep))
}

struct Subject<S: Scalar> {
    loader: Loader,
    method: Method,
    problem: Problem<S>,
    end: S,
    component: usize,
}

impl<S: Scalar> Subject<S> {
    fn new(spec: &Spec, name: Option<&str>) -> Result<Self> {
        let (mut loader, method) = (Loader::for_study(spec)?, spec.method.method()?);
        let problem: Problem<S> = loader.problem_for(&method)?;
        loader.check_derived(spec)?;
        let (end, names) = (spec.finite_end(&problem)?, problem.system.names());
        let component = name.map_or(Some(0), |name| names.iter().position(|known| known == name)).ok_or_else(|| {
            let shown = &names[..names.len().min(MAX_NAMES_SHOWN)];
            Error::invalid(format!("--of names no component; there are {}", shown.join(", ")))
        })?;
        Ok(Self { loader, method, problem, end, component })
    }
}

fn oscillation_in<S: Scalar>(spec: &Spec, component: Option<&str>) -> Result<Oscillation> {
    let Subject::<S> { method, problem, end, component, .. } = Subject::new(spec, component)?;
    let steps = spec.steps.resolve(&problem, &method, end)?;
    let mut outputs = Outputs::steps(1);
    if method.card().adaptive && end != problem.t0 {
        let mut first = problem.integrator(&method, steps.clone())?;
        first.advance_to(end)?;
        let samples = first.statistics().steps as f64 * SAMPLES_PER_STEP;
        outputs = Outputs::every((first.time() - problem.t0).abs() / samples);
    }
    let mut wave = Oscillation::default();
    let mut push = |sample: &Sample<S>| wave.push(sample.t.to_f64(), sample.y[component].to_f64());
    problem.integrator(&method, steps)?.run(end, &outputs, &mut push)?;
    Ok(wave)
}

fn resonance_curve_in<S: Scalar>(spec: &Spec, component: Option<&str>, sweep: &Sweep) -> Result<ResonanceCurve> {
    let Subject::<S> { loader, method, problem, end, component } = Subject::new(spec, component)?;
    let amplitude = |value: &str| {
        let problem: Problem<S> = loader.clone().with(&sweep.name, value).problem_for(&method)?;
        let steps = spec.steps.resolve(&problem, &method, end)?;
        Ok(analysis::steady_amplitude(&problem, &method, steps, end, component)?)
    };
    let points = sweep_in_parallel(sweep, &amplitude)?;
    Ok(ResonanceCurve { parameter: sweep.name.clone(), component: problem.system.names().remove(component), points })
}

/// Not generic, so that the thread pool's code is compiled once.
fn sweep_in_parallel(sweep: &Sweep, measure: &(dyn Fn(&str) -> Result<f64> + Sync)) -> Result<Vec<(f64, f64)>> {
    let point = |value: String| Ok((value.parse().unwrap_or(f64::NAN), measure(&value)?));
    (0..sweep.count as usize).into_par_iter().map(|number| point(sweep.value(number as u64))).collect()
}
