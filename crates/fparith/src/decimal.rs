//! The syntax and layout of decimal text, shared by all types.

use crate::Scalar;

/// Text that cannot be read as a number.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not a decimal number.
    #[error("`{0}` is not a number; write it like 12, -0.5 or 1.5e-3")]
    NotANumber(String),
    /// The number overflows the type.
    #[error("`{0}` is too large for this precision; rescale the units")]
    TooLarge(String),
}

/// Longest text accepted, which bounds the work of reading it exactly.
const MAX_LENGTH: usize = 2000;

/// A decimal number: `±digits × 10^exponent`.
pub(crate) struct Decimal {
    pub negative: bool,
    pub digits: String,
    pub exponent: i64,
}

impl Decimal {
    pub fn parse(text: &str) -> Result<Self, Error> {
        let refuse = || Error::NotANumber(text.chars().take(40).collect());
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = format!("{whole}{fraction}");
        if text.len() > MAX_LENGTH || digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(refuse());
        }
        let exponent = i64::from(exponent.parse::<i32>().map_err(|_| refuse())?) - fraction.len() as i64;
        Ok(Self { negative: text.starts_with('-'), digits, exponent })
    }

    /// Plain notation for moderate sizes and scientific otherwise, as Rust prints an `f64`.
    fn layout(&self) -> String {
        let sign = if self.negative { "-" } else { "" };
        let point = self.digits.len() as i64 + self.exponent;
        let digits = self.digits.trim_end_matches('0');
        let (whole, fraction, suffix) = match point {
            _ if digits.is_empty() => ("0".into(), String::new(), String::new()),
            -3..=0 => ("0".into(), "0".repeat(-point as usize) + digits, String::new()),
            1..=16 => {
                let (whole, fraction) = digits.split_at(digits.len().min(point as usize));
                (format!("{whole:0<0$}", point as usize), fraction.into(), String::new())
            }
            _ => (digits[..1].into(), digits[1..].into(), format!("e{}", point - 1)),
        };
        match (fraction.is_empty(), suffix.is_empty()) {
            (true, true) => format!("{sign}{whole}.0"),
            (true, false) => format!("{sign}{whole}{suffix}"),
            _ => format!("{sign}{whole}.{fraction}{suffix}"),
        }
    }
}

/// Checks the syntax, converts, and refuses an overflow.
pub(crate) fn read<S: Scalar>(text: &str, convert: impl FnOnce(Decimal) -> Option<S>) -> Result<S, Error> {
    let value = convert(Decimal::parse(text)?).filter(|value| value.is_finite());
    value.ok_or_else(|| Error::TooLarge(text.chars().take(40).collect()))
}

/// Writes `value` with the fewest digits, near its precision, that read back the same.
pub(crate) fn write<S: Scalar>(value: S, rounded_to: impl Fn(usize) -> Decimal) -> String {
    if !value.is_finite() || value == S::zero() {
        return format!("{:?}", value.to_f64());
    }
    let most = (f64::from(S::BITS) * std::f64::consts::LOG10_2) as usize + 2;
    let mut shorter = (most - 3..most).map(|digits| rounded_to(digits).layout());
    shorter.find(|text| S::from_decimal(text) == Ok(value)).unwrap_or_else(|| rounded_to(most).layout())
}
