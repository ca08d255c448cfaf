//! MPFR numbers that are `Copy`: the limbs live inside the value, and each operation lends them to MPFR.
#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::ffi::c_int;
use std::fmt;
use std::ptr::NonNull;

use gmp_mpfr_sys::gmp::limb_t;
use gmp_mpfr_sys::mpfr::{self, mpfr_t, rnd_t::RNDN};
use rug::Float;
use rug::float::BorrowFloat;

use crate::decimal::{self, Decimal};
use crate::lanes::Packed;
use crate::operators::out_of_line;
use crate::real::{Sealed, convert};
use crate::{Error, Real, Scalar, Special};

const MAX_BITS: u32 = 512;
const LIMBS: usize = (MAX_BITS / limb_t::BITS) as usize;

/// A correctly rounded number with `BITS` bits in its significand, from 64 to 512.
#[derive(Clone, Copy)]
pub struct Mp<const BITS: u32> {
    // Invariant: these were written by MPFR at the precision BITS.
    sign: c_int,
    exponent: mpfr::exp_t,
    limbs: [limb_t; LIMBS],
}

/// The precision of IEEE quadruple.
pub type Quad = Mp<113>;

/// About 77 digits.
pub type Mp256 = Mp<256>;

/// Calls an MPFR function on numbers, with a new number as its result.
macro_rules! call {
    ($function:ident($($arg:expr),*) $(, $plain:expr)?) => {
        // SAFETY: every header points at limbs that outlive the call, and MPFR only reads those of the arguments.
        Self::written_by(|result| unsafe { mpfr::$function(result, $(&$arg.header(),)* $($plain,)? RNDN) })
    };
}

impl<const BITS: u32> Mp<BITS> {
    /// A header through which MPFR may read, while `self` stays in place.
    #[inline(always)]
    fn header(&self) -> mpfr_t {
        mpfr_t { prec: BITS as _, sign: self.sign, exp: self.exponent, d: NonNull::from(&self.limbs).cast() }
    }

    #[inline(always)]
    fn written_by(write: impl FnOnce(*mut mpfr_t) -> c_int) -> Self {
        const { assert!(BITS >= 64 && BITS <= MAX_BITS, "Mp has from 64 to 512 bits") };
        let mut limbs = [0; LIMBS];
        let mut header = mpfr_t { prec: BITS as _, sign: 1, exp: 0, d: NonNull::from(&mut limbs).cast() };
        write(&mut header);
        Self { sign: header.sign, exponent: header.exp, limbs }
    }

    fn read<T>(&self, read: impl FnOnce(&Float) -> T) -> T {
        // SAFETY: the header is valid by the invariant, and the borrow ends before `self` can move.
        let borrowed = unsafe { BorrowFloat::from_raw(self.header()) };
        read(&borrowed)
    }

    fn from_float(value: &Float) -> Self {
        // SAFETY: `as_raw` points at a valid number, which MPFR only reads.
        Self::written_by(|result| unsafe { mpfr::set(result, value.as_raw(), RNDN) })
    }

    fn parse(text: &str, radix: i32) -> Option<Self> {
        Some(Self::from_float(&Float::with_val(BITS, Float::parse_radix(text, radix).ok()?)))
    }
}

binary_operator!([const BITS: u32] Mp<BITS>, Add add, |a, b| out_of_line(|| call!(add(a, b))));
binary_operator!([const BITS: u32] Mp<BITS>, Sub sub, |a, b| out_of_line(|| call!(sub(a, b))));
binary_operator!([const BITS: u32] Mp<BITS>, Mul mul, |a, b| out_of_line(|| call!(mul(a, b))));
binary_operator!([const BITS: u32] Mp<BITS>, Div div, |a, b| out_of_line(|| call!(div(a, b))));
derived_operators!([const BITS: u32] Mp<BITS>);

impl<const BITS: u32> std::ops::Neg for Mp<BITS> {
    type Output = Self;
    unary_functions!(x; neg => Self { sign: -x.sign, ..x });
}

impl<const BITS: u32> PartialEq for Mp<BITS> {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl<const BITS: u32> PartialOrd for Mp<BITS> {
    #[inline(never)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.read(|a| other.read(|b| a.partial_cmp(b)))
    }
}

