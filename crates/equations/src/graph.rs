//! All expressions of a model as one graph, in which equal subexpressions are one node.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::sync::Arc;

use fparith::Dual;
use hashbrown::{DefaultHashBuilder, HashMap, HashSet, HashTable};

use crate::error::{Fault, Place};
use crate::operations::{Binary, Unary};

/// Loops, sums, functions, derivatives and solving may write out so many terms and operations.
const MAX_EXPANSION: usize = 20_000_000;
/// To search from a root takes about as long as to pass over so many nodes.
const NODES_TO_A_SEARCH: usize = 1000;

/// A node's number. Operands come before the nodes that use them.
pub(crate) type Id = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// Decimal text, so that every precision gets all its digits.
    Number(Arc<String>),
    /// An index, a truth value or a number that algebra has made. Unlike those of the text, it may be simplified away.
    Whole(i64),
    Pi,
    E,
    /// A zero that is added to the varied parameter with this number, so that all that follows from that is known.
    Nudge(usize),
    Time,
    Unknown(usize),
    /// The derivative of an unknown, until it has been solved for.
    Rate(usize),
    Unary(Unary, Id),
    Binary(Binary, [Id; 2]),
    /// The third operand if the first is less than the second, and else the fourth.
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

    fn latest_operand(&self) -> Option<usize> {
        self.operands().iter().max().map(|&id| id as usize)
    }

    /// The operands whose changes make it jump, and not move.
    pub fn deciding_operands(&self) -> &[Id] {
        match self {
            Self::Unary(Unary::Sign | Unary::Stair(_), _) => self.operands(),
            Self::IfLess(operands) => &operands[..2],
            _ => &[],
        }
    }

    pub fn may_switch(&self) -> bool {
        !self.deciding_operands().is_empty()
            || matches!(self, Self::Unary(Unary::Abs, _) | Self::Binary(Binary::Min | Binary::Max, _) | Self::Table(..))
    }
}

/// What a node depends on, and how.
#[derive(Clone, Copy, Default)]
pub(crate) struct Nature {
    pub reads_time: bool,
    pub reads_state: bool,
    pub reads_rate: bool,
    /// One that actions change.
    pub reads_parameter: bool,
    /// Whether it changes by degrees; and whether by jumps, other than those of actions.
    pub moves: bool,
    pub jumps: bool,
}

impl Nature {
    pub fn is_constant(self) -> bool {
        !(self.reads_time || self.reads_state)
    }

    fn joined(self, other: Self) -> Self {
        Self {
            reads_time: self.reads_time || other.reads_time,
            reads_state: self.reads_state || other.reads_state,
            reads_rate: self.reads_rate || other.reads_rate,
            reads_parameter: self.reads_parameter || other.reads_parameter,
            moves: self.moves || other.moves,
            jumps: self.jumps || other.jumps,
        }
    }
}

#[derive(Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    /// Where each node was first written.
    pub places: Vec<Place>,
    natures: Vec<Nature>,
    /// NaN where there is none.
    values: Vec<f64>,
    /// For each node, the first whose latest operand it is. Most are found there, which stays in the processor's cache.
    first_users: Vec<Option<NonZeroU32>>,
    /// Finds the others by their contents, without a second copy of them.
    known: HashTable<Id>,
    hasher: DefaultHashBuilder,
    expansion: usize,
    has_nudges: bool,
    /// Factors of derivatives that were left out of the equations for being zero, though a nudge would change that.
    dropped: Vec<Id>,
}

impl Graph {
    pub fn add(&mut self, node: Node, place: Place) -> Id {
        if let Some(id) = self.find(&node) {
            return id;
        }
        let (id, Self { nodes, known, hasher, first_users, .. }) = (self.nodes.len() as Id, &mut *self);
        match node.latest_operand().filter(|&latest| first_users[latest].is_none()) {
            Some(latest) => first_users[latest] = NonZeroU32::new(id),
            None => _ = known.insert_unique(hasher.hash_one(&node), id, |&id| hasher.hash_one(&nodes[id as usize])),
        }
        self.first_users.push(None);
        self.has_nudges |= matches!(node, Node::Nudge(_));
        self.natures.push(self.nature_of(&node));
        self.values.push(self.value_of(&node).unwrap_or(f64::NAN));
        self.nodes.push(node);
        self.places.push(place);
        id
    }

    fn nature_of(&self, node: &Node) -> Nature {
        let moving = Nature { moves: true, ..Nature::default() };
        match *node {
            Node::Time => Nature { reads_time: true, ..moving },
            Node::Unknown(_) => Nature { reads_state: true, ..moving },
            Node::Rate(_) => Nature { reads_state: true, reads_rate: true, ..moving },
            Node::Unary(Unary::Detach, _) => Nature { reads_state: true, reads_parameter: true, ..Nature::default() },
            _ => node.operands().iter().enumerate().fold(Nature::default(), |nature, (which, &operand)| {
                let own = self.nature(operand);
                let decides = which < node.deciding_operands().len();
                nature.joined(if decides { Nature { moves: false, jumps: own.moves || own.jumps, ..own } } else { own })
            }),
        }
    }

