//! AVX2 has four lanes, so each operation becomes two.

use fparith::tape::{Id, Kind, Operation, Place};

pub(super) const HALF: u8 = 4;

struct Halved {
    operations: Vec<Operation>,
    zero: Option<Id>,
}

impl Halved {
    fn add(&mut self, kind: Kind, operands: impl IntoIterator<Item = Id>) -> Id {
        self.operations.push(Operation::new(kind, operands));
        self.operations.len() as Id - 1
    }

    fn zero(&mut self, any: Id) -> Id {
        let zero = self.zero.unwrap_or_else(|| self.add(Kind::Xor, [any, any]));
        *self.zero.insert(zero)
    }

    /// Two of the four pairs of a value.
    fn pick(&mut self, halves: [Id; 2], picks: [u8; 2]) -> Id {
        // Only the halves that are needed, so that the other may be left out.
        let [first, second] = picks.map(|pair| halves[usize::from(pair / 2)]);
        match picks {
            [0, 1] | [2, 3] => first,
            _ => self.add(Kind::OfHalves([picks[0] % 2, 2 + picks[1] % 2]), [first, second]),
        }
    }

    /// Half number `half` of an operation, whose `lower` half is there if this is the upper.
    fn half(&mut self, operation: &Operation, half: usize, lower: Id, results: &[[Id; 2]]) -> Id {
        let (operand, is_upper) = (|n: usize| results[operation.operands()[n] as usize], half == 1);
        let operands = |half: usize| (0..operation.kind.arity()).map(move |n| operand(n)[half]);
        let at = |place: Place| Place { index: place.index + half as u32 * u32::from(HALF), ..place };
        match operation.kind {
            Kind::Load(place, count) if count > HALF => self.add(Kind::Load(at(place), HALF), []),
            Kind::Store(place, count) if count > HALF => self.add(Kind::Store(at(place), HALF), operands(half)),
            Kind::Load(..) if is_upper => self.zero(lower),
            Kind::Store(..) | Kind::Answer if is_upper => lower,
            Kind::OfPairs(picks) => self.pick(operand(half), [picks[2 * half], picks[2 * half + 1]]),
            Kind::Answer => {
                let larger = self.add(Kind::Larger, operand(1));
                self.add(Kind::Answer, [operand(0)[0], larger])
            }
            // A number that is in every lane, and any work on such.
            _ if is_upper && operands(0).eq(operands(1)) => lower,
            Kind::Splat(Place { buffer: 0, index }) => {
                self.add(Kind::Load(Place { buffer: 0, index: index * u32::from(HALF) }, HALF), [])
            }
            kind => self.add(kind, operands(half)),
        }
    }
}

/// Whether each half of its result depends on the same half of its operands alone.
fn is_halfwise(operation: &Operation) -> bool {
    !matches!(operation.kind, Kind::OfPairs(_) | Kind::Answer)
}

/// Between two operations that mix the halves, all the lower ones come first. Then each half has all the registers.
pub(super) fn split(operations: &[Operation]) -> Vec<Operation> {
    let mut halved = Halved { operations: Vec::with_capacity(2 * operations.len()), zero: None };
    let (mut results, mut first) = (vec![[0; 2]; operations.len()], 0);
    for run in operations.chunk_by(|a, b| is_halfwise(a) && is_halfwise(b)) {
        for half in 0..2 {
            for (id, operation) in (first..).zip(run) {
                results[id][half] = halved.half(operation, half, results[id][0], &results);
            }
        }
        first += run.len();
    }
    halved.operations
}
