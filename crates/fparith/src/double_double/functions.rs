//! Elementary functions of double-double numbers, to about 1e-31. Special arguments take the `f64` result.

use std::sync::LazyLock;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::words::is_regular;
use super::{DoubleDouble as Dd, HALF_PI, LN_2, text};
use crate::{LANES, Lanes, Real, Scalar, two_product};

static INVERSE_FACTORIALS: LazyLock<[Dd; 30]> = LazyLock::new(|| {
    let mut factorial = Dd::one();
    std::array::from_fn(|n| {
        factorial = factorial * n.max(1) as f64;
        factorial.recip()
    })
});

/// The sum of `x^k / n!` over the `k`-th number `n` in `orders`.
fn series<R: Real>(x: R, orders: impl DoubleEndedIterator<Item = usize>) -> R {
    let terms = &*INVERSE_FACTORIALS;
    orders.rev().fold(R::zero(), |sum, n| sum.mul_add(x, R::of(terms[n])))
}

/// `x - k * constant`, each word's product being exact.
fn subtract_multiple(x: Dd, k: f64, constant: &[f64]) -> Dd {
    constant.iter().fold(x, |rest, &word| rest - Dd::from_words(two_product(k, word)))
}

/// `x * 2^power`.
pub(super) fn scale(x: Dd, power: i32) -> Dd {
    let (high, low) = x.words();
    Dd::from_words((libm::scalbn(high, power), libm::scalbn(low, power)))
}

pub(super) fn round(x: Dd) -> Dd {
    let (high, low) = x.words();
    let nearest = high.round_ties_even();
    if nearest == high {
        Dd::from_words((high, low.round_ties_even()))
    } else if (nearest - high).abs() == 0.5 && low != 0.0 {
        Dd::of(high + 0.5f64.copysign(low))
    } else {
        Dd::of(nearest)
    }
}

/// `(k, m)` with `exp(x) = 2^k (1 + m)`.
fn reduced_exp(x: Dd) -> (i32, Dd) {
    let k = (x.to_f64() / LN_2[0]).round();
    let r = subtract_multiple(x, k, &LN_2);
    (k as i32, r * series(r, 1..24))
}

pub(super) fn exp(x: Dd) -> Dd {
    if !x.to_f64().abs().any_less(750.0) {
        return Dd::of(libm::exp(x.to_f64()));
    }
    let (k, m) = reduced_exp(x);
    scale(m + 1.0, k)
}

/// `exp(x) - 1` for moderate `x`.
pub(super) fn expm1(x: Dd) -> Dd {
    match reduced_exp(x) {
        (0, m) => m,
        (k, m) => scale(m + 1.0, k) - 1.0,
    }
}

/// `(k, l)` with `ln(x) = k ln(2) + l`, for positive finite `x`.
pub(super) fn reduced_ln(x: Dd) -> (f64, Dd) {
    let k = libm::log2(x.to_f64()).round();
    let f = scale(x, -k as i32) - 1.0;
    // One step of Halley's method, in a form that keeps its relative accuracy near x = 1.
    let guess = Dd::of(libm::log1p(f.to_f64()));
    let m = expm1(guess);
    (k, guess + (f - m) * 2.0 / (f + m + 2.0))
}

pub(super) fn ln(x: Dd) -> Dd {
    if !is_regular(x.to_f64()) || x.to_f64() < 0.0 {
        return Dd::of(libm::log(x.to_f64()));
    }
    let (k, l) = reduced_ln(x);
    subtract_multiple(l, -k, &LN_2)
}

pub(super) fn pow(x: Dd, y: Dd) -> Dd {
    let plain = libm::pow(x.to_f64(), y.to_f64());
    if !is_regular(x.to_f64()) || !is_regular(y.to_f64()) || !is_regular(plain) {
        return Dd::of(plain);
    }
    if x < Dd::zero() {
        let sign = if round(y * 0.5) * 2.0 == y { 1.0 } else { -1.0 };
        return if round(y) == y { pow(-x, y) * sign } else { Dd::of(f64::NAN) };
    }
    // Whole octaves go into the exponent field: inside exp they would multiply the rounding error.
    let (k, l) = reduced_ln(x);
    let octaves = (k * y.to_f64()).round();
    let fraction = subtract_multiple(Dd::of(-octaves), -k, &[y.words().0, y.words().1]);
    let (more, m) = reduced_exp(fraction * Dd::from_words((LN_2[0], LN_2[1])) + y * l);
    scale(m + 1.0, octaves as i32 + more)
}

