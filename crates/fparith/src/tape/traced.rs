//! The number type that records.

use super::recorder::{Recorded, Recorder};
use super::{Function, Id, Kind, Operation, Place};
use crate::elementary::{self, Word};
use crate::real::Sealed;
use crate::{LANES, Real, Scalar, Special, Vector};

const SIGN: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    /// A constant that is the same in every run of the formula.
    Literal,
    /// Any other constant.
    Parameter,
    /// The negation is put off, since most operations can take it in at no cost.
    Result { of: Recorded, is_negated: bool },
    /// It is on no tape.
    Lost,
}

/// Stands for `Lanes<f64>`, and writes what is done with it on the tape that is being [recorded](super::record).
#[derive(Clone, Copy, Debug)]
pub struct Traced {
    /// What it would be if all inputs were 1, so that a formula's loops end.
    value: f64,
    origin: Origin,
}

impl Traced {
    /// Whether the two are the result of one operation.
    pub fn is(self, other: Self) -> bool {
        matches!(self.origin, Origin::Result { .. }) && self.origin == other.origin
    }

    /// Makes the tape's answer whether it is above zero in any lane.
    pub fn answer(self) {
        Self::effect(Kind::Answer, &[Self::zero(), self]);
    }

    fn write(self, place: Place, count: usize) {
        Self::effect(Kind::Store(place, count as u8), &[self]);
    }

    fn effect(kind: Kind, operands: &[Self]) {
        if Self::record(kind, operands, 0.0).origin == Origin::Lost {
            spoil();
        }
    }

    fn is_constant(self) -> bool {
        matches!(self.origin, Origin::Literal | Origin::Parameter)
    }

    pub(super) fn is_literal(self, value: f64) -> bool {
        self.origin == Origin::Literal && self.value.to_bits() == value.to_bits()
    }

    fn is_zero(self) -> bool {
        self.is_literal(0.0)
    }

    /// Of either sign.
    pub(super) fn is_zero_constant(self) -> bool {
        self.is_constant() && self.value == 0.0
    }

    fn is_negated(self) -> bool {
        matches!(self.origin, Origin::Result { is_negated: true, .. })
    }

    fn negated_if(self, condition: bool) -> Self {
        if condition { -self } else { self }
    }

    /// Without the negation that was put off.
    fn plain(self) -> Self {
        self.negated_if(self.is_negated())
    }

    fn id(self, recorder: &mut Recorder) -> Option<Id> {
        match self.origin {
            Origin::Literal => Some(recorder.literal(self.value)),
            Origin::Parameter => Some(recorder.parameter(self.value)),
            Origin::Result { of, is_negated: false } => recorder.own(of),
            Origin::Result { of, is_negated: true } => {
                let operands = [recorder.own(of)?, recorder.literal(-0.0)];
                Some(recorder.add(Operation::new(Kind::Xor, operands)))
            }
            Origin::Lost => None,
        }
    }

    #[inline(never)]
    pub(super) fn record(kind: Kind, operands: &[Self], value: f64) -> Self {
        let recorded = Recorder::with(|recorder| {
            let mut ids = [0; 5];
            for (id, operand) in ids.iter_mut().zip(operands) {
                *id = operand.id(recorder)?;
            }
            let id = recorder.add(Operation::new(kind, ids));
            Some(recorder.recorded(id))
        });
        Self { value, origin: recorded.map_or(Origin::Lost, |of| Origin::Result { of, is_negated: false }) }
    }

    /// The result of an operation, which is worked out now if it is a constant.
    #[inline(never)]
    fn result(kind: Kind, operands: &[Self], value: f64) -> Self {
        if operands.iter().all(|operand| operand.origin == Origin::Literal) {
            Self::literal(value)
        } else if operands.iter().all(|operand| operand.is_constant()) {
            Self::of(value)
        } else {
            Self::record(kind, operands, value)
        }
    }

    #[inline(never)]
    fn sum(a: Self, b: Self) -> Self {
        let value = a.value + b.value;
        match (a.is_negated(), b.is_negated()) {
            (_, true) => Self::result(Kind::Subtract, &[a, -b], value),
            (true, _) => Self::result(Kind::Subtract, &[b, -a], value),
            _ => Self::result(Kind::Add, &[a, b], value),
        }
    }

