//! Functions that only the model language offers. They are no part of the public interface, and may change.

use crate::Real;

/// A function of one argument, for [`Real::special`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "they have their names in C")]
pub enum Special {
    Log10,
    Log2,
    Log1p,
    Expm1,
    Cbrt,
    Erf,
    Asinh,
    Acosh,
    Atanh,
}

impl Special {
    /// All of them.
    pub const ALL: [Self; 9] = {
        use Special::*;
        [Log10, Log2, Log1p, Expm1, Cbrt, Erf, Asinh, Acosh, Atanh]
    };

    pub(crate) fn in_f64(self, x: f64) -> f64 {
        match self {
            Self::Log10 => libm::log10(x),
            Self::Log2 => libm::log2(x),
            Self::Log1p => libm::log1p(x),
            Self::Expm1 => libm::expm1(x),
            Self::Cbrt => libm::cbrt(x),
            Self::Erf => libm::erf(x),
            Self::Asinh => libm::asinh(x),
            // Its formula would give a number for some large negative arguments.
            Self::Acosh if x < 1.0 => f64::NAN,
            Self::Acosh => libm::acosh(x),
            Self::Atanh => libm::atanh(x),
        }
    }

    /// Its derivative at `x`, where it has this `value`.
    #[inline(never)]
    pub(crate) fn slope<R: Real>(self, x: R, value: R) -> R {
        let constant = |value: f64| R::Scalar::of(value);
        match self {
            Self::Log10 => (x * R::of(constant(10.0).ln())).recip(),
            Self::Log2 => (x * R::of(constant(2.0).ln())).recip(),
            Self::Log1p => (x + 1.0).recip(),
            Self::Expm1 => x.exp(),
            Self::Cbrt => (value * value * 3.0).recip(),
            Self::Erf => (-(x * x)).exp() * R::of(constant(2.0) / R::Scalar::pi().sqrt()),
            Self::Asinh => (x * x + 1.0).sqrt().recip(),
            Self::Acosh => ((x - 1.0) * (x + 1.0)).sqrt().recip(),
            Self::Atanh => ((-x + 1.0) * (x + 1.0)).recip(),
        }
    }

    /// Whether it has a branch point.
    pub(crate) fn branches(self) -> bool {
        !matches!(self, Self::Expm1 | Self::Erf | Self::Asinh)
    }
}
