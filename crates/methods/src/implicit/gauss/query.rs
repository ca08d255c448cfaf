//! How a routine reaches the equations: by a call, or by tracing them into its own code.

use std::cell::Cell;

use fparith::tape::Traced;
use fparith::{LANES, Lanes, Scalar, Vector};

use super::workspace::{Frame, Part};
use crate::system::{Equations, Function};

/// What a routine can ask of the equations.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Query {
    /// The slopes of the positions, and of the rest.
    Velocities,
    Main,
    /// The two parts of a [`Nesting`](crate::system::Nesting). The weak one takes the place of the velocities' stages,
    /// which an iteration on positions has no use for.
    Weak,
    WithStrong,
    Arguments,
}

impl Query {
    /// The function that answers it; `None` for velocities that are part of the state.
    fn function<S: Scalar>(self, equations: &Equations<S>) -> Option<&dyn Function<S>> {
        let function = match self {
            Self::Velocities => equations.velocity.as_ref()?,
            Self::Main => &equations.main,
            Self::Weak => &equations.nesting.as_ref()?.weak,
            Self::WithStrong => &equations.nesting.as_ref()?.with_strong,
            Self::Arguments => &equations.arguments.as_ref()?.function,
        };
        Some(&**function)
    }

    /// What that reads and writes in one block.
    fn operands<'a, V: Vector>(
        self,
        frame: &'a mut Frame<V>,
        from: Part,
        to: Part,
        block: usize,
    ) -> (&'a [V], &'a mut [V]) {
        let n = frame.shape.positions;
        if self == Self::Weak && matches!(to, Part::Stages) {
            let (positions, weak) = frame.row_mut(from, block).split_at_mut(n);
            return (positions, weak);
        }
        let (stages, out) = frame.rows(from, to, block);
        match self {
            Self::Velocities => (&stages[n..], &mut out[..n]),
            Self::Arguments => (stages, out),
            _ => (stages, &mut out[n..]),
        }
    }
}

pub(super) trait Answers<V: Vector> {
    /// From the stages in one part, to another.
    fn evaluate(&self, query: Query, frame: Frame<V>, from: Part, to: Part);
}

impl<S: Scalar> Answers<Lanes<S>> for Equations<S> {
    #[inline(never)]
    fn evaluate(&self, query: Query, mut frame: Frame<Lanes<S>>, from: Part, to: Part) {
        let shape = frame.shape;
        if let (Some(batch), Query::Main) = (&self.batch, query) {
            let at = |part: Part, i: usize, k: usize| frame[(part, i / LANES, k)].lane(i % LANES);
            let times: Vec<S> = (0..shape.s).map(|i| at(Part::Times, i, 0)).collect();
            let slopes = self.evaluate_batch(batch, &times, &|i, k| at(from, i, k));
            for (block, k) in (0..shape.blocks).flat_map(|block| (0..shape.dimension).map(move |k| (block, k))) {
                let stage = |lane: usize| (block * LANES + lane).min(shape.s - 1);
                frame[(to, block, k)] = Lanes::from_fn(|lane| slopes[stage(lane) * shape.dimension + k]);
            }
            return;
        }
        for block in 0..shape.blocks {
            let (t, active) = (frame[(Part::Times, block, 0)], (shape.s - block * LANES).min(LANES));
            let (x, out) = query.operands(&mut frame, from, to, block);
            match (query, query.function(self)) {
                (Query::Main, _) => self.evaluate_lanes(&t, x, out, active),
                (Query::Velocities, _) | (_, None) => self.velocity_lanes(&t, x, out, active),
                (_, Some(function)) => {
                    self.call_lanes(function, if query == Query::Weak { active } else { 0 }, &t, x, out)
                }
            }
        }
    }
}

pub(super) struct Tracer<'a, S: Scalar> {
    pub equations: &'a Equations<S>,
    pub has_failed: Cell<bool>,
}

impl<S: Scalar> Answers<Traced> for Tracer<'_, S> {
    fn evaluate(&self, query: Query, mut frame: Frame<Traced>, from: Part, to: Part) {
        for block in 0..frame.shape.blocks {
            let t = frame[(Part::Times, block, 0)];
            let (x, out) = query.operands(&mut frame, from, to, block);
            match query.function(self.equations) {
                Some(function) => self.has_failed.set(self.has_failed.get() || !function.traced(t, x, out)),
                None => out.copy_from_slice(&x[..out.len()]),
            }
        }
    }
}
