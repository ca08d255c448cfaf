//! Error-free transforms, and what is built on them.

use crate::Real;

/// The rounded sum and its rounding error, whose exact sum is `a + b` (Knuth).
#[inline(always)]
pub fn two_sum<R: Real>(a: R, b: R) -> (R, R) {
    let sum = a + b;
    let a_part = sum - b;
    let b_part = sum - a_part;
    (sum, (a - a_part) + (b - b_part))
}

/// [`two_sum`] for `|a| >= |b|` (Dekker).
#[inline(always)]
pub(crate) fn fast_two_sum<R: Real>(a: R, b: R) -> (R, R) {
    let sum = a + b;
    (sum, b - (sum - a))
}

/// The rounded product and its rounding error, whose exact sum is `a * b` unless it underflows.
///
/// Double-double has no fused multiply-add, so there the error comes out as zero.
#[inline(always)]
pub fn two_product<R: Real>(a: R, b: R) -> (R, R) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// `x` rounded to a significand that is `bits` shorter (at most 63): the floatR of Antoñana, Makazaga and Murua.
#[inline(always)]
pub fn float_r<R: Real>(x: R, bits: u32) -> R {
    let scaled = x * (1u64 << bits.min(63)) as f64;
    (scaled + x) - scaled
}

/// A running sum that keeps what rounding drops. It stands for `value + error`, unevaluated.
///
/// ```
/// let mut sum = fparith::Compensated::new(1.0);
/// for _ in 0..1024 {
///     sum += 2f64.powi(-60);
/// }
/// assert_eq!(sum.value, 1.0 + 2f64.powi(-50));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Compensated<R> {
    /// The sum, rounded.
    pub value: R,
    /// What is missing from `value`.
    pub error: R,
}

impl<R: Real> Compensated<R> {
    /// A sum that starts at `value`.
    #[inline(always)]
    pub fn new(value: R) -> Self {
        Self { value, error: R::zero() }
    }

    /// `self - other`, accurate also where the two nearly cancel.
    #[inline(always)]
    pub fn minus(self, other: Self) -> R {
        (self.value - other.value) + (self.error - other.error)
    }
}

impl<R: Real> std::ops::AddAssign<R> for Compensated<R> {
    #[inline(always)]
    fn add_assign(&mut self, term: R) {
        let (sum, error) = two_sum(self.value, term);
        (self.value, self.error) = fast_two_sum(sum, error + self.error);
    }
}
