//! What a node of the graph can do to its operands.

use fparith::{Real, Special};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Ln,
    Log,
    Sqrt,
    Abs,
    Sign,
    Special(Special),
    Stair(Stair),
    /// Marks a parameter that actions change. It is in the state, but has no derivative and no round-off.
    Detach,
}

/// A function whose values are whole numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stair {
    Floor,
    Ceil,
    Round,
    /// The floor in a `mod`.
    Periods,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// The second operand, or zero if the first is.
    UnlessZero,
    Atan2,
    Min,
    Max,
    Hypot,
}

impl Unary {
    /// Those that a model can call.
    pub fn functions() -> impl Iterator<Item = Self> {
        use Unary::{Abs, Acos, Asin, Atan, Cos, Cosh, Exp, Ln, Log, Sign, Sin, Sinh, Sqrt, Tan, Tanh};
        let plain = [Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Exp, Ln, Log, Sqrt, Abs, Sign];
        let stairs = [Stair::Floor, Stair::Ceil, Stair::Round].map(Self::Stair);
        plain.into_iter().chain(Special::ALL.map(Self::Special)).chain(stairs)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Negate => "-",
            Self::Detach => "",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Special(Special::Log10) => "log10",
            Self::Special(Special::Log2) => "log2",
            Self::Special(Special::Log1p) => "log1p",
            Self::Special(Special::Expm1) => "expm1",
            Self::Special(Special::Cbrt) => "cbrt",
            Self::Special(Special::Erf) => "erf",
            Self::Special(Special::Asinh) => "asinh",
            Self::Special(Special::Acosh) => "acosh",
            Self::Special(Special::Atanh) => "atanh",
            Self::Stair(Stair::Floor) => "floor",
            Self::Stair(Stair::Ceil) => "ceil",
            Self::Stair(Stair::Round) => "round",
            Self::Stair(Stair::Periods) => "mod",
        }
    }

    #[inline(always)]
    pub fn apply<R: Real>(self, x: R) -> R {
        match self {
            Self::Negate => -x,
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Ln | Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign => x.signum(),
            Self::Special(function) => x.special(function),
            Self::Stair(stair) => stair.apply(x),
            Self::Detach => x.detached(),
        }
    }
}

impl Stair {
    /// It jumps where its argument plus this is whole.
    pub fn offset(self) -> f64 {
        if self == Self::Round { 0.5 } else { 0.0 }
    }

    #[inline(never)]
    pub fn apply<R: Real>(self, x: R) -> R {
        let nearest = x.round();
        match self {
            Self::Floor | Self::Periods => x.if_less(nearest, nearest - 1.0, nearest),
            Self::Ceil => nearest.if_less(x, nearest + 1.0, nearest),
            Self::Round => (x - nearest).abs().if_less(R::of(0.5), nearest, (x + x.signum() * 0.5).detached()),
        }
    }
}

impl Binary {
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply | Self::UnlessZero => "*",
            Self::Divide => "/",
            Self::Power => "pow",
            Self::Atan2 => "atan2",
            Self::Min => "min",
            Self::Max => "max",
            Self::Hypot => "hypot",
        }
    }

    #[inline(always)]
    pub fn apply<R: Real>(self, a: R, b: R) -> R {
        // It lets a NaN in `b` through, which a comparison alone would hide.
        let or_nan = |value: R| value + b.signum() * 0.0;
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::UnlessZero => R::zero().if_less(a.abs(), b, a),
            Self::Atan2 => a.atan2(b),
            Self::Min => or_nan(a.min(b)),
            Self::Max => or_nan(a.max(b)),
            Self::Hypot => hypot(a.abs(), b.abs()),
        }
    }
}

/// Of two magnitudes, with no overflow or underflow on the way.
#[inline(never)]
fn hypot<R: Real>(a: R, b: R) -> R {
    let (smaller, larger) = (a.if_less(b, a, b), a.if_less(b, b, a));
    let ratio = smaller / larger;
    R::zero().if_less(larger, larger * (ratio * ratio + 1.0).sqrt(), a + b)
}