impl<const BITS: u32> fmt::Display for Mp<BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_decimal())
    }
}

impl<const BITS: u32> fmt::Debug for Mp<BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<const BITS: u32> Sealed for Mp<BITS> {}

impl<const BITS: u32> Real for Mp<BITS> {
    type Scalar = Self;

    #[inline]
    fn of<S: Scalar>(value: S) -> Self {
        convert(value, |word| call!(set_d(), word))
    }
    fn pi() -> Self {
        call!(const_pi())
    }
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }
    fn any_less(self, other: Self) -> bool {
        self < other
    }
    fn mul_add(self, factor: Self, term: Self) -> Self {
        call!(fma(self, factor, term))
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn powf(self, exponent: Self) -> Self {
        call!(pow(self, exponent))
    }
    fn atan2(self, x: Self) -> Self {
        call!(atan2(self, x))
    }
    fn special(self, function: Special) -> Self {
        match function {
            Special::Log10 => call!(log10(self)),
            Special::Log2 => call!(log2(self)),
            Special::Log1p => call!(log1p(self)),
            Special::Expm1 => call!(expm1(self)),
            Special::Cbrt => call!(cbrt(self)),
            Special::Erf => call!(erf(self)),
            Special::Asinh => call!(asinh(self)),
            Special::Acosh => call!(acosh(self)),
            Special::Atanh => call!(atanh(self)),
        }
    }
    unary_functions!(x;
        abs => Self { sign: 1, ..x }, round => call!(rint(x)), sqrt => call!(sqrt(x)), exp => call!(exp(x)),
        ln => call!(log(x)), sin => call!(sin(x)), cos => call!(cos(x)), tan => call!(tan(x)),
        asin => call!(asin(x)), acos => call!(acos(x)), atan => call!(atan(x)), sinh => call!(sinh(x)),
        cosh => call!(cosh(x)), tanh => call!(tanh(x)));
}

/// Out of line: there is nothing to vectorise, and eight calls for every operator would bloat each formula.
macro_rules! not_inlined {
    ($($name:ident($($arg:ident),*) => $body:expr),* $(,)?) => {$(
        #[inline(never)]
        fn $name($($arg: Self::Pack),*) -> Self::Pack {
            std::array::from_fn(|i| {
                $(let $arg = $arg[i];)*
                $body
            })
        }
    )*};
}

impl<const BITS: u32> Packed for Mp<BITS> {
    type Aligned = Self;

    array_pack!();
    not_inlined!(
        pack_add(a, b) => a + b,
        pack_sub(a, b) => a - b,
        pack_mul(a, b) => a * b,
        pack_div(a, b) => a / b,
        pack_mul_add(a, b, c) => a.mul_add(b, c),
        pack_if_less(a, b, then, otherwise) => a.if_less(b, then, otherwise),
    );
}

impl<const BITS: u32> Scalar for Mp<BITS> {
    type Wide = Mp<MAX_BITS>;
    const BITS: u32 = BITS;

    fn epsilon() -> Self {
        Self::of(libm::scalbn(1.0, 1 - BITS as i32))
    }
    fn to_f64(self) -> f64 {
        self.read(Float::to_f64)
    }
    /// Like the other types, this counts what overflows `f64` as infinite.
    fn is_finite(self) -> bool {
        self.read(Float::is_finite) && self.exponent <= mpfr::exp_t::from(f64::MAX_EXP)
    }
    fn from_decimal(text: &str) -> Result<Self, Error> {
        decimal::read(text, |_| Self::parse(text, 10))
    }
    fn to_decimal(self) -> String {
        decimal::write(self, |count| {
            let (negative, digits, point) = self.read(|x| x.to_sign_string_exp(10, Some(count)));
            Decimal { negative, exponent: i64::from(point.unwrap_or(0)) - digits.len() as i64, digits }
        })
    }
    fn encode(self) -> String {
        self.read(|x| x.to_string_radix(16, None))
    }
    fn decode(text: &str) -> Option<Self> {
        Self::parse(text, 16)
    }
}
