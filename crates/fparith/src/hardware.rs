//! The processor's own formats.

use std::fmt;

use crate::lanes::{Pack, Packed};
use crate::real::{Sealed, convert};
use crate::{DoubleDouble, Error, Real, Scalar, Special, decimal, elementary};

impl Sealed for f64 {}

impl Real for f64 {
    type Scalar = f64;

    #[inline(always)]
    fn of<S: Scalar>(value: S) -> Self {
        value.to_f64()
    }
    #[inline(always)]
    fn pi() -> Self {
        std::f64::consts::PI
    }
    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        f64::mul_add(self, factor, term)
    }
    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        let ([sin], [cos]) = elementary::sin_cos([self]);
        (sin, cos)
    }
    #[inline]
    fn powf(self, exponent: Self) -> Self {
        elementary::pow([self], [exponent])[0]
    }
    fn atan2(self, x: Self) -> Self {
        libm::atan2(self, x)
    }
    fn special(self, function: Special) -> Self {
        function.in_f64(self)
    }
    unary_functions!(x;
        abs => f64::abs(x), round => x.round_ties_even(), sqrt => f64::sqrt(x),
        exp => elementary::exp([x])[0], ln => elementary::ln([x])[0], tanh => elementary::tanh([x])[0],
        tan => libm::tan(x), asin => libm::asin(x), acos => libm::acos(x), atan => libm::atan(x),
        sinh => libm::sinh(x), cosh => libm::cosh(x));
}

impl Packed for f64 {
    type Aligned = crate::lanes::CacheLine;

    array_pack!();

    #[inline(always)]
    fn pack_sin_cos(x: Pack<Self>) -> (Pack<Self>, Pack<Self>) {
        elementary::sin_cos(x)
    }
    #[inline(always)]
    fn pack_exp(x: Pack<Self>) -> Pack<Self> {
        elementary::exp(x)
    }
    #[inline(always)]
    fn pack_ln(x: Pack<Self>) -> Pack<Self> {
        elementary::ln(x)
    }
    #[inline(always)]
    fn pack_tanh(x: Pack<Self>) -> Pack<Self> {
        elementary::tanh(x)
    }
    #[inline(always)]
    fn pack_powf(x: Pack<Self>, exponent: Pack<Self>) -> Pack<Self> {
        elementary::pow(x, exponent)
    }
}

impl Scalar for f64 {
    type Wide = DoubleDouble;
    const BITS: u32 = 53;

    #[inline(always)]
    fn epsilon() -> Self {
        f64::EPSILON
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
    #[inline(always)]
    fn is_finite(self) -> bool {
        f64::is_finite(self)
    }
    fn from_decimal(text: &str) -> Result<Self, Error> {
        decimal::read(text, |_| text.parse().ok())
    }
    fn to_decimal(self) -> String {
        format!("{self:?}")
    }
    fn encode(self) -> String {
        format!("{:016x}", self.to_bits())
    }
    fn decode(text: &str) -> Option<Self> {
        u64::from_str_radix(text, 16).ok().map(f64::from_bits)
    }
}

/// Single precision.
///
/// It wraps `f32` because only the standard library could define `f32 * f64`, which formulas with literals need.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct F32(pub f32);

binary_operator!([] F32, Add add, |a, b| F32(a.0 + b.0));
binary_operator!([] F32, Sub sub, |a, b| F32(a.0 - b.0));
binary_operator!([] F32, Mul mul, |a, b| F32(a.0 * b.0));
binary_operator!([] F32, Div div, |a, b| F32(a.0 / b.0));
derived_operators!([] F32);

impl std::ops::Neg for F32 {
    type Output = Self;
    unary_functions!(x; neg => F32(-x.0));
}

impl fmt::Display for F32 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Sealed for F32 {}

impl Real for F32 {
    type Scalar = F32;

    #[inline(always)]
    fn of<S: Scalar>(value: S) -> Self {
        convert(value, |word| F32(word as f32))
    }
    #[inline(always)]
    fn pi() -> Self {
        F32(std::f32::consts::PI)
    }
    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        F32(self.0.mul_add(factor.0, term.0))
    }
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = Real::sin_cos(self.to_f64());
        (Self::of(sin), Self::of(cos))
    }
    fn powf(self, exponent: Self) -> Self {
        F32(libm::powf(self.0, exponent.0))
    }
    fn atan2(self, x: Self) -> Self {
        F32(libm::atan2f(self.0, x.0))
    }
    fn special(self, function: Special) -> Self {
        Self::of(function.in_f64(self.to_f64()))
    }
    unary_functions!(x;
        abs => F32(x.0.abs()), round => F32(x.0.round_ties_even()), sqrt => F32(x.0.sqrt()),
        exp => F32(libm::expf(x.0)), ln => F32(libm::logf(x.0)), tanh => F32(libm::tanhf(x.0)),
        tan => F32(libm::tanf(x.0)), asin => F32(libm::asinf(x.0)), acos => F32(libm::acosf(x.0)),
        atan => F32(libm::atanf(x.0)), sinh => F32(libm::sinhf(x.0)), cosh => F32(libm::coshf(x.0)));
}

impl Packed for F32 {
    type Aligned = Self;

    array_pack!();

    fn pack_sin_cos(x: Pack<Self>) -> (Pack<Self>, Pack<Self>) {
        let (sin, cos) = elementary::sin_cos(x.map(F32::to_f64));
        (sin.map(F32::of), cos.map(F32::of))
    }
}

impl Scalar for F32 {
    type Wide = f64;
    const BITS: u32 = 24;

    #[inline(always)]
    fn epsilon() -> Self {
        F32(f32::EPSILON)
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        f64::from(self.0)
    }
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.0.is_finite()
    }
    fn from_decimal(text: &str) -> Result<Self, Error> {
        decimal::read(text, |_| text.parse().ok().map(F32))
    }
    fn to_decimal(self) -> String {
        format!("{:?}", self.0)
    }
    fn encode(self) -> String {
        format!("{:08x}", self.0.to_bits())
    }
    fn decode(text: &str) -> Option<Self> {
        u32::from_str_radix(text, 16).ok().map(|bits| F32(f32::from_bits(bits)))
    }
}
