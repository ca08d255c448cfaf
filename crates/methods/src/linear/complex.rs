//! Real and complex entries behind one trait.

use std::ops::{Mul, Sub};

use fparith::Scalar;

pub(crate) trait Entry: Copy + Send + Sub<Output = Self> + Mul<Output = Self> {
    type Real: Scalar;
    /// What faer computes this kind of entry in.
    #[cfg(feature = "faer")]
    type Native: super::large::Native;

    fn new(re: Self::Real, im: Self::Real) -> Self;
    fn parts(self) -> (Self::Real, Self::Real);
    fn inverse(self) -> Self;
    /// A norm that is cheap, for pivoting.
    fn size(self) -> f64;

    #[inline(always)]
    fn real(re: Self::Real) -> Self {
        Self::new(re, fparith::Real::zero())
    }
}

impl<S: Scalar> Entry for S {
    type Real = S;
    #[cfg(feature = "faer")]
    type Native = f64;

    #[inline(always)]
    fn new(re: S, _: S) -> Self {
        re
    }
    #[inline(always)]
    fn parts(self) -> (S, S) {
        (self, S::zero())
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        self.recip()
    }
    #[inline(always)]
    fn size(self) -> f64 {
        self.to_f64().abs()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Complex<S>(pub S, pub S);

impl<S: Scalar> Sub for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl<S: Scalar> Mul for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }
}

impl<S: Scalar> Entry for Complex<S> {
    type Real = S;
    #[cfg(feature = "faer")]
    type Native = faer::c64;

    #[inline(always)]
    fn new(re: S, im: S) -> Self {
        Self(re, im)
    }
    #[inline(always)]
    fn parts(self) -> (S, S) {
        (self.0, self.1)
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        // Scaled first, so that the squares cannot overflow.
        let scale = (self.0.abs() + self.1.abs()).recip();
        let (re, im) = (self.0 * scale, self.1 * scale);
        let factor = scale / (re * re + im * im);
        Self(re * factor, -im * factor)
    }
    #[inline(always)]
    fn size(self) -> f64 {
        self.0.size() + self.1.size()
    }
}
