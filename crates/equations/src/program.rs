//! Parts of the graph as flat lists of instructions, which run on any `Real`.

use std::collections::HashMap;
use std::sync::Arc;

use fparith::{Real, Scalar, Scratch};
use problems::Table;

use crate::error::{Fault, Place};
use crate::graph::{Binary, Graph, Id, Node, Unary};

type Register = u32;

/// Each instruction writes the next register, and `SinCos` the next two.
#[derive(Clone, Copy)]
enum Instruction {
    Add(Register, Register),
    Subtract(Register, Register),
    Multiply(Register, Register),
    Divide(Register, Register),
    Negate(Register),
    SinCos(Register),
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    IntegerPower(Register, i32),
    IfLess([Register; 4]),
    Table(u32, Register),
}

/// The registers are the constants, the time, the components of the state that are read, and the results.
pub(crate) struct Program<S> {
    constants: Vec<S>,
    reads: Vec<usize>,
    instructions: Vec<Instruction>,
    registers: usize,
    outputs: Vec<Register>,
    tables: Arc<[Table<S>]>,
}

/// The functions that cost much more than a call, kept out of the loop so that it stays small.
#[inline(never)]
fn apply_unary<R: Real>(operation: Unary, x: &R) -> R {
    operation.apply(*x)
}

#[inline(never)]
fn apply_binary<R: Real>(operation: Binary, a: &R, b: &R) -> R {
    operation.apply(*a, *b)
}

impl<S: Scalar> Program<S> {
    /// The state may come in two parts.
    #[inline(never)]
    pub fn run<R: Real>(&self, t: R, state: [&[R]; 2], out: [&mut [R]; 2]) {
        let mut registers = Scratch::new(self.registers);
        if const { R::Scalar::BITS <= 53 } {
            fparith::with_fma(
                #[inline(always)]
                || self.execute(t, state, out, &mut registers),
            );
        } else {
            self.execute(t, state, out, &mut registers);
        }
    }

    #[inline(always)]
    fn execute<R: Real>(&self, t: R, [first, second]: [&[R]; 2], out: [&mut [R]; 2], r: &mut [R]) {
        r.iter_mut().zip(&self.constants).for_each(
            #[inline(always)]
            |(register, &constant)| *register = R::of(constant),
        );
        let mut next = self.constants.len();
        r[next] = t;
        next += 1;
        for &k in &self.reads {
            r[next] = if k < first.len() { first[k] } else { second[k - first.len()] };
            next += 1;
        }
        for &instruction in &self.instructions {
            let at = |register: Register| register as usize;
            match instruction {
                Instruction::Add(a, b) => r[next] = r[at(a)] + r[at(b)],
                Instruction::Subtract(a, b) => r[next] = r[at(a)] - r[at(b)],
                Instruction::Multiply(a, b) => r[next] = r[at(a)] * r[at(b)],
                Instruction::Divide(a, b) => r[next] = r[at(a)] / r[at(b)],
                Instruction::Negate(x) => r[next] = -r[at(x)],
                Instruction::SinCos(x) => {
                    (r[next], r[next + 1]) = r[at(x)].sin_cos();
                    next += 1;
                }
                Instruction::Unary(Unary::Sqrt, x) => r[next] = r[at(x)].sqrt(),
                Instruction::Unary(operation, x) => r[next] = apply_unary(operation, &r[at(x)]),
                Instruction::Binary(operation, a, b) => r[next] = apply_binary(operation, &r[at(a)], &r[at(b)]),
                Instruction::IntegerPower(x, power) => r[next] = r[at(x)].powi(power),
                Instruction::IfLess([a, b, x, y]) => r[next] = r[at(a)].if_less(r[at(b)], r[at(x)], r[at(y)]),
                Instruction::Table(table, x) => r[next] = self.tables[table as usize].evaluate(r[at(x)]),
            }
            next += 1;
        }
        let mut outputs = self.outputs.iter();
        for part in out {
            part.iter_mut().zip(&mut outputs).for_each(
                #[inline(always)]
                |(out, &register)| *out = r[register as usize],
            );
        }
    }

    /// The first output.
    pub fn value<R: Real>(&self, t: R, y: &[R]) -> R {
        let mut out = [R::zero()];
        self.run(t, [y, &[]], [&mut out, &mut []]);
        out[0]
    }
}

/// A graph with its constant parts worked out in one precision.
pub(crate) struct Compiler<'a, S> {
    pub graph: &'a Graph,
    values: Vec<Option<S>>,
    pub tables: Arc<[Table<S>]>,
    /// Where each unknown lies in the state.
    pub slots: Vec<usize>,
}

