//! Forward differentiation.

use crate::real::Sealed;
use crate::{Real, Scalar, Special};

/// A value with its derivative in one direction. Duals nest, and work on lanes.
#[derive(Clone, Copy, Debug)]
pub struct Dual<R> {
    value: R,
    derivative: R,
}

impl<R: Real> Dual<R> {
    /// Those of MPFR numbers; and nested ones, but of `f64`.
    const IS_LARGE: bool =
        R::Scalar::BITS > 106 || (R::Scalar::BITS != 53 && size_of::<R>() == 2 * size_of::<R::Scalar>());

    /// A value that changes at the rate `derivative`.
    #[inline(always)]
    pub fn new(value: R, derivative: R) -> Self {
        Self { value, derivative }
    }

    /// A value that does not change.
    #[inline(always)]
    pub fn constant(value: R) -> Self {
        Self::new(value, R::zero())
    }

    /// The value.
    #[inline(always)]
    pub fn value(self) -> R {
        self.value
    }

    /// The derivative.
    #[inline(always)]
    pub fn derivative(self) -> R {
        self.derivative
    }

    #[inline(always)]
    fn chain(self, value: R, slope: R) -> Self {
        Self::new(value, self.derivative * slope)
    }

    /// `derivative * slope` where the slope can be infinite: what does not move must not turn into NaN.
    #[inline(always)]
    fn steep(self, slope: R) -> R {
        R::zero().if_less(self.derivative.abs(), self.derivative * slope, self.derivative)
    }
}

binary_operator!([R: Real] Dual<R>, Add add, |a, b| {
 compact!(Self::IS_LARGE, Dual::new(a.value + b.value, a.derivative + b.derivative))
});
binary_operator!([R: Real] Dual<R>, Sub sub, |a, b| {
 compact!(Self::IS_LARGE, Dual::new(a.value - b.value, a.derivative - b.derivative))
});
binary_operator!([R: Real] Dual<R>, Mul mul, |a, b| {
    compact!(Self::IS_LARGE, Dual::new(a.value * b.value, a.derivative * b.value + a.value * b.derivative))
});
binary_operator!([R: Real] Dual<R>, Div div, |a, b| {
    compact!(Self::IS_LARGE, {
        let quotient = a.value / b.value;
        Dual::new(quotient, (a.derivative - quotient * b.derivative) / b.value)
    })
});
derived_operators!([R: Real] Dual<R>);

impl<R: Real> std::ops::Neg for Dual<R> {
    type Output = Self;
    unary_functions!(x; neg => Dual::new(-x.value, -x.derivative));
}

impl<R: Real> Sealed for Dual<R> {}

impl<R: Real> Real for Dual<R> {
    type Scalar = R::Scalar;

    #[inline(always)]
    fn of<S: Scalar>(value: S) -> Self {
        compact!(Self::IS_LARGE, Self::constant(R::of(value)))
    }
    #[inline(always)]
    fn pi() -> Self {
        Self::constant(R::pi())
    }
    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        compact!(
            Self::IS_LARGE,
            Self::new(
                self.value.if_less(other.value, then.value, otherwise.value),
                self.value.if_less(other.value, then.derivative, otherwise.derivative),
            )
        )
    }
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self.value.any_less(other.value)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        compact!(Self::IS_LARGE, {
            let derivative =
                self.derivative.mul_add(factor.value, self.value.mul_add(factor.derivative, term.derivative));
            Self::new(self.value.mul_add(factor.value, term.value), derivative)
        })
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (self.chain(sin, cos), self.chain(cos, -sin))
    }
    fn powf(self, exponent: Self) -> Self {
        let (x, y) = (self.value, exponent.value);
        let power = x.powf(y);
        // All powers of zero are zero, though its logarithm is not finite.
        let by_exponent = R::zero().if_less(power.abs(), power * x.ln(), power);
        Self::new(power, self.steep(y * x.powf(y - 1.0)) + exponent.steep(by_exponent))
    }
    fn atan2(self, x: Self) -> Self {
        let turn = x.value * self.derivative - self.value * x.derivative;
        Self::new(self.value.atan2(x.value), turn / (x.value * x.value + self.value * self.value))
    }
    fn special(self, function: Special) -> Self {
        let value = self.value.special(function);
        Self::new(value, self.steep(function.slope(self.value, value)))
    }
    unary_functions!(x;
        detached => Self::constant(x.value.detached()),
        round => Self::constant(x.value.round()),
        sqrt => compact!(Self::IS_LARGE, { let root = x.value.sqrt(); Self::new(root, x.steep(R::of(0.5) / root)) }),
        exp => { let exp = x.value.exp(); x.chain(exp, exp) },
        ln => Self::new(x.value.ln(), x.steep(x.value.recip())),
        tan => { let tan = x.value.tan(); x.chain(tan, tan * tan + 1.0) },
        tanh => { let tanh = x.value.tanh(); x.chain(tanh, R::one() - tanh * tanh) },
        asin => Self::new(x.value.asin(), x.steep((R::one() - x.value * x.value).sqrt().recip())),
        acos => Self::new(x.value.acos(), -x.steep((R::one() - x.value * x.value).sqrt().recip())),
        atan => x.chain(x.value.atan(), (x.value * x.value + 1.0).recip()),
        sinh => x.chain(x.value.sinh(), x.value.cosh()),
        cosh => x.chain(x.value.cosh(), x.value.sinh()));
}
