//! Ranges and indices.

use super::{Scope, Symbol};
use crate::context::{Binding, Context};
use crate::error::{Fault, Place};
use crate::graph::{Id, Node};
use crate::syntax::{Clause, Expression, Reference, Statement, Target};

const LARGEST_INDEX: f64 = 1e9;
/// An index may be this far from a whole number, as `1/0.1` is in some precision.
const ROUNDING: f64 = 1e-12;
/// Ranges may depend on sums whose ranges depend on sums, and so on, this deep.
const MAX_DEPTH: u32 = 20;
/// A turn of a loop counts as so many operations, which refuses an endless one sooner.
const TURN: usize = 2;

/// A statement, in one turn of the loops around it. That is the context of its place.
#[derive(Clone, Copy)]
pub(crate) struct Instance<'a> {
    pub statement: &'a Statement,
    pub place: Place,
}

/// What a statement defines, if that is no equation.
fn named_value(statement: &Statement) -> Option<(&Target, &Expression)> {
    match statement {
        Statement::Define(target, value) if target.reference.primes == 0 => Some((target, value)),
        Statement::Invariant(target, value) => Some((target, value)),
        _ => None,
    }
}

impl<'a> Scope<'a> {
    /// Lists the instances of all statements, and declares the named values.
    pub(super) fn write_out_loops(&mut self) -> Result<(), Fault> {
        let is_plain =
            |statement: &Statement| named_value(statement).is_some_and(|(target, _)| target.indices.is_empty());
        // These come first, so that a range can use one from anywhere in the model.
        for (statement, place) in self.statements.iter().filter(|(statement, _)| is_plain(statement)) {
            named_value(statement).map(|(target, value)| self.declare_value(target, value, *place)).transpose()?;
        }
        for (statement, place) in self.statements {
            match is_plain(statement) {
                true => self.instances.push(Instance { statement, place: *place }),
                false => self.write_out(statement, *place)?,
            }
        }
        Ok(())
    }

    fn write_out(&mut self, statement: &'a Statement, place: Place) -> Result<(), Fault> {
        if let Statement::For(clauses, inner) = statement {
            let turns = self.turns(clauses, place.context)?;
            return turns.into_iter().try_for_each(|turn| self.write_out(&inner.0, inner.1.within(turn)));
        }
        self.instances.push(Instance { statement, place });
        named_value(statement).map_or(Ok(()), |(target, value)| self.declare_value(target, value, place))
    }

    /// The turns of a loop, the last index running fastest.
    pub fn turns(&mut self, clauses: &'a [Clause], outer: Context) -> Result<Vec<Context>, Fault> {
        let mut turns = vec![outer];
        for clause in clauses {
            turns = match clause {
                Clause::Range { index, bounds: [first, last], place } => {
                    let (mut ranges, mut count) = (Vec::new(), 0usize);
                    for &turn in &turns {
                        let range = self.bound(first, turn)?..=self.bound(last, turn)?;
                        count += range.clone().count();
                        self.graph.check_room(TURN * count, place.within(outer))?;
                        ranges.push(range);
                    }
                    self.graph.expand_by(TURN * count, place.within(outer))?;
                    let numbered =
                        turns.iter().zip(ranges).flat_map(|(&turn, range)| range.map(move |number| (turn, number)));
                    let bind = |(turn, number): (Context, i32)| {
                        let node = self.graph.add(Node::Whole(number.into()), place.within(turn));
                        self.origins.contexts.bind(index, Binding::Index { node, number }, turn)
                    };
                    numbered.map(bind).collect()
                }
                Clause::Only(condition) => {
                    let mut kept = Vec::new();
                    for turn in turns {
                        kept.extend(
                            (self.constant(condition, turn, "the condition of a range")? != 0.0).then_some(turn),
                        );
                    }
                    kept
                }
            };
        }
        Ok(turns)
    }

    fn constant(&mut self, expression: &'a Expression, context: Context, what: &str) -> Result<f64, Fault> {
        let place = expression[0].1.within(context);
        if self.depth == MAX_DEPTH {
            return Err(place.fault(format!("ranges depend on one another deeper than the limit of {MAX_DEPTH}")));
        }
        self.depth += 1;
        let id = self.value(expression, context)?;
        self.depth -= 1;
        self.number(id, what, place)
    }

    fn number(&self, id: Id, what: &str, place: Place) -> Result<f64, Fault> {
        self.graph.value(id).ok_or_else(|| {
            place.fault(match self.graph.nature(id).is_constant() {
                true => format!("{what} is not a number, or comes from a table; give a formula"),
                false => format!("{what} can change during the run; it must be a constant"),
            })
        })
    }

    fn bound(&mut self, expression: &'a Expression, context: Context) -> Result<i32, Fault> {
        let what = "the end of a range";
        whole(self.constant(expression, context, what)?, what, expression[0].1.within(context))
    }

    /// A reference with the values of its indices.
    pub(super) fn indexed(&self, reference: &Reference, indices: &[Id], place: Place) -> Result<Symbol, Fault> {
        let index = |&id: &Id| whole(self.number(id, "the index", place)?, "the index", place);
        let indices = indices.iter().map(index).collect::<Result<_, _>>()?;
        Ok(Symbol { name: reference.name.clone(), indices, primes: reference.primes })
    }

    pub fn symbol(&mut self, target: &'a Target, context: Context) -> Result<Symbol, Fault> {
        let indices = if target.indices.is_empty() { Vec::new() } else { self.values(&target.indices, context)? };
        self.indexed(&target.reference, &indices, target.place.within(context))
    }
}

fn whole(value: f64, what: &str, place: Place) -> Result<i32, Fault> {
    let nearest = value.round();
    if nearest.abs() > LARGEST_INDEX {
        Err(place.fault(format!("{what} comes out as {value:e}, which is beyond the limit of {LARGEST_INDEX:e}")))
    } else if (value - nearest).abs() > ROUNDING * nearest.abs().max(1.0) {
        Err(place.fault(format!("{what} comes out as {value}; it must be a whole number, as floor(...) gives")))
    } else {
        Ok(nearest as i32)
    }
}
