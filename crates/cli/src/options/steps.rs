//! The sizes of the steps.

use clap::{Args, ValueEnum};
use fparith::Scalar;
use methods::{Method, Rule, Steps};
use problems::Problem;

use super::time;
use crate::failure::{Failure, Result};

#[derive(Clone, Copy, Debug, ValueEnum)]
enum RuleName {
    Symmetric,
    Reciprocal,
    Integrating,
    Explicit,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Steps (with none of these, sound settings are chosen and printed)")]
pub struct StepOptions {
    /// A fixed step
    #[arg(long, value_name = "H", allow_hyphen_values = true, conflicts_with_all = ["steps", "rtol", "atol", "eta"])]
    step: Option<String>,
    /// So many equal steps
    #[arg(long, value_name = "N", value_parser = count, conflicts_with_all = ["rtol", "atol", "eta"])]
    steps: Option<u64>,
    /// The relative tolerance of adaptive steps; with commas, one for each component
    #[arg(long, value_name = "R", value_delimiter = ',', allow_hyphen_values = true)]
    rtol: Vec<f64>,
    /// The absolute tolerance, likewise [default: rtol times the scale that suits the problem, or 0.001]
    #[arg(long, value_name = "A", value_delimiter = ',', allow_hyphen_values = true)]
    atol: Vec<f64>,
    /// Steps of this factor times the problem's time scale, for any method
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true, conflicts_with_all = ["rtol", "atol"])]
    eta: Option<String>,
    /// The rule for --eta; all but `explicit` are reversible [default: symmetric]
    #[arg(long, value_enum, requires = "eta")]
    rule: Option<RuleName>,
    /// Hall's controller with this exponent, on the tolerance --atol
    #[arg(long, value_name = "POWER", requires = "atol", conflicts_with = "rtol")]
    hall: Option<String>,
    /// The first step to try
    #[arg(long, value_name = "H", allow_hyphen_values = true, conflicts_with_all = ["step", "steps"])]
    first_step: Option<String>,
    /// Fail rather than take a smaller step
    #[arg(long, value_name = "H", allow_hyphen_values = true, conflicts_with_all = ["step", "steps"])]
    min_step: Option<String>,
    /// Never take a larger step
    #[arg(long, value_name = "H", allow_hyphen_values = true, conflicts_with_all = ["step", "steps"])]
    max_step: Option<String>,
    /// Fail after so many steps
    #[arg(long, value_name = "N", value_parser = count)]
    pub max_steps: Option<u64>,
}

/// A positive whole number, which may be written as `1e8`.
pub fn count(text: &str) -> std::result::Result<u64, String> {
    let value = text.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && (1.0..9e15).contains(value));
    value.map(|value| value as u64).ok_or_else(|| "give a positive whole number".into())
}

impl StepOptions {
    pub fn steps<S: Scalar>(&self, problem: &Problem<S>, method: &Method, end: S) -> Result<Steps<S>> {
        let size =
            |option: &str, text: &Option<String>| text.as_deref().map(|text| time(option, text, problem)).transpose();
        let span = end - problem.t0;
        let mut steps = if let Some(h) = size("--step", &self.step)? {
            // A negative step is right for a run backwards.
            Steps::fixed(if span < S::zero() { h.abs() } else { h })
        } else if let Some(count) = self.steps {
            Steps::fixed(if span == S::zero() { S::one() } else { span.abs() / count as f64 })
        } else if let Some(eta) = size("--eta", &self.eta)? {
            let rule = match self.rule.unwrap_or(RuleName::Symmetric) {
                RuleName::Symmetric => Rule::Symmetric,
                RuleName::Reciprocal => Rule::Reciprocal,
                RuleName::Integrating => Rule::Integrating,
                RuleName::Explicit => Rule::Explicit,
            };
            Steps::scaled(eta, rule)
        } else if let Some(power) = size("--hall", &self.hall)? {
            let [tolerance] = self.atol[..] else { return Err(Failure::input("--hall takes one --atol")) };
            Steps::hall(tolerance, power.to_f64())
        } else {
            self.tolerances(problem, method, end)?
        };
        type Limit<S> = fn(Steps<S>, S) -> Steps<S>;
        let limits: [(_, _, Limit<S>); 3] = [
            ("--first-step", &self.first_step, Steps::with_first),
            ("--min-step", &self.min_step, Steps::with_smallest),
            ("--max-step", &self.max_step, Steps::with_largest),
        ];
        for (option, text, with) in limits {
            steps = size(option, text)?.into_iter().fold(steps, with);
        }
        Ok(self.max_steps.into_iter().fold(steps, Steps::with_limit))
    }

    fn tolerances<S: Scalar>(&self, problem: &Problem<S>, method: &Method, end: S) -> Result<Steps<S>> {
        let scaled = |rtol: &[f64]| {
            rtol.iter()
                .map(|rtol| format!("{:.3e}", rtol * problem.atol_ratio).parse().unwrap_or(0.0))
                .collect::<Vec<f64>>()
        };
        Ok(match (self.rtol.is_empty(), self.atol.is_empty()) {
            (false, false) => Steps::tolerances(&self.rtol, &self.atol),
            (false, true) => Steps::tolerances(&self.rtol, &scaled(&self.rtol)),
            (true, false) => Steps::tolerances(&[0.0], &self.atol),
            (true, true) => problem.suggested_steps(method, end)?,
        })
    }
}
