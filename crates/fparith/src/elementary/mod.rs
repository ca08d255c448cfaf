//! Elementary functions of `f64` without branches, so that one source serves a scalar, all lanes and compiled code.
//!
//! Each kernel covers the usual range; the `libm` crate takes the rest, lane by lane. Each function selects the
//! instruction set itself, so it is fast even where the caller was not inlined into a vectorised region.

pub(crate) mod exponential;
pub(crate) mod trigonometric;

use crate::{Real, vectorized};

/// An `f64` with its bits, or a value on a tape that stands for one.
pub(crate) trait Word: Real {
    fn literal(value: f64) -> Self;
    fn and(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn add_bits(self, other: Self) -> Self;
    fn shift_left(self, by: u8) -> Self;
    fn shift_right(self, by: u8) -> Self;

    #[inline(always)]
    fn of_bits(bits: u64) -> Self {
        Self::literal(f64::from_bits(bits))
    }
}

impl Word for f64 {
    #[inline(always)]
    fn literal(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() & other.to_bits())
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() ^ other.to_bits())
    }
    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_add(other.to_bits()))
    }
    #[inline(always)]
    fn shift_left(self, by: u8) -> Self {
        Self::from_bits(self.to_bits() << by)
    }
    #[inline(always)]
    fn shift_right(self, by: u8) -> Self {
        Self::from_bits(self.to_bits() >> by)
    }
}

/// Adding this rounds to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `1/n!` for `n = first, first + stride, ...`, each multiplied by `sign` once more than the last.
const fn taylor<const N: usize>(first: u64, stride: u64, sign: f64) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut factorial, mut n, mut signed, mut i) = (1u64, 1, 1.0, 0);
    while i < N {
        while n < first + stride * i as u64 {
            n += 1;
            factorial *= n;
        }
        terms[i] = signed / factorial as f64;
        signed *= sign;
        i += 1;
    }
    terms
}

/// The polynomial with an even number of terms, as two interleaved Horner chains to halve the latency.
#[inline(always)]
fn polynomial<W: Word, const N: usize>(x: W, terms: &[f64; N]) -> W {
    let square = x * x;
    let (mut even, mut odd) = (W::literal(terms[N - 2]), W::literal(terms[N - 1]));
    for i in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, W::literal(terms[2 * i]));
        odd = odd.mul_add(square, W::literal(terms[2 * i + 1]));
    }
    odd.mul_add(x, even)
}

/// Applies `kernel` to every lane, then `fallback` to those where it reports that it does not hold.
#[inline(always)]
fn lanewise<const N: usize>(kernel: impl Fn(usize) -> (f64, bool), fallback: impl Fn(usize) -> f64) -> [f64; N] {
    let mut values = [0.0; N];
    let mut all_hold = true;
    for i in 0..N {
        let (value, holds) = kernel(i);
        values[i] = value;
        all_hold &= holds;
    }
    if !all_hold {
        for i in (0..N).filter(|&i| !kernel(i).1) {
            values[i] = fallback(i);
        }
    }
    values
}

macro_rules! function {
    ($name:ident($($arg:ident),*), $kernel:path, $fallback:path) => {
        #[inline]
        pub(crate) fn $name<const N: usize>($($arg: [f64; N]),*) -> [f64; N] {
            vectorized(#[inline(always)] || lanewise(#[inline(always)] |i| $kernel($($arg[i]),*).checked(), |i| $fallback($($arg[i]),*)))
        }
    };
}

function!(exp(x), exponential::exp, libm::exp);
function!(ln(x), exponential::ln, libm::log);
function!(tanh(x), exponential::tanh, libm::tanh);
function!(pow(x, y), exponential::pow, libm::pow);

#[inline]
pub(crate) fn sin_cos<const N: usize>(x: [f64; N]) -> ([f64; N], [f64; N]) {
    vectorized(
        #[inline(always)]
        || {
            let (mut sin, mut cos) = ([0.0; N], [0.0; N]);
            let mut all_hold = true;
            for i in 0..N {
                (sin[i], cos[i]) = trigonometric::sin_cos(x[i]);
                all_hold &= trigonometric::holds(x[i]);
            }
            if !all_hold {
                for i in (0..N).filter(|&i| !trigonometric::holds(x[i])) {
                    (sin[i], cos[i]) = libm::sincos(x[i]);
                }
            }
            (sin, cos)
        },
    )
}
