//! Finds the unknowns that are the values of one field, such as the temperatures along a rod: the text adds them up, so
//! they have one unit.

use fparith::Scalar;

use crate::graph::{Id, Node};
use crate::operations::{Binary, Unary};
use crate::program::Compiler;

/// With fewer, following each to its own size costs little.
const FEWEST: usize = 32;
/// The weights of a difference formula differ by no more than this factor.
const LIKE_WEIGHTS: f64 = 16.0;

/// A term of a sum: a multiple of a component of the state.
#[derive(Clone, Copy)]
struct Term {
    slot: u32,
    weight: f32,
}

/// Disjoint sets of components.
struct Groups(Vec<usize>);

impl Groups {
    fn root(&mut self, mut k: usize) -> usize {
        while self.0[k] != k {
            self.0[k] = self.0[self.0[k]];
            k = self.0[k];
        }
        k
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
    }
}

/// Their places in the state, whose `rates` these are.
pub(crate) fn fields<S: Scalar>(compiler: &Compiler<S>, rates: &[Id]) -> Vec<Vec<usize>> {
    if rates.len() < FEWEST {
        return Vec::new();
    }
    let (graph, mut groups) = (compiler.graph, Groups((0..rates.len()).collect()));
    // The last such term of each node.
    let mut terms: Vec<Option<Term>> = Vec::with_capacity(graph.nodes.len());
    for node in &graph.nodes {
        let of = |id: Id| terms[id as usize];
        let times = |id: Id, factor: Option<S>| {
            of(id).zip(factor).map(|(term, factor)| Term { weight: term.weight * factor.to_f64().abs() as f32, ..term })
        };
        terms.push(match *node {
            Node::Unknown(k) => Some(Term { slot: compiler.slots[k] as u32, weight: 1.0 }),
            Node::Unary(Unary::Negate, x) => of(x),
            Node::Binary(Binary::Multiply, [a, b]) => times(a, compiler.known(b)).or(times(b, compiler.known(a))),
            Node::Binary(Binary::Divide, [a, b]) => times(a, compiler.known(b).map(S::recip)),
            Node::Binary(Binary::Add | Binary::Subtract, [a, b]) => {
                let are_alike = |(a, b): &(Term, Term)| {
                    (1.0 / LIKE_WEIGHTS..=LIKE_WEIGHTS).contains(&f64::from(a.weight / b.weight))
                };
                of(a)
                    .zip(of(b))
                    .filter(are_alike)
                    .into_iter()
                    .for_each(|(a, b)| groups.join(a.slot as usize, b.slot as usize));
                of(b).or(of(a))
            }
            _ => None,
        });
    }
    // The velocities of one field's positions are a field too.
    let mut first_velocity = vec![None; rates.len()];
    for (slot, &rate) in rates.iter().enumerate() {
        if let Node::Unknown(k) = *graph.node(rate) {
            let first = *first_velocity[groups.root(slot)].get_or_insert(compiler.slots[k]);
            groups.join(first, compiler.slots[k]);
        }
    }
    let mut members = vec![Vec::new(); rates.len()];
    (0..rates.len()).for_each(|slot| members[groups.root(slot)].push(slot));
    members.into_iter().filter(|members| members.len() >= FEWEST).collect()
}
