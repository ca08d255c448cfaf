//! The sizes of the steps.

use fparith::Scalar;
use methods::{Method, Rule, Steps};
use problems::Problem;
use serde::{Deserialize, Serialize};

use super::method::choice;
use super::time;
use crate::{Error, Result};

const RULES: [(&str, Rule); 4] = [
    ("symmetric", Rule::Symmetric),
    ("reciprocal", Rule::Reciprocal),
    ("integrating", Rule::Integrating),
    ("explicit", Rule::Explicit),
];

/// The steps of a [`Spec`](crate::Spec). Give one of `step`, `steps`, `eta` and the tolerances; or none, for sound
/// settings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct StepSpec {
    /// A fixed step.
    pub step: Option<String>,
    /// So many equal steps.
    pub steps: Option<u64>,
    /// The relative tolerance: one, or one for each component.
    pub rtol: Vec<String>,
    /// The absolute tolerance, likewise; by default `rtol` times the scale that suits the problem.
    pub atol: Vec<String>,
    /// Steps of this factor times the problem's time scale.
    pub eta: Option<String>,
    /// The rule for `eta`: `symmetric` (the default), `reciprocal`, `integrating` or `explicit`.
    pub rule: Option<String>,
    /// Hall's controller with this exponent, on the tolerance `atol`.
    pub hall: Option<String>,
    /// The first step to try.
    pub first_step: Option<String>,
    /// Fail rather than take a smaller step.
    pub min_step: Option<String>,
    /// Never take a larger step.
    pub max_step: Option<String>,
    /// Fail after so many steps.
    pub max_steps: Option<u64>,
}

fn optional_time<S: Scalar>(option: &str, text: &Option<String>, problem: &Problem<S>) -> Result<Option<S>> {
    text.as_deref().map(|text| time(option, text, problem)).transpose()
}

impl StepSpec {
    /// The tolerances that an option lists.
    pub(crate) fn tolerances(option: &str, texts: &[String]) -> Result<Vec<f64>> {
        let refuse = |text: &str| Error::invalid(format!("{option} {text}: give a number, such as 1e-9"));
        texts.iter().map(|text| text.trim().parse().map_err(|_| refuse(text))).collect()
    }

    /// The `atol` that suits a problem, in few digits so that it reads well.
    pub(crate) fn suitable_atol(rtol: f64, atol_ratio: f64) -> f64 {
        format!("{:.3e}", rtol * atol_ratio).parse().unwrap_or(0.0)
    }

    /// Refuses options that would be ignored.
    fn check(&self) -> Result {
        let has_tolerance = !(self.rtol.is_empty() && self.atol.is_empty());
        let kinds = [self.step.is_some(), self.steps.is_some(), self.eta.is_some(), has_tolerance];
        let has_limits = self.first_step.is_some() || self.min_step.is_some() || self.max_step.is_some();
        let problem = if kinds.iter().filter(|&&given| given).count() > 1 {
            "give only one of --step, --steps, --eta and the tolerances"
        } else if self.rule.is_some() && self.eta.is_none() {
            "--rule needs --eta"
        } else if self.hall.is_some() && (self.atol.len() != 1 || !self.rtol.is_empty()) {
            "--hall takes one --atol, and no --rtol"
        } else if has_limits && (self.step.is_some() || self.steps.is_some()) {
            "--first-step, --min-step and --max-step are not for fixed steps"
        } else {
            return Ok(());
        };
        Err(Error::invalid(problem))
    }

    /// The steps of a run to `end`.
    pub(crate) fn resolve<S: Scalar>(&self, problem: &Problem<S>, method: &Method, end: S) -> Result<Steps<S>> {
        self.check()?;
        let mut steps = self.control(problem, method, end)?;
        if let Some(h) = optional_time("--first-step", &self.first_step, problem)? {
            steps = steps.with_first(h);
        }
        if let Some(h) = optional_time("--min-step", &self.min_step, problem)? {
            steps = steps.with_smallest(h);
        }
        if let Some(h) = optional_time("--max-step", &self.max_step, problem)? {
            steps = steps.with_largest(h);
        }
        Ok(self.max_steps.into_iter().fold(steps, Steps::with_limit))
    }

    fn control<S: Scalar>(&self, problem: &Problem<S>, method: &Method, end: S) -> Result<Steps<S>> {
        let (rtol, atol) = (Self::tolerances("--rtol", &self.rtol)?, Self::tolerances("--atol", &self.atol)?);
        let span = end - problem.t0;
        Ok(if let Some(h) = optional_time("--step", &self.step, problem)? {
            // A negative step is right for a run backwards.
            Steps::fixed(if span < S::zero() { h.abs() } else { h })
        } else if let Some(count) = self.steps {
            Steps::fixed(if span == S::zero() { S::one() } else { span.abs() / count as f64 })
        } else if let Some(eta) = optional_time("--eta", &self.eta, problem)? {
            Steps::scaled(eta, choice("--rule", self.rule.as_deref(), &RULES)?.unwrap_or(Rule::Symmetric))
        } else if let Some(power) = optional_time("--hall", &self.hall, problem)? {
            Steps::hall(atol[0], power.to_f64())
        } else {
            let suitable = |&rtol: &f64| Self::suitable_atol(rtol, problem.atol_ratio);
            match (rtol.is_empty(), atol.is_empty()) {
                (false, false) => Steps::tolerances(&rtol, &atol),
                (false, true) => Steps::tolerances(&rtol, &rtol.iter().map(suitable).collect::<Vec<_>>()),
                (true, false) => Steps::tolerances(&[0.0], &atol),
                (true, true) => problem.suggested_steps(method, end)?,
            }
        })
    }

    /// Every option by its value, so that `1/8` and `0.125` are the same.
    pub(crate) fn describe<S: Scalar>(&self, problem: &Problem<S>) -> Result<String> {
        let Self { step, steps, rtol, atol, eta, rule, hall, first_step, min_step, max_step, max_steps } = self;
        let times = [
            ("step", step),
            ("eta", eta),
            ("hall", hall),
            ("first step", first_step),
            ("min step", min_step),
            ("max step", max_step),
        ];
        let mut parts = Vec::new();
        for (name, text) in times {
            parts.extend(
                optional_time(name, text, problem)?.map(|value| format!("{name} {}", value.abs().to_decimal())),
            );
        }
        for (name, texts) in [("rtol", rtol), ("atol", atol)] {
            parts.extend(Self::tolerances(name, texts)?.iter().map(|value| format!("{name} {value:e}")));
        }
        parts.extend(eta.as_ref().map(|_| format!("rule {}", rule.as_deref().unwrap_or("symmetric"))));
        parts.extend(steps.map(|count| format!("{count} steps")));
        parts.extend(max_steps.map(|count| format!("at most {count} steps")));
        Ok(if parts.is_empty() { "automatic steps".into() } else { parts.join(", ") })
    }
}
