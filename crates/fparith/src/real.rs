//! The two traits of the crate.

use std::any::Any;
use std::fmt::{Debug, Display};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use crate::lanes::Packed;
use crate::{Error, Special};

/// Keeps other crates from implementing [`Real`], so that it can gain functions.
pub trait Sealed {}

/// Anything that a formula can be evaluated on: a [`Scalar`], [`Lanes`](crate::Lanes) or a [`Dual`](crate::Dual).
///
/// An `f64` can stand on the right of an operator (`x * 0.5`), and [`Real::of`] converts any scalar. Lanes cannot
/// branch, so there is no comparison: use [`Real::if_less`], [`Real::min`] and [`Real::max`].
pub trait Real:
    Sealed
    + Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
{
    /// The number type underneath.
    type Scalar: Scalar;

    /// A constant, rounded to this precision. Parameters kept in a wide type lose nothing on the way.
    fn of<S: Scalar>(value: S) -> Self;

    /// Zero.
    #[inline(always)]
    fn zero() -> Self {
        Self::of(0.0)
    }

    /// One.
    #[inline(always)]
    fn one() -> Self {
        Self::of(1.0)
    }

    /// A fraction to the full precision: `ratio(1, 10)` is a tenth, where `of(0.1)` is the nearest `f64`.
    #[inline(always)]
    fn ratio(numerator: i32, denominator: i32) -> Self {
        Self::of(Self::Scalar::of(f64::from(numerator)) / f64::from(denominator))
    }

    /// π to the full precision.
    fn pi() -> Self;

    /// `then` where `self < other`, and `otherwise` elsewhere, NaN included.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;

    /// Whether `self < other` in any lane. It ends a loop that must converge in all of them.
    fn any_less(self, other: Self) -> bool;

    /// `self * factor + term`, rounded once in every type but double-double.
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// The magnitude.
    #[inline(always)]
    fn abs(self) -> Self {
        self.if_less(Self::zero(), -self, self)
    }

    /// The smaller value; `self` if either is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        other.if_less(self, other, self)
    }

    /// The larger value; `self` if either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.if_less(other, other, self)
    }

    /// -1, 0 or 1 by the sign. Unlike `f64::signum`, it is 0 at 0.
    #[inline(always)]
    fn signum(self) -> Self {
        let zero = Self::zero();
        self.if_less(zero, -Self::one(), zero.if_less(self, Self::one(), self * zero))
    }

    /// The reciprocal.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::one() / self
    }

    /// An integer power, by repeated squaring.
    #[inline(always)]
    fn powi(self, exponent: i32) -> Self {
        let (mut square, mut left) = (self, exponent.unsigned_abs());
        let mut power = if left & 1 == 1 { self } else { Self::one() };
        while left > 1 {
            left >>= 1;
            square = square * square;
            if left & 1 == 1 {
                power *= square;
            }
        }
        if exponent < 0 { power.recip() } else { power }
    }

    /// The sine.
    #[inline(always)]
    fn sin(self) -> Self {
        self.sin_cos().0
    }

    /// The cosine.
    #[inline(always)]
    fn cos(self) -> Self {
        self.sin_cos().1
    }

    /// The sine and the cosine, for the price of one. In `f64` both are within one unit in the last place.
    fn sin_cos(self) -> (Self, Self);
    /// The nearest integer, ties to even.
    fn round(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The exponential.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// A real power.
    fn powf(self, exponent: Self) -> Self;
    /// The tangent.
    fn tan(self) -> Self;
    /// The arcsine.
    fn asin(self) -> Self;
    /// The arccosine.
    fn acos(self) -> Self;
    /// The arctangent.
    fn atan(self) -> Self;
    /// The angle of the point (`x`, `self`), in [-π, π].
    fn atan2(self, x: Self) -> Self;
    /// The hyperbolic sine.
    fn sinh(self) -> Self;
    /// The hyperbolic cosine.
    fn cosh(self) -> Self;
    /// The hyperbolic tangent.
    fn tanh(self) -> Self;

    /// One of the rarer functions.
    #[doc(hidden)]
    fn special(self, function: Special) -> Self;

    /// The same value, as a constant: it has no derivative and no round-off.
    #[doc(hidden)]
    #[inline(always)]
    fn detached(self) -> Self {
        self
    }
}

/// A single floating-point number: a [`Real`] that can be compared, read and written.
pub trait Scalar: Real<Scalar = Self> + Packed + PartialOrd + Display {
    /// A type in which to measure the errors of this one. Double-double, the widest without MPFR, names itself.
    type Wide: Scalar;

    /// Bits in the significand.
    const BITS: u32;

    /// The distance from 1 to the next number.
    fn epsilon() -> Self;

    /// The nearest `f64`.
    fn to_f64(self) -> f64;

    /// Whether this is neither infinite nor NaN.
    fn is_finite(self) -> bool;

    /// Reads text such as `-1.5e-3` to the full precision, without passing through `f64`.
    ///
    /// # Errors
    /// The text is not a decimal number, or is too large for this type.
    fn from_decimal(text: &str) -> Result<Self, Error>;

    /// Text with every significant digit. For finite values it is a valid JSON number.
    fn to_decimal(self) -> String;

    /// A portable spelling of the exact bits, without white space.
    fn encode(self) -> String;

    /// The inverse of [`Scalar::encode`].
    fn decode(text: &str) -> Option<Self>;
}

/// Converts between scalar types, one `f64` word at a time.
#[inline(always)]
pub(crate) fn convert<From: Scalar, To: Scalar>(value: From, from_f64: impl Fn(f64) -> To) -> To {
    if let Some(same) = (&value as &dyn Any).downcast_ref::<To>() {
        return *same;
    }
    let mut word = value.to_f64();
    let mut sum = from_f64(word);
    if From::BITS > 53 && To::BITS > 53 && word.is_finite() && word != 0.0 {
        let mut rest = value;
        for _ in 0..From::BITS.min(To::BITS) / 53 {
            rest -= From::of(word);
            word = rest.to_f64();
            sum += from_f64(word);
        }
    }
    sum
}
