//! Truth values. One is a tree of comparisons with 0 and 1 at its ends, and a choice by it is the same tree with other
//! ends. So each comparison stays a switch of its own, with a smooth level.

use hashbrown::HashMap;

use super::Builder;
use crate::error::Fault;
use crate::graph::{Graph, Id, Node};
use crate::operations::Binary;
use crate::syntax::Comparison;

/// The nodes of a tree from its ends up.
fn tree(graph: &Graph, root: Id) -> Vec<Id> {
    graph.reached(&[root], &|_| true, |node| if let Node::IfLess(operands) = node { &operands[2..] } else { &[] })
}

fn tests_equality(graph: &Graph, [a, b, then, otherwise]: [Id; 4]) -> bool {
    matches!(graph.node(otherwise), Node::IfLess(inner) if inner[..3] == [b, a, then])
}

/// How far a statement is from changing.
#[derive(Clone, Copy)]
enum Margin {
    Always(bool),
    /// It is above zero where the statement is true, and below where it is false.
    Of(Id),
}

impl Builder<'_> {
    fn test(&mut self, [a, b]: [Id; 2], then: Id, otherwise: Id) -> Id {
        self.graph.add(Node::IfLess([a, b, then, otherwise]), self.place)
    }

    /// `then` where the comparison of `a` with `b` holds, and `otherwise` elsewhere.
    pub fn compare(&mut self, comparison: Comparison, [a, b]: [Id; 2], then: Id, otherwise: Id) -> Id {
        match comparison {
            Comparison::Less => self.test([a, b], then, otherwise),
            Comparison::Greater => self.test([b, a], then, otherwise),
            Comparison::AtLeast => self.test([a, b], otherwise, then),
            Comparison::AtMost => self.test([b, a], otherwise, then),
            Comparison::Equal => self.compare(Comparison::Unequal, [a, b], otherwise, then),
            Comparison::Unequal => {
                let unless_less = self.test([b, a], then, otherwise);
                self.test([a, b], then, unless_less)
            }
        }
    }

    /// `then` where `condition` is not zero, and `otherwise` where it is.
    pub fn choose(&mut self, condition: Id, then: Id, otherwise: Id) -> Result<Id, Fault> {
        let (nodes, mut chosen) = (tree(self.graph, condition), HashMap::new());
        self.graph.expand_by(nodes.len(), self.place)?;
        for id in nodes {
            let choice = match (self.graph.node(id), self.graph.value(id)) {
                (&Node::IfLess([a, b, x, y]), _) => self.test([a, b], chosen[&x], chosen[&y]),
                (_, Some(value)) => {
                    if value != 0.0 {
                        then
                    } else {
                        otherwise
                    }
                }
                _ => {
                    let zero = self.whole(0);
                    self.compare(Comparison::Unequal, [id, zero], then, otherwise)
                }
            };
            chosen.insert(id, choice);
        }
        Ok(chosen[&condition])
    }

    /// 1 where `condition` is not zero, and else 0.
    pub fn truth(&mut self, condition: Id) -> Result<Id, Fault> {
        let (one, zero) = (self.whole(1), self.whole(0));
        self.choose(condition, one, zero)
    }

    /// For a value that [`Builder::truth`] has made: a function that passes zero where it changes, and whose root can
    /// be found.
    pub fn margin(&mut self, truth: Id) -> Result<Id, Fault> {
        let mut margins: HashMap<Id, Margin> = HashMap::new();
        for id in tree(self.graph, truth) {
            let margin = match *self.graph.node(id) {
                Node::IfLess([a, b, x, y]) if self.moves([a, b]) && tests_equality(self.graph, [a, b, x, y]) => {
                    return Err(self.place.fault(
                        "what changes by degrees is equal to something only for an instant; write that first and with \
                         a single sign, as in `when x = 0 and y > 0`",
                    ));
                }
                Node::IfLess([a, b, x, y]) => self.margin_of_test([a, b], [margins[&x], margins[&y]]),
                _ => Margin::Always(self.is(id, 1)),
            };
            margins.insert(id, margin);
        }
        Ok(self.as_node(margins[&truth]))
    }

    fn moves(&self, sides: [Id; 2]) -> bool {
        sides.iter().any(|&side| self.graph.nature(side).moves)
    }

    fn margin_of_test(&mut self, [a, b]: [Id; 2], sides: [Margin; 2]) -> Margin {
        if !self.moves([a, b]) {
            let [then, otherwise] = sides.map(|side| self.as_node(side));
            return Margin::Of(self.if_less([a, b], then, otherwise));
        }
        let inside = self.minus(b, a);
        let outside = self.negated(inside);
        let mut join = |operation: Binary, a: Id, b: Id| Margin::Of(self.binary(operation, a, b));
        match sides {
            [Margin::Always(true), Margin::Always(false)] => Margin::Of(inside),
            [Margin::Always(false), Margin::Always(true)] => Margin::Of(outside),
            [Margin::Always(_), Margin::Always(_)] => sides[0],
            [Margin::Always(true), Margin::Of(other)] => join(Binary::Max, inside, other),
            [Margin::Always(false), Margin::Of(other)] => join(Binary::Min, outside, other),
            [Margin::Of(other), Margin::Always(true)] => join(Binary::Max, outside, other),
            [Margin::Of(other), Margin::Always(false)] => join(Binary::Min, inside, other),
            [Margin::Of(then), Margin::Of(otherwise)] => {
                let ways = [self.binary(Binary::Min, inside, then), self.binary(Binary::Min, outside, otherwise)];
                Margin::Of(self.binary(Binary::Max, ways[0], ways[1]))
            }
        }
    }

    fn as_node(&mut self, margin: Margin) -> Id {
        match margin {
            Margin::Always(is_true) => self.whole(if is_true { 1 } else { -1 }),
            Margin::Of(id) => id,
        }
    }
}
