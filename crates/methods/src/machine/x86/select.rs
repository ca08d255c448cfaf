//! The instructions for each operation.

use fparith::tape::{Function, Id, Kind, Operation};

use super::BUFFERS;
use super::assembler::{Assembler, LESS, Memory, NOT_LESS, Operand, Vector, slot};
use super::forms::{self, Forms};
use super::registers::Registers;
use crate::machine::Form;

pub(super) struct Selected {
    pub bytes: Vec<u8>,
    /// Where the function starts.
    pub entry: usize,
    /// The slots that it needs for spilled registers.
    pub spills: usize,
}

/// A call of a function.
struct Call {
    function: Function,
    width: u8,
    arguments: [Operand; 2],
    result: Vector,
}

impl Call {
    fn encode(&self, assembler: &mut Assembler) {
        // The result's register is free to carry an argument, once those in registers are safe.
        let mut arguments = [0, 1].map(|n| (slot(n), self.arguments[n]));
        arguments.sort_by_key(|(_, argument)| matches!(argument, Operand::Memory(_)));
        for (place, argument) in arguments {
            let register = match argument {
                Operand::Register(register) => register,
                memory => {
                    assembler.load(self.result, memory, self.width);
                    self.result
                }
            };
            assembler.store(place, register, self.width);
        }
        assembler.call(self.function, self.width);
        assembler.load(self.result, Operand::Memory(Memory::Row(slot(0), self.width)), self.width);
    }
}

/// A call that is seldom made, and so lies out of the way. It is jumped to from, and returns to, a position.
struct Detour {
    position: usize,
    call: Call,
}

struct Selector {
    registers: Registers,
    detours: Vec<Detour>,
}

pub(super) fn instructions(
    form: &Form,
    operations: &[Operation],
    widths: &[u8],
    order: &[Id],
    used_buffers: [bool; BUFFERS],
) -> Option<Selected> {
    let mut assembler = Assembler::new(form.target);
    let has = |is_it: fn(Kind) -> bool| order.iter().any(|&id| is_it(operations[id as usize].kind));
    if has(|kind| matches!(kind, Kind::Call(_) | Kind::CallUnlessLess(_))) {
        assembler.gateway();
    }
    let entry = assembler.position();
    assembler.enter(used_buffers);
    let mut selector =
        Selector { registers: Registers::new(assembler, operations, widths, order), detours: Vec::new() };
    form.carried.iter().for_each(|lanes| selector.registers.carry(lanes));
    let top = selector.registers.assembler.position();
    for (now, &id) in order.iter().enumerate() {
        let operation = &operations[id as usize];
        selector.registers.begin(now, operation.operands());
        let result = selector.select(operation, widths[id as usize]);
        selector.registers.release(operation.operands());
        result.into_iter().for_each(|register| selector.registers.assign(id, register));
    }
    let Registers { mut assembler, slots, .. } = selector.registers;
    let has_answer = has(|kind| kind == Kind::Answer);
    if form.carried.is_some() {
        has_answer.then(|| assembler.repeat_from(top))?;
    }
    assembler.leave(has_answer);
    for Detour { position, call } in selector.detours {
        assembler.land(position);
        call.encode(&mut assembler);
        assembler.jump_back(position);
    }
    Some(Selected { bytes: assembler.finish()?, entry, spills: slots })
}

impl Selector {
    /// Encodes an operation, and gives the register of its result.
    fn select(&mut self, operation: &Operation, width: u8) -> Option<Vector> {
        let operands = operation.operands();
        Some(match operation.kind {
            Kind::Add => self.commutative(forms::ADD, width, operands),
            Kind::Multiply => self.commutative(forms::MULTIPLY, width, operands),
            Kind::Subtract => self.binary(forms::SUBTRACT, width, operands),
            Kind::Divide => self.binary(forms::DIVIDE, width, operands),
            Kind::Smaller => self.binary(forms::SMALLER, width, operands),
            Kind::Larger => self.binary(forms::LARGER, width, operands),
            // These have no form for one lane, and would read two.
            Kind::And => self.commutative(forms::AND, width.max(2), operands),
            Kind::Xor => self.commutative(forms::XOR, width.max(2), operands),
            Kind::AddBits => self.commutative(forms::ADD_BITS, width.max(2), operands),
            Kind::ShiftLeft(by) => self.unary(operands, |out, pair| out.shift(forms::SHIFT_LEFT, width, pair, by)),
            Kind::ShiftRight(by) => self.unary(operands, |out, pair| out.shift(forms::SHIFT_RIGHT, width, pair, by)),
            Kind::Sqrt => self.unary(operands, |out, [to, a]| out.sqrt(width, to, a)),
            Kind::MulAdd { negates_product, negates_term } => self.mul_add(
                forms::MUL_ADD[2 * usize::from(negates_product) + usize::from(negates_term)],
                width,
                operands,
            ),
            Kind::IfLess => self.if_less(width, operands),
            Kind::WithinPairs([a, b]) => self.shuffle(forms::WITHIN_PAIRS, width, operands, (a | b << 1) * 0x55),
            Kind::OfPairs([a, b, c, d]) => self.shuffle(forms::OF_PAIRS, 8, operands, a | b << 2 | c << 4 | d << 6),
            Kind::OfHalves([a, b]) => self.shuffle(forms::OF_PAIRS, 4, operands, a | b << 4),
            Kind::Call(function) => {
                let result = self.registers.spare();
                self.call(function, width, operands, result).encode(&mut self.registers.assembler);
                result
            }
            Kind::CallUnlessLess(function) => self.call_unless_less(function, width, operands),
            Kind::Answer => {
                let mask = self.compare(LESS, width, operands);
                self.registers.assembler.answer(mask);
                return None;
            }
            Kind::Store(place, count) => {
                self.registers.store(operands[0], place, count);
                return None;
            }
            Kind::Load(..) | Kind::Splat(_) => return None,
        })
    }

