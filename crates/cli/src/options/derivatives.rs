//! The derivatives of a run, and the indicators of chaos.

use clap::Args;
use runs::DerivativeSpec;

use super::names;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Derivatives")]
pub struct DerivativeOptions {
    /// Follow the derivatives by these parameters and initial values, such as k,x(0) or Jupiter.gm
    #[arg(long, value_name = "NAMES")]
    sensitivity: Vec<String>,
    /// Follow the state-transition matrix: the derivatives by all initial values
    #[arg(long)]
    stm: bool,
}

impl DerivativeOptions {
    pub fn add_to(&self, spec: &mut DerivativeSpec) {
        (spec.sensitivity, spec.stm) = (names(&self.sensitivity), self.stm);
    }
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Chaos")]
pub struct IndicatorOptions {
    /// Measure the mean MEGNO, which tends to 2 for regular motion and grows in chaos
    #[arg(long)]
    megno: bool,
    /// Do that, and stop once it passes this number
    #[arg(long, value_name = "Y", allow_hyphen_values = true)]
    megno_limit: Option<String>,
    /// Measure the K largest Lyapunov exponents
    #[arg(long, value_name = "K", value_parser = super::count)]
    lyapunov: Option<u64>,
    /// Start their tangent along these components, such as x=1,y=-0.5 [default: a fixed, uneven direction]
    #[arg(long, value_name = "NAME=VALUE,...")]
    tangent: Vec<String>,
}

impl IndicatorOptions {
    pub fn add_to(&self, spec: &mut DerivativeSpec) {
        (spec.megno, spec.megno_limit) = (self.megno, self.megno_limit.clone());
        (spec.lyapunov, spec.tangent) = (self.lyapunov.unwrap_or(0) as usize, names(&self.tangent));
    }
}
