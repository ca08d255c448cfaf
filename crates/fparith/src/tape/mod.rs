//! Records what a generic formula does, as a straight list of operations on lanes. `methods` makes machine code of it.
//! This is no part of the public interface, and may change.

mod recorder;
mod staged;
mod traced;

use crate::{Real, Special};
pub use recorder::record;
pub use staged::Staged;
pub use traced::Traced;

/// The number of an operation, which stands for its result.
pub type Id = u32;

/// The place of a number: in which of the buffers that the code is given, and how far into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// 0 is the tape's own [`constants`](Tape::constants).
    pub buffer: u8,
    /// In numbers.
    pub index: u32,
}

/// A function that has no operation, or none for all its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "they have the names of the functions of `Real`")]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Exp,
    Ln,
    Powf,
    Round,
    Special(Special),
}

impl Function {
    /// All of them. Machine code names one by its place here.
    pub const ALL: [Self; 22] = {
        use Function::{Acos, Asin, Atan, Atan2, Cos, Cosh, Exp, Ln, Powf, Round, Sin, Sinh, Tan};
        let plain = [Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Sinh, Cosh, Exp, Ln, Powf, Round];
        let (mut all, mut n) = ([Sin; 22], 0);
        while n < all.len() {
            all[n] = if n < plain.len() { plain[n] } else { Self::Special(Special::ALL[n - plain.len()]) };
            n += 1;
        }
        all
    };

    /// Its place in [`Function::ALL`].
    pub fn number(self) -> u32 {
        Self::ALL.iter().take_while(|&&other| other != self).count() as u32
    }

    /// Its value. Most have no use for `b`.
    pub fn apply<R: Real>(self, a: R, b: R) -> R {
        match self {
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Atan2 => a.atan2(b),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Powf => a.powf(b),
            Self::Round => a.round(),
            Self::Special(function) => a.special(function),
        }
    }
}

/// What an operation does with its operands `a`, `b`, and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// The 1, 2, 4 or 8 numbers that are at this place at the start, and then zeros.
    Load(Place, u8),
    /// One such number, in every lane.
    Splat(Place),
    /// Writes 1, 2, 4 or 8 lanes of `a`. Places that are written do not overlap in part with others.
    Store(Place, u8),
    /// `a + b`.
    Add,
    /// `a - b`.
    Subtract,
    /// `a * b`.
    Multiply,
    /// `a / b`.
    Divide,
    /// `a` if it is less than `b`, or else `b`.
    Smaller,
    /// `a` if it is greater than `b`, or else `b`.
    Larger,
    /// The root of `a`.
    Sqrt,
    /// `a * b + c`, rounded once.
    MulAdd {
        /// `a * b` has a minus.
        negates_product: bool,
        /// `c` has one.
        negates_term: bool,
    },
    /// `c` where `a < b`, and `d` elsewhere.
    IfLess,
    /// The bits that both `a` and `b` have.
    And,
    /// Those that just one has.
    Xor,
    /// The sum of the bits of `a` and `b`, as integers.
    AddBits,
    /// The bits of `a`, shifted up.
    ShiftLeft(u8),
    /// The same, down.
    ShiftRight(u8),
    /// [`Vector::within_pairs`](crate::Vector::within_pairs).
    WithinPairs([u8; 2]),
    /// [`Vector::of_pairs`](crate::Vector::of_pairs).
    OfPairs([u8; 4]),
    /// For processors with four lanes: two of the four pairs that `a` and `b` then have between them.
    OfHalves([u8; 2]),
    /// The function of `a` and `b`.
    Call(Function),
    /// The same; but if `d < e` in all lanes, it is known to be `c`.
    CallUnlessLess(Function),
    /// Has no result. The tape's answer is whether `a < b` in any lane, where `a` is 0 and `b` is no NaN.
    Answer,
}

impl Kind {
    /// The number of operands.
    pub fn arity(self) -> usize {
        match self {
            Self::Load(..) | Self::Splat(_) => 0,
            Self::Store(..) | Self::Sqrt | Self::ShiftLeft(_) | Self::ShiftRight(_) => 1,
            Self::MulAdd { .. } => 3,
            Self::IfLess => 4,
            Self::CallUnlessLess(_) => 5,
            _ => 2,
        }
    }
}

/// An operation. Its operands come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    /// What it does.
    pub kind: Kind,
    operands: [Id; 5],
}

impl Operation {
    /// With as many operands as its kind takes.
    pub fn new(kind: Kind, operands: impl IntoIterator<Item = Id>) -> Self {
        let mut all = [0; 5];
        all.iter_mut().zip(operands).for_each(|(slot, operand)| *slot = operand);
        Self { kind, operands: all }
    }

    /// Its operands.
    pub fn operands(&self) -> &[Id] {
        &self.operands[..self.kind.arity()]
    }
}

/// The operations do not depend on the values of a formula's parameters, which are among the constants.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    /// In an order in which they can be done.
    pub operations: Vec<Operation>,
    /// Buffer 0.
    pub constants: Vec<f64>,
}
