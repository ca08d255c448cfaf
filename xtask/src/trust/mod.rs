//! Runs random models with known answers as a user would, and counts how often the result can be trusted.

mod blocks;
mod draw;
mod model;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use fparith::{Real, Scalar};
use rayon::prelude::*;
use runs::{Report, Run, Spec};

use draw::Exact;
use model::Model;

/// A value is right with so many digits: of itself, or of this share of its amplitude if that is more.
const RIGHT_DIGITS: u32 = 6;
const AMPLITUDE_SHARE: f64 = 0.1;
/// A run that needs more has as good as hung.
const MAX_STEPS: u64 = 2_000_000;

/// What has come of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Every value, and the number of events.
    Right,
    /// Not so, but the run warns, or says that it has fewer digits.
    Flagged,
    /// The run has ended with an error.
    Failed,
    /// Not right, and nothing says so.
    SilentlyWrong,
}

/// One model and its run.
pub struct Trial {
    /// It alone decides the model.
    pub seed: u64,
    /// What has come of it.
    pub verdict: Verdict,
    /// Whether it has counted its digits.
    pub is_verified: bool,
    /// Whether it claims over one digit more than it has, in any component.
    pub overclaims: bool,
    kinds: Vec<&'static str>,
    /// What is amiss, and the command that shows it.
    finding: String,
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {} ({}): {:?}{}", self.seed, self.kinds.join(", "), self.verdict, self.finding)
    }
}

impl Trial {
    /// The model of a seed, with the default method unless one is named.
    pub fn new(seed: u64, method: Option<&str>) -> Self {
        let model = Model::new(seed);
        let mut spec = Spec::model(model.lines.join("\n")).until(model.until());
        (spec.method.name, spec.steps.max_steps) = (method.map(String::from), Some(MAX_STEPS));
        let (kinds, finding) = (model.kinds.clone(), String::new());
        let mut trial = Self { seed, verdict: Verdict::Right, is_verified: false, overclaims: false, kinds, finding };
        match Run::new(&spec).and_then(|mut run| run.finish(&mut ())) {
            Ok(report) => trial.judge(&model, &report),
            Err(error) => (trial.verdict, trial.finding) = (Verdict::Failed, format!("; {error}")),
        }
        trial.finding += &format!("\n  brouwer run -e \"{}\" --until '{}'", spec.title(), model.until());
        trial
    }

    fn judge(&mut self, model: &Model, report: &Report) {
        let (claims, has_warned) = (report.right_digits(), report.notes.iter().any(|note| note.is_warning));
        let wrong = |is_said: bool| if is_said { Verdict::Flagged } else { Verdict::SilentlyWrong };
        self.is_verified = claims.is_some();
        if report.event_count() != model.events {
            let is_said = report.notes.iter().any(|note| note.to_string().contains("events"));
            (self.verdict, self.finding) =
                (wrong(is_said), format!("; {} events, not {}", report.event_count(), model.events));
        }
        for (k, y) in report.state.iter().enumerate() {
            let Some(answer) = model.answers.iter().find(|answer| answer.name == y.name) else { continue };
            let (size, error) =
                (answer.value.to_f64().abs(), (Exact::of(y.number.value) - answer.value).to_f64().abs());
            let claim = claims.as_ref().map(|claims| claims[k]);
            let overclaims = claim.is_some_and(|claim| claim > 1 && error > size * 10f64.powi(1 - claim as i32));
            let is_right = error <= size.max(AMPLITUDE_SHARE * answer.amplitude) * 0.1f64.powi(RIGHT_DIGITS as i32);
            if !is_right {
                self.verdict = self.verdict.max(wrong(claim.map_or(has_warned, |claim| claim <= RIGHT_DIGITS)));
            }
            if overclaims || !is_right {
                self.overclaims |= overclaims;
                self.finding += &format!(
                    "; {} is {:e}, not {:e}, and claims {claim:?} digits",
                    y.name,
                    y.number.value,
                    answer.value.to_f64()
                );
            }
        }
    }
}

/// The trials of some seeds, on all cores.
pub fn trials(seeds: Range<u64>, method: Option<&str>) -> Vec<Trial> {
    let bar = crate::progress_bar(seeds.end - seeds.start, "models");
    let seeds: Vec<u64> = seeds.collect();
    seeds.into_par_iter().with_max_len(1).map(|seed| Trial::new(seed, method)).inspect(|_| bar.inc(1)).collect()
}

/// Prints each trial that is not right, and the shares for each kind of equation.
///
/// # Errors
/// A result is silently wrong, or claims too many digits.
pub fn run(seeds: Range<u64>, method: Option<&str>) -> crate::Result {
    let trials = trials(seeds, method);
    trials
        .iter()
        .filter(|trial| trial.verdict != Verdict::Right || trial.overclaims)
        .for_each(|trial| println!("{trial}"));
    let mut by_kind: BTreeMap<&str, Vec<&Trial>> = BTreeMap::new();
    for trial in &trials {
        let kinds: std::collections::BTreeSet<&str> = trial.kinds.iter().copied().collect();
        kinds.into_iter().for_each(|kind| by_kind.entry(kind).or_default().push(trial));
    }
    println!(
        "{:10}{:>8}{:>9}{:>9}{:>9}{:>16}{:>10}{:>12}",
        "with", "models", "right", "flagged", "failed", "silently wrong", "verified", "overclaims"
    );
    for (kind, trials) in by_kind.into_iter().chain([("all", trials.iter().collect())]) {
        let share = |counts: &dyn Fn(&Trial) -> bool| {
            format!("{:.2}%", 100.0 * trials.iter().filter(|trial| counts(trial)).count() as f64 / trials.len() as f64)
        };
        let [right, flagged, failed, wrong] =
            [Verdict::Right, Verdict::Flagged, Verdict::Failed, Verdict::SilentlyWrong]
                .map(|verdict| share(&|trial| trial.verdict == verdict));
        let (verified, overclaims) = (share(&|trial| trial.is_verified), share(&|trial| trial.overclaims));
        println!(
            "{kind:10}{:>8}{right:>9}{flagged:>9}{failed:>9}{wrong:>16}{verified:>10}{overclaims:>12}",
            trials.len()
        );
    }
    match trials.iter().filter(|trial| trial.verdict == Verdict::SilentlyWrong || trial.overclaims).count() {
        0 => Ok(()),
        count => Err(format!("{count} models are silently wrong, or claim too many digits").into()),
    }
}
