//! From the graph to programs.

use std::cell::RefCell;
use std::fmt::Display;
use std::sync::Arc;

use fparith::{Real, Scalar};
use hashbrown::HashMap;
use problems::Table;

use super::{Instruction, Program, Register, apply_binary, apply_unary};
use crate::error::{Fault, Place};
use crate::graph::{Graph, Id, Node};
use crate::operations::{Binary, Unary};
use crate::switches::{Switches, Use};

/// A graph with its constant parts worked out in one precision.
pub(crate) struct Compiler<'a, S> {
    pub graph: &'a Graph,
    values: Vec<Option<S>>,
    pub tables: Arc<[Table<S>]>,
    /// Where each unknown lies in the state.
    pub slots: Vec<usize>,
    /// The register of each node in the program at hand. It is never cleared, since there may be many small ones.
    registers: RefCell<Vec<Register>>,
}

impl<'a, S: Scalar> Compiler<'a, S> {
    pub fn new(graph: &'a Graph, tables: Vec<Table<S>>, slots: Vec<usize>) -> Result<Self, Fault> {
        let mut values: Vec<Option<S>> = Vec::with_capacity(graph.nodes.len());
        let mut operands = Vec::new();
        for (node, place) in graph.nodes.iter().zip(&graph.places) {
            operands.clear();
            operands.extend(node.operands().iter().map_while(|&id| values[id as usize]));
            values.push(match (node, Some(&operands[..]).filter(|known| known.len() == node.operands().len())) {
                (Node::Number(text), _) => Some(S::from_decimal(text).map_err(|error| place.fault(error.to_string()))?),
                (&Node::Whole(number), _) => Some(S::of(number as f64)),
                (Node::Nudge(_), _) => Some(S::zero()),
                (Node::Pi, _) => Some(S::pi()),
                (Node::E, _) => Some(S::of(S::Wide::one().exp())),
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
        Ok(Self { graph, registers: vec![0; values.len()].into(), values, tables: tables.into(), slots })
    }

    /// One whose programs read the nudges after the state.
    pub fn reading_nudges(&self) -> Self {
        let is_nudged = self.graph.dependence(|node| matches!(node, Node::Nudge(_)));
        let values = self.values.iter().zip(is_nudged).map(|(value, is_nudged)| value.filter(|_| !is_nudged)).collect();
        Self {
            graph: self.graph,
            values,
            tables: self.tables.clone(),
            slots: self.slots.clone(),
            registers: self.registers.clone(),
        }
    }

    pub fn known(&self, id: Id) -> Option<S> {
        self.values[id as usize]
    }

    pub fn constant(&self, id: Id, what: impl Display, place: Place) -> Result<S, Fault> {
        match self.known(id) {
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => Err(place.fault(format!("{what} comes out as {value}; it must be finite"))),
            None => Err(place.fault(format!("{what} depends on t or on the state; it must be a constant"))),
        }
    }

    /// The place of the operation that has first made a constant infinite or NaN.
    fn origin_of_fault(&self, mut id: Id) -> Place {
        let is_faulty = |&&id: &&Id| self.known(id).is_some_and(|value| !value.is_finite());
        while let Some(&operand) = self.graph.node(id).operands().iter().find(is_faulty) {
            id = operand;
        }
        self.graph.place(id)
    }

    pub fn compile(&self, outputs: &[Id]) -> Program<S> {
        self.compile_held(outputs, &Switches::default())
    }

    /// A program in which these `switches` are held.
    pub fn compile_held(&self, outputs: &[Id], switches: &Switches) -> Program<S> {
        let needed = self.graph.needed(outputs);
        let varying = || needed.iter().copied().filter(|&id| self.known(id).is_none());
        let mut registers = self.registers.borrow_mut();
        let (mut constants, mut sources, mut faulty_constants) = (Vec::new(), Vec::new(), Vec::new());
        for &id in varying().flat_map(|id| self.graph.node(id).operands()).chain(outputs) {
            if let Some(value) = self.known(id).filter(|_| sources.get(registers[id as usize] as usize) != Some(&id)) {
                faulty_constants.extend((!value.is_finite()).then(|| (constants.len(), self.origin_of_fault(id))));
                registers[id as usize] = constants.len() as Register;
                constants.push(value);
                sources.push(id);
            }
        }
        let time = constants.len() as Register;
        let mut reads = Vec::new();
        for id in varying() {
            reads.push(match *self.graph.node(id) {
                Node::Unknown(k) => self.slots[k],
                Node::Nudge(number) => self.slots.len() + number,
                _ => continue,
            });
            registers[id as usize] = time + reads.len() as Register;
        }
        let mut emitter =
            Emitter { instructions: Vec::new(), next: time + 1 + reads.len() as Register, waves: HashMap::new() };
        let mut places = Vec::new();
        for id in varying() {
            let (node, of) = (self.graph.node(id), |operand: &Id| registers[*operand as usize]);
            let plain = |emitter: &mut Emitter| match node {
                Node::Unary(operation, x) => emitter.unary(*operation, of(x)),
                Node::Binary(operation, [a, b]) => emitter.binary(*operation, of(a), of(b), self.known(*b)),
                Node::IfLess(operands) => emitter.emit(Instruction::IfLess(operands.each_ref().map(of))),
                Node::Table(table, x) => emitter.emit(Instruction::Table(*table as u32, of(x))),
                Node::Time => time,
                _ => of(&id),
            };
            let register = match switches.uses.get(&id) {
                None => plain(&mut emitter),
                Some(&switch) => {
                    let is_radicand = switches.radicands.contains(&id)
                        && !matches!(node, Node::IfLess(_) | Node::Table(..) | Node::Unary(Unary::Stair(_), _));
                    let unheld = is_radicand.then(|| plain(&mut emitter));
                    let operands: Vec<Register> = node.operands().iter().map(of).collect();
                    emitter.held(node, &operands, switch, &|side| unheld.filter(|_| side >= time).unwrap_or(side))
                }
            };
            registers[id as usize] = register;
            places.resize(emitter.instructions.len(), self.graph.place(id));
        }
        let outputs = outputs.iter().map(|&id| registers[id as usize]).collect();
        Program {
            constants,
            reads_time: varying().any(|id| matches!(self.graph.node(id), Node::Time)),
            reads,
            instructions: emitter.instructions,
            places,
            faulty_constants,
            registers: emitter.next as usize,
            outputs,
            tables: self.tables.clone(),
            is_attached: false,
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
        self.next += instruction.results() as Register;
        first
    }

    /// A node that switches, from the registers of its `operands`. Each side of a kink is what `guarded` makes of it.
    fn held(
        &mut self,
        node: &Node,
        operands: &[Register],
        Use { switch, signs }: Use,
        guarded: &dyn Fn(Register) -> Register,
    ) -> Register {
        let oriented = |[negative, rest]: [Register; 2]| signs.map(|sign| if sign < 0 { negative } else { rest });
        let kink = |sides: [Register; 2]| Instruction::Extreme(switch, oriented(sides.map(guarded)));
        let instruction = match (node, operands) {
            (Node::Unary(Unary::Abs, _), &[x]) => kink([self.emit(Instruction::Negate(x)), x]),
            (Node::Binary(Binary::Min, _), &[a, b]) => kink([a, b]),
            (Node::Binary(..), &[a, b]) => kink([b, a]),
            (Node::IfLess(_), &[_, _, then, otherwise]) => {
                let [below, above] = oriented([then, otherwise]);
                Instruction::Choose(switch, [below, otherwise, above])
            }
            (&Node::Table(table, _), _) => Instruction::Row { table: table as u32, switch, x: operands[0] },
            (&Node::Unary(Unary::Stair(stair), _), _) => Instruction::Tread { stair, switch, x: operands[0] },
            _ if signs == [-1, 1] => Instruction::Side(switch, operands[0]),
            _ => {
                let side = self.emit(Instruction::Side(switch, operands[0]));
                let (opposite, zero) =
                    (self.emit(Instruction::Negate(side)), self.emit(Instruction::Subtract(side, side)));
                let [below, above] = [-signs[0], signs[1]].map(|factor| [opposite, zero, side][(factor + 1) as usize]);
                Instruction::Choose(switch, [below, side, above])
            }
        };
        self.emit(instruction)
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
            // As in gravity. A general power takes four times as long.
            (Binary::Power, Some(halves @ (-1 | -3 | -5 | 5))) => {
                let root = self.emit(Instruction::Unary(Unary::Sqrt, a));
                let power = (0..halves.abs() / 2).fold(root, |power, _| self.emit(Instruction::Multiply(a, power)));
                if halves > 0 {
                    return power;
                }
                Instruction::IntegerPower(power, -1)
            }
            (Binary::Power, Some(halves)) if halves % 2 == 0 => Instruction::IntegerPower(a, halves / 2),
            _ => Instruction::Binary(operation, a, b),
        };
        self.emit(instruction)
    }
}
