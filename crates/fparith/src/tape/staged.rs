//! A formula in two stages: what it works out from its fixed inputs alone, and the rest. Where the other inputs change
//! many times for each change of those, as tangents do beside a state, the first stage is done only once.

use super::{Id, Kind, Place, Tape, Traced, record};
use crate::elementary::Word;
use crate::{Real, Vector};

/// The buffers of the tape.
const FIXED: u8 = 1;
const VARYING: u8 = 2;
const RESULTS: u8 = 3;

/// From the fixed inputs and the varying ones to the results; false if it cannot be traced.
pub type Formula<'a> = &'a dyn Fn(&[Traced], &[Traced], &mut [Traced]) -> bool;

/// Both stages give the formula's bits, but for the signs of zeros, and for products of zero with what is not finite.
pub struct Staged {
    tape: Tape,
    varies: Vec<bool>,
    /// The operations of the first stage that the second reads.
    handed_on: Vec<Id>,
}

fn inputs(buffer: u8, len: usize) -> Vec<Traced> {
    (0..len as u32).map(|index| Traced::splat(&Place { buffer, index })).collect()
}

/// Does an operation again, leaving out what zeros make needless: dual numbers bring many.
fn repeated(kind: Kind, operands: &[Traced]) -> Traced {
    let signed = |x: Traced, is_negated: bool| if is_negated { -x } else { x };
    match (kind, operands) {
        (Kind::Add | Kind::Subtract, &[a, b]) if b.is_zero_constant() => a,
        (Kind::Add | Kind::Subtract, &[a, b]) if a.is_zero_constant() => signed(b, kind == Kind::Subtract),
        (Kind::Multiply, &[a, b]) if a.is_zero_constant() || b.is_zero_constant() => Traced::zero(),
        (Kind::Divide, &[a, _]) if a.is_zero_constant() => a,
        (Kind::Xor, &[a, sign]) if sign.is_literal(-0.0) => -a,
        (Kind::Add, &[a, b]) => a + b,
        (Kind::Subtract, &[a, b]) => a - b,
        (Kind::Multiply, &[a, b]) => a * b,
        (Kind::Divide, &[a, b]) => a / b,
        (Kind::MulAdd { negates_product, negates_term }, &[a, b, c]) => match (signed(a, negates_product), c) {
            (a, c) if a.is_zero_constant() || b.is_zero_constant() => signed(c, negates_term),
            (a, c) if c.is_zero_constant() => a * b,
            (a, c) => a.mul_add(b, signed(c, negates_term)),
        },
        _ => Traced::record(kind, operands, 1.0),
    }
}

/// The values of all operations of a tape, on the one that is being recorded. Those that are `given` are not done.
fn replay(tape: &Tape, mut given: impl FnMut(usize, Kind) -> Option<Traced>, results: &mut [Traced]) -> Vec<Traced> {
    let mut values: Vec<Traced> = Vec::with_capacity(tape.operations.len());
    for (id, operation) in tape.operations.iter().enumerate() {
        let operands: Vec<Traced> = operation.operands().iter().map(|&operand| values[operand as usize]).collect();
        values.push(match operation.kind {
            Kind::Splat(Place { buffer: 0, index }) => Traced::literal(tape.constants[index as usize]),
            Kind::Store(place, _) => {
                results.get_mut(place.index as usize).into_iter().for_each(|result| *result = operands[0]);
                operands[0]
            }
            kind => given(id, kind).unwrap_or_else(|| repeated(kind, &operands)),
        });
    }
    values
}

impl Staged {
    /// For so many fixed inputs, varying ones and results. `None` as for [`record`].
    pub fn new(limit: usize, [fixed, varying, results]: [usize; 3], formula: Formula) -> Option<Self> {
        let with_results = |write: &dyn Fn(&mut [Traced]) -> bool| {
            record(limit, &mut || {
                let mut values = vec![Traced::zero(); results];
                write(&mut values).then_some(())?;
                values
                    .into_iter()
                    .zip(0..)
                    .for_each(|(value, index)| value.store(&mut [Place { buffer: RESULTS, index }]));
                Some(())
            })
        };
        let raw = with_results(&|values| formula(&inputs(FIXED, fixed), &inputs(VARYING, varying), values))?;
        let tape = with_results(&|values| !replay(&raw, |_, _| None, values).is_empty())?;
        let mut varies: Vec<bool> = Vec::with_capacity(tape.operations.len());
        for operation in &tape.operations {
            let is_own = matches!(operation.kind, Kind::Store(..) | Kind::Splat(Place { buffer: VARYING, .. }));
            varies.push(is_own || operation.operands().iter().any(|&operand| varies[operand as usize]));
        }
        let mut is_needed: Vec<bool> =
            tape.operations.iter().map(|step| matches!(step.kind, Kind::Store(..))).collect();
        for id in (0..varies.len()).rev().filter(|&id| varies[id]) {
            if is_needed[id] {
                tape.operations[id].operands().iter().for_each(|&operand| is_needed[operand as usize] = true);
            }
        }
        let is_constant = |id: usize| matches!(tape.operations[id].kind, Kind::Splat(Place { buffer: 0, .. }));
        let handed_on = (0..varies.len()).filter(|&id| is_needed[id] && !varies[id] && !is_constant(id));
        Some(Self { handed_on: handed_on.map(|id| id as Id).collect(), tape, varies })
    }

    /// How many values the first stage gives.
    pub fn count(&self) -> usize {
        self.handed_on.len()
    }

    /// Records the first stage.
    pub fn first(&self, fixed: &[Traced]) -> Vec<Traced> {
        let given = |id: usize, kind: Kind| match kind {
            _ if self.varies[id] => Some(Traced::zero()),
            Kind::Splat(place) => Some(fixed[place.index as usize]),
            _ => None,
        };
        let values = replay(&self.tape, given, &mut []);
        self.handed_on.iter().map(|&id| values[id as usize]).collect()
    }

    /// Records the second, from the values of the `first`.
    pub fn second(&self, first: &[Traced], varying: &[Traced], results: &mut [Traced]) {
        let given = |id: usize, kind: Kind| match kind {
            _ if !self.varies[id] => {
                Some(self.handed_on.binary_search(&(id as Id)).map_or(Traced::zero(), |n| first[n]))
            }
            Kind::Splat(place) => Some(varying[place.index as usize]),
            _ => None,
        };
        replay(&self.tape, given, results);
    }
}
