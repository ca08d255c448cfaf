//! Double-double arithmetic on bare words and without branches, so that lanes vectorise.
//!
//! Sum and product are algorithms 6 and 12 of Joldes, Muller and Popescu, "Tight and rigorous error bounds for basic
//! building blocks of double-word arithmetic", as in `twofloat`: lanes and scalars agree in every bit.

use super::DoubleDouble;
use crate::exact::fast_two_sum;
use crate::lanes::Packed;
use crate::{LANES, two_product, two_sum};

/// The high and the low word.
pub(super) type Words = (f64, f64);

#[inline(always)]
pub(super) fn is_regular(x: f64) -> bool {
    (x.abs() > 0.0) & (x.abs() < f64::INFINITY)
}

#[inline(always)]
fn or_special((high, low): Words, plain: f64) -> Words {
    let regular = is_regular(high);
    (if regular { high } else { plain }, if regular { low } else { 0.0 })
}

#[inline(always)]
pub(super) fn less(a: Words, b: Words) -> bool {
    (a.0 < b.0) | ((a.0 == b.0) & (a.1 < b.1))
}

#[inline(always)]
fn select(condition: bool, then: Words, otherwise: Words) -> Words {
    (if condition { then.0 } else { otherwise.0 }, if condition { then.1 } else { otherwise.1 })
}

#[inline(always)]
fn neg(a: Words) -> Words {
    (-a.0, -a.1)
}

#[inline(always)]
fn add(a: Words, b: Words) -> Words {
    let (high, high_error) = two_sum(a.0, b.0);
    let (low, low_error) = two_sum(a.1, b.1);
    let (head, tail) = fast_two_sum(high, high_error + low);
    or_special(fast_two_sum(head, low_error + tail), high)
}

#[inline(always)]
fn mul(a: Words, b: Words) -> Words {
    let (high, error) = two_product(a.0, b.0);
    let cross = a.1.mul_add(b.0, a.0.mul_add(b.1, a.1 * b.1));
    or_special(fast_two_sum(high, error + cross), high)
}

#[inline(always)]
pub(super) fn div(a: Words, b: Words) -> Words {
    let quotient = a.0 / b.0;
    // The remainder of a rounded quotient is exact in one fused operation.
    let remainder = quotient.mul_add(-b.1, quotient.mul_add(-b.0, a.0) + a.1);
    or_special(fast_two_sum(quotient, remainder / b.0), quotient)
}

#[inline(always)]
pub(super) fn sqrt(a: Words) -> Words {
    let root = a.0.sqrt();
    or_special(fast_two_sum(root, (root.mul_add(-root, a.0) + a.1) / (root + root)), root)
}

/// All high words, then all low words.
#[derive(Clone, Copy)]
pub struct Planes {
    high: [f64; LANES],
    low: [f64; LANES],
}

impl Planes {
    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> Words) -> Self {
        let mut planes = Self { high: [0.0; LANES], low: [0.0; LANES] };
        for i in 0..LANES {
            (planes.high[i], planes.low[i]) = lane(i);
        }
        planes
    }
}

/// Out of line, with their own dispatch: inlined into every formula they would take minutes to compile.
macro_rules! on_planes {
    ($($name:ident($($arg:ident),*) => $body:expr),* $(,)?) => {$(
        #[inline(always)]
        fn $name($($arg: Planes),*) -> Planes {
            #[inline(never)]
            fn apply($($arg: &Planes),*) -> Planes {
                crate::vectorized(#[inline(always)] move || Planes::from_fn(#[inline(always)] |i| {
                    $(let $arg = ($arg.high[i], $arg.low[i]);)*
                    $body
                }))
            }
            apply($(&$arg),*)
        }
    )*};
}

impl Packed for DoubleDouble {
    type Pack = Planes;
    type Aligned = crate::lanes::CacheLine;

    #[inline(always)]
    fn pack(mut lane: impl FnMut(usize) -> Self) -> Planes {
        Planes::from_fn(|i| lane(i).words())
    }

    #[inline(always)]
    fn splat(self) -> Planes {
        let (high, low) = self.words();
        Planes { high: [high; LANES], low: [low; LANES] }
    }

    #[inline]
    fn unpack(planes: &Planes, i: usize) -> Self {
        Self::from_words((planes.high[i], planes.low[i]))
    }

    fn pack_sin_cos(x: Planes) -> (Planes, Planes) {
        let (sin, cos) = super::functions::sin_cos_lanes(crate::Lanes::new(x));
        (sin.0, cos.0)
    }

    on_planes!(
        pack_neg(a) => neg(a),
        pack_abs(a) => select(a.0.is_sign_negative(), neg(a), a),
        pack_add(a, b) => add(a, b),
        pack_sub(a, b) => add(a, neg(b)),
        pack_mul(a, b) => mul(a, b),
        pack_div(a, b) => div(a, b),
        pack_mul_add(a, b, c) => add(mul(a, b), c),
        pack_if_less(a, b, then, otherwise) => select(less(a, b), then, otherwise),
        pack_sqrt(a) => sqrt(a),
    );
}
