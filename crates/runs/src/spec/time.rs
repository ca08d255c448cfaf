//! Times as people write them.

use fparith::{Real, Scalar};
use problems::{Problem, Unit, sky};

use crate::{Error, Result};

/// The units that a file has no use for: their name, other spellings, and how many of which unit they are.
const MULTIPLES: [(&str, &str, f64, &str); 7] = [
    ("min", "mins minute minutes", 60.0, "s"),
    ("weeks", "week wk", 7.0, "d"),
    ("centuries", "century cy", 100.0, "yr"),
    ("kyr", "ky kyrs ka", 1e3, "yr"),
    ("Myr", "my myrs ma", 1e6, "yr"),
    ("Gyr", "gy gyrs ga", 1e9, "yr"),
    ("yr", "a", 1.0, "yr"),
];
const KNOWN: &str = "s, min, h, d, weeks, yr, kyr, Myr or Gyr";

/// A unit in which a user has given a time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimeUnit {
    /// Such as `yr`.
    pub name: String,
    /// Its size in the problem's own unit.
    pub size: f64,
}

/// A time with the word after it taken off.
struct Quantity<'a> {
    amount: &'a str,
    word: &'a str,
}

fn with_word(text: &str) -> Option<Quantity<'_>> {
    let amount = text.trim_end().trim_end_matches(char::is_alphabetic);
    let word = text[amount.len()..].trim_end();
    let ends_a_number =
        |c: char| c.is_ascii_digit() || matches!(c, '.' | ')') || (c.is_alphabetic() && amount.ends_with(' '));
    let is_amount = amount.trim_end().ends_with(ends_a_number);
    (is_amount && !word.is_empty()).then_some(Quantity { amount, word })
}

/// The name of the unit that a word stands for, and an `amount` of it in the problem's own.
fn convert<S: Scalar>(
    amount: S::Wide,
    word: &str,
    problem: &Problem<S>,
) -> std::result::Result<(String, S::Wide), String> {
    let is_named = |name: &str| name.eq_ignore_ascii_case(word);
    let multiple = MULTIPLES.iter().find(|(name, others, ..)| is_named(name) || others.split(' ').any(is_named));
    let (factor, base) = multiple.map_or((1.0, word), |&(_, _, factor, base)| (factor, base));
    let target =
        problem.time_unit.ok_or("this problem has no unit of time; give a plain number, or a formula such as 2*pi")?;
    let converted = |base: Unit| Some((base, base.convert(amount * factor, target).ok()?));
    let (base, value) =
        Unit::parse(base).ok().and_then(converted).ok_or(format!("`{word}` is no unit of time; use {KNOWN}"))?;
    Ok((multiple.map_or(base.to_string(), |multiple| multiple.0.into()), value))
}

/// That of a time, if it has one.
pub(crate) fn time_unit<S: Scalar>(text: &str, problem: &Problem<S>) -> Option<TimeUnit> {
    convert(Real::one(), with_word(text)?.word, problem).ok().map(|(name, size)| TimeUnit { name, size: size.to_f64() })
}

/// A [`time`], or a date if the problem has an epoch.
pub(crate) fn moment<S: Scalar>(option: &str, text: &str, problem: &Problem<S>) -> Result<S> {
    if !sky::looks_like_date(text) {
        return time(option, text, problem);
    }
    let refuse = |problem: String| Error::invalid(format!("{option} {text}: {problem}"));
    let remedy =
        if problem.bodies.is_some() { "give it one with --set epoch=DATE, or give a time" } else { "give a time" };
    let no_epoch =
        || refuse(format!("it is a date, but this problem has no epoch; {remedy}, with brackets round any arithmetic"));
    problem.epoch.ok_or_else(no_epoch)?;
    problem.time_of(sky::julian_date(text).map_err(refuse)?).ok_or_else(no_epoch)
}

/// A formula, with a unit of time after it if the problem has one.
pub(crate) fn time<S: Scalar>(option: &str, text: &str, problem: &Problem<S>) -> Result<S> {
    let refuse = |problem: String| Error::invalid(format!("{option} {text}: {problem}"));
    let formula = |text: &str| {
        equations::evaluate::<S::Wide>(text).map_err(|error| match error {
            equations::Error::Text { problem, .. } => {
                refuse(format!("it is not a finite number or formula ({problem})"))
            }
            _ => refuse(error.to_string()),
        })
    };
    let value = match with_word(text) {
        Some(Quantity { amount, word: "pi" | "π" }) if S::from_decimal(amount.trim()).is_ok() => {
            S::of(formula(amount)? * S::Wide::pi())
        }
        Some(Quantity { amount, word }) if !["pi", "π", "e"].contains(&word) => {
            S::of(convert(formula(amount)?, word, problem).map_err(refuse)?.1)
        }
        _ => S::from_decimal(text).or_else(|_| formula(text).map(S::of))?,
    };
    if value.is_finite() { Ok(value) } else { Err(refuse("it is too large for this precision".into())) }
}