    fn value_of(&self, node: &Node) -> Option<f64> {
        match *node {
            Node::Number(ref text) => text.parse().ok(),
            Node::Whole(number) => Some(number as f64),
            Node::Nudge(_) => Some(0.0),
            Node::Pi => Some(std::f64::consts::PI),
            Node::E => Some(std::f64::consts::E),
            Node::Unary(operation, x) => Some(operation.apply(self.value(x)?)),
            Node::Binary(operation, [a, b]) => Some(operation.apply(self.value(a)?, self.value(b)?)),
            Node::IfLess([a, b, x, y]) => self.value(if self.value(a)? < self.value(b)? { x } else { y }),
            Node::Time | Node::Unknown(_) | Node::Rate(_) | Node::Table(..) => None,
        }
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }

    pub fn place(&self, id: Id) -> Place {
        self.places[id as usize]
    }

    pub fn nature(&self, id: Id) -> Nature {
        self.natures[id as usize]
    }

    /// That of a constant. It is in `f64` for every precision, so that the shape of a model does not depend on that.
    pub fn value(&self, id: Id) -> Option<f64> {
        Some(self.values[id as usize]).filter(|value| !value.is_nan())
    }

    pub fn find(&self, node: &Node) -> Option<Id> {
        if let Some(latest) = node.latest_operand() {
            let first = self.first_users[latest]?.get();
            if self.node(first) == node {
                return Some(first);
            }
        }
        self.known.find(self.hasher.hash_one(node), |&id| self.node(id) == node).copied()
    }

    /// Notes that a factor has been taken for zero.
    pub fn drop_factor(&mut self, factor: Id) {
        if !self.has_nudges {
            return;
        }
        let mut duals: HashMap<Id, Dual<f64>> = HashMap::new();
        for id in self.needed(&[factor]) {
            let dual = match *self.node(id) {
                Node::Nudge(number) => Dual::new(0.0, ((number + 2) as f64).sqrt()),
                Node::Unary(operation, x) => operation.apply(duals[&x]),
                Node::Binary(operation, [a, b]) => operation.apply(duals[&a], duals[&b]),
                _ => Dual::constant(self.values[id as usize]),
            };
            duals.insert(id, dual);
        }
        let largest = duals.values().map(|dual| dual.derivative().abs()).fold(0.0, f64::max);
        self.dropped.extend((duals[&factor].derivative().abs() > f64::EPSILON.sqrt() * largest).then_some(factor));
    }

    /// Whether such a factor depends on a node.
    pub fn has_dropped(&self, node: &Node) -> bool {
        self.find(node).is_some_and(|id| self.needed(&self.dropped).contains(&id))
    }

    /// Refuses a model that would grow beyond the limit with so many more operations.
    pub fn check_room(&self, operations: usize, place: Place) -> Result<(), Fault> {
        if self.expansion.saturating_add(operations) <= MAX_EXPANSION {
            return Ok(());
        }
        Err(place.fault(format!(
            "written out, the model has more than the limit of {} million terms and operations; shorten its ranges, \
             or give a name to what it repeats",
            MAX_EXPANSION / 1_000_000
        )))
    }

    /// Counts operations that the text has not written out itself.
    pub fn expand_by(&mut self, operations: usize, place: Place) -> Result<(), Fault> {
        self.check_room(operations, place)?;
        self.expansion += operations;
        Ok(())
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
        if roots.len() * NODES_TO_A_SEARCH < self.nodes.len() {
            return self.needed_where(roots, &|_| true);
        }
        let mut is_needed = vec![false; self.nodes.len()];
        roots.iter().for_each(|&root| is_needed[root as usize] = true);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if is_needed[id] {
                node.operands().iter().for_each(|&operand| is_needed[operand as usize] = true);
            }
        }
        (0..self.nodes.len() as Id).filter(|&id| is_needed[id as usize]).collect()
    }

    /// The same, as far as it is reached through nodes that are `wanted`.
    pub fn needed_where(&self, roots: &[Id], wanted: &dyn Fn(Id) -> bool) -> Vec<Id> {
        self.reached(roots, wanted, Node::operands)
    }

    /// The nodes that are `wanted`, and reached from the roots along such ones by the `ways` of each; operands first.
    pub fn reached(&self, roots: &[Id], wanted: &dyn Fn(Id) -> bool, ways: fn(&Node) -> &[Id]) -> Vec<Id> {
        let (mut seen, mut open) = (HashSet::new(), roots.to_vec());
        while let Some(id) = open.pop() {
            if wanted(id) && seen.insert(id) {
                open.extend(ways(self.node(id)));
            }
        }
        let mut reached: Vec<Id> = seen.into_iter().collect();
        reached.sort_unstable();
        reached
    }
}
