//! Times as people write them.

use fparith::{Real, Scalar};
use problems::{Problem, Unit};

use crate::{Error, Result};

const MULTIPLES_OF_A_YEAR: [(&str, f64); 3] = [("kyr", 1e3), ("Myr", 1e6), ("Gyr", 1e9)];

/// A time with its unit taken off.
struct Quantity<'a> {
    amount: &'a str,
    factor: f64,
    unit: Unit,
}

fn with_unit(text: &str) -> Option<Quantity<'_>> {
    let amount = text.trim_end().trim_end_matches(char::is_alphabetic);
    let suffix = text[amount.len()..].trim_end();
    let multiple = MULTIPLES_OF_A_YEAR.iter().find(|(name, _)| *name == suffix);
    let (factor, unit) = multiple.map_or((1.0, suffix), |&(_, factor)| (factor, "yr"));
    let unit = Unit::parse(unit).ok().filter(|_| !unit.is_empty() && !amount.is_empty())?;
    Some(Quantity { amount, factor, unit })
}

/// A formula, with a unit of time after it if the problem has one.
pub(crate) fn time<S: Scalar>(option: &str, text: &str, problem: &Problem<S>) -> Result<S> {
    let refuse = |problem: String| Error::invalid(format!("{option} {text}: {problem}"));
    let value = match (with_unit(text), problem.time_unit) {
        (Some(Quantity { amount, factor, unit }), Some(target)) => {
            let amount = equations::evaluate::<S::Wide>(amount).map_err(|error| refuse(error.to_string()))?;
            S::of(unit.convert(amount * S::Wide::of(factor), target).map_err(|error| refuse(error.to_string()))?)
        }
        (Some(_), None) => return Err(refuse("this problem has no unit of time; give a plain number".into())),
        (None, _) => S::from_decimal(text)
            .or_else(|_| equations::evaluate::<S::Wide>(text).map(S::of))
            .map_err(|error| refuse(format!("it is not a finite number or formula ({error})")))?,
    };
    if value.is_finite() { Ok(value) } else { Err(refuse("it is too large for this precision".into())) }
}
