//! Means and deviations from exact sums, which do not depend on the order of the terms. So neither threads nor
//! splitting an ensemble change a bit.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero, float::FloatCore};
use serde::{Deserialize, Serialize};

/// `mantissa * 2^exponent`, with an odd mantissa or as `0 * 2^0`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Exact {
    mantissa: BigInt,
    exponent: i32,
}

impl Exact {
    fn new(mantissa: BigInt, exponent: i32) -> Self {
        mantissa
            .trailing_zeros()
            .map_or_else(Self::default, |zeros| Self { mantissa: mantissa >> zeros, exponent: exponent + zeros as i32 })
    }

    fn of(x: f64) -> Self {
        let (mantissa, exponent, sign) = x.integer_decode();
        Self::new(BigInt::from(mantissa) * sign, exponent.into())
    }

    fn plus(&self, other: &Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        Self::new(
            (&self.mantissa << (self.exponent - exponent)) + (&other.mantissa << (other.exponent - exponent)),
            exponent,
        )
    }

    fn times(&self, other: &Self) -> Self {
        Self::new(&self.mantissa * &other.mantissa, self.exponent + other.exponent)
    }

    /// A factor that fits an `f64`, and an even power of two.
    fn split(&self) -> (f64, i32) {
        let dropped = self.mantissa.bits().saturating_sub(100);
        let power = self.exponent + dropped as i32;
        ((&self.mantissa >> dropped).to_f64().unwrap_or(f64::NAN) * f64::from(1 + (power & 1)), power & !1)
    }
}

impl From<Exact> for String {
    fn from(exact: Exact) -> Self {
        format!("{:x}p{}", exact.mantissa, exact.exponent)
    }
}

impl TryFrom<String> for Exact {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let parts = text.split_once('p').filter(|_| text.len() < 2000);
        let read = |(mantissa, exponent): (&str, &str)| {
            Some(Self::new(BigInt::parse_bytes(mantissa.as_bytes(), 16)?, exponent.parse::<i16>().ok()?.into()))
        };
        parts.and_then(read).ok_or("an exact sum is damaged")
    }
}

/// The count, mean and deviation of some numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    count: u64,
    sum: Exact,
    squares: Exact,
}

impl Moments {
    /// Adds a number, unless it is infinite or NaN.
    pub fn push(&mut self, x: f64) {
        if x.is_finite() {
            let sum = Exact::of(x);
            self.merge(&Self { count: 1, squares: sum.times(&sum), sum });
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        *self = Self {
            count: self.count.saturating_add(other.count),
            sum: self.sum.plus(&other.sum),
            squares: self.squares.plus(&other.squares),
        };
    }

    /// How many numbers there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean; NaN if there are none.
    pub fn mean(&self) -> f64 {
        let (size, power) = self.sum.split();
        libm::scalbn(size / self.count as f64, power)
    }

    /// Their standard deviation, with the divisor `n - 1`; NaN if there are fewer than two.
    pub fn deviation(&self) -> f64 {
        let n = self.count as f64;
        let spread = self.squares.times(&Exact::of(n)).plus(&self.sum.times(&self.sum).times(&Exact::of(-1.0)));
        let (size, power) = if spread.mantissa.is_zero() { (0.0, 0) } else { spread.split() };
        libm::scalbn((size / (n * (n - 1.0))).sqrt(), power / 2)
    }

    /// The standard deviation of the mean, if the numbers are independent.
    pub fn standard_error(&self) -> f64 {
        self.deviation() / (self.count as f64).sqrt()
    }
}
