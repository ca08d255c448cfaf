//! Finds where a model's equations jump or bend: each `if`, `sign`, `abs`, `min`, `max`, `floor` and table.

use std::collections::{HashMap, HashSet};

use crate::error::Place;
use crate::graph::{Graph, Id, Node};
use crate::operations::{Binary, Stair, Unary};
use fparith::Special;

/// No more factors of a level are looked at, so that the work is in proportion to the model.
const MAX_FACTORS: usize = 64;

/// Where a level changes the equations.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Turns {
    Zero,
    WholeNumbers,
    /// Those of this table.
    Rows(usize),
}

#[derive(Clone)]
pub(crate) struct Switch {
    pub level: Id,
    pub turns: Turns,
    /// Its first use.
    pub function: &'static str,
    pub place: Place,
    pub can_slide: bool,
    /// Whether the equations jump there, and do not just bend; and whether its level reads the state.
    pub jumps: bool,
    pub reads_state: bool,
}

/// How a node depends on a switch.
#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub switch: u32,
    /// The sign of what the node compares with zero, where the level is negative and where it is positive.
    pub signs: [i8; 2],
}

#[derive(Default)]
pub(crate) struct Switches {
    pub all: Vec<Switch>,
    pub uses: HashMap<Id, Use>,
    /// Factors of what a root or a logarithm is taken of. They must keep their sign beyond a switch.
    pub radicands: HashSet<Id>,
    /// Whether a level has a jump with the state in it.
    pub is_nested: bool,
}

fn is_whole(graph: &Graph, id: Id) -> bool {
    matches!(graph.node(id), Node::Whole(0..))
        || matches!(graph.node(id), Node::Number(text) if text.bytes().all(|digit| digit.is_ascii_digit()))
}

