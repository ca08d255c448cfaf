//! Many perturbed or swept copies of a run, and the joining of their parts.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use analysis::{Arithmetic, Ensemble, EnsembleResult, Member};
use fparith::Scalar;
use methods::{Integrator, Outputs, Steps};
use problems::Problem;

use super::Sweep;
use crate::derivatives;
use crate::run::csv_cell;
use crate::source::Loader;
use crate::{Error, Note, Observer, Result, Spec};

const MEMBERS: u64 = 100;
const SAMPLES: u64 = 256;
const MAX_AXIS: u64 = 100_000;
/// 2^-20: far above round-off, even in single precision, and too small to change the kind of motion.
const PERTURBATION: f64 = 1.0 / (1 << 20) as f64;

/// Which members an ensemble has, and what is measured of them. Round-off is estimated if the specification says so.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EnsemblePlan {
    /// Their numbers; by default the first 100, or all of a sweep.
    pub members: Option<Range<u64>>,
    /// Gives each the value of a parameter that has its number.
    pub sweep: Option<Sweep>,
    /// Makes it a map: `sweep` is run through for each value of this one.
    pub second_sweep: Option<Sweep>,
    /// The relative size of the random changes to the start; by default 2^-20, or 0 in a sweep.
    pub perturbation: Option<f64>,
    /// The seed of those changes.
    pub seed: u64,
    /// The number of equally spaced times at which the statistics are taken; by default 256.
    pub samples: Option<u64>,
    /// Also run each member in the next wider precision, for its true error.
    pub reference: bool,
    /// Once it is set, the members that have not ended are left out.
    #[doc(hidden)]
    pub interruption: Arc<AtomicBool>,
}

impl EnsemblePlan {
    fn sweeps(&self) -> impl Iterator<Item = &Sweep> {
        self.sweep.iter().chain(&self.second_sweep)
    }

    /// Gives the problem of a member its values.
    fn sweep_to(&self, mut number: u64, loader: Loader) -> Loader {
        self.sweeps().fold(loader, |loader, sweep| {
            let own = number % sweep.count;
            number /= sweep.count;
            loader.with(&sweep.name, &sweep.value(own))
        })
    }

    /// Whether its members are asked what becomes of them, and not for the statistics of their errors.
    fn is_of_fates(&self, spec: &Spec) -> bool {
        self.second_sweep.is_some() || spec.derivatives.has_indicators() || spec.bodies.any_rule().is_some()
    }

    fn check(&self, spec: &Spec) -> Result {
        let problem = match (&self.sweep, &self.second_sweep) {
            _ if spec.derivatives.has_tangents() => "--sensitivity and --stm are for a single run; leave them out",
            (None, Some(_)) => "a second sweep needs a first",
            (Some(first), Some(second)) if first.name == second.name => "both sweeps are of one parameter; name two",
            _ if !self.is_of_fates(spec) => return Ok(()),
            _ if self.reference || spec.outputs.roundoff || spec.method.is_ideal() => {
                "maps, indicators and encounters take no --roundoff, --reference or --variant ideal; leave that out"
            }
            _ if self.sweeps().any(|sweep| sweep.count > MAX_AXIS) => {
                "a sweep of a map or an indicator has at most 100,000 values"
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(problem))
    }

    fn numbers(&self) -> Result<Range<u64>> {
        let count = self.sweeps().map(|sweep| sweep.count).reduce(u64::saturating_mul);
        let members = self.members.clone().unwrap_or(0..count.unwrap_or(MEMBERS));
        match count {
            Some(count) if members.end > count => {
                Err(Error::invalid(format!("the sweep has only the members 0..{count}; give a range within that")))
            }
            _ => Ok(members),
        }
    }

    fn perturbation(&self) -> f64 {
        self.perturbation.unwrap_or(if self.sweep.is_some() { 0.0 } else { PERTURBATION })
    }

    /// Why the members do not differ, if they do not.
    fn sameness<S: Scalar>(&self, start: &[S]) -> Option<&'static str> {
        if self.sweep.is_some() {
            None
        } else if start.iter().all(|&y| y == S::zero()) {
            Some("the start is all zeros, which a relative change leaves as it is; move it off zero, or use --sweep")
        } else {
            let is_lost = S::one() + S::of(self.perturbation().abs()) == S::one();
            is_lost.then_some("--perturb is too small to change the start in this precision")
        }
    }
}

