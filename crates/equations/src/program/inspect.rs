//! Runs a program on [`Enclosure`]s.

use std::cell::RefCell;

use fparith::{Real, Scalar, Special};
use methods::insight::{Branches, Finding, Stretch};

use super::enclosure::{Enclosure, PULSE_POWER};
use super::{Instruction, Program, Register, tread};
use crate::operations::{Binary, Unary};

const EVERYWHERE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
/// Over more knots than this, a table may turn more often than samples show.
const FEW_KNOTS: usize = 2;

thread_local! {
    static REGISTERS: RefCell<Vec<Enclosure>> = const { RefCell::new(Vec::new()) };
}

/// What the outputs are sampled for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// To be integrated. The control of the error notices waves that are too fast by itself.
    Slopes,
    /// To find their zeros.
    Roots,
}

impl<S: Scalar> Program<S> {
    /// Whether any finding for it could be other than smooth.
    pub fn has_risks(&self, purpose: Purpose) -> bool {
        let varies = |register: Register| register as usize >= self.constants.len();
        self.instructions.iter().any(|&instruction| match instruction {
            Instruction::Divide(_, divisor) => varies(divisor),
            Instruction::IntegerPower(_, power) => !(0..=PULSE_POWER as i32).contains(&power),
            Instruction::Binary(Binary::Power, _, power) => {
                self.reads_time
                    || varies(power)
                    || !(0.0..=PULSE_POWER).contains(&self.constants[power as usize].to_f64())
            }
            Instruction::Unary(Unary::Sqrt | Unary::Special(Special::Cbrt), _)
            | Instruction::Binary(Binary::Atan2 | Binary::Hypot, ..)
                if self.reads_time =>
            {
                true
            }
            Instruction::Unary(Unary::Special(Special::Expm1 | Special::Erf | Special::Asinh), _) => true,
            Instruction::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh | Unary::Tanh | Unary::Tan | Unary::Atan, _) => {
                true
            }
            Instruction::SinCos(_) | Instruction::IfLess(_) | Instruction::Table(..) => purpose == Purpose::Roots,
            Instruction::Unary(Unary::Abs | Unary::Sign | Unary::Stair(_), _) | Instruction::Binary(..) => {
                purpose == Purpose::Roots
            }
            _ => false,
        })
    }

    /// The worst finding among the outputs that `matters` picks, by their numbers and ranges.
    #[inline(never)]
    pub fn inspect(
        &self,
        stretch: &Stretch,
        branches: &Branches,
        purpose: Purpose,
        matters: &dyn Fn(usize, [f64; 2]) -> bool,
    ) -> Finding {
        REGISTERS.with_borrow_mut(|r| {
            r.clear();
            r.extend(self.constants.iter().map(|constant| Enclosure::constant(constant.to_f64())));
            r.push(Enclosure::line(stretch.times));
            r.extend(self.reads.iter().map(|&k| Enclosure::cubic(stretch.states.each_ref().map(|state| state[k]))));
            self.instructions.iter().for_each(|&instruction| self.enclose(instruction, branches, purpose, r));
            let outputs = self.outputs.iter().map(|&register| &r[register as usize]).enumerate();
            let doubtful = outputs
                .filter(|(k, output)| output.finding != Finding::Smooth && matters(*k, [output.low, output.high]));
            doubtful.map(|(_, output)| output.finding).max().unwrap_or(Finding::Smooth)
        })
    }

    fn enclose(&self, instruction: Instruction, branches: &Branches, purpose: Purpose, r: &mut Vec<Enclosure>) {
        let (at, for_roots) = (|register: Register| r[register as usize], purpose == Purpose::Roots);
        let result = match instruction {
            Instruction::Add(a, b) => at(a).plus(at(b)),
            Instruction::Subtract(a, b) => at(a).minus(at(b)),
            Instruction::Multiply(a, b) if a == b => at(a).squared(),
            Instruction::Multiply(a, b) => at(a).times(at(b)),
            Instruction::Divide(a, b) => at(a).over(at(b)),
            Instruction::Negate(x) => at(x).negated(),
            Instruction::SinCos(x) => {
                let waves = at(x).sin_cos().map(|wave| wave.wild_if(for_roots && at(x).is_long_angle()));
                return r.extend(waves);
            }
            Instruction::Unary(operation, x) => unary(operation, at(x), for_roots),
            Instruction::Binary(operation, a, b) => binary(operation, at(a), at(b), for_roots),
            Instruction::IntegerPower(x, power) => at(x).power(f64::from(power)),
            Instruction::IfLess([a, b, x, y]) => match at(a).minus(at(b)) {
                excess if excess.high < 0.0 => at(x),
                excess if excess.low >= 0.0 => at(y),
                _ => at(x).or(at(y)).wild_if(for_roots),
            },
            Instruction::Table(table, x) => {
                let (table, x) = (&self.tables[table as usize], at(x));
                let [first, last] =
                    [x.low, x.high].map(|end| table.knots().partition_point(|knot| knot.to_f64() < end));
                let inside =
                    table.knots()[first..last].iter().map(|&knot| Enclosure::constant(table.evaluate(knot).to_f64()));
                let ends = x.through(|x| table.evaluate(S::of(x)).to_f64(), EVERYWHERE);
                inside.fold(ends, Enclosure::or).wild_if(for_roots && last - first > FEW_KNOTS)
            }
            Instruction::Choose(switch, choices) => at(choices[branches.get(switch as usize) as usize]),
            Instruction::Extreme(switch, [below, above]) => {
                at(if branches.get(switch as usize) < 2 { below } else { above })
            }
            Instruction::Side(switch, _) => Enclosure::constant(branches.get(switch as usize) as f64 - 1.0),
            Instruction::Tread { stair, switch, x } => {
                tread(stair, branches.get(switch as usize)).map_or(at(x), Enclosure::constant)
            }
            Instruction::Row { table, switch, x } => {
                let row = branches.get(switch as usize) as usize / 2;
                at(x).through(|x| self.tables[table as usize].along(row, S::of(x)).to_f64(), EVERYWHERE)
            }
        };
        r.push(result);
    }
}