impl<'a, S: Scalar> Compiler<'a, S> {
    pub fn new(graph: &'a Graph, tables: Vec<Table<S>>, slots: Vec<usize>) -> Result<Self, Fault> {
        let mut values: Vec<Option<S>> = Vec::with_capacity(graph.nodes.len());
        for (node, place) in graph.nodes.iter().zip(&graph.places) {
            let operands: Option<Vec<S>> = node.operands().iter().map(|&id| values[id as usize]).collect();
            values.push(match (node, operands.as_deref()) {
                (Node::Number(text), _) => Some(S::from_decimal(text).map_err(|error| place.fault(error.to_string()))?),
                (Node::Pi, _) => Some(S::pi()),
                (Node::Unary(operation, _), Some([x])) => Some(apply_unary(*operation, x)),
                (Node::Binary(Binary::Power, _), Some(&[x, y])) if y == y.round() && y.abs() < S::of(1e3) => {
                    Some(S::of(S::Wide::of(x).powi(y.to_f64() as i32)))
                }
                (Node::Binary(operation, _), Some([a, b])) => Some(apply_binary(*operation, a, b)),
                (Node::IfLess(_), Some(&[a, b, x, y])) => Some(a.if_less(b, x, y)),
                (Node::Table(table, _), Some(&[x])) => Some(tables[*table].evaluate(x)),
                _ => None,
            });
        }
        Ok(Self { graph, values, tables: tables.into(), slots })
    }

    pub fn known(&self, id: Id) -> Option<S> {
        self.values[id as usize]
    }

    pub fn constant(&self, id: Id, what: &str, place: Place) -> Result<S, Fault> {
        match self.known(id) {
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => Err(place.fault(format!("{what} comes out as {value}; it must be finite"))),
            None => Err(place.fault(format!("{what} depends on t or on the state; it must be a constant"))),
        }
    }

    pub fn compile(&self, outputs: &[Id]) -> Program<S> {
        let needed = self.graph.needed(outputs);
        let varying = || needed.iter().copied().filter(|&id| self.known(id).is_none());
        let mut registers: HashMap<Id, Register> = HashMap::new();
        let mut constants = Vec::new();
        for id in varying().flat_map(|id| self.graph.node(id).operands()).chain(outputs) {
            if let Some(value) = self.known(*id) {
                registers.entry(*id).or_insert_with(|| {
                    constants.push(value);
                    constants.len() as Register - 1
                });
            }
        }
        let time = constants.len() as Register;
        let mut reads = Vec::new();
        for id in varying() {
            if let Node::Unknown(k) = self.graph.node(id) {
                reads.push(self.slots[*k]);
                registers.insert(id, time + reads.len() as Register);
            }
        }
        let mut emitter =
            Emitter { instructions: Vec::new(), next: time + 1 + reads.len() as Register, waves: HashMap::new() };
        for id in varying() {
            let of = |operand: &Id| registers[operand];
            let register = match self.graph.node(id) {
                Node::Time => time,
                Node::Unary(operation, x) => emitter.unary(*operation, of(x)),
                Node::Binary(operation, [a, b]) => emitter.binary(*operation, of(a), of(b), self.known(*b)),
                Node::IfLess(operands) => emitter.emit(Instruction::IfLess(operands.each_ref().map(of))),
                Node::Table(table, x) => emitter.emit(Instruction::Table(*table as u32, of(x))),
                _ => continue,
            };
            registers.insert(id, register);
        }
        let outputs = outputs.iter().map(|id| registers[id]).collect();
        Program {
            constants,
            reads,
            instructions: emitter.instructions,
            registers: emitter.next as usize,
            outputs,
            tables: self.tables.clone(),
        }
    }
}

struct Emitter {
    instructions: Vec<Instruction>,
    next: Register,
    /// For each angle, the register of its sine; the cosine is in the next.
    waves: HashMap<Register, Register>,
}

impl Emitter {
    fn emit(&mut self, instruction: Instruction) -> Register {
        self.instructions.push(instruction);
        let first = self.next;
        self.next += if matches!(instruction, Instruction::SinCos(_)) { 2 } else { 1 };
        first
    }

    fn unary(&mut self, operation: Unary, x: Register) -> Register {
        match operation {
            Unary::Negate => self.emit(Instruction::Negate(x)),
            Unary::Sin | Unary::Cos => {
                let sine = self.waves.get(&x).copied().unwrap_or_else(|| self.emit(Instruction::SinCos(x)));
                self.waves.insert(x, sine);
                sine + Register::from(operation == Unary::Cos)
            }
            _ => self.emit(Instruction::Unary(operation, x)),
        }
    }

    fn binary<S: Scalar>(&mut self, operation: Binary, a: Register, b: Register, value_of_b: Option<S>) -> Register {
        let halves =
            value_of_b.map(|b| b * 2.0).filter(|&halves| halves == halves.round() && halves.abs() < S::of(130.0));
        let instruction = match (operation, halves.map(|halves| halves.to_f64() as i32)) {
            (Binary::Add, _) => Instruction::Add(a, b),
            (Binary::Subtract, _) => Instruction::Subtract(a, b),
            (Binary::Multiply, _) => Instruction::Multiply(a, b),
            (Binary::Divide, _) => Instruction::Divide(a, b),
            (Binary::Power, Some(2)) => return a,
            (Binary::Power, Some(4)) => Instruction::Multiply(a, a),
            (Binary::Power, Some(1)) => Instruction::Unary(Unary::Sqrt, a),
            (Binary::Power, Some(3)) => Instruction::Multiply(a, self.emit(Instruction::Unary(Unary::Sqrt, a))),
            (Binary::Power, Some(halves)) if halves % 2 == 0 => Instruction::IntegerPower(a, halves / 2),
            _ => Instruction::Binary(operation, a, b),
        };
        self.emit(instruction)
    }
}
