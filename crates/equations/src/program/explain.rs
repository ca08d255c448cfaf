//! Traces a result that is not finite back to the operation that first made it so.

use fparith::Scalar;
use methods::insight::{Branches, readable};

use super::{Instruction, Program, Register};
use crate::error::Place;
use crate::operations::Binary;

/// A number in a message.
fn short(value: f64) -> String {
    // Just beyond 1 is no less outside a domain.
    readable(value, if (value.abs() - 1.0).abs() < 1e-3 { 17 } else { 4 })
}

impl<S: Scalar> Program<S> {
    /// The operation with its operands, and its place; `None` if all outputs are finite.
    pub fn explain(&self, t: f64, y: &[f64]) -> Option<(String, Place)> {
        let (y, mut r) = (y.iter().map(|&y| S::of(y)).collect::<Vec<S>>(), vec![S::zero(); self.registers]);
        self.execute(S::of(t), [&y, &[]], [&mut [], &mut []], Some(&Branches::default()), &mut r);
        let first_result = self.constants.len() + 1 + self.reads.len();
        let numbered = self.instructions.iter().enumerate();
        let writers: Vec<usize> =
            numbered.flat_map(|(n, instruction)| std::iter::repeat_n(n, instruction.results())).collect();
        let is_faulty = |register: &Register| !r[*register as usize].is_finite();
        let mut register = self.outputs.iter().copied().find(is_faulty)? as usize;
        while let Some(&n) = register.checked_sub(first_result).map(|result| &writers[result]) {
            let (operands, text) = describe(self.instructions[n], &r);
            match operands.into_iter().find(is_faulty) {
                Some(operand) => register = operand as usize,
                None => return Some((text, self.places[n])),
            }
        }
        self.faulty_constants.iter().find(|faulty| faulty.0 == register).map(|faulty| ("the constant".into(), faulty.1))
    }
}

/// The operands that count in an instruction, and how it would be written with their values.
fn describe<S: Scalar>(instruction: Instruction, r: &[S]) -> (Vec<Register>, String) {
    let value = |register: Register| short(r[register as usize].to_f64());
    let infix = |a: Register, sign: &str, b: Register| (vec![a, b], format!("{} {sign} {}", value(a), value(b)));
    match instruction {
        Instruction::Add(a, b) => infix(a, "+", b),
        Instruction::Subtract(a, b) => infix(a, "-", b),
        Instruction::Multiply(a, b) => infix(a, "*", b),
        Instruction::Divide(a, b) => infix(a, "/", b),
        Instruction::IntegerPower(x, power) => (vec![x], format!("({})^{power}", value(x))),
        Instruction::Binary(Binary::Power, a, b) => (vec![a, b], format!("({})^{}", value(a), value(b))),
        Instruction::Binary(operation, a, b) => {
            (vec![a, b], format!("{}({}, {})", operation.name(), value(a), value(b)))
        }
        Instruction::Unary(operation, x) => (vec![x], format!("{}({})", operation.name(), value(x))),
        Instruction::IfLess([a, b, x, y]) => (vec![if r[a as usize] < r[b as usize] { x } else { y }], String::new()),
        Instruction::Negate(x) | Instruction::SinCos(x) | Instruction::Table(_, x) => {
            (vec![x], format!("a function of {}", value(x)))
        }
        // A program with held switches is never asked.
        Instruction::Choose(..)
        | Instruction::Extreme(..)
        | Instruction::Side(..)
        | Instruction::Row { .. }
        | Instruction::Tread { .. } => Default::default(),
    }
}
