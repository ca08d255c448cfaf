//! Derivatives as more nodes of the graph: a gradient by one pass backwards, and that in time by one forwards.

use fparith::Special;
use hashbrown::{HashMap, HashSet};

use super::Builder;
use crate::error::{Fault, Place};
use crate::graph::{Graph, Id, Nature, Node};
use crate::operations::{Binary, Unary};

/// A derivative takes about so many operations for each of its function's.
const OPERATIONS: usize = 4;

impl Builder<'_> {
    /// `1 ± x²`.
    fn one_and_square(&mut self, operation: Binary, x: Id) -> Id {
        let (one, square) = (self.whole(1), self.times(x, x));
        self.binary(operation, one, square)
    }

    /// `weight` times the derivative of `result = operation(x)`.
    fn through_unary(&mut self, operation: Unary, x: Id, result: Id, weight: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Subtract};
        let (how, factor) = match operation {
            Unary::Negate => return self.negated(weight),
            Unary::Sign | Unary::Stair(_) | Unary::Detach => return self.whole(0),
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
            Unary::Sqrt => (Divide, self.plus(result, result)),
            Unary::Special(function) => self.slope_of_special(function, x, result),
        };
        let term = self.binary(how, weight, factor);
        if matches!(operation, Unary::Cos | Unary::Acos) { self.negated(term) } else { term }
    }

    /// As what to multiply or divide by.
    fn slope_of_special(&mut self, function: Special, x: Id, result: Id) -> (Binary, Id) {
        let one = self.whole(1);
        let divisor = match function {
            Special::Expm1 => return (Binary::Multiply, self.unary(Unary::Exp, x)),
            Special::Erf => {
                let (two, pi, square) = (self.whole(2), self.graph.add(Node::Pi, self.place), self.times(x, x));
                let (root, exponent) = (self.unary(Unary::Sqrt, pi), self.negated(square));
                let (height, bell) = (self.over(two, root), self.unary(Unary::Exp, exponent));
                return (Binary::Multiply, self.times(height, bell));
            }
            Special::Log10 | Special::Log2 => {
                let base = self.whole(if function == Special::Log2 { 2 } else { 10 });
                let logarithm = self.unary(Unary::Ln, base);
                self.times(x, logarithm)
            }
            Special::Log1p => self.plus(one, x),
            Special::Cbrt => {
                let (three, square) = (self.whole(3), self.times(result, result));
                self.times(three, square)
            }
            Special::Asinh => self.binary(Binary::Hypot, x, one),
            Special::Acosh => {
                let (below, above) = (self.minus(x, one), self.plus(x, one));
                let square = self.times(below, above);
                self.unary(Unary::Sqrt, square)
            }
            Special::Atanh => {
                let (below, above) = (self.minus(one, x), self.plus(one, x));
                self.times(below, above)
            }
        };
        (Binary::Divide, divisor)
    }

    /// It is worked out where it is whole, so that the second derivative of `v^2` does not read `v`.
    fn one_less(&mut self, exponent: Id) -> Id {
        let whole = match self.graph.node(exponent) {
            Node::Number(text) => text.parse::<i32>().ok().map(i64::from),
            &Node::Whole(number) => Some(number),
            _ => None,
        };
        let one = self.whole(1);
        match whole {
            Some(number) => self.whole(number - 1),
            None => self.minus(exponent, one),
        }
    }

    /// `weight` times the derivative of `result = operation(a, b)` with respect to operand `which`.
    fn through_binary(&mut self, operation: Binary, [a, b]: [Id; 2], which: usize, result: Id, weight: Id) -> Id {
        use Binary::{Add, Atan2, Divide, Hypot, Max, Min, Multiply, Power, Subtract, UnlessZero};
        let (factor, divisor) = match (operation, which) {
            (Add, _) | (Subtract, 0) => return weight,
            (UnlessZero, _) => return if which == 1 { self.binary(UnlessZero, a, weight) } else { self.whole(0) },
            (Subtract, _) => return self.negated(weight),
            (Min | Max, _) => return self.gated(if operation == Min { [b, a] } else { [a, b] }, which == 1, weight),
            (Divide, 0) => return self.over(weight, b),
            (Divide, _) => {
                let (share, negated) = (self.over(weight, b), self.negated(result));
                return self.times(share, negated);
            }
            (Multiply, _) => ([b, a][which], None),
            (Power, 0) => {
                let lower = self.one_less(b);
                let power = self.binary(Power, a, lower);
                (self.times(b, power), None)
            }
            (Power, _) => {
                let logarithm = self.unary(Unary::Ln, a);
                (self.times(result, logarithm), None)
            }
            (Atan2, _) => {
                let (first, second) = (self.times(a, a), self.times(b, b));
                (if which == 0 { b } else { self.negated(a) }, Some(self.plus(first, second)))
            }
            (Hypot, _) => ([a, b][which], Some(result)),
        };
        let term = self.times(weight, factor);
        divisor.map_or(term, |divisor| self.over(term, divisor))
    }

    /// `weight` where `a < b` is as `wanted`, and 0 elsewhere.
    fn gated(&mut self, sides: [Id; 2], wanted: bool, weight: Id) -> Id {
        let zero = self.whole(0);
        if wanted { self.if_less(sides, weight, zero) } else { self.if_less(sides, zero, weight) }
    }

    /// `weight` times the derivative of node `id` with respect to its operand `which`.
    fn through(&mut self, id: Id, which: usize, weight: Id) -> Result<Id, Fault> {
        self.place = self.graph.place(id);
        Ok(match *self.graph.node(id) {
            Node::Unary(operation, x) => self.through_unary(operation, x, id, weight),
            Node::Binary(operation, operands) => self.through_binary(operation, operands, which, id, weight),
            Node::IfLess([a, b, ..]) if which >= 2 => self.gated([a, b], which == 2, weight),
            Node::Table(..) => {
                return Err(self.place.fault(
                    "a table has no smooth derivative, and one is needed here; give a formula, or a table of the \
                     derivative",
                ));
            }
            _ => self.whole(0),
        })
    }
}

