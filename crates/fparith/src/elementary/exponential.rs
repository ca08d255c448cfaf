//! The exponential and its relatives. Each kernel also says whether its argument is in its range.

use super::{ROUNDER, Word, polynomial, taylor};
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

/// Within this, the exponential neither overflows nor loses digits to underflow.
pub(crate) const LIMIT: f64 = 700.0;
/// A power's exponent multiplies the error of the logarithm, and must be below this.
const LARGEST_POWER: f64 = 16.001;

/// What a kernel gives.
pub(crate) struct Usual<W> {
    pub value: W,
    /// The value holds if this is below [`LIMIT`].
    pub size: W,
}

impl Usual<f64> {
    #[inline(always)]
    pub(super) fn checked(self) -> (f64, bool) {
        (self.value, self.size < LIMIT)
    }
}

/// `(scale, r, tail)` with `exp(x + low) = scale * (1 + r + tail)`.
#[inline(always)]
fn reduce<W: Word>(x: W, low: W) -> (W, W, W) {
    let of = W::literal;
    let shifted = x.mul_add(of(std::f64::consts::LOG2_E), of(ROUNDER));
    let k = of(ROUNDER) - shifted;
    // Where the second is the larger, both are tiny, and so is what this misses.
    let (r, low) = fast_two_sum(k.mul_add(of(LN_2[0]), x), k.mul_add(of(LN_2[1]), low));
    let scale = shifted.add_bits(W::of_bits(1023)).shift_left(52);
    (scale, r, (r * r).mul_add(polynomial(r, &EXPONENTIAL), low.mul_add(r, low)))
}

#[inline(always)]
fn exp_of_sum<W: Word>(x: W, low: W) -> W {
    let (scale, r, tail) = reduce(x, low);
    let (head, error) = fast_two_sum(W::one(), r);
    scale * (head + (error + tail))
}

#[inline(always)]
pub(crate) fn exp<W: Word>(x: W) -> Usual<W> {
    Usual { value: exp_of_sum(x, W::zero()), size: x.abs() }
}

#[inline(always)]
pub(crate) fn tanh<W: Word>(x: W) -> Usual<W> {
    let two = W::literal(2.0);
    // From 20 on the result rounds to 1.
    let (scale, r, tail) = reduce(two * x.abs().min(W::literal(20.0)), W::zero());
    let expm1 = scale.mul_add(tail, scale.mul_add(r, scale - W::one()));
    Usual { value: (expm1 / (expm1 + two)).xor(x.and(W::literal(-0.0))), size: W::zero() }
}

/// The logarithm in two words, to about 60 bits. For anything but a positive normal number, it is beyond the limit.
#[inline(always)]
fn ln_words<W: Word>(x: W) -> (W, W) {
    let (of, two) = (W::literal, W::literal(2.0));
    // x = 2^k m, with m between the square roots of 1/2 and 2.
    let lowest = std::f64::consts::FRAC_1_SQRT_2;
    let bits = x.add_bits(W::of_bits(1f64.to_bits() - lowest.to_bits()));
    let k = bits.shift_right(52).xor(of(ROUNDER)) - of(ROUNDER + 1023.0);
    let f = bits.and(W::of_bits((1 << 52) - 1)).add_bits(of(lowest)) - W::one();

    let (denominator, denominator_error) = fast_two_sum(two, f);
    let inverse = denominator.recip();
    let s = f * inverse;
    let s_low = (s.mul_add(-denominator, f) - s * denominator_error) * inverse;
    let z = s * s;
    let tail = (s * z).mul_add(polynomial(z, &LOGARITHM), two * s_low.mul_add(z, s_low));

    let (octaves, octaves_error) = two_product(k, of(LN_2[0]));
    let (head, error) = two_sum(octaves, two * s);
    fast_two_sum(head, tail + (error + k.mul_add(of(LN_2[1]), octaves_error)))
}

#[inline(always)]
pub(crate) fn ln<W: Word>(x: W) -> Usual<W> {
    let value = ln_words(x).0;
    Usual { value, size: value.abs() }
}

#[inline(always)]
pub(crate) fn pow<W: Word>(x: W, y: W) -> Usual<W> {
    let (ln, ln_low) = ln_words(x);
    let (product, error) = two_product(y, ln);
    let size = product.abs().max(ln.abs()).max(y.abs() * W::literal(LIMIT / LARGEST_POWER));
    Usual { value: exp_of_sum(product, y.mul_add(ln_low, error)), size }
}
