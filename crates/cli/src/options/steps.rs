//! The sizes of the steps.

use clap::Args;
use runs::StepSpec;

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
    rtol: Vec<String>,
    /// The absolute tolerance, likewise [default: rtol times the scale that suits the problem, or 0.001]
    #[arg(long, value_name = "A", value_delimiter = ',', allow_hyphen_values = true)]
    atol: Vec<String>,
    /// Steps of this factor times the problem's time scale, for any method
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true, conflicts_with_all = ["rtol", "atol"])]
    eta: Option<String>,
    /// The rule for --eta; all but `explicit` are reversible [default: symmetric]
    #[arg(long, value_parser = ["symmetric", "reciprocal", "integrating", "explicit"], requires = "eta")]
    rule: Option<String>,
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
    max_steps: Option<u64>,
}

/// A positive whole number, which may be written as `1e8`.
pub fn count(text: &str) -> Result<u64, String> {
    let value = text.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && (1.0..9e15).contains(value));
    value.map(|value| value as u64).ok_or_else(|| "give a positive whole number".into())
}

impl StepOptions {
    pub fn spec(&self) -> StepSpec {
        let mut spec = StepSpec::default();
        Self {
            step: spec.step,
            steps: spec.steps,
            rtol: spec.rtol,
            atol: spec.atol,
            eta: spec.eta,
            rule: spec.rule,
            hall: spec.hall,
            first_step: spec.first_step,
            min_step: spec.min_step,
            max_step: spec.max_step,
            max_steps: spec.max_steps,
        } = self.clone();
        spec
    }
}