fn unary(operation: Unary, x: Enclosure, for_roots: bool) -> Enclosure {
    let has_kink = for_roots && x.low < 0.0 && x.high > 0.0;
    match operation {
        Unary::Negate => x.negated(),
        Unary::Sin => x.sin_cos()[0],
        Unary::Cos => x.sin_cos()[1],
        Unary::Tan => {
            let [sine, cosine] = x.sin_cos();
            sine.times(Enclosure::constant(1.0).over(cosine))
        }
        Unary::Asin => x.through(libm::asin, [-1.0, 1.0]),
        Unary::Acos => x.through(libm::acos, [-1.0, 1.0]),
        Unary::Atan => x.atan(),
        Unary::Sinh => x.sinh(),
        Unary::Cosh => x.cosh(),
        Unary::Tanh => x.tanh(),
        Unary::Exp => x.exp(),
        Unary::Ln | Unary::Log => x.ln(),
        Unary::Sqrt => x.sqrt(),
        Unary::Abs => x.magnitude().wild_if(has_kink),
        Unary::Sign => x.through(Real::signum, EVERYWHERE).wild_if(has_kink),
        Unary::Stair(stair) => x.through(|x| stair.apply(x), EVERYWHERE).wild_if(for_roots),
        Unary::Special(function) => x.special(function),
        Unary::Detach => x,
    }
}

fn binary(operation: Binary, a: Enclosure, b: Enclosure, for_roots: bool) -> Enclosure {
    let has_kink = for_roots && a.minus(b).low < 0.0 && a.minus(b).high > 0.0;
    match operation {
        Binary::Add => a.plus(b),
        Binary::Subtract => a.minus(b),
        Binary::Multiply => a.times(b),
        Binary::Divide => a.over(b),
        Binary::Power if b.low == b.high => a.power(b.low),
        Binary::Power => b.times(a.ln()).exp(),
        Binary::Max => a.larger(b).wild_if(has_kink),
        Binary::Min => a.negated().larger(b.negated()).negated().wild_if(has_kink),
        Binary::Atan2 => a.atan2(b).wild_if(for_roots && a.contains(0.0) && b.contains(0.0)),
        Binary::Hypot => a.hypot(b),
        Binary::UnlessZero if a.low == 0.0 && a.high == 0.0 => a,
        Binary::UnlessZero => b,
    }
}
