//! Follows the round-off of a formula through its evaluation.

use std::cell::Cell;

use crate::real::Sealed;
use crate::{Real, Scalar, Special};

/// No result counts as having smaller terms. Near the ends of the range, the tail of a function is lost to underflow
/// or to the overflow of a divisor.
const NEAR_UNDERFLOW: f64 = 1e-280;

thread_local! {
    static HAS_BRANCHED: Cell<bool> = const { Cell::new(false) };
}

/// A value with the size of the largest term that went into it. In any precision, its round-off is a few times
/// `epsilon * terms`; so `terms` is far above the value where there was cancellation.
#[derive(Clone, Copy, Debug)]
pub struct Rounded {
    /// The value.
    pub value: f64,
    /// The size of its terms; 0 for a constant, whose rounding is the same every time.
    pub terms: f64,
}

impl Rounded {
    /// Whether `work` compares any two such numbers, or takes a function with a branch point, which can make a kink as
    /// `sqrt(x*x)` does. Any other formula is smooth wherever it is finite.
    pub fn branches_in(work: impl FnOnce()) -> bool {
        HAS_BRANCHED.set(false);
        work();
        HAS_BRANCHED.get()
    }

    /// A result, which is rounded itself, and `inherits` this much from its operands.
    #[inline(always)]
    fn result(value: f64, inherits: f64) -> Self {
        let own = Real::max(NEAR_UNDERFLOW, value.abs());
        Self { value, terms: if inherits > own && inherits.is_finite() { inherits } else { own } }
    }

    fn through(self, value: f64, slope: f64) -> Self {
        Self::result(value, self.terms * slope.abs())
    }

    /// A distance from a point of infinite slope, which is never known to be less than the round-off.
    fn at_least_noise(self, distance: f64) -> f64 {
        f64::max(distance.abs(), self.terms * f64::EPSILON)
    }
}

binary_operator!([] Rounded, Add add, |a, b| Rounded::result(a.value + b.value, Real::max(a.terms, b.terms)));
binary_operator!([] Rounded, Sub sub, |a, b| Rounded::result(a.value - b.value, Real::max(a.terms, b.terms)));
binary_operator!([] Rounded, Mul mul, |a, b| {
    Rounded::result(a.value * b.value, Real::max(a.terms * b.value.abs(), b.terms * a.value.abs()))
});
binary_operator!([] Rounded, Div div, |a, b| {
    let quotient = a.value / b.value;
    Rounded::result(quotient, Real::max(a.terms, b.terms * quotient.abs()) / b.value.abs())
});
derived_operators!([] Rounded);

impl std::ops::Neg for Rounded {
    type Output = Self;
    unary_functions!(x; neg => Rounded { value: -x.value, ..x });
}

impl Sealed for Rounded {}

impl Real for Rounded {
    type Scalar = f64;

    #[inline(always)]
    fn of<S: Scalar>(value: S) -> Self {
        Self { value: value.to_f64(), terms: 0.0 }
    }
    fn pi() -> Self {
        Self::of(std::f64::consts::PI)
    }
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self.any_less(other) { then } else { otherwise }
    }
    fn any_less(self, other: Self) -> bool {
        HAS_BRANCHED.set(true);
        self.value < other.value
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = Real::sin_cos(self.value);
        (self.through(sin, cos), self.through(cos, sin))
    }
    fn round(self) -> Self {
        HAS_BRANCHED.set(true);
        Self::of(Real::round(self.value))
    }
    fn sqrt(self) -> Self {
        HAS_BRANCHED.set(true);
        self.through(self.value.sqrt(), 0.5 / self.at_least_noise(self.value).sqrt())
    }
    fn exp(self) -> Self {
        let exp = Real::exp(self.value);
        self.through(exp, exp)
    }
    fn ln(self) -> Self {
        HAS_BRANCHED.set(true);
        self.through(Real::ln(self.value), self.value.recip())
    }
    fn powf(self, exponent: Self) -> Self {
        HAS_BRANCHED.set(true);
        let power = Real::powf(self.value, exponent.value);
        let of_base = self.terms * (exponent.value * power / self.at_least_noise(self.value)).abs();
        let of_exponent = if exponent.terms > 0.0 { exponent.terms * power * Real::ln(self.value) } else { 0.0 };
        Self::result(power, of_base.max(of_exponent.abs()))
    }
    fn tan(self) -> Self {
        let tan = Real::tan(self.value);
        self.through(tan, 1.0 + tan * tan)
    }
    fn asin(self) -> Self {
        HAS_BRANCHED.set(true);
        self.through(Real::asin(self.value), self.at_least_noise(1.0 - self.value * self.value).sqrt().recip())
    }
    fn acos(self) -> Self {
        HAS_BRANCHED.set(true);
        self.through(Real::acos(self.value), self.at_least_noise(1.0 - self.value * self.value).sqrt().recip())
    }
    fn atan(self) -> Self {
        self.through(Real::atan(self.value), (1.0 + self.value * self.value).recip())
    }
    fn atan2(self, x: Self) -> Self {
        HAS_BRANCHED.set(true);
        let turn = f64::max(self.terms * x.value.abs(), x.terms * self.value.abs());
        Self::result(Real::atan2(self.value, x.value), turn / (x.value * x.value + self.value * self.value))
    }
    fn sinh(self) -> Self {
        self.through(Real::sinh(self.value), Real::cosh(self.value))
    }
    fn cosh(self) -> Self {
        self.through(Real::cosh(self.value), Real::sinh(self.value))
    }
    fn tanh(self) -> Self {
        let tanh = Real::tanh(self.value);
        self.through(tanh, 1.0 - tanh * tanh)
    }
    fn special(self, function: Special) -> Self {
        HAS_BRANCHED.set(HAS_BRANCHED.get() || function.branches());
        let value = self.value.special(function);
        self.through(value, function.slope(self.value, value))
    }
    fn detached(self) -> Self {
        Self::of(self.value)
    }
}
