//! The problem, its precision and its times.

use clap::{Args, ValueEnum};
use fparith::{Real, Scalar};
use problems::{Problem, Unit};

use crate::failure::{Failure, Result};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Precision {
    /// 7 digits
    F32,
    /// 16 digits
    F64,
    /// Double-double: 31 digits
    Dd,
    /// 34 digits; needs the feature `mpfr`
    Quad,
    /// 77 digits; needs the feature `mpfr`
    Mp256,
}

impl Precision {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    #[cfg(not(feature = "mpfr"))]
    pub fn missing(self) -> Failure {
        Failure::input(format!(
            "the precision {} needs MPFR, which this build leaves out; build with `--features mpfr` (it takes a C compiler and make), or use --precision dd for 31 digits",
            self.name()
        ))
    }
}

/// Calls a function that is generic over the scalar, with the type that a precision names.
macro_rules! in_precision {
    ($precision:expr, $function:ident($($argument:expr),*)) => {{
        use crate::options::Precision;
        match $precision {
            Precision::F32 => $function::<fparith::F32>($($argument),*),
            Precision::F64 => $function::<f64>($($argument),*),
            Precision::Dd => $function::<fparith::DoubleDouble>($($argument),*),
            #[cfg(feature = "mpfr")]
            Precision::Quad => $function::<fparith::Quad>($($argument),*),
            #[cfg(feature = "mpfr")]
            Precision::Mp256 => $function::<fparith::Mp256>($($argument),*),
            #[cfg(not(feature = "mpfr"))]
            missing => Err(missing.missing()),
        }
    }};
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Problem")]
pub struct ProblemOptions {
    /// A name from `brouwer list problems`, a bodies file (.csv) or a model file (.ode)
    pub source: Option<String>,
    /// The text of a model, in place of SOURCE; repeatable
    #[arg(short, long, value_name = "TEXT", conflicts_with = "source")]
    pub equations: Vec<String>,
    /// A parameter of the problem; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// The end time, before or after the start. Numbers may be formulas, such as 200*pi; for bodies, also 1000yr
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub until: Option<String>,
    /// The arithmetic
    #[arg(long, value_enum, default_value = "f64", value_name = "P")]
    pub precision: Precision,
}

impl ProblemOptions {
    pub fn is_given(&self) -> bool {
        self.source.is_some() || !self.equations.is_empty()
    }

    pub fn source(&self) -> Result<crate::source::Source> {
        if !self.is_given() {
            return Err(Failure::input(
                "no problem is given; name one from `brouwer list problems` or a file, or give equations with -e",
            ));
        }
        crate::source::Source::new(self, &[])
    }

    pub fn end<S: Scalar>(&self, problem: &Problem<S>) -> Result<S> {
        match &self.until {
            Some(text) => time("--until", text, problem),
            None => problem
                .end
                .ok_or_else(|| Failure::input("this problem has no end time of its own; give one with --until")),
        }
    }
}

/// A formula, with a unit of time after it if the problem has one.
pub fn time<S: Scalar>(option: &str, text: &str, problem: &Problem<S>) -> Result<S> {
    let refuse = |problem: String| Failure::input(format!("{option} {text}: {problem}"));
    let formula = |text: &str| S::from_decimal(text).or_else(|_| equations::evaluate::<S::Wide>(text).map(S::of));
    let amount = text.trim_end().trim_end_matches(char::is_alphabetic);
    let suffix = text[amount.len()..].trim_end();
    let (factor, unit) = [("kyr", 1e3), ("Myr", 1e6), ("Gyr", 1e9)]
        .iter()
        .find(|prefixed| prefixed.0 == suffix)
        .map_or((1.0, suffix), |found| (found.1, "yr"));
    let value = match (Unit::parse(unit).ok().filter(|_| !unit.is_empty() && !amount.is_empty()), problem.time_unit) {
        (Some(unit), Some(target)) => {
            let amount = equations::evaluate::<S::Wide>(amount).map_err(|error| refuse(error.to_string()))?;
            S::of(unit.convert(amount * S::Wide::of(factor), target).map_err(|error| refuse(error.to_string()))?)
        }
        (Some(_), None) => return Err(refuse("this problem has no unit of time; give a plain number".into())),
        (None, _) => {
            formula(text).map_err(|error| refuse(format!("it is not a finite number or formula ({error})")))?
        }
    };
    if value.is_finite() { Ok(value) } else { Err(refuse("it is too large for this precision".into())) }
}
