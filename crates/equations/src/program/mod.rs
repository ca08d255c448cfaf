//! Parts of the graph as flat lists of instructions, which run on any `Real`.

mod arguments;
mod compiler;
mod enclosure;
mod explain;
mod inspect;

use std::sync::Arc;

use fparith::{Real, Scalar, Scratch};
use methods::insight::{Branches, Knots};
use problems::Table;

use crate::error::Place;
use crate::operations::{Binary, Stair, Unary};
pub(crate) use compiler::Compiler;
pub(crate) use inspect::Purpose;

type Register = u32;

/// From this level on, a stair is not held: its switch has no more knots, and its jumps are lost in round-off.
const LAST_TREAD: f64 = (Knots::<f64>::BRANCH_OF_ZERO - 1.0) / 2.0;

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

    // These read the branch that a switch is held on.
    /// The register for below its knot, on it, and above.
    Choose(u32, [Register; 3]),
    /// The one for below or above. On the knot they are the same, unless one is NaN.
    Extreme(u32, [Register; 2]),
    /// The sign of the level, which is in the register or its negative.
    Side(u32, Register),
    Tread {
        stair: Stair,
        switch: u32,
        x: Register,
    },
    Row {
        table: u32,
        switch: u32,
        x: Register,
    },
}

impl Instruction {
    fn results(&self) -> usize {
        if matches!(self, Self::SinCos(_)) { 2 } else { 1 }
    }
}

/// The registers are the constants, the time, the components of the state that are read, and the results.
#[derive(Clone)]
pub(crate) struct Program<S> {
    constants: Vec<S>,
    reads_time: bool,
    reads: Vec<usize>,
    instructions: Vec<Instruction>,
    /// Where each was written; and each constant that is not finite, with its register.
    places: Vec<Place>,
    faulty_constants: Vec<(usize, Place)>,
    registers: usize,
    outputs: Vec<Register>,
    tables: Arc<[Table<S>]>,
    /// Whether the parameters that actions change have derivatives like any other component.
    is_attached: bool,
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

/// The value of a stair on a branch of its switch; `None` beyond the last.
fn tread(stair: Stair, branch: u64) -> Option<f64> {
    let level = (branch as f64 - Knots::<f64>::BRANCH_OF_ZERO) * 0.5;
    (level.abs() < LAST_TREAD).then(|| stair.apply(level - stair.offset()))
}

impl<S: Scalar> Program<S> {
    /// The state may come in two parts.
    pub fn run<R: Real>(&self, t: R, state: [&[R]; 2], out: [&mut [R]; 2]) {
        self.run_held(t, state, out, &Branches::default());
    }

    /// The same for a program that may have been compiled with held switches.
    pub fn run_held<R: Real>(&self, t: R, state: [&[R]; 2], out: [&mut [R]; 2], branches: &Branches) {
        self.run_on(t, state, out, Some(branches));
    }

    /// The same with the branches as numbers, so that one compiled code serves for all of them.
    pub fn run_selecting<R: Real>(&self, t: R, state: &[R], branches: &[R], out: &mut [R]) {
        self.run_on(t, [state, branches], [out, &mut []], None);
    }

    #[inline(never)]
    fn run_on<R: Real>(&self, t: R, state: [&[R]; 2], out: [&mut [R]; 2], branches: Option<&Branches>) {
        let mut registers = Scratch::new(self.registers);
        if const { R::Scalar::BITS <= 53 } {
            fparith::with_fma(
                #[inline(always)]
                || self.execute(t, state, out, branches, &mut registers),
            );
        } else {
            self.execute(t, state, out, branches, &mut registers);
        }
    }