    /// A product or a quotient, from that of the operands without their negations.
    #[inline(never)]
    fn scaled(kind: Kind, a: Self, b: Self, operation: fn(f64, f64) -> f64) -> Self {
        let is_one = |x: Self| x.origin == Origin::Literal && x.value == 1.0;
        let (is_negated, a, b) = (a.is_negated() != b.is_negated(), a.plain(), b.plain());
        let result = |a: Self, b: Self| Self::result(kind, &[a, b], operation(a.value, b.value));
        match kind {
            _ if is_one(b) => a.negated_if(is_negated),
            Kind::Multiply if is_one(a) => b.negated_if(is_negated),
            _ if a.is_constant() => result(a.negated_if(is_negated), b),
            _ if b.is_constant() => result(a, b.negated_if(is_negated)),
            _ => result(a, b).negated_if(is_negated),
        }
    }

    #[inline(never)]
    fn call(self, function: Function, other: Self) -> Self {
        Self::result(Kind::Call(function), &[self, other], function.apply(self.value, other.value))
    }

    /// A function whose kernel gives the `usual` value, which holds while `size` is below `limit`.
    #[inline(never)]
    fn call_unless(self, function: Function, other: Self, usual: Self, size: Self, limit: f64) -> Self {
        let operands = [self, other, usual, size, Self::literal(limit)];
        Self::result(Kind::CallUnlessLess(function), &operands, function.apply(self.value, other.value))
    }

    fn on_bits(kind: Kind, operands: &[Self], bits: u64) -> Self {
        Self::result(kind, operands, f64::from_bits(bits))
    }
}

fn spoil() {
    Recorder::with(|recorder| Some(std::mem::replace(&mut recorder.is_spoiled, true)));
}

binary_operator!([] Traced, Add add, |a, b| Traced::sum(a, b));
binary_operator!([] Traced, Sub sub, |a, b| Traced::sum(a, -b));
binary_operator!([] Traced, Mul mul, |a, b| Traced::scaled(Kind::Multiply, a, b, |a, b| a * b));
binary_operator!([] Traced, Div div, |a, b| Traced::scaled(Kind::Divide, a, b, |a, b| a / b));
derived_operators!([] Traced);

impl std::ops::Neg for Traced {
    type Output = Self;

    fn neg(self) -> Self {
        let origin = match self.origin {
            Origin::Result { of, is_negated } => Origin::Result { of, is_negated: !is_negated },
            constant => constant,
        };
        Self { value: -self.value, origin }
    }
}

impl Sealed for Traced {}

impl Real for Traced {
    type Scalar = f64;

