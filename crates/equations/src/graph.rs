//! All expressions of a model as one graph, in which equal subexpressions are one node.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use fparith::Real;
use hashbrown::HashTable;

use crate::error::Place;

/// A node's number. Operands come before the nodes that use them.
pub(crate) type Id = u32;

macro_rules! operations {
    ($kind:ident($($arg:ident),*), $table:ident; $($operator:ident => $value:expr),*; $($name:literal $function:ident => $result:expr),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum $kind { $($operator,)* $($function,)* }

        pub(crate) const $table: &[(&str, $kind)] = &[$(($name, $kind::$function)),*];

        impl $kind {
            #[inline(always)]
            pub fn apply<R: Real>(self, $($arg: R),*) -> R {
                match self { $(Self::$operator => $value,)* $(Self::$function => $result,)* }
            }
        }
    };
}

operations!(Unary(x), UNARY_FUNCTIONS; Negate => -x;
    "sin" Sin => x.sin(), "cos" Cos => x.cos(), "tan" Tan => x.tan(), "asin" Asin => x.asin(), "acos" Acos => x.acos(),
    "atan" Atan => x.atan(), "sinh" Sinh => x.sinh(), "cosh" Cosh => x.cosh(), "tanh" Tanh => x.tanh(),
    "exp" Exp => x.exp(), "ln" Ln => x.ln(), "log" Log => x.ln(), "sqrt" Sqrt => x.sqrt(), "abs" Abs => x.abs(),
    "sign" Sign => x.signum());

// Adding `b * 0` lets a NaN in either argument through, which a comparison alone would hide.
operations!(Binary(a, b), BINARY_FUNCTIONS;
    Add => a + b, Subtract => a - b, Multiply => a * b, Divide => a / b, Power => a.powf(b),
    UnlessZero => R::zero().if_less(a.abs(), b, a);
    "atan2" Atan2 => a.atan2(b), "min" Min => a.min(b) + b.signum() * 0.0, "max" Max => a.max(b) + b.signum() * 0.0);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// Decimal text, so that every precision gets all its digits.
    Number(Arc<String>),
    Pi,
    Time,
    Unknown(usize),
    Unary(Unary, Id),
    Binary(Binary, [Id; 2]),
    IfLess([Id; 4]),
    Table(usize, Id),
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Unary(_, operand) | Self::Table(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => operands,
            Self::IfLess(operands) => operands,
            _ => &[],
        }
    }

    pub fn may_switch(&self) -> bool {
        use {
            Binary::{Max, Min},
            Unary::{Abs, Sign},
        };
        matches!(self, Self::Unary(Abs | Sign, _) | Self::Binary(Min | Max, _) | Self::IfLess(_) | Self::Table(..))
    }
}

#[derive(Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    /// Where each node was first written.
    pub places: Vec<Place>,
    /// Finds a node by its contents, without a second copy of them.
    known: HashTable<Id>,
    hasher: RandomState,
}

impl Graph {
    pub fn add(&mut self, node: Node, place: Place) -> Id {
        let Self { nodes, places, known, hasher } = self;
        let entry = known.entry(
            hasher.hash_one(&node),
            |&id| nodes[id as usize] == node,
            |&id| hasher.hash_one(&nodes[id as usize]),
        );
        let id = *entry.or_insert(nodes.len() as Id).get();
        if id as usize == nodes.len() {
            nodes.push(node);
            places.push(place);
        }
        id
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }

    pub fn find(&self, node: &Node) -> Option<Id> {
        self.known.find(self.hasher.hash_one(node), |&id| self.node(id) == node).copied()
    }

    /// For each node, whether it depends on one that `is_source` picks.
    pub fn dependence(&self, is_source: impl Fn(&Node) -> bool) -> Vec<bool> {
        let mut depends = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            depends.push(is_source(node) || node.operands().iter().any(|&operand| depends[operand as usize]));
        }
        depends
    }

    /// The roots and all that they need, operands first.
    pub fn needed(&self, roots: &[Id]) -> Vec<Id> {
        let (mut seen, mut open) = (std::collections::HashSet::new(), roots.to_vec());
        while let Some(id) = open.pop() {
            if seen.insert(id) {
                open.extend(self.node(id).operands());
            }
        }
        let mut needed: Vec<Id> = seen.into_iter().collect();
        needed.sort_unstable();
        needed
    }
}
