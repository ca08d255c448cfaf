//! Finds where a model's equations jump or bend: each `if`, `sign`, `abs`, `min`, `max` and table.

use std::collections::{HashMap, HashSet};

use crate::error::Place;
use crate::graph::{Binary, Graph, Id, Node, Unary};

/// A level, which changes the equations where it passes zero or a knot of the table.
pub(crate) struct Switch {
    pub level: Id,
    pub table: Option<usize>,
    /// Its first use.
    pub function: &'static str,
    pub place: Place,
}

/// How a node depends on a switch.
#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub switch: u32,
    /// Whether what the node compares with zero is the negative of the level.
    pub is_reversed: bool,
}

#[derive(Default)]
pub(crate) struct Switches {
    pub all: Vec<Switch>,
    pub uses: HashMap<Id, Use>,
    /// Factors of what a root or a logarithm is taken of. They must keep their sign beyond a switch.
    pub radicands: HashSet<Id>,
}

fn is_whole(graph: &Graph, id: Id) -> bool {
    matches!(graph.node(id), Node::Number(text) if text.bytes().all(|digit| digit.is_ascii_digit()))
}

fn is_zero(graph: &Graph, id: Id) -> bool {
    matches!(graph.node(id), Node::Number(text) if text.bytes().all(|digit| b"0.".contains(&digit)))
}

/// `first - second` in one spelling, so that `x < 1` and `sign(1 - x)` are one switch; and whether that is its
/// negative.
fn difference(graph: &mut Graph, mut first: Id, mut second: Option<Id>, place: Place) -> (Id, bool) {
    let mut is_reversed = false;
    loop {
        (first, second, is_reversed) = match (graph.node(first), second) {
            (_, Some(other)) if is_zero(graph, other) => (first, None, is_reversed),
            (_, Some(other)) if is_zero(graph, first) => (other, None, !is_reversed),
            (&Node::Unary(Unary::Negate, x), None) => (x, None, !is_reversed),
            (&Node::Binary(Binary::Subtract, [a, b]), None) => (a, Some(b), is_reversed),
            (_, None) => return (first, is_reversed),
            (_, Some(other)) => {
                let level = graph.add(Node::Binary(Binary::Subtract, [first.min(other), first.max(other)]), place);
                return (level, is_reversed != (first > other));
            }
        };
    }
}

impl Switches {
    /// Those that the `rates` depend on. Their levels are added to the graph.
    pub fn find(graph: &mut Graph, rates: &[Id]) -> Self {
        let (mut switches, mut numbers) = (Self::default(), HashMap::new());
        if !graph.nodes.iter().any(Node::may_switch) {
            return switches;
        }
        let varies = graph.dependence(|node| matches!(node, Node::Time | Node::Unknown(_)));
        let needed = graph.needed(rates);
        for &id in &needed {
            let (function, first, second, table) = match *graph.node(id) {
                Node::Unary(Unary::Abs, x) => ("abs", x, None, None),
                Node::Unary(Unary::Sign, x) => ("sign", x, None, None),
                Node::Binary(Binary::Min, [a, b]) => ("min", a, Some(b), None),
                Node::Binary(Binary::Max, [a, b]) => ("max", a, Some(b), None),
                Node::IfLess([a, b, ..]) => ("if", a, Some(b), None),
                // The rows of a table of the time are known beforehand, as kinks of the problem.
                Node::Table(table, x) if *graph.node(x) != Node::Time => ("table", x, None, Some(table)),
                _ => continue,
            };
            if !second.into_iter().chain([first]).any(|side| varies[side as usize]) {
                continue;
            }
            let place = graph.places[id as usize];
            let (level, is_reversed) =
                if table.is_some() { (first, false) } else { difference(graph, first, second, place) };
            let switch = *numbers.entry((level, table)).or_insert_with(|| {
                switches.all.push(Switch { level, table, function, place });
                switches.all.len() as u32 - 1
            });
            switches.uses.insert(id, Use { switch, is_reversed });
        }
        for &id in needed.iter().rev() {
            match *graph.node(id) {
                Node::Unary(Unary::Sqrt | Unary::Ln | Unary::Log, x) => switches.radicands.extend([x]),
                Node::Binary(Binary::Power, [x, power]) if !is_whole(graph, power) => switches.radicands.extend([x]),
                Node::Binary(Binary::Multiply | Binary::Divide, factors) if switches.radicands.contains(&id) => {
                    switches.radicands.extend(factors)
                }
                _ => {}
            }
        }
        switches
    }
}
