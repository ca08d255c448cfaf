//! AVX2 has four lanes, so each operation becomes two.

use fparith::tape::{Id, Kind, Operation, Place};

const HALF: u8 = 4;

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
}

fn upper(place: Place) -> Place {
    Place { index: place.index + u32::from(HALF), ..place }
}

pub(super) fn split(operations: &[Operation]) -> Vec<Operation> {
    let mut halved = Halved { operations: Vec::with_capacity(2 * operations.len()), zero: None };
    let mut results: Vec<[Id; 2]> = Vec::with_capacity(operations.len());
    for operation in operations {
        let operand = |n: usize| results[operation.operands()[n] as usize];
        let half = |half: usize| (0..operation.kind.arity()).map(move |n| operand(n)[half]);
        let halves = match operation.kind {
            kind @ Kind::Splat(_) => [halved.add(kind, []); 2],
            Kind::Load(place, count) if count > HALF => [place, upper(place)].map(|at| halved.add(Kind::Load(at, HALF), [])),
            kind @ Kind::Load(..) => {
                let lower = halved.add(kind, []);
                [lower, halved.zero(lower)]
            }
            Kind::Store(place, count) if count > HALF => {
                [halved.add(Kind::Store(place, HALF), half(0)), halved.add(Kind::Store(upper(place), HALF), half(1))]
            }
            kind @ Kind::Store(..) => [halved.add(kind, half(0)); 2],
            Kind::OfPairs([a, b, c, d]) => [halved.pick(operand(0), [a, b]), halved.pick(operand(1), [c, d])],
            Kind::Answer => {
                let larger = halved.add(Kind::Larger, operand(1));
                [halved.add(Kind::Answer, [operand(0)[0], larger]); 2]
            }
            // Such as the work on a number that is in every lane.
            kind if half(0).eq(half(1)) => [halved.add(kind, half(0)); 2],
            kind => [0, 1].map(|n| halved.add(kind, half(n))),
        };
        results.push(halves);
    }
    halved.operations
}
