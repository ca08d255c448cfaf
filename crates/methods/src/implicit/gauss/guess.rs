//! The start of a step: the times of its stages, and a first guess at them.

use fparith::{LANES, Lanes, Real, Scalar, Vector};

use super::query::Answers;
use super::round::base;
use super::routine::{Ends, Needs, Routine};
use super::shuffles::{Column, lay_out};
use super::workspace::{Frame, Number, Part, Workspace};
use super::{Gauss, Iteration, Start};
use crate::state::{State, largest};
use crate::stepper::Span;

/// The last step's polynomial is no guide to a step that is this many times as long.
const FURTHEST: f64 = 3.0;

pub(super) struct Begin {
    /// If not, it leaves the stages alone.
    pub extrapolates: bool,
}

impl Routine for Begin {
    const NEEDS: Needs = Needs::Start;

    #[inline(always)]
    fn run<V: Vector>(&self, mut frame: Frame<V>, ends: Ends<V::Number>, _: &impl Answers<V>) -> V {
        let (shape, n, h) = (frame.shape, frame.shape.offset(), frame.number(Number::Step));
        [frame[(Part::LargestChange, 0, 0)], frame[(Part::NoRecord, 0, 0)]] = [V::zero(), V::of(f64::INFINITY)];
        frame.row_mut(Part::Phase, 0).fill(V::zero());
        for block in 0..shape.blocks {
            let c = frame[(Part::Nodes, block, 0)];
            frame[(Part::Times, block, 0)] = frame.number(Number::Time) + (frame.number(Number::TimeError) + c * h);
            for k in shape.unknowns() {
                if n > 0 {
                    // Not (h c) v: the rounding of h c would be the same in every step, and add up.
                    let drift = c.mul_add(V::splat(&ends.y[n + k]), c * V::splat(&ends.e[n + k]));
                    frame[(Part::Base, block, k)] = h.mul_add(drift, V::splat(&ends.e[k]));
                }
                if self.extrapolates {
                    let slopes = Column::from_fn(
                        shape.blocks,
                        #[inline(always)]
                        |block| frame[(Part::LastSlopes, block, n + k)],
                    );
                    let (sum, base) =
                        (slopes.times(frame.row(Part::Extrapolation, block)), base(&frame, &ends, block, k));
                    let change = frame.number(Number::GuessScale).mul_add(sum, base.unwrap_or(V::zero()));
                    frame[(Part::Stages, block, k)] = V::splat(&ends.y[k]) + change;
                }
            }
        }
        V::zero()
    }
}

/// Works out the matrix that takes the last step's slopes to the stages of the next. It is a polynomial in the ratio of
/// their sizes, and all terms of an entry have one sign.
pub(super) struct Extrapolation;

impl Extrapolation {
    /// Puts the terms in the workspace; unless the matrix, whose sums cancel heavily, would leave no digits in this
    /// precision.
    pub fn lay_out<S: Scalar>(table: &tableaux::Gauss<S>, space: &mut Workspace<S>) -> bool {
        let (s, c) = (table.c.len(), &table.c);
        if !table.nu[s - 1].iter().all(|nu| nu.abs() * S::epsilon() < S::of(0.01)) {
            return false;
        }
        // Lagrange's polynomial of each node, by powers of the distance past the end of the step.
        let lagrange = |j: usize| {
            let mut terms = vec![S::one()];
            for k in (0..s).filter(|&k| k != j) {
                let (factor, lower) = ((c[j] - c[k]).recip(), terms.clone());
                terms.iter_mut().for_each(|term| *term *= (S::one() - c[k]) * factor);
                terms.push(S::zero());
                terms[1..].iter_mut().zip(lower).for_each(|(term, lower)| *term += lower * factor);
            }
            terms
        };
        let (lagrange, blocks): (Vec<_>, _) = ((0..s).map(lagrange).collect(), s.div_ceil(LANES));
        for power in 1..=s {
            let mut integrals: Vec<S> = c.iter().map(|c| c.powi(power as i32) / power as f64).collect();
            if space.shape.iteration == Iteration::Positions {
                let again = |mu: &Vec<S>| (0..s).fold(S::zero(), |sum, k| sum + mu[k] * table.b[k] * integrals[k]);
                integrals = table.mu.iter().map(again).collect();
            }
            for block in 0..blocks {
                let tiles = &mut space.row_mut(Part::Powers, block)[(power - 1) * blocks * LANES..][..blocks * LANES];
                lay_out(tiles, block, s, |i, j| integrals[i] * lagrange[j][power - 1]);
            }
        }
        true
    }
}

