//! Eight numbers at once. Plain loops suffice: inside [`vectorized`](crate::vectorized) they become SIMD.

use std::fmt;

use crate::real::Sealed;
use crate::{Real, Scalar, Special};

/// The number of values in [`Lanes`].
pub const LANES: usize = 8;

pub(crate) type Pack<S> = <S as Packed>::Pack;

macro_rules! lanewise {
    ($($name:ident($($arg:ident),*) => $body:expr),* $(,)?) => {$(
        #[inline(always)]
        fn $name($($arg: Self::Pack),*) -> Self::Pack {
            Self::pack(#[inline(always)] |i| {
                $(let $arg = Self::unpack(&$arg, i);)*
                $body
            })
        }
    )*};
}

/// How a scalar type lays out and computes its lanes. Every lane equals the scalar operation in every bit.
pub trait Packed: Real {
    type Pack: Copy + Send + Sync + 'static;
    /// A type with the alignment that suits the pack.
    type Aligned: Copy + Send + Sync + 'static;

    fn pack(lane: impl FnMut(usize) -> Self) -> Self::Pack;
    fn unpack(pack: &Self::Pack, i: usize) -> Self;

    #[inline(always)]
    fn splat(self) -> Self::Pack {
        Self::pack(
            #[inline(always)]
            |_| self,
        )
    }

    lanewise!(
        pack_neg(a) => -a,
        pack_abs(a) => a.abs(),
        pack_add(a, b) => a + b,
        pack_sub(a, b) => a - b,
        pack_mul(a, b) => a * b,
        pack_div(a, b) => a / b,
        pack_mul_add(a, b, c) => a.mul_add(b, c),
        pack_if_less(a, b, then, otherwise) => a.if_less(b, then, otherwise),
        pack_sqrt(a) => a.sqrt(),
        pack_exp(a) => a.exp(),
        pack_ln(a) => a.ln(),
        pack_tanh(a) => a.tanh(),
        pack_powf(a, b) => a.powf(b),
    );

    fn pack_sin_cos(x: Self::Pack) -> (Self::Pack, Self::Pack) {
        let both: [(Self, Self); LANES] = std::array::from_fn(|i| Self::unpack(&x, i).sin_cos());
        (Self::pack(|i| both[i].0), Self::pack(|i| both[i].1))
    }
}

/// [`LANES`] scalars that are computed on together. Each lane gets the bits that the scalar operation would.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Lanes<S: Scalar>(pub(crate) S::Pack, [S::Aligned; 0]);

/// A vector that straddles two of these takes two loads, and it would be the allocator's whim which ones do.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct CacheLine;

impl<S: Scalar> Lanes<S> {
    #[inline(always)]
    pub(crate) fn new(pack: S::Pack) -> Self {
        Self(pack, [])
    }

    /// Lanes whose value number `i` is `lane(i)`.
    #[inline(always)]
    pub fn from_fn(lane: impl FnMut(usize) -> S) -> Self {
        Self::new(S::pack(lane))
    }

    /// The value in lane `i`.
    ///
    /// # Panics
    /// If `i` is [`LANES`] or more.
    #[inline(always)]
    pub fn lane(&self, i: usize) -> S {
        S::unpack(&self.0, i)
    }

    #[inline(always)]
    fn map(self, f: impl Fn(S) -> S) -> Self {
        Self::from_fn(|i| f(self.lane(i)))
    }
}

impl<S: Scalar> fmt::Debug for Lanes<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..LANES).map(|i| self.lane(i))).finish()
    }
}

binary_operator!([S: Scalar] Lanes<S>, Add add, |a, b| Lanes::new(S::pack_add(a.0, b.0)));
binary_operator!([S: Scalar] Lanes<S>, Sub sub, |a, b| Lanes::new(S::pack_sub(a.0, b.0)));
binary_operator!([S: Scalar] Lanes<S>, Mul mul, |a, b| Lanes::new(S::pack_mul(a.0, b.0)));
binary_operator!([S: Scalar] Lanes<S>, Div div, |a, b| Lanes::new(S::pack_div(a.0, b.0)));
derived_operators!([S: Scalar] Lanes<S>);

impl<S: Scalar> std::ops::Neg for Lanes<S> {
    type Output = Self;
    unary_functions!(x; neg => Lanes::new(S::pack_neg(x.0)));
}

impl<S: Scalar> Sealed for Lanes<S> {}

impl<S: Scalar> Real for Lanes<S> {
    type Scalar = S;

    #[inline(always)]
    fn of<T: Scalar>(value: T) -> Self {
        Self::new(S::of(value).splat())
    }
    #[inline(always)]
    fn pi() -> Self {
        Self::of(S::pi())
    }
    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::new(S::pack_if_less(self.0, other.0, then.0, otherwise.0))
    }
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        let mut any = false;
        for i in 0..LANES {
            any |= self.lane(i) < other.lane(i);
        }
        any
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::new(S::pack_mul_add(self.0, factor.0, term.0))
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = S::pack_sin_cos(self.0);
        (Self::new(sin), Self::new(cos))
    }
    #[inline(always)]
    fn powf(self, exponent: Self) -> Self {
        Self::new(S::pack_powf(self.0, exponent.0))
    }
    fn atan2(self, x: Self) -> Self {
        Self::from_fn(|i| self.lane(i).atan2(x.lane(i)))
    }
    fn special(self, function: Special) -> Self {
        self.map(|x| x.special(function))
    }
    unary_functions!(x;
        abs => Self::new(S::pack_abs(x.0)), sqrt => Self::new(S::pack_sqrt(x.0)), exp => Self::new(S::pack_exp(x.0)),
        ln => Self::new(S::pack_ln(x.0)), tanh => Self::new(S::pack_tanh(x.0)), round => x.map(S::round),
        tan => x.map(S::tan), asin => x.map(S::asin), acos => x.map(S::acos), atan => x.map(S::atan),
        sinh => x.map(S::sinh), cosh => x.map(S::cosh));
}
