//! Equations that are linear in the rates which they are solved for.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::Builder;
use super::derivative::weights;
use crate::error::{Fault, Place};
use crate::graph::{Graph, Id, Node};
use crate::operations::{Binary, Unary};

/// Each rate times its coefficient, and the rest, add up to zero.
#[derive(Clone)]
pub(crate) struct Row {
    /// By the numbers of the unknowns. None is known to be zero.
    pub coefficients: BTreeMap<usize, Id>,
    pub rest: Id,
    pub place: Place,
    /// The rate that it is the equation for, if the text says so and no other can serve better.
    pub own: Option<usize>,
}

/// The nodes under some roots that read a rate, operands first.
fn above_rates(graph: &mut Graph, roots: &[Id], place: Place) -> Result<Vec<Id>, Fault> {
    let nodes = graph.needed_where(roots, &|id| graph.nature(id).reads_rate);
    graph.expand_by(nodes.len(), place)?;
    Ok(nodes)
}

/// The unknowns whose rates a node reads.
pub(super) fn rates_in(graph: &mut Graph, root: Id, place: Place) -> Result<Vec<usize>, Fault> {
    let nodes = above_rates(graph, &[root], place)?.into_iter();
    Ok(nodes.filter_map(|id| if let Node::Rate(k) = *graph.node(id) { Some(k) } else { None }).collect())
}

/// The `roots`, with each rate that has a `value` replaced by it.
pub(crate) fn substitute(
    graph: &mut Graph,
    roots: &[Id],
    value: &dyn Fn(usize) -> Option<Id>,
    place: Place,
) -> Result<Vec<Id>, Fault> {
    let nodes = above_rates(graph, roots, place)?;
    Ok(rebuild(graph, nodes, roots, &|node| if let Node::Rate(k) = *node { value(k) } else { None }))
}

/// The same for unknowns.
pub(crate) fn substitute_unknowns(
    graph: &mut Graph,
    roots: &[Id],
    value: &dyn Fn(usize) -> Option<Id>,
    place: Place,
) -> Result<Vec<Id>, Fault> {
    let nodes = graph.needed_where(roots, &|id| graph.nature(id).reads_state);
    graph.expand_by(nodes.len(), place)?;
    Ok(rebuild(graph, nodes, roots, &|node| if let Node::Unknown(k) = *node { value(k) } else { None }))
}

/// The `roots`, after the `nodes` under them have been made anew from the `replacement` of some.
fn rebuild(graph: &mut Graph, nodes: Vec<Id>, roots: &[Id], replacement: &dyn Fn(&Node) -> Option<Id>) -> Vec<Id> {
    let (mut builder, mut new) = (Builder { graph, place: Place::START }, HashMap::new());
    for id in nodes {
        let replaced = replacement(builder.graph.node(id));
        new.insert(
            id,
            replaced.unwrap_or_else(|| builder.rebuilt(id, |operand| *new.get(&operand).unwrap_or(&operand))),
        );
    }
    roots.iter().map(|root| *new.get(root).unwrap_or(root)).collect()
}

fn is_linear(graph: &Graph, id: Id) -> bool {
    let is_free = |id: Id| !graph.nature(id).reads_rate;
    match *graph.node(id) {
        Node::Rate(_) | Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, _) => true,
        Node::Binary(Binary::Multiply, [a, b]) => is_free(a) || is_free(b),
        Node::Binary(Binary::Divide, [_, x]) | Node::Binary(Binary::UnlessZero, [x, _]) => is_free(x),
        Node::IfLess([a, b, ..]) => is_free(a) && is_free(b),
        _ => false,
    }
}

impl Row {
    /// From what must be zero. `name` gives that of an unknown's rate.
    pub(super) fn of(
        graph: &mut Graph,
        residual: Id,
        place: Place,
        name: &dyn Fn(usize) -> String,
    ) -> Result<Self, Fault> {
        let nodes = above_rates(graph, &[residual], place)?;
        if let Some(&id) = nodes.iter().find(|&&id| !is_linear(graph, id)) {
            let rate = rates_in(graph, id, place)?.first().map_or(String::new(), |&k| name(k));
            return Err(graph.place(id).fault(format!(
                "the equations must be linear in their highest derivatives, and `{rate}` is not used so here; solve \
                 for it, or write `{rate} = w` with an algebraic unknown w in its place"
            )));
        }
        let weights = weights(graph, residual, |nature| nature.reads_rate)?;
        let coefficient = |id: &Id| match (graph.node(*id), weights.get(id)) {
            (&Node::Rate(k), Some(&weight)) if graph.value(weight) != Some(0.0) => Some((k, weight)),
            (&Node::Rate(_), Some(&weight)) => {
                graph.drop_factor(weight);
                None
            }
            _ => None,
        };
        let coefficients = nodes.iter().filter_map(coefficient).collect();
        let zero = graph.add(Node::Whole(0), place);
        let rest = substitute(graph, &[residual], &|_| Some(zero), place)?[0];
        Ok(Self { coefficients, rest, place, own: None })
    }

    /// The rate of unknown `k`, from the `others`.
    pub(super) fn solve_for(&self, graph: &mut Graph, k: usize, others: &HashMap<usize, Id>) -> Id {
        let (mut builder, mut sum) = (Builder { graph, place: self.place }, self.rest);
        for (other, &coefficient) in self.coefficients.iter().filter(|(other, _)| **other != k) {
            let term = builder.times(coefficient, others[other]);
            sum = builder.plus(sum, term);
        }
        // With no needless signs, so that `x' - v = 0` pairs a position with its velocity as `x' = v` does.
        match *builder.graph.node(self.coefficients[&k]) {
            Node::Unary(Unary::Negate, coefficient) => builder.over(sum, coefficient),
            _ => {
                let negated = builder.negated(sum);
                builder.over(negated, self.coefficients[&k])
            }
        }
    }
}