/// Runs an ensemble on all cores. A member that fails is noted in the result, and the others go on.
///
/// # Errors
/// The specification or the plan is wrong.
pub fn ensemble(spec: &Spec, plan: &EnsemblePlan, observer: &mut (dyn Observer + Send)) -> Result<EnsembleResult> {
    in_precision!(spec.precision, ensemble_in(spec, plan, observer))
}

fn ensemble_in<S: Scalar>(
    spec: &Spec,
    plan: &EnsemblePlan,
    observer: &mut (dyn Observer + Send),
) -> Result<EnsembleResult> {
    plan.check(spec)?;
    let (method, members) = (spec.method.method()?, plan.numbers()?);
    // The first values stand for the problem, whichever members are run. They also show up a misspelled name.
    let mut loader = plan.sweep_to(0, Loader::new(spec).stopping_at_encounters());
    let problem: Problem<S> = loader.problem_for(&method)?;
    loader.check_derived(spec)?;
    let end = spec.finite_end(&problem)?;
    let steps = spec.steps.resolve(&problem, &method, end)?;
    let indicators = derivatives::indicators(&spec.derivatives, &problem)?;
    let first = indicators
        .iter()
        .cloned()
        .try_fold(problem.integrator(&method, steps.clone())?, Integrator::with_indicators)?;
    first.check(end, &Outputs::none())?;
    if (spec.method.is_ideal() || plan.reference) && (S::Wide::BITS == S::BITS || !problem.events.is_empty()) {
        return Err(Error::invalid(
            "--reference and --variant ideal need a precision other than dd, and a problem without events",
        ));
    }
    problem.remarks.iter().for_each(|remark| observer.note(&Note::remark(remark)));
    problem.warnings.iter().for_each(|warning| observer.note(&Note::warning(warning)));
    if let Some(why) = plan.sameness(&problem.y0) {
        observer.note(&Note::remark(format!("all members are the same: {why}")));
    }

    let mut ensemble = Ensemble::new(end, plan.samples.unwrap_or(SAMPLES) as usize)
        .with_label(&label(spec, plan, &loader, first.steps()))
        .with_specification(&specification(&loader.with_inputs(spec), &problem)?)
        .with_seed(plan.seed)
        .interrupted_by(plan.interruption.clone())
        .with_perturbation(plan.perturbation());
    ensemble = if spec.method.is_ideal() { ensemble.with_arithmetic(Arithmetic::Ideal) } else { ensemble };
    ensemble = if spec.outputs.roundoff { ensemble.with_roundoff() } else { ensemble };
    ensemble = if plan.reference { ensemble.with_reference() } else { ensemble };

    if plan.is_of_fates(spec) {
        ensemble = ensemble.of_fates(plan.sweeps().map(Sweep::axis).collect(), indicators);
    }
    let swept = |number: u64| -> Result<_> {
        let problem = plan.sweep_to(number, loader.clone()).problem_for(&method)?;
        let steps = spec.steps.resolve(&problem, &method, end)?;
        Ok((problem, method.clone(), steps))
    };
    let setup = |number: u64| match &plan.sweep {
        Some(_) => swept(number).map_err(|error| error.to_string()),
        None => Ok((problem.clone(), method.clone(), steps.clone())),
    };
    let (total, shared) = (members.end.saturating_sub(members.start), Mutex::new((0, observer)));
    let progress = || {
        let (done, observer) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        *done += 1;
        observer.progress(*done as f64 / total as f64, &format_args!("{done} members"));
    };
    Ok(ensemble.run(members, &setup, &progress)?)
}

fn checksum(text: &str) -> u32 {
    crc32fast::hash(text.as_bytes())
}

/// The parameters, the method and the sweep. Results of every release have it in this form, so that they can be joined.
fn label<S: Scalar>(spec: &Spec, plan: &EnsemblePlan, loader: &Loader, steps: &Steps<S>) -> String {
    let files: Vec<u32> = loader.settings.files().map(|(_, text)| checksum(text)).collect();
    let name = if files.is_empty() { spec.title() } else { format!("{files:08x?}") };
    let swept = plan.sweeps().map(|sweep| format!("; {sweep}")).collect::<String>();
    format!("{name} {:?}; {}; {steps}{swept}", loader.settings.values().collect::<Vec<_>>(), spec.method.describe())
}

