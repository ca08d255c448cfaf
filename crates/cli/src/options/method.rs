//! The method and its options.

use clap::Args;
use runs::MethodSpec;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Method")]
pub struct MethodOptions {
    /// A name from `brouwer list methods` [default: chosen from the problem's structure]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    /// For Gauss: how the stages are solved for [default: the fastest that the problem allows]
    #[arg(long, value_name = "KIND", value_parser = ["fixed-point", "partitioned", "positions", "newton", "refined-newton"])]
    iteration: Option<String>,
    /// For Gauss: where the iteration starts
    #[arg(long, value_name = "KIND", value_parser = ["extrapolation", "last-value", "kepler"])]
    start: Option<String>,
    /// For Gauss: another implementation, to study its round-off. `ideal` has only the equations in f64
    #[arg(long, value_name = "KIND", value_parser = ["published", "thesis", "hairer", "classic", "ideal"])]
    variant: Option<String>,
    /// For theta: its parameter [default: 0.5]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    theta: Option<String>,
    /// For sdirk3: its diagonal [default: the L-stable 0.4358665...]
    #[arg(long, value_name = "X", conflicts_with = "theta", allow_hyphen_values = true)]
    gamma: Option<String>,
    /// For sdirk3: the first-order error estimate of its paper
    #[arg(long)]
    literal_estimate: bool,
}

impl MethodOptions {
    pub fn spec(&self) -> MethodSpec {
        let mut spec = MethodSpec::default();
        Self {
            method: spec.name,
            iteration: spec.iteration,
            start: spec.start,
            variant: spec.variant,
            theta: spec.theta,
            gamma: spec.gamma,
            literal_estimate: spec.literal_estimate,
        } = self.clone();
        spec
    }
}
