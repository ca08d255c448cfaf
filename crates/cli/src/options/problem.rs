//! The problem, its precision and its end.

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use runs::{Precision, Spec};

use super::MethodOptions;
use super::bodies::BodyOptions;
use crate::failure::{Failure, Result};

fn precisions() -> impl TypedValueParser<Value = Precision> {
    let all = [
        PossibleValue::new("f32").help("7 digits"),
        PossibleValue::new("f64").help("16 digits"),
        PossibleValue::new("dd").help("Double-double: 31 digits"),
        PossibleValue::new("quad").help("34 digits; needs the feature `mpfr`"),
        PossibleValue::new("mp256").help("77 digits; needs the feature `mpfr`"),
    ];
    PossibleValuesParser::new(all).try_map(|name| name.parse())
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Problem")]
pub struct ProblemOptions {
    /// A name from `brouwer list problems`, a file of bodies (.csv, or one of astronomy's formats) or a model file (.ode)
    pub source: Option<String>,
    /// The text of a model, in place of SOURCE; repeatable
    #[arg(short, long, value_name = "TEXT", conflicts_with = "source")]
    equations: Vec<String>,
    /// A parameter of the problem; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// The end time, before or after the start. Numbers may be formulas, such as 200*pi; for bodies, also 1000yr, or
    /// a date such as 2030-01-01T12:00 or JD2462502.5
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub until: Option<String>,
    /// The arithmetic
    #[arg(long, value_parser = precisions(), default_value = "f64", value_name = "P")]
    precision: Precision,
    #[command(flatten)]
    bodies: BodyOptions,
}

impl ProblemOptions {
    pub fn is_given(&self) -> bool {
        self.source.is_some() || !self.equations.is_empty()
    }

    /// A run of this problem by a method.
    pub fn spec(&self, method: &MethodOptions) -> Result<Spec> {
        if !self.is_given() {
            return Err(Failure::input(
                "no problem is given; name one from `brouwer list problems` or a file, or give equations with -e",
            ));
        }
        let mut spec = self.source.as_ref().map_or_else(|| Spec::model(self.equations.join("\n")), Spec::named);
        for assignment in &self.set {
            let (name, value) = assignment
                .split_once('=')
                .ok_or_else(|| Failure::input(format!("--set {assignment} has no value; write --set NAME=VALUE")))?;
            spec = spec.set(name.trim(), value.trim());
        }
        (spec.until, spec.precision, spec.method) = (self.until.clone(), self.precision, method.spec());
        spec.bodies = self.bodies.spec();
        Ok(spec)
    }
}