    /// The register for the result of one instruction, which may be that of an operand.
    fn result(&mut self, operands: &[Id]) -> Vector {
        match operands.iter().find(|&&id| self.registers.is_spent(id)) {
            Some(&spent) => self.registers.register(spent),
            None => self.registers.spare(),
        }
    }

    fn unary(&mut self, operands: &[Id], encode: impl FnOnce(&mut Assembler, [Vector; 2])) -> Vector {
        let a = self.registers.register(operands[0]);
        let to = self.result(operands);
        encode(&mut self.registers.assembler, [to, a]);
        to
    }

    fn binary(&mut self, forms: Forms, width: u8, operands: &[Id]) -> Vector {
        let (a, b) = (self.registers.register(operands[0]), self.registers.operand(operands[1], width));
        let to = self.result(operands);
        self.registers.assembler.binary(forms, width, [to, a], b);
        to
    }

    /// Only the last operand can be in memory.
    fn register_first(&self, a: Id, b: Id) -> [Id; 2] {
        if self.registers.is_in_register(a) { [a, b] } else { [b, a] }
    }

    fn commutative(&mut self, forms: Forms, width: u8, operands: &[Id]) -> Vector {
        self.binary(forms, width, &self.register_first(operands[0], operands[1]))
    }

    fn shuffle(&mut self, forms: Forms, width: u8, operands: &[Id], pattern: u8) -> Vector {
        let [a, b] = [0, 1].map(|n| self.registers.register(operands[n]));
        let to = self.result(operands);
        self.registers.assembler.shuffle(forms, width, [to, a], Operand::Register(b), pattern);
        to
    }

    /// It overwrites one of its operands: best one that is spent, or else one that must be loaded anyway.
    fn mul_add(&mut self, [factor_last, term_last, over_term]: [Forms; 3], width: u8, operands: &[Id]) -> Vector {
        let (registers, [a, b, term]) = (&self.registers, [0, 1, 2].map(|n| operands[n]));
        let spent = [term, a, b].into_iter().find(|&id| registers.is_spent(id));
        let overwritten = spent.or([term, a, b].into_iter().find(|&id| !registers.is_in_register(id))).unwrap_or(term);
        let factor = if overwritten == a { b } else { a };
        let (forms, [middle, last]) = match overwritten == term {
            true => (over_term, self.register_first(a, b)),
            false if registers.is_in_register(factor) => (term_last, [factor, term]),
            false => (factor_last, [term, factor]),
        };
        let to = self.registers.copy(overwritten, width);
        let (middle, last) = (self.registers.register(middle), self.registers.operand(last, width));
        self.registers.assembler.binary(forms, width, [to, middle], last);
        to
    }

    /// Compares the first two operands, and gives a spare register that has the outcome, if it needs one.
    fn compare(&mut self, predicate: u8, width: u8, operands: &[Id]) -> Vector {
        let (a, b) = (self.registers.register(operands[0]), self.registers.operand(operands[1], width));
        let mask = if self.registers.assembler.has_masks() { 0 } else { self.registers.spare() };
        self.registers.assembler.compare(predicate, width, [mask, a], b);
        mask
    }

    fn if_less(&mut self, width: u8, operands: &[Id]) -> Vector {
        let mask = self.compare(LESS, width, operands);
        let [then, otherwise] = [2, 3].map(|n| self.registers.register(operands[n]));
        let to = if self.registers.assembler.has_masks() { self.result(operands) } else { mask };
        self.registers.assembler.blend(width, to, then, otherwise);
        to
    }

    fn call(&self, function: Function, width: u8, operands: &[Id], result: Vector) -> Call {
        Call { function, width, arguments: [0, 1].map(|n| self.registers.location(operands[n])), result }
    }

    fn call_unless_less(&mut self, function: Function, width: u8, operands: &[Id]) -> Vector {
        let mask = self.compare(NOT_LESS, width, &operands[3..]);
        let result = self.registers.copy(operands[2], width);
        self.registers.assembler.jump_if_any(mask);
        let call = self.call(function, width, operands, result);
        self.detours.push(Detour { position: self.registers.assembler.position(), call });
        result
    }
}