pub(super) fn sinh(x: Dd) -> Dd {
    if !is_regular(x.to_f64()) || x.to_f64().abs() > 40.0 {
        return if x == Dd::zero() { x } else { cosh(x) * x.signum() };
    }
    let m = expm1(x.abs());
    (m + m / (m + 1.0)) * x.signum() * 0.5
}

pub(super) fn cosh(x: Dd) -> Dd {
    if x.to_f64().abs() > 40.0 {
        // Halving a factor puts off the overflow.
        let root = exp(x.abs() * 0.5);
        return root * 0.5 * root;
    }
    let grown = exp(x);
    (grown + grown.recip()) * 0.5
}

pub(super) fn tanh(x: Dd) -> Dd {
    if !is_regular(x.to_f64()) || x.to_f64().abs() > 40.0 {
        return Dd::of(libm::tanh(x.to_f64()));
    }
    let m = expm1(x.abs() * 2.0);
    m / (m + 2.0) * x.signum()
}

/// Binary places of the fixed-point numbers that reduce huge angles.
const PLACES: usize = 1400;

static FIXED_HALF_PI: LazyLock<BigInt> = LazyLock::new(|| {
    let arccotangent = |n: i32| {
        let (mut sum, mut power, mut k) = (BigInt::zero(), (BigInt::from(1) << PLACES) / n, 1);
        while !BigInt::is_zero(&power) {
            sum += &power / k;
            power /= -n * n;
            k += 2;
        }
        sum
    };
    // Machin's formula.
    arccotangent(5) * 8 - arccotangent(239) * 2
});

/// The nearest multiple of π/2, modulo 4, and the remainder.
fn reduce_angle(x: Dd) -> (i64, Dd) {
    if x.to_f64().abs() < 0.78 || !x.is_finite() {
        return (0, if x.is_finite() { x } else { Dd::of(f64::NAN) });
    } else if x.to_f64().abs() < 1e12 {
        let k = (x.to_f64() / HALF_PI[0]).round();
        return ((k as i64).rem_euclid(4), subtract_multiple(x, k, &HALF_PI));
    }
    let half_pi = &*FIXED_HALF_PI;
    let angle = text::to_fixed(x, PLACES);
    let k: BigInt = (&angle + half_pi / 2 * x.signum().to_f64() as i32) / half_pi;
    let remainder = text::from_fixed(angle - &k * half_pi, PLACES);
    ((k % 4i32).to_i64().unwrap_or(0).rem_euclid(4), remainder)
}

/// The sine and cosine up to π/4.
fn near_sin_cos<R: Real>(r: R) -> (R, R) {
    let sin = r * series(-(r * r), (1..28).step_by(2));
    (sin, cathetus(sin))
}

fn turned(quadrant: i64, sin: Dd, cos: Dd) -> (Dd, Dd) {
    [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][quadrant as usize]
}

pub(super) fn sin_cos(x: Dd) -> (Dd, Dd) {
    let (quadrant, r) = reduce_angle(x);
    let (sin, cos) = near_sin_cos(r);
    turned(quadrant, sin, cos)
}

pub(super) fn sin_cos_lanes(x: Lanes<Dd>) -> (Lanes<Dd>, Lanes<Dd>) {
    let reduced: [(i64, Dd); LANES] = std::array::from_fn(|i| reduce_angle(x.lane(i)));
    let (sin, cos) = near_sin_cos(Lanes::from_fn(|i| reduced[i].1));
    let both: [(Dd, Dd); LANES] = std::array::from_fn(|i| turned(reduced[i].0, sin.lane(i), cos.lane(i)));
    (Lanes::from_fn(|i| both[i].0), Lanes::from_fn(|i| both[i].1))
}

/// `sqrt(1 - x²)`.
pub(super) fn cathetus<R: Real>(x: R) -> R {
    ((x + 1.0) * (-x + 1.0)).sqrt()
}

pub(super) fn atan2(y: Dd, x: Dd) -> Dd {
    let plain = libm::atan2(y.to_f64(), x.to_f64());
    if !is_regular(plain) {
        return Dd::of(plain);
    }
    if !is_regular(x.to_f64()) || !is_regular(y.to_f64()) {
        return Dd::pi() * ((plain / std::f64::consts::FRAC_PI_4).round() / 4.0);
    }
    let octaves = libm::ilogb(x.abs().max(y.abs()).to_f64());
    let (x, y) = (scale(x, -octaves), scale(y, -octaves));
    // Rotate back by the guess; the small angle that is left equals its tangent.
    let (sin, cos) = sin_cos(Dd::of(plain));
    (y * cos - x * sin) / (x * cos + y * sin) + plain
}