    #[inline(always)]
    fn execute<R: Real>(
        &self,
        t: R,
        [first, second]: [&[R]; 2],
        out: [&mut [R]; 2],
        branches: Option<&Branches>,
        r: &mut [R],
    ) {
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
                Instruction::Unary(Unary::Detach, x) if self.is_attached => r[next] = r[at(x)],
                Instruction::Unary(Unary::Detach, x) => r[next] = r[at(x)].detached(),
                Instruction::Unary(operation, x) => r[next] = apply_unary(operation, &r[at(x)]),
                Instruction::Binary(operation, a, b) => r[next] = apply_binary(operation, &r[at(a)], &r[at(b)]),
                Instruction::IntegerPower(x, power) => r[next] = r[at(x)].powi(power),
                Instruction::IfLess([a, b, x, y]) => r[next] = r[at(a)].if_less(r[at(b)], r[at(x)], r[at(y)]),
                Instruction::Table(table, x) => r[next] = self.tables[table as usize].evaluate(r[at(x)]),
                _ => {
                    r[next] = match branches {
                        Some(branches) => self.held(instruction, branches, r),
                        None => self.selected(instruction, second, r),
                    }
                }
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

    #[inline(never)]
    fn held<R: Real>(&self, instruction: Instruction, branches: &Branches, r: &[R]) -> R {
        let at = |register: Register| r[register as usize];
        match instruction {
            Instruction::Choose(switch, choices) => at(choices[branches.get(switch as usize) as usize]),
            Instruction::Extreme(switch, [below, above]) => match branches.get(switch as usize) {
                0 => at(below),
                1 => at(below) + at(above) * 0.0,
                _ => at(above),
            },
            Instruction::Side(switch, x) => match branches.get(switch as usize) {
                1 => at(x) * 0.0,
                branch => R::of(branch as f64 - 1.0),
            },
            Instruction::Row { table, switch, x } => {
                self.tables[table as usize].along(branches.get(switch as usize) as usize / 2, at(x))
            }
            Instruction::Tread { stair, switch, x } => {
                tread(stair, branches.get(switch as usize)).map_or_else(|| stair.apply(at(x)), R::of)
            }
            _ => R::of(f64::NAN),
        }
    }

    /// What [`Program::held`] gives, with no branch in the code but for the row of a table.
    #[inline(never)]
    fn selected<R: Real>(&self, instruction: Instruction, branches: &[R], r: &[R]) -> R {
        let at = |register: Register| r[register as usize];
        let (switch, [below, on, above]) = match instruction {
            Instruction::Choose(switch, choices) => (switch, choices.map(at)),
            Instruction::Extreme(switch, [below, above]) => {
                (switch, [at(below), at(below) + at(above) * 0.0, at(above)])
            }
            Instruction::Side(switch, x) => (switch, [-R::one(), at(x) * 0.0, R::one()]),
            Instruction::Row { table, switch, x } => {
                let (table, branch) = (&self.tables[table as usize], branches[switch as usize]);
                let is_below_end = |&row: &usize| branch.any_less(R::of(2.0 * (row + 1) as f64));
                return table.along((0..table.knots().len()).find(is_below_end).unwrap_or(table.knots().len()), at(x));
            }
            Instruction::Tread { stair, switch, x } => {
                let level = (branches[switch as usize] - Knots::<S>::BRANCH_OF_ZERO) * 0.5;
                return stair.apply(level.abs().if_less(R::of(LAST_TREAD), level - stair.offset(), at(x)));
            }
            _ => return R::of(f64::NAN),
        };
        let branch = branches[switch as usize];
        branch.if_less(R::one(), below, R::one().if_less(branch, above, on))
    }

    /// How many plain operations it is worth.
    pub fn operations(&self) -> usize {
        const ELEMENTARY_FUNCTION: usize = 10;
        let is_elementary = |instruction: &&Instruction| {
            matches!(
                instruction,
                Instruction::SinCos(_) | Instruction::Unary(..) | Instruction::Binary(..) | Instruction::Table(..)
            )
        };
        self.instructions.len() + ELEMENTARY_FUNCTION * self.instructions.iter().filter(is_elementary).count()
    }

    /// The same for tangents, which also follow the parameters that actions change.
    pub fn attached(self) -> Self {
        Self { is_attached: true, ..self }
    }

    pub fn results(&self) -> usize {
        self.outputs.len()
    }

    /// Whether it reads this place of the state.
    pub fn reads(&self, slot: usize) -> bool {
        self.reads.contains(&slot)
    }

    pub fn table(&self, table: usize) -> &Table<S> {
        &self.tables[table]
    }

    /// The first output.
    pub fn value<R: Real>(&self, t: R, y: &[R]) -> R {
        let mut out = [R::zero()];
        self.run(t, [y, &[]], [&mut out, &mut []]);
        out[0]
    }
}
