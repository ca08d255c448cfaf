//! The gradient of a Hamiltonian, as more nodes of the graph, by one pass backwards.

use std::collections::{HashMap, HashSet};

use crate::error::{Fault, Place};
use crate::graph::{Binary, Graph, Id, Node, Unary};

struct Builder<'a> {
    graph: &'a mut Graph,
    place: Place,
}

impl Builder<'_> {
    fn number(&mut self, text: &str) -> Id {
        self.graph.add(Node::Number(text.to_string().into()), self.place)
    }

    fn unary(&mut self, operation: Unary, x: Id) -> Id {
        self.graph.add(Node::Unary(operation, x), self.place)
    }

    fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        let one = self.number("1");
        match operation {
            Binary::Multiply if a == one => b,
            _ => self.graph.add(Node::Binary(operation, [a, b]), self.place),
        }
    }

    /// `1 ± x²`.
    fn one_and_square(&mut self, operation: Binary, x: Id) -> Id {
        let (one, square) = (self.number("1"), self.binary(Binary::Multiply, x, x));
        self.binary(operation, one, square)
    }

    /// `weight` times the derivative of `result = operation(x)`.
    fn through_unary(&mut self, operation: Unary, x: Id, result: Id, weight: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Subtract};
        let (how, factor) = match operation {
            Unary::Negate => return self.unary(Unary::Negate, weight),
            Unary::Sign => return self.number("0"),
            Unary::Sin => (Multiply, self.unary(Unary::Cos, x)),
            Unary::Cos => (Multiply, self.unary(Unary::Sin, x)),
            Unary::Sinh => (Multiply, self.unary(Unary::Cosh, x)),
            Unary::Cosh => (Multiply, self.unary(Unary::Sinh, x)),
            Unary::Abs => (Multiply, self.unary(Unary::Sign, x)),
            Unary::Tan => (Multiply, self.one_and_square(Add, result)),
            Unary::Tanh => (Multiply, self.one_and_square(Subtract, result)),
            Unary::Atan => (Divide, self.one_and_square(Add, x)),
            Unary::Asin | Unary::Acos => {
                let square = self.one_and_square(Subtract, x);
                (Divide, self.unary(Unary::Sqrt, square))
            }
            Unary::Exp => (Multiply, result),
            Unary::Ln | Unary::Log => (Divide, x),
            Unary::Sqrt => (Divide, self.binary(Add, result, result)),
        };
        let term = self.binary(how, weight, factor);
        if matches!(operation, Unary::Cos | Unary::Acos) { self.unary(Unary::Negate, term) } else { term }
    }

    /// `weight` times the derivative of `result = operation(a, b)` with respect to operand `which`.
    fn through_binary(&mut self, operation: Binary, [a, b]: [Id; 2], which: usize, result: Id, weight: Id) -> Id {
        use Binary::{Add, Atan2, Divide, Max, Min, Multiply, Power, Subtract, UnlessZero};
        let (factor, divisor) = match (operation, which) {
            (Add, _) | (Subtract, 0) => return weight,
            (UnlessZero, _) => return if which == 1 { weight } else { self.number("0") },
            (Subtract, _) => return self.unary(Unary::Negate, weight),
            (Min | Max, _) => return self.gated(if operation == Min { [b, a] } else { [a, b] }, which == 1, weight),
            (Divide, 0) => return self.binary(Divide, weight, b),
            (Divide, _) => {
                let (share, negated) = (self.binary(Divide, weight, b), self.unary(Unary::Negate, result));
                return self.binary(Multiply, share, negated);
            }
            (Multiply, _) => ([b, a][which], None),
            (Power, 0) => {
                let one = self.number("1");
                let lower = self.binary(Subtract, b, one);
                let power = self.binary(Power, a, lower);
                (self.binary(Multiply, b, power), None)
            }
            (Power, _) => {
                let logarithm = self.unary(Unary::Ln, a);
                (self.binary(Multiply, result, logarithm), None)
            }
            (Atan2, _) => {
                let (first, second) = (self.binary(Multiply, a, a), self.binary(Multiply, b, b));
                (if which == 0 { b } else { self.unary(Unary::Negate, a) }, Some(self.binary(Add, first, second)))
            }
        };
        let term = self.binary(Multiply, weight, factor);
        divisor.map_or(term, |divisor| self.binary(Divide, term, divisor))
    }

    /// `weight` where `a < b` is as `wanted`, and 0 elsewhere.
    fn gated(&mut self, [a, b]: [Id; 2], wanted: bool, weight: Id) -> Id {
        let zero = self.number("0");
        self.graph.add(Node::IfLess(if wanted { [a, b, weight, zero] } else { [a, b, zero, weight] }), self.place)
    }
}

/// The derivatives of `energy` with respect to the first `count` unknowns.
pub(crate) fn gradient(graph: &mut Graph, energy: Id, count: usize, place: Place) -> Result<Vec<Id>, Fault> {
    let (varies, needed) = (graph.dependence(|node| matches!(node, Node::Unknown(_))), graph.needed(&[energy]));
    let mut builder = Builder { graph, place };
    let mut weights = HashMap::from([(energy, builder.number("1"))]);
    // The nodes that lie in a branch.
    let mut gated = HashSet::new();
    for &id in needed.iter().rev() {
        builder.place = builder.graph.places[id as usize];
        let (node, Some(&weight)) = (builder.graph.node(id).clone(), weights.get(&id)) else { continue };
        for (which, &operand) in node.operands().iter().enumerate().filter(|(_, operand)| varies[**operand as usize]) {
            let mut term = match node {
                Node::Unary(operation, x) => builder.through_unary(operation, x, id, weight),
                Node::Binary(operation, operands) => builder.through_binary(operation, operands, which, id, weight),
                Node::IfLess([a, b, ..]) if which >= 2 => builder.gated([a, b], which == 2, weight),
                Node::Table(..) => {
                    return Err(builder.graph.places[id as usize]
                        .fault("a table has no smooth derivative; in a Hamiltonian it may depend on t only"));
                }
                _ => continue,
            };
            // A branch that is not taken has the weight 0, and its derivative may be NaN there.
            if term != weight && gated.contains(&id) {
                term = builder.binary(Binary::UnlessZero, weight, term);
            }
            if gated.contains(&id) || matches!(builder.graph.node(term), Node::IfLess(_)) {
                gated.insert(operand);
            }
            let sum = weights.get(&operand).map_or(term, |&earlier| builder.binary(Binary::Add, earlier, term));
            weights.insert(operand, sum);
        }
    }
    let zero = builder.number("0");
    Ok((0..count)
        .map(|k| builder.graph.find(&Node::Unknown(k)).and_then(|id| weights.get(&id).copied()).unwrap_or(zero))
        .collect())
}