    fn of<S: Scalar>(value: S) -> Self {
        Self { value: value.to_f64(), origin: Origin::Parameter }
    }
    fn zero() -> Self {
        Self::literal(0.0)
    }
    fn one() -> Self {
        Self::literal(1.0)
    }
    fn pi() -> Self {
        Self::literal(std::f64::consts::PI)
    }
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        let value = self.value.if_less(other.value, then.value, otherwise.value);
        Self::result(Kind::IfLess, &[self, other, then, otherwise], value)
    }
    fn any_less(self, other: Self) -> bool {
        if !(self.is_constant() && other.is_constant()) {
            spoil();
        }
        self.value < other.value
    }
    #[inline(never)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        let (negates_product, negates_term) = (self.is_negated() != factor.is_negated(), term.is_negated());
        let value = self.value.mul_add(factor.value, term.value);
        Self::result(
            Kind::MulAdd { negates_product, negates_term },
            &[self.plain(), factor.plain(), term.plain()],
            value,
        )
    }
    fn abs(self) -> Self {
        self.plain().and(Self::of_bits(!SIGN))
    }
    fn min(self, other: Self) -> Self {
        Self::result(Kind::Smaller, &[other, self], Real::min(self.value, other.value))
    }
    fn max(self, other: Self) -> Self {
        Self::result(Kind::Larger, &[other, self], Real::max(self.value, other.value))
    }
    fn sqrt(self) -> Self {
        Self::result(Kind::Sqrt, &[self], self.value.sqrt())
    }
    #[inline(never)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = elementary::trigonometric::sin_cos(self);
        let checked =
            |function, usual| self.call_unless(function, self, usual, self.abs(), elementary::trigonometric::LIMIT);
        (checked(Function::Sin, sin), checked(Function::Cos, cos))
    }
    #[inline(never)]
    fn exp(self) -> Self {
        let usual = elementary::exponential::exp(self);
        self.call_unless(Function::Exp, self, usual.value, usual.size, elementary::exponential::LIMIT)
    }
    #[inline(never)]
    fn ln(self) -> Self {
        let usual = elementary::exponential::ln(self);
        self.call_unless(Function::Ln, self, usual.value, usual.size, elementary::exponential::LIMIT)
    }
    #[inline(never)]
    fn powf(self, exponent: Self) -> Self {
        let usual = elementary::exponential::pow(self, exponent);
        self.call_unless(Function::Powf, exponent, usual.value, usual.size, elementary::exponential::LIMIT)
    }
    #[inline(never)]
    fn tanh(self) -> Self {
        elementary::exponential::tanh(self).value
    }
    fn atan2(self, x: Self) -> Self {
        self.call(Function::Atan2, x)
    }
    fn special(self, function: Special) -> Self {
        self.call(Function::Special(function), self)
    }
    unary_functions!(x;
        round => x.call(Function::Round, x), tan => x.call(Function::Tan, x), asin => x.call(Function::Asin, x),
        acos => x.call(Function::Acos, x), atan => x.call(Function::Atan, x), sinh => x.call(Function::Sinh, x),
        cosh => x.call(Function::Cosh, x));
}

impl Word for Traced {
    fn literal(value: f64) -> Self {
        Self { value, origin: Origin::Literal }
    }
    fn and(self, other: Self) -> Self {
        Self::on_bits(Kind::And, &[self, other], self.value.to_bits() & other.value.to_bits())
    }
    fn xor(self, other: Self) -> Self {
        Self::on_bits(Kind::Xor, &[self, other], self.value.to_bits() ^ other.value.to_bits())
    }
    fn add_bits(self, other: Self) -> Self {
        Self::on_bits(Kind::AddBits, &[self, other], self.value.to_bits().wrapping_add(other.value.to_bits()))
    }
    fn shift_left(self, by: u8) -> Self {
        Self::on_bits(Kind::ShiftLeft(by), &[self], self.value.to_bits() << by)
    }
    fn shift_right(self, by: u8) -> Self {
        Self::on_bits(Kind::ShiftRight(by), &[self], self.value.to_bits() >> by)
    }
}

/// Numbers in a row are moved in pieces of a power of two. A masked load of what was just stored would be slow.
impl Vector for Traced {
    type Number = Place;

    fn splat(number: &Place) -> Self {
        Self::record(Kind::Splat(*number), &[], 1.0)
    }

    fn load(numbers: &[Place]) -> Self {
        let count = numbers.len().min(LANES);
        let Some(first) = count.checked_ilog2().map(|power| 1 << power) else { return Self::zero() };
        let head = Self::record(Kind::Load(numbers[0], first as u8), &[], 1.0);
        if first == count {
            return head;
        }
        let halves = head.of_pairs(Self::load(&numbers[first..count]), [0, 1, 0, 1]);
        if first == LANES / 2 { halves } else { halves.of_pairs(halves, [0, 2, 1, 3]) }
    }

    fn store(self, numbers: &mut [Place]) {
        let count = numbers.len().min(LANES);
        let Some(first) = count.checked_ilog2().map(|power| 1 << power) else { return };
        self.write(numbers[0], first);
        if first < count {
            let pair = first as u8 / 2;
            self.of_pairs(self, [pair, pair + 1, 0, 1]).store(&mut numbers[first..count]);
        }
    }

    fn within_pairs(self, other: Self, picks: [u8; 2]) -> Self {
        if self.is_zero() && other.is_zero() {
            self
        } else {
            Self::record(Kind::WithinPairs(picks), &[self, other], 1.0)
        }
    }

    fn of_pairs(self, other: Self, picks: [u8; 4]) -> Self {
        if self.is_zero() && other.is_zero() { self } else { Self::record(Kind::OfPairs(picks), &[self, other], 1.0) }
    }
}
