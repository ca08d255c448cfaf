//! Double-double numbers. Sums and products come from `twofloat`; its division, elementary functions, special
//! values and text are too inexact or missing, and are supplied here.

mod functions;
mod special;
mod text;
mod words;

use std::cmp::Ordering;
use std::f64::consts;
use std::fmt;

use twofloat::TwoFloat;

use crate::real::{Sealed, convert};
use crate::{Error, Real, Scalar, Special};
use words::Words;

/// π/2 as a sum of four words.
pub(crate) const HALF_PI: [f64; 4] =
    [consts::FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33, 5.562271104316826e-50];

/// ln 2 as a sum of three words.
pub(crate) const LN_2: [f64; 3] = [consts::LN_2, 2.3190468138462996e-17, 5.707708438416212e-34];

/// The unevaluated sum of two `f64`: about 31 digits, with the range of `f64`. Below 1e-290 it has fewer digits.
#[derive(Clone, Copy)]
pub struct DoubleDouble(TwoFloat);

impl DoubleDouble {
    #[inline(always)]
    fn words(self) -> Words {
        (self.0.hi(), self.0.lo())
    }

    #[inline(always)]
    fn from_words((high, low): Words) -> Self {
        Self::or_special(TwoFloat::new_add(high, low), high)
    }

    /// `twofloat` turns infinities into NaN and loses the sign of zero: there the `f64` result is the right one.
    #[inline(always)]
    fn or_special(result: TwoFloat, plain: f64) -> Self {
        Self(if words::is_regular(result.hi()) { result } else { TwoFloat::from_f64(plain) })
    }
}

binary_operator!([] DoubleDouble, Add add, |a, b| a.sum(b));
binary_operator!([] DoubleDouble, Sub sub, |a, b| a.sum(-b));
binary_operator!([] DoubleDouble, Mul mul, |a, b| a.product(b));
binary_operator!([] DoubleDouble, Div div, |a, b| a.quotient(b));
derived_operators!([] DoubleDouble);

// Out of line: inlined into every formula, they would double the time of a build.
impl DoubleDouble {
    #[inline(never)]
    fn sum(self, other: Self) -> Self {
        Self::or_special(self.0 + other.0, self.0.hi() + other.0.hi())
    }

    #[inline(never)]
    fn product(self, other: Self) -> Self {
        Self::or_special(self.0 * other.0, self.0.hi() * other.0.hi())
    }

    fn quotient(self, divisor: Self) -> Self {
        Self::from_words(crate::with_fma(
            #[inline(always)]
            || words::div(self.words(), divisor.words()),
        ))
    }

    fn root(self) -> Self {
        Self::from_words(crate::with_fma(
            #[inline(always)]
            || words::sqrt(self.words()),
        ))
    }
}

impl std::ops::Neg for DoubleDouble {
    type Output = Self;
    unary_functions!(x; neg => Self(-x.0));
}

impl PartialEq for DoubleDouble {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.words() == other.words()
    }
}

impl PartialOrd for DoubleDouble {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.words().partial_cmp(&other.words())
    }
}

impl fmt::Display for DoubleDouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_decimal())
    }
}

impl fmt::Debug for DoubleDouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Sealed for DoubleDouble {}

impl Real for DoubleDouble {
    type Scalar = Self;

    #[inline(always)]
    fn of<S: Scalar>(value: S) -> Self {
        convert(value, |word| Self(TwoFloat::from_f64(word)))
    }
    fn pi() -> Self {
        Self::from_words((2.0 * HALF_PI[0], 2.0 * HALF_PI[1]))
    }
    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self.any_less(other) { then } else { otherwise }
    }
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        words::less(self.words(), other.words())
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    fn sin_cos(self) -> (Self, Self) {
        functions::sin_cos(self)
    }
    fn powf(self, exponent: Self) -> Self {
        functions::pow(self, exponent)
    }
    fn atan2(self, x: Self) -> Self {
        functions::atan2(self, x)
    }
    fn special(self, function: Special) -> Self {
        special::special(function, self)
    }
    unary_functions!(x;
        abs => if x.0.hi().is_sign_negative() { -x } else { x }, sqrt => x.root(), round => functions::round(x),
        exp => functions::exp(x), ln => functions::ln(x), tan => { let (sin, cos) = x.sin_cos(); sin / cos },
        asin => x.atan2(functions::cathetus(x)), acos => functions::cathetus(x).atan2(x),
        atan => x.atan2(Self::one()), sinh => functions::sinh(x), cosh => functions::cosh(x),
        tanh => functions::tanh(x));
}

impl Scalar for DoubleDouble {
    type Wide = Self;
    const BITS: u32 = 106;

    /// 2^-104: the operations are good to a few units of 2^-106.
    fn epsilon() -> Self {
        Self::of(f64::EPSILON * f64::EPSILON)
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.0.hi()
    }
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.0.hi().is_finite()
    }
    fn from_decimal(text: &str) -> Result<Self, Error> {
        text::read(text)
    }
    fn to_decimal(self) -> String {
        text::write(self)
    }
    fn encode(self) -> String {
        // Adding zero gives a low word of zero one spelling.
        format!("{}:{}", self.0.hi().encode(), (self.0.lo() + 0.0).encode())
    }
    fn decode(text: &str) -> Option<Self> {
        let (high, low) = text.split_once(':')?;
        Some(Self::from_words((f64::decode(high)?, f64::decode(low)?)))
    }
}
