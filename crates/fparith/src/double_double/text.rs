//! Exact conversion between double-double numbers and decimal text, through big integers.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, float::FloatCore};

use super::DoubleDouble as Dd;
use crate::decimal::{self, Decimal};
use crate::{Error, Real, Scalar};

/// Binary places that hold every `f64` exactly, with guard bits.
const PLACES: usize = 1200;

fn word_to_fixed(word: f64, places: usize) -> BigInt {
    let (mantissa, exponent, sign) = FloatCore::integer_decode(word);
    (BigInt::from(mantissa) * sign) << (places as i64 + i64::from(exponent)) as usize
}

/// `x * 2^places`, exactly.
pub(super) fn to_fixed(x: Dd, places: usize) -> BigInt {
    word_to_fixed(x.words().0, places) + word_to_fixed(x.words().1, places)
}

/// `fixed / 2^places`, rounded.
pub(super) fn from_fixed(fixed: BigInt, places: usize) -> Dd {
    let leading_word = |fixed: &BigInt| {
        let dropped = fixed.bits().saturating_sub(120);
        libm::scalbn((fixed >> dropped).to_f64().unwrap_or(f64::NAN), dropped as i32 - places as i32)
    };
    let high = leading_word(&fixed);
    if !high.is_finite() {
        return Dd::of(high);
    }
    Dd::from_words((high, leading_word(&(fixed - word_to_fixed(high, places)))))
}

/// `value * 10^exponent`, truncated.
fn shift_decimal(value: BigInt, exponent: i64) -> BigInt {
    let power = BigInt::from(10).pow(exponent.unsigned_abs() as u32);
    if exponent < 0 { value / power } else { value * power }
}

pub(super) fn read(text: &str) -> Result<Dd, Error> {
    decimal::read(text, |number| {
        // The nearest f64 tells whether the exponent is small enough to be worked out.
        let plain: f64 = text.parse().ok()?;
        if !super::words::is_regular(plain) {
            return Some(Dd::of(plain));
        }
        let digits: BigInt = number.digits.parse().ok()?;
        let size = from_fixed(shift_decimal(digits << PLACES, number.exponent), PLACES);
        Some(if number.negative { -size } else { size })
    })
}

pub(super) fn write(x: Dd) -> String {
    decimal::write(x, |count| {
        let size = to_fixed(x, PLACES).abs();
        let rounded = |exponent: i64| {
            let half = BigInt::from(1) << (PLACES - 1);
            ((shift_decimal(size.clone(), -exponent) + half) >> PLACES).to_string()
        };
        // The logarithm can be off by one next to a power of ten, which only moves the last digit.
        let exponent = libm::log10(x.to_f64().abs()).floor() as i64 + 1 - count as i64;
        Decimal { negative: x < Dd::zero(), digits: rounded(exponent), exponent }
    })
}