/// What the label leaves out of a specification: the whole text of the problem, and every option of the steps.
fn specification<S: Scalar>(spec: &Spec, problem: &Problem<S>) -> Result<String> {
    let texts: Vec<u32> = spec.problem_texts().into_iter().map(checksum).collect();
    let options = serde_json::to_string(&spec.bodies_by_content()).unwrap_or_default();
    let bodies = if spec.bodies.is_empty() {
        String::new()
    } else {
        format!("; the options for bodies {:08x}", checksum(&options))
    };
    let indicators =
        Some(&spec.derivatives).filter(|asked| !asked.is_empty()).and_then(|asked| serde_json::to_string(asked).ok());
    let indicators = indicators.map_or(String::new(), |asked| format!("; {asked}"));
    Ok(format!("the problem with the checksums {texts:08x?}{bodies}{indicators}; {}", spec.steps.describe(problem)?))
}

/// Joins the results in these files, which must be parts of one ensemble.
///
/// # Errors
/// There is none; or one cannot be read, is of another ensemble, or shares a member with another.
pub fn merge_ensembles(paths: &[PathBuf], observer: &mut dyn Observer) -> Result<EnsembleResult> {
    let mut whole: Option<EnsembleResult> = None;
    for path in paths {
        let refuse = |error: analysis::Error| Error::invalid(format!("{}: {error}", path.display()));
        let part = EnsembleResult::from_json(&read_result(path)?).map_err(refuse)?;
        if part.specification().is_none() && paths.len() > 1 {
            observer.note(&Note::remark(format!(
                "{} does not record its whole specification; see for yourself that it has the same model and step options",
                path.display()
            )));
        }
        whole = Some(whole.into_iter().try_fold(part, EnsembleResult::merge).map_err(refuse)?);
    }
    whole.ok_or_else(|| Error::invalid("there is nothing to merge"))
}

/// A result as it was written may be of any size. Anything else is read as users' files are, within their limit.
fn read_result(path: &Path) -> Result<String> {
    const START: &[u8] = br#"{"format":"brouwer-ensemble "#;
    let as_written = || {
        let (mut file, mut start) = (std::fs::File::open(path).ok()?, [0; START.len()]);
        file.read_exact(&mut start).ok().filter(|()| start == START)?;
        std::fs::read_to_string(path).ok()
    };
    path.is_file().then(as_written).flatten().map_or_else(|| Ok(problems::read_text(path)?), Ok)
}

/// Each member's last state as CSV, with its value of the `sweep` if there was one. That of an ensemble of fates has its
/// own sweeps, and also the indicators and what has stopped each member.
pub fn ensemble_states(result: &EnsembleResult, sweep: Option<&Sweep>) -> String {
    let (axes, names) = (result.axes().unwrap_or_default(), result.names().iter().map(String::as_str));
    let (sweep, members) = (sweep.filter(|_| axes.is_empty()), result.members());
    let swept = axes.iter().map(|axis| axis.name.as_str()).chain(sweep.map(|sweep| sweep.name.as_str()));
    type Indicator = fn(&Member) -> Option<f64>;
    let mut indicators: Vec<(&str, Indicator)> =
        vec![("megno", |member| member.megno), ("lyapunov", |member| member.lyapunov)];
    indicators.retain(|(_, of)| members.values().any(|member| of(member).is_some()));
    let header =
        ["member"].into_iter().chain(swept).chain(["t"]).chain(indicators.iter().map(|&(name, _)| name)).chain(names);
    let mut text =
        header.chain(result.axes().map(|_| "stop")).chain(["failure"]).map(csv_cell).collect::<Vec<_>>().join(",")
            + "\n";
    for (&number, member) in members {
        let state = (0..result.names().len()).map(|k| member.state.get(k).copied());
        let values = [member.t].into_iter().chain(indicators.iter().map(|(_, of)| of(member))).chain(state);
        let mut cells = vec![number.to_string()];
        cells.extend(
            result.place(number).into_iter().map(Scalar::to_decimal).chain(sweep.map(|sweep| sweep.value(number))),
        );
        cells.extend(values.map(|value| value.map_or(String::new(), Scalar::to_decimal)));
        let words = result.axes().map(|_| &member.stop).into_iter().chain([&member.failure]);
        cells.extend(words.map(|text| csv_cell(text.as_deref().unwrap_or(""))));
        text.extend([&cells.join(","), "\n"]);
    }
    text
}