impl Routine for Extrapolation {
    const NEEDS: Needs = Needs::Workspace;

    #[inline(always)]
    fn run<V: Vector>(&self, mut frame: Frame<V>, _: Ends<V::Number>, _: &impl Answers<V>) -> V {
        let (shape, ratio, len) = (frame.shape, frame.number(Number::Ratio), frame.shape.blocks * LANES);
        for block in 0..shape.blocks {
            for n in 0..len {
                let mut sum = frame[(Part::Powers, block, (shape.s - 1) * len + n)];
                for power in (0..shape.s - 1).rev() {
                    sum = sum.mul_add(ratio, frame[(Part::Powers, block, power * len + n)]);
                }
                frame[(Part::Extrapolation, block, n)] = sum * ratio;
            }
        }
        V::zero()
    }
}

impl<S: Scalar> Gauss<S> {
    /// Fills in the times of the stages, and the stages unless another run has [given](Self::take_start) them.
    #[inline(always)]
    pub(super) fn begin(&mut self, span: &Span<S>, from: &State<S>) {
        let is_given = std::mem::take(&mut self.is_started);
        if is_given || !self.prepare_extrapolation() {
            return self.begin_without_history(span, from, is_given);
        }
        self.routines.guess.run(&mut self.space, Ends::start(from), &self.equations);
    }

    /// Says whether the last step can give the guess for this one, and then sets the matrix for it.
    #[inline(always)]
    pub(super) fn prepare_extrapolation(&mut self) -> bool {
        let (space, ratio) = (&mut self.space, if self.h == self.last_h { S::one() } else { self.h / self.last_h });
        if !(self.extrapolates && ratio > S::zero() && ratio < S::of(FURTHEST)) {
            return false;
        }
        if ratio != space.numbers[Number::Ratio as usize] {
            space.set(Number::Ratio, ratio);
            self.routines.extrapolation.run(space, Ends::none(), &self.equations);
        }
        space.set(Number::GuessScale, if space.shape.offset() > 0 { self.last_h * self.h } else { self.last_h });
        true
    }

    #[inline(never)]
    fn begin_without_history(&mut self, span: &Span<S>, from: &State<S>, is_given: bool) {
        let (shape, space) = (self.shape(), &mut self.space);
        self.routines.prepare.run(space, Ends::start(from), &self.equations);
        let mut frame = space.frame();
        for block in (0..shape.blocks).filter(|_| !is_given) {
            let ways = frame[(Part::Nodes, block, 0)] * Lanes::of(span.h);
            let (base, stages) = frame.rows(Part::Base, Part::Stages, block);
            stages.iter_mut().zip(&from.y).for_each(|(stage, &y)| *stage = Lanes::of(y));
            match &self.equations.split {
                Some(split) if self.start == Start::Flow => split.follow_lanes(span.first, &ways, stages),
                _ => stages.iter_mut().zip(base).for_each(|(stage, &base)| *stage += base),
            }
        }
    }

    /// Starts the next attempt from the `stages` of a run at `other`.
    pub(super) fn take_start(&mut self, stages: &[Lanes<S>], other: &State<S>, own: &State<S>, span: &Span<S>) {
        let (shape, n, d) = (self.shape(), self.shape().offset(), self.shape().dimension);
        let row = d + shape.surroundings;
        let apart = largest((0..d).map(|k| own.y[k] - other.y[k]));
        // Once the runs have parted, extrapolation is the better guess.
        self.is_started =
            self.newton.is_none() && apart < self.equations.epsilon.sqrt() * largest(own.y.iter().copied());
        if !self.is_started {
            return;
        }
        self.turn_to(span);
        let mut frame = self.space.frame();
        for block in 0..shape.blocks {
            for k in shape.unknowns() {
                let drift = Lanes::of(if n > 0 { span.h * own.minus(other, n + k) } else { S::zero() });
                let distance = Lanes::of(own.minus(other, k)) + frame[(Part::Nodes, block, 0)] * drift;
                frame[(Part::Stages, block, k)] = stages[block * row + k] + distance;
            }
        }
    }
}
