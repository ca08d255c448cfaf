//! The [`Special`] functions of double-double numbers, to about 1e-30.

use super::functions::{expm1, reduced_ln, scale};
use super::words::is_regular;
use super::{DoubleDouble as Dd, LN_2};
use crate::{Real, Scalar, Special};

/// Beyond this, 1 is lost beside a square.
const HUGE: f64 = 1e20;
/// `erf` is a series up to the first, and a continued fraction of so many terms up to the last, where it is 1.
const ERF_SERIES_END: f64 = 3.0;
const ERF_FRACTION_TERMS: u32 = 160;
const ERF_END: f64 = 9.0;

pub(super) fn special(function: Special, x: Dd) -> Dd {
    let (rough, size) = (x.to_f64(), x.abs());
    let plain = Dd::of(function.in_f64(rough));
    if !is_regular(rough) {
        return plain;
    }
    match function {
        Special::Log10 | Special::Log2 if rough < 0.0 => plain,
        Special::Log10 => log10(x, plain.round()),
        Special::Log2 => {
            let (octaves, rest) = reduced_ln(x);
            rest / ln_2() + octaves
        }
        Special::Log1p => log1p(x),
        Special::Expm1 if rough.abs() < 1.0 => expm1(x),
        Special::Expm1 => x.exp() - 1.0,
        Special::Cbrt => cbrt(x),
        Special::Erf => erf(size) * x.signum(),
        Special::Asinh if rough.abs() > HUGE => (size.ln() + ln_2()) * x.signum(),
        Special::Asinh => log1p(size + x * x / ((x * x + 1.0).sqrt() + 1.0)) * x.signum(),
        Special::Acosh if x < Dd::one() => Dd::of(f64::NAN),
        Special::Acosh if rough > HUGE => x.ln() + ln_2(),
        Special::Acosh => log1p(x - 1.0 + ((x - 1.0) * (x + 1.0)).sqrt()),
        Special::Atanh if size > Dd::one() => Dd::of(f64::NAN),
        Special::Atanh => log1p(size * 2.0 / (-size + 1.0)) * x.signum() * 0.5,
    }
}

fn ln_2() -> Dd {
    Dd::from_words((LN_2[0], LN_2[1]))
}

/// It is whole at the powers of ten that are exact, of which `nearest` is the exponent of one.
fn log10(x: Dd, nearest: Dd) -> Dd {
    let (ten, exponent) = (Dd::of(10.0), nearest.to_f64() as i32);
    if (1..=44).contains(&exponent) && x == ten.powi(exponent) { nearest } else { x.ln() / ten.ln() }
}

fn log1p(x: Dd) -> Dd {
    if !x.abs().any_less(Dd::of(0.25)) {
        return (x + 1.0).ln();
    }
    // One step of Halley's method.
    let guess = Dd::of(libm::log1p(x.to_f64()));
    let back = expm1(guess);
    guess + (x - back) * 2.0 / (x + back + 2.0)
}

fn cbrt(x: Dd) -> Dd {
    let octaves = libm::ilogb(x.to_f64()) / 3;
    let x = scale(x, -3 * octaves);
    let guess = Dd::of(libm::cbrt(x.to_f64()));
    let cube = guess * guess * guess;
    // One step of Halley's method.
    scale(guess + guess * (x - cube) / (cube * 2.0 + x), octaves)
}

/// For positive `x` (Abramowitz and Stegun, "Handbook of Mathematical Functions", 7.1.6 and 7.1.14).
fn erf(x: Dd) -> Dd {
    if x.to_f64() > ERF_END {
        return Dd::one();
    }
    let bell = (-(x * x)).exp() / Dd::pi().sqrt();
    if x.to_f64() > ERF_SERIES_END {
        let fraction = (1..=ERF_FRACTION_TERMS).rev().fold(x, |tail, n| x + Dd::of(f64::from(n) / 2.0) / tail);
        return Dd::one() - bell / fraction;
    }
    let (mut sum, mut term, mut odd) = (x, x, 1.0);
    while term > sum * Dd::epsilon() {
        odd += 2.0;
        term = term * (x * x * 2.0) / odd;
        sum += term;
    }
    bell * sum * 2.0
}