fn is_zero(graph: &Graph, id: Id) -> bool {
    *graph.node(id) == Node::Whole(0)
        || matches!(graph.node(id), Node::Number(text) if text.bytes().all(|digit| b"0.".contains(&digit)))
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

/// A comparison, as the level that decides it and its signs on the two sides.
struct Comparison {
    level: Id,
    signs: [i8; 2],
}

impl Comparison {
    fn of(level: Id) -> Self {
        Self { level, signs: [-1, 1] }
    }

    fn new(graph: &mut Graph, first: Id, second: Option<Id>, place: Place) -> Self {
        let (level, is_reversed) = difference(graph, first, second, place);
        Self { level, signs: if is_reversed { [1, -1] } else { [-1, 1] } }
    }

    /// `abs(x) > 0` and `max(x, c) > c` are decided by the level of the kink in them; their own never crosses zero.
    fn by_its_kink(self, graph: &mut Graph, place: Place) -> Self {
        let Some((kink, sign)) = resting_kink(graph, self.level) else { return self };
        let (first, second, sides) = match *graph.node(kink) {
            Node::Binary(operation, [a, b]) => {
                let is_first = rests_on(graph, self.level, b);
                let sides = if operation == Binary::Max { [0, 1] } else { [-1, 0] };
                if is_first { (a, Some(b), sides) } else { (b, Some(a), sides) }
            }
            _ => (graph.node(kink).operands()[0], None, [1, 1]),
        };
        let inner = Self::new(graph, first, second, place);
        let signs = inner.signs.map(|side| sides[usize::from(side > 0)] * sign * self.signs[1]);
        Self { level: inner.level, signs }
    }
}

/// Whether a `level` made of a `min` or `max` is zero while that has the value of this `operand`.
fn rests_on(graph: &Graph, level: Id, operand: Id) -> bool {
    match graph.node(level) {
        Node::Binary(Binary::Subtract, terms) => terms.contains(&operand),
        _ => is_zero(graph, operand),
    }
}

/// The `abs`, `min` or `max` that keeps a level from crossing zero, and the sign with which it enters.
fn resting_kink(graph: &Graph, level: Id) -> Option<(Id, i8)> {
    let rests = |id: Id| match graph.node(id) {
        Node::Unary(Unary::Abs, _) => id == level,
        Node::Binary(Binary::Min | Binary::Max, operands) => operands.iter().any(|&x| rests_on(graph, level, x)),
        _ => false,
    };
    match *graph.node(level) {
        Node::Binary(Binary::Subtract, [a, b]) => [(a, 1), (b, -1)].into_iter().find(|&(id, _)| rests(id)),
        _ => rests(level).then_some((level, 1)),
    }
}

/// The kinks among the factors of a level that keep it from crossing zero.
fn resting_factors(graph: &Graph, level: Id) -> Vec<Id> {
    let (mut open, mut seen, mut kinks) = (vec![level], HashSet::new(), Vec::new());
    while let Some(id) = open.pop().filter(|_| seen.len() < MAX_FACTORS) {
        if !seen.insert(id) {
            continue;
        }
        kinks.extend(resting_kink(graph, id).map(|(kink, _)| kink));
        match *graph.node(id) {
            Node::Binary(Binary::Multiply, factors) => open.extend(factors),
            Node::Binary(Binary::Divide | Binary::Power, [x, _])
            | Node::Unary(Unary::Negate | Unary::Sqrt | Unary::Tanh | Unary::Atan | Unary::Sinh, x) => open.push(x),
            _ => {}
        }
    }
    kinks
}

impl Switches {
    pub fn levels(&self) -> Vec<Id> {
        self.all.iter().map(|switch| switch.level).collect()
    }

    /// Those that the `rates` depend on. Their levels are added to the graph.
    pub fn find(graph: &mut Graph, rates: &[Id]) -> Self {
        let (mut switches, mut numbers) = (Self::default(), HashMap::new());
        if !graph.nodes.iter().any(Node::may_switch) {
            return switches;
        }
        let (needed, mut jumps) = (graph.needed(rates), Vec::new());
        for &id in &needed {
            let (function, first, second, turns) = match *graph.node(id) {
                Node::Unary(operation @ (Unary::Abs | Unary::Sign), x) => (operation.name(), x, None, Turns::Zero),
                Node::Unary(operation @ Unary::Stair(_), x) => (operation.name(), x, None, Turns::WholeNumbers),
                Node::Binary(operation @ (Binary::Min | Binary::Max), [a, b]) => {
                    (operation.name(), a, Some(b), Turns::Zero)
                }
                Node::IfLess([a, b, ..]) => ("if", a, Some(b), Turns::Zero),
                // The rows of a table of the time are known beforehand, as kinks of the problem.
                Node::Table(table, x) if *graph.node(x) != Node::Time => ("table", x, None, Turns::Rows(table)),
                _ => continue,
            };
            // What changes only with other switches, or by actions, is constant over a step as it is.
            if !second.into_iter().chain([first]).any(|side| graph.nature(side).moves) {
                continue;
            }
            let place = graph.place(id);
            let Comparison { level, signs } = match (graph.node(id), turns) {
                (Node::Unary(Unary::Stair(Stair::Round), _), _) => {
                    let half = graph.add(Node::Number(Stair::Round.offset().to_string().into()), place);
                    Comparison::of(graph.add(Node::Binary(Binary::Add, [first, half]), place))
                }
                (_, Turns::WholeNumbers | Turns::Rows(_)) => Comparison::of(first),
                (Node::IfLess(_) | Node::Unary(Unary::Sign, _), _) => {
                    Comparison::new(graph, first, second, place).by_its_kink(graph, place)
                }
                _ => Comparison::new(graph, first, second, place),
            };
            if matches!(function, "if" | "sign") {
                jumps.push(id);
            }
            let switch = *numbers.entry((level, turns)).or_insert_with(|| {
                let reads_state = graph.nature(level).reads_state;
                switches.all.push(Switch { level, turns, function, place, can_slide: true, jumps: false, reads_state });
                switches.all.len() as u32 - 1
            });
            switches.all[switch as usize].jumps |= !graph.node(id).deciding_operands().is_empty();
            switches.uses.insert(id, Use { switch, signs });
        }
        for switch in jumps.iter().map(|id| switches.uses[id].switch as usize).collect::<Vec<_>>() {
            for kink in resting_factors(graph, switches.all[switch].level) {
                if let Some(inner) = switches.uses.get(&kink) {
                    (switches.all[switch].can_slide, switches.all[inner.switch as usize].can_slide) = (false, false);
                }
            }
        }
        let is_moving_state = |&id: &Id| graph.nature(id).reads_state && graph.nature(id).moves;
        let can_jump = graph.dependence(|node| node.deciding_operands().iter().any(is_moving_state));
        switches.is_nested = switches.all.iter().any(|switch| can_jump[switch.level as usize]);
        for &id in needed.iter().rev() {
            match *graph.node(id) {
                Node::Unary(
                    Unary::Sqrt | Unary::Ln | Unary::Log | Unary::Special(Special::Log10 | Special::Log2),
                    x,
                ) => switches.radicands.extend([x]),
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
