//! The exponential and its relatives. Each kernel also says whether its argument is in its range.

use super::{ROUNDER, polynomial, taylor};
use crate::double_double::LN_2;
use crate::exact::fast_two_sum;
use crate::{two_product, two_sum};

const EXPONENTIAL: [f64; 12] = taylor(2, 1, 1.0);

/// `2/3, 2/5, ...`: the series of `2 atanh(s)` after its first term.
const LOGARITHM: [f64; 12] = {
    let mut terms = [0.0; 12];
    let mut i = 0;
    while i < terms.len() {
        terms[i] = 2.0 / (2 * i + 3) as f64;
        i += 1;
    }
    terms
};

/// `(scale, r, tail)` with `exp(x + low) = scale * (1 + r + tail)`.
#[inline(always)]
fn reduce(x: f64, low: f64) -> (f64, f64, f64) {
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
    let k = ROUNDER - shifted;
    let (r, low) = two_sum(k.mul_add(LN_2[0], x), k.mul_add(LN_2[1], low));
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    (scale, r, (r * r).mul_add(polynomial(r, &EXPONENTIAL), low.mul_add(r, low)))
}

#[inline(always)]
fn exp_of_sum(x: f64, low: f64) -> (f64, bool) {
    let (scale, r, tail) = reduce(x, low);
    let (head, error) = fast_two_sum(1.0, r);
    (scale * (head + (error + tail)), x.abs() < 700.0)
}

#[inline(always)]
pub(super) fn exp(x: f64) -> (f64, bool) {
    exp_of_sum(x, 0.0)
}

#[inline(always)]
pub(super) fn tanh(x: f64) -> (f64, bool) {
    // From 20 on the result rounds to 1.
    let (scale, r, tail) = reduce(2.0 * if x.abs() > 20.0 { 20.0 } else { x.abs() }, 0.0);
    let expm1 = scale.mul_add(tail, scale.mul_add(r, scale - 1.0));
    ((expm1 / (expm1 + 2.0)).copysign(x), true)
}

#[inline(always)]
fn is_positive_normal(x: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
}

/// The logarithm in two words, to about 60 bits.
#[inline(always)]
fn ln_words(x: f64) -> (f64, f64) {
    // x = 2^k m, with m between the square roots of 1/2 and 2.
    let lowest = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - lowest);
    let k = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + lowest) - 1.0;

    let (denominator, denominator_error) = fast_two_sum(2.0, f);
    let inverse = 1.0 / denominator;
    let s = f * inverse;
    let s_low = (s.mul_add(-denominator, f) - s * denominator_error) * inverse;
    let z = s * s;
    let tail = (s * z).mul_add(polynomial(z, &LOGARITHM), 2.0 * s_low.mul_add(z, s_low));

    let (octaves, octaves_error) = two_product(k, LN_2[0]);
    let (head, error) = two_sum(octaves, 2.0 * s);
    fast_two_sum(head, tail + (error + k.mul_add(LN_2[1], octaves_error)))
}

#[inline(always)]
pub(super) fn ln(x: f64) -> (f64, bool) {
    (ln_words(x).0, is_positive_normal(x))
}

#[inline(always)]
pub(super) fn pow(x: f64, y: f64) -> (f64, bool) {
    let (ln, ln_low) = ln_words(x);
    let (product, error) = two_product(y, ln);
    let (power, holds) = exp_of_sum(product, y.mul_add(ln_low, error));
    // The exponent multiplies the error of the logarithm.
    (power, holds & is_positive_normal(x) & (y.abs() <= 16.0))
}