/// The derivatives of `root` with respect to the nodes that it needs and that `vary`. One that is missing is zero.
pub(super) fn weights(graph: &mut Graph, root: Id, vary: fn(Nature) -> bool) -> Result<HashMap<Id, Id>, Fault> {
    let needed = graph.needed_where(&[root], &|id| vary(graph.nature(id)));
    let mut builder = Builder { place: graph.place(root), graph };
    let mut weights = HashMap::from([(root, builder.whole(1))]);
    // The nodes that lie in a branch.
    let mut gated = HashSet::new();
    for &id in needed.iter().rev() {
        let (node, Some(&weight)) = (builder.graph.node(id).clone(), weights.get(&id)) else { continue };
        for (which, &operand) in node.operands().iter().enumerate().skip(node.deciding_operands().len()) {
            if !vary(builder.graph.nature(operand)) {
                continue;
            }
            let mut term = builder.through(id, which, weight)?;
            // A branch that is not taken has the weight 0, and its derivative may be NaN there.
            if term != weight && gated.contains(&id) {
                term = builder.binary(Binary::UnlessZero, weight, term);
            }
            if gated.contains(&id) || matches!(builder.graph.node(term), Node::IfLess(_)) {
                gated.insert(operand);
            }
            let sum = weights.get(&operand).map_or(term, |&earlier| builder.plus(earlier, term));
            weights.insert(operand, sum);
        }
    }
    Ok(weights)
}

/// The derivatives of `root` with respect to these unknowns.
pub(crate) fn gradient(graph: &mut Graph, root: Id, unknowns: &[usize]) -> Result<Vec<Id>, Fault> {
    let weights = weights(graph, root, |nature| nature.reads_state && nature.moves)?;
    let zero = graph.add(Node::Whole(0), graph.place(root));
    let slope = |&k: &usize| graph.find(&Node::Unknown(k)).and_then(|id| weights.get(&id).copied()).unwrap_or(zero);
    Ok(unknowns.iter().map(slope).collect())
}

/// The derivatives in time that have been worked out.
#[derive(Default)]
pub(crate) struct Tangents(HashMap<Id, Id>);

impl Tangents {
    /// That of `root`, as `place` asks for it. `of_leaf` gives the derivative of an unknown or a rate.
    pub fn of(
        &mut self,
        graph: &mut Graph,
        root: Id,
        place: Place,
        of_leaf: &dyn Fn(&Node) -> Result<Node, Fault>,
    ) -> Result<Id, Fault> {
        if graph.nature(root).jumps {
            return Err(place.fault(
                "this needs the derivative in time of something that may jump, which has none there; write a corner \
                 with min, max or abs, and a jump as the action of an event",
            ));
        }
        let needed = graph.needed_where(&[root], &|id| graph.nature(id).moves && !self.0.contains_key(&id));
        graph.expand_by(OPERATIONS * needed.len(), place)?;
        let mut builder = Builder { graph, place };
        let zero = builder.whole(0);
        for id in needed {
            let known = |operand: Id| self.0.get(&operand).copied().unwrap_or(zero);
            let tangent = match builder.graph.node(id).clone() {
                Node::Time => builder.whole(1),
                leaf @ (Node::Unknown(_) | Node::Rate(_)) => builder.graph.add(of_leaf(&leaf)?, place),
                Node::IfLess([a, b, x, y]) => builder.if_less([a, b], known(x), known(y)),
                node => {
                    let mut sum = zero;
                    for (which, &operand) in node.operands().iter().enumerate().filter(|(_, x)| known(**x) != zero) {
                        let term = builder.through(id, which, known(operand))?;
                        sum = builder.plus(sum, term);
                    }
                    sum
                }
            };
            self.0.insert(id, tangent);
        }
        Ok(self.0.get(&root).copied().unwrap_or(zero))
    }
}
