//! Picks out the values that show whether a step is calm, which spares it the [interval test](super::inspect).

use fparith::{Real, Scalar, Special};
use methods::FirstOrder;

use super::enclosure::PULSE_POWER;
use super::{Instruction, Program, Register};
use crate::operations::{Binary, Unary};

/// Those of a program's values that must not change much over a step, as a program of their own.
pub(crate) struct Arguments<S> {
    program: Program<S>,
    /// So many come first that matter by their ratios. The others matter by their differences.
    pub factors: usize,
}

/// What one instruction asks for.
enum Demand {
    Nothing,
    Factor(Register),
    /// A base and its power.
    Factors(Register, Register),
    Exponent(Register),
    /// An angle and its tangent.
    Exponents(Register, Register),
    /// Only the interval test can tell.
    Intervals,
}

impl<S: Scalar> Program<S> {
    fn demand(&self, instruction: Instruction, result: Register) -> Demand {
        let constant = |register: Register| self.constants.get(register as usize).map(|value| value.to_f64());
        match instruction {
            Instruction::Add(..) | Instruction::Subtract(..) | Instruction::Multiply(..) => Demand::Nothing,
            Instruction::Negate(_) | Instruction::SinCos(_) | Instruction::Unary(Unary::Detach, _) => Demand::Nothing,
            Instruction::Divide(_, divisor) if constant(divisor).is_some() => Demand::Nothing,
            Instruction::IntegerPower(_, power) if (0..=PULSE_POWER as i32).contains(&power) => Demand::Nothing,
            Instruction::Divide(_, x) | Instruction::Unary(Unary::Sqrt | Unary::Ln | Unary::Log, x) => {
                Demand::Factor(x)
            }
            Instruction::IntegerPower(x, _) | Instruction::Binary(Binary::Power, x, _) => Demand::Factors(x, result),
            Instruction::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh | Unary::Tanh | Unary::Atan, x) => {
                Demand::Exponent(x)
            }
            Instruction::Unary(Unary::Tan, x) => Demand::Exponents(x, result),
            Instruction::Unary(Unary::Special(Special::Log10 | Special::Log2 | Special::Cbrt), x) => Demand::Factor(x),
            Instruction::Unary(Unary::Special(Special::Expm1 | Special::Erf | Special::Asinh), x) => {
                Demand::Exponent(x)
            }
            Instruction::Binary(Binary::Hypot, ..) => Demand::Factor(result),
            _ => Demand::Intervals,
        }
    }

    /// `None` if there are none, or if they cannot show all that matters.
    pub fn arguments(&self) -> Option<Arguments<S>> {
        let (mut factors, mut exponents) = (Vec::new(), Vec::new());
        for (instruction, result) in self.with_results() {
            match self.demand(instruction, result) {
                Demand::Nothing => {}
                Demand::Factor(x) => factors.push(x),
                Demand::Factors(x, power) => factors.extend([x, power]),
                Demand::Exponent(x) => exponents.push(x),
                Demand::Exponents(x, tangent) => exponents.extend([x, tangent]),
                Demand::Intervals => return None,
            }
        }
        if factors.is_empty() && exponents.is_empty() {
            return None;
        }
        // A wave in one of them could meet all stages near its crests, unless its angle is short.
        let (mut is_needed, instructions) = (vec![false; self.registers], self.with_results().collect::<Vec<_>>());
        factors.iter().chain(&exponents).for_each(|&x| is_needed[x as usize] = true);
        for &(instruction, result) in instructions.iter().rev() {
            if is_needed[result as usize..][..instruction.results()].contains(&true) {
                instruction.operands().for_each(|x| is_needed[x as usize] = true);
                exponents.extend(if let Instruction::SinCos(angle) = instruction { Some(angle) } else { None });
            }
        }
        for list in [&mut factors, &mut exponents] {
            list.retain(|&x| x as usize >= self.constants.len());
            list.sort_unstable();
            list.dedup();
        }
        let program = Program { outputs: [&factors[..], &exponents].concat(), ..self.clone() };
        (!program.outputs.is_empty()).then_some(Arguments { program, factors: factors.len() })
    }

    /// Each instruction with the register of its first result.
    fn with_results(&self) -> impl Iterator<Item = (Instruction, Register)> {
        let first = (self.constants.len() + 1 + self.reads.len()) as Register;
        self.instructions.iter().scan(first, |next, &instruction| {
            Some((instruction, std::mem::replace(next, *next + instruction.results() as Register)))
        })
    }
}

impl Instruction {
    /// For those that a calm step can have.
    fn operands(self) -> impl Iterator<Item = Register> {
        let operands = match self {
            Self::Add(a, b) | Self::Subtract(a, b) | Self::Multiply(a, b) | Self::Divide(a, b) => Some([a, b]),
            Self::Binary(_, a, b) => Some([a, b]),
            Self::Negate(x) | Self::SinCos(x) | Self::Unary(_, x) | Self::IntegerPower(x, _) => Some([x, x]),
            _ => None,
        };
        operands.into_iter().flatten()
    }
}

impl<S: Scalar> FirstOrder for Arguments<S> {
    fn dimension(&self) -> usize {
        self.program.outputs.len()
    }

    fn derivative<R: Real>(&self, t: R, y: &[R], arguments: &mut [R]) {
        self.program.run(t, [y, &[]], [arguments, &mut []]);
    }
}
