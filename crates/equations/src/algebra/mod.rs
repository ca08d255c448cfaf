//! Works on formulas as nodes of the graph: differentiates them, reasons with them, and solves them.

mod derivative;
mod elimination;
mod linear;
mod logic;
mod solve;

use crate::error::Place;
use crate::graph::{Graph, Id, Node};
use crate::operations::{Binary, Unary};
pub(crate) use derivative::{Tangents, gradient};
pub(crate) use linear::{Row, substitute, substitute_unknowns};
pub(crate) use solve::{Equation, Solution, solve};

/// Adds nodes, leaving out what its own zeros and ones make needless. Those of the text stay, so that the structure of
/// a model does not depend on the values of its parameters.
pub(crate) struct Builder<'a> {
    pub graph: &'a mut Graph,
    pub place: Place,
}

impl Builder<'_> {
    pub fn whole(&mut self, number: i64) -> Id {
        self.graph.add(Node::Whole(number), self.place)
    }

    fn is(&self, id: Id, number: i64) -> bool {
        *self.graph.node(id) == Node::Whole(number)
    }

    pub fn unary(&mut self, operation: Unary, x: Id) -> Id {
        match (operation, self.graph.node(x)) {
            (Unary::Negate, Node::Whole(0)) => x,
            (Unary::Negate, &Node::Unary(Unary::Negate, inner)) => inner,
            _ => self.graph.add(Node::Unary(operation, x), self.place),
        }
    }

    pub fn negated(&mut self, x: Id) -> Id {
        self.unary(Unary::Negate, x)
    }

    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract, UnlessZero};
        match operation {
            Add | Subtract if self.is(b, 0) => a,
            Add if self.is(a, 0) => b,
            Subtract if self.is(a, 0) => self.negated(b),
            Multiply | Divide | UnlessZero if self.is(a, 0) => a,
            Multiply | UnlessZero if self.is(b, 0) => b,
            Multiply | Divide | Power if self.is(b, 1) => a,
            Multiply if self.is(a, 1) => b,
            Power if self.is(b, 0) => self.whole(1),
            _ => self.graph.add(Node::Binary(operation, [a, b]), self.place),
        }
    }

    pub fn plus(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn minus(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn times(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn over(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Divide, a, b)
    }

    pub fn if_less(&mut self, [a, b]: [Id; 2], then: Id, otherwise: Id) -> Id {
        if then == otherwise { then } else { self.graph.add(Node::IfLess([a, b, then, otherwise]), self.place) }
    }

    /// A node like this one, with what `operand` makes of each of its own.
    fn rebuilt(&mut self, id: Id, operand: impl Fn(Id) -> Id) -> Id {
        self.place = self.graph.place(id);
        match *self.graph.node(id) {
            Node::Unary(operation, x) => self.unary(operation, operand(x)),
            Node::Binary(operation, [a, b]) => self.binary(operation, operand(a), operand(b)),
            Node::IfLess([a, b, x, y]) => self.if_less([operand(a), operand(b)], operand(x), operand(y)),
            Node::Table(table, x) => self.graph.add(Node::Table(table, operand(x)), self.place),
            _ => id,
        }
    }
}
