//! Error against work.

use analysis::Trial;
use fparith::Scalar;
use methods::{Method, Outputs, Steps, Structure};
use problems::Problem;

use crate::source::Loader;
use crate::spec::time;
use crate::{Error, Observer, Result, Spec, StepSpec};

/// The default tolerances ask for these shares of the digits.
const DIGIT_SHARES: [f64; 3] = [0.25, 0.5, 0.75];
/// The default fixed steps, as multiples of the suggested one.
const STEP_FACTORS: [f64; 3] = [2.0, 1.0, 0.5];

/// One run of a comparison.
#[derive(Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The method's name.
    pub method: String,
    /// The settings of its steps, in words.
    pub steps: String,
    /// Its error and work, or why it failed.
    pub outcome: std::result::Result<Trial, Error>,
}

/// Runs each method of the specification, or a few that suit the problem, at each of the fixed `steps`; and those that
/// adapt at each of the relative `tolerances`. A method that is left with nothing to try gets three settings.
///
/// # Errors
/// One of the runs is refused, or the reference run fails.
pub fn compare(
    spec: &Spec,
    steps: &[String],
    tolerances: &[f64],
    observer: &mut dyn Observer,
) -> Result<Vec<Comparison>> {
    in_precision!(spec.precision, compare_in(spec, steps, tolerances, observer))
}

fn suitable_methods<S: Scalar>(problem: &Problem<S>) -> Result<Vec<Method>> {
    let names = match problem.system.structure() {
        Structure::SecondOrder if problem.bodies.is_some() => &["gauss16", "gauss8", "dop853"][..],
        _ if problem.bodies.is_some() => &["gauss16", "abah1064", "wisdom-holman", "dop853"],
        Structure::Newtonian | Structure::Separable => &["gauss16", "kahan-li8", "pefrl", "dop853"],
        Structure::Hamiltonian => &["gauss16", "gauss8", "dop853"],
        _ => &["radau5", "radau9", "sdirk3"],
    };
    names.iter().map(|name| Ok(Method::named(name)?)).collect()
}

fn settings<S: Scalar>(
    problem: &Problem<S>,
    method: &Method,
    end: S,
    steps: &[String],
    tolerances: &[f64],
) -> Result<Vec<Steps<S>>> {
    let mut all =
        steps.iter().map(|text| time("--step", text, problem).map(Steps::fixed)).collect::<Result<Vec<_>>>()?;
    if method.card().adaptive {
        let digits = -S::epsilon().to_f64().log10();
        let defaults = DIGIT_SHARES.map(|share| 10f64.powi(-(share * digits).round() as i32));
        let tolerances = if tolerances.is_empty() && all.is_empty() { &defaults } else { tolerances };
        let rounded = StepSpec::suitable_atol;
        all.extend(
            tolerances.iter().map(|&rtol| Steps::tolerance(rounded(rtol, 1.0), rounded(rtol, problem.atol_ratio))),
        );
    } else if all.is_empty() {
        let suggested = problem.suggested_steps(method, end)?.fixed_size();
        all.extend(suggested.into_iter().flat_map(|h| STEP_FACTORS.map(|factor| Steps::fixed(h * factor))));
    }
    Ok(all)
}

fn compare_in<S: Scalar>(
    spec: &Spec,
    steps: &[String],
    tolerances: &[f64],
    observer: &mut dyn Observer,
) -> Result<Vec<Comparison>> {
    let mut loader = Loader::for_study(spec)?;
    let problem: Problem<S> = loader.problem()?;
    loader.check_derived(spec)?;
    let (end, mut plan) = (spec.finite_end(&problem)?, Vec::new());
    for method in if spec.method.name.is_some() { spec.method.methods()? } else { suitable_methods(&problem)? } {
        let problem = loader.problem_for(&method)?;
        for steps in settings(&problem, &method, end, steps, tolerances)? {
            problem.integrator(&method, steps.clone())?.check(end, &Outputs::none())?;
            plan.push((problem.clone(), method.clone(), steps));
        }
    }
    observer.progress(0.0, &"reference");
    let reference = analysis::reference_states(&problem, &[end])?.remove(0);
    let mut comparisons = Vec::new();
    for (problem, method, steps) in &plan {
        observer.progress((comparisons.len() + 1) as f64 / (plan.len() + 1) as f64, &method.name());
        let outcome = analysis::trial(problem, method, steps, end, &reference).map_err(Error::from);
        comparisons.push(Comparison { method: method.name().into(), steps: steps.to_string(), outcome });
    }
    Ok(comparisons)
}
