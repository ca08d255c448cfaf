//! The method and its options.

use clap::{Args, ValueEnum};
use methods::{Iteration, Method, Start, Variant};

use crate::failure::{Failure, Result};

#[derive(Clone, Copy, Debug, ValueEnum)]
enum IterationName {
    FixedPoint,
    Partitioned,
    Positions,
    Newton,
    RefinedNewton,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum StartName {
    Extrapolation,
    LastValue,
    Kepler,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum VariantName {
    Published,
    Thesis,
    Hairer,
    Classic,
    Ideal,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Method")]
pub struct MethodOptions {
    /// A name from `brouwer list methods` [default: chosen from the problem's structure]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    /// For Gauss: how the stages are solved for [default: the fastest that the problem allows]
    #[arg(long, value_enum, value_name = "KIND")]
    iteration: Option<IterationName>,
    /// For Gauss: where the iteration starts
    #[arg(long, value_enum, value_name = "KIND")]
    start: Option<StartName>,
    /// For Gauss: another implementation, to study its round-off. `ideal` has only the equations in f64
    #[arg(long, value_enum, value_name = "KIND")]
    pub variant: Option<VariantName>,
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

fn named(name: &str) -> Result<Method> {
    Method::named(name.trim()).map_err(|error| Failure::input(format!("{error} (see `brouwer list methods`)")))
}

pub fn named_methods(names: &[String]) -> Result<Vec<Method>> {
    names.iter().map(|name| named(name)).collect()
}

impl MethodOptions {
    pub fn method(&self) -> Result<Method> {
        self.apply(named(self.method.as_deref().unwrap_or("automatic"))?)
    }

    /// The methods that `--method` lists with commas, each with the options.
    pub fn methods(&self) -> Result<Vec<Method>> {
        let names = self
            .method
            .as_deref()
            .ok_or_else(|| Failure::input("no method is given; name one with --method, or several with commas"))?;
        names.split(',').map(|name| self.apply(named(name)?)).collect()
    }

    /// All that is asked for, in a form that is the same whenever that is.
    pub fn describe(&self) -> String {
        fn name(value: Option<impl ValueEnum>) -> Option<String> {
            Some(value?.to_possible_value()?.get_name().into())
        }
        let estimate = self.literal_estimate.then(|| "literal-estimate".into());
        let parts = [
            self.method.clone(),
            name(self.iteration),
            name(self.start),
            name(self.variant),
            self.theta.clone(),
            self.gamma.clone(),
            estimate,
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    pub fn is_given(&self) -> bool {
        self.method.is_some()
    }

    fn apply(&self, mut method: Method) -> Result<Method> {
        if let Some(iteration) = self.iteration {
            method = method.with_iteration(match iteration {
                IterationName::FixedPoint => Iteration::FixedPoint,
                IterationName::Partitioned => Iteration::Partitioned,
                IterationName::Positions => Iteration::Positions,
                IterationName::Newton => Iteration::Newton,
                IterationName::RefinedNewton => Iteration::RefinedNewton,
            });
        }
        if let Some(start) = self.start {
            method = method.with_start(match start {
                StartName::Extrapolation => Start::Extrapolation,
                StartName::LastValue => Start::LastValue,
                StartName::Kepler => Start::Flow,
            });
        }
        if let Some(variant) = self.variant {
            method = method.with_variant(match variant {
                VariantName::Published | VariantName::Ideal => Variant::Published,
                VariantName::Thesis => Variant::Thesis,
                VariantName::Hairer => Variant::Hairer,
                VariantName::Classic => Variant::Classic,
            });
        }
        for (option, value, taker) in [("--theta", &self.theta, "theta"), ("--gamma", &self.gamma, "sdirk3")] {
            let Some(value) = value else { continue };
            if method.name() != taker {
                return Err(Failure::input(format!("{option} is for --method {taker} only; leave it out")));
            }
            method = method.with_parameter(value);
        }
        Ok(if self.literal_estimate { method.with_literal_estimate() } else { method })
    }
}
