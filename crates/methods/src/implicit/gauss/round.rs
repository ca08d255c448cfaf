//! One round of the iteration: slopes from the stages, and new stages from the slopes.

use std::ops::Range;

use fparith::Vector;

use super::query::{Answers, Query};
use super::routine::{Ends, Needs, Routine};
use super::shuffles::Column;
use super::workspace::{Frame, Number, Part};
use super::{Iteration, Variant};
use crate::state::least_normal;

/// What `Y - y` is before any slope is added.
#[inline(always)]
pub(super) fn base<V: Vector>(frame: &Frame<V>, ends: &Ends<V::Number>, block: usize, k: usize) -> Option<V> {
    match frame.shape.iteration {
        Iteration::Positions => Some(frame[(Part::Base, block, k)]),
        Iteration::RefinedNewton => None,
        _ if frame.shape.has_butcher_form() => None,
        _ => Some(V::splat(&ends.e[k])),
    }
}

/// New values for some components of the stages. It raises `most` to their largest change.
#[inline(always)]
fn sweep<V: Vector>(frame: &mut Frame<V>, ends: &Ends<V::Number>, components: Range<usize>, mut most: V) -> V {
    let (shape, h) = (frame.shape, frame.number(Number::Step));
    let is_scaled = shape.offset() > 0 || shape.has_butcher_form();
    for k in components {
        let increments = Column::from_fn(
            shape.blocks,
            #[inline(always)]
            |block| match shape.is_newton() {
                true => frame[(Part::Increments, block, k)],
                false => frame[(Part::Weights, block, 0)] * frame[(Part::Slopes, block, k + shape.offset())],
            },
        );
        for block in 0..shape.blocks {
            let base = match shape.variant {
                Variant::Hairer => Some(increments.times(frame.row(Part::LowMatrix, block)) * h),
                _ => base(frame, ends, block, k),
            };
            let sum = increments.times_plus(frame.row(Part::Matrix, block), if is_scaled { None } else { base });
            // The small terms first: y is rounded into the sum only once.
            let new = V::splat(&ends.y[k]) + if is_scaled { h.mul_add(sum, base.unwrap_or(V::zero())) } else { sum };
            let old = std::mem::replace(&mut frame[(Part::Stages, block, k)], new);
            frame[(Part::OldStages, block, k)] = old;
            most = most.max((new - old).abs());
        }
    }
    most
}

#[inline(always)]
fn evaluate_weak<V: Vector>(frame: &mut Frame<V>, equations: &impl Answers<V>) {
    let shape = frame.shape;
    if shape.surroundings == 0 {
        return equations.evaluate(Query::Weak, frame.lend(), Part::Stages, Part::Stages);
    }
    // It reads on both sides of its own place, so it goes there by way of another row.
    equations.evaluate(Query::Weak, frame.lend(), Part::Stages, Part::Slopes);
    for (block, k) in (0..shape.blocks).flat_map(|block| (shape.positions..shape.dimension).map(move |k| (block, k))) {
        frame[(Part::Stages, block, k)] = frame[(Part::Slopes, block, k)];
    }
}

/// It answers whether any stage has changed. For Newton's iteration, it only turns the increments into stages.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Round {
    Plain,
    /// The two of a nested iteration: one evaluates all, and the other keeps the weak part as it is.
    Outer,
    Inner,
}

impl Routine for Round {
    const NEEDS: Needs = Needs::Start;
    const REPEATS: bool = true;

    #[inline(always)]
    fn run<V: Vector>(&self, mut frame: Frame<V>, ends: Ends<V::Number>, equations: &impl Answers<V>) -> V {
        let (shape, before) = (frame.shape, frame[(Part::LargestChange, 0, 0)]);
        // An overflow stays, or the NaN that follows it would look like no change.
        let mut most = before.if_less(V::of(f64::INFINITY), V::zero(), before);
        let first = if shape.iteration == Iteration::Partitioned { shape.positions } else { 0 };
        for (query, components) in [(Query::Velocities, 0..first), (Query::Main, first..shape.unknowns().end)] {
            let is_needed = query == Query::Main || shape.positions > shape.offset();
            if is_needed && !shape.is_newton() {
                if *self == Self::Outer {
                    evaluate_weak(&mut frame, equations);
                }
                let query = if *self == Self::Plain { query } else { Query::WithStrong };
                equations.evaluate(query, frame.lend(), Part::Stages, Part::Slopes);
            }
            most = sweep(&mut frame, &ends, components, most);
        }
        frame[(Part::LargestChange, 0, 0)] = most;
        if shape.surroundings > 0 { most - frame.number(Number::NearEnough) } else { most }
    }
}

/// It answers whether some component has changed in the last round, but by less than its record; which then is its
/// record. In the thesis's variant, one that once fails to improve never counts again.
pub(super) struct Records;

impl Routine for Records {
    const NEEDS: Needs = Needs::Workspace;

    #[inline(always)]
    fn run<V: Vector>(&self, mut frame: Frame<V>, _: Ends<V::Number>, _: &impl Answers<V>) -> V {
        let (shape, zero, none) = (frame.shape, V::zero(), V::of(f64::INFINITY));
        let (mut gain, least) = (zero, std::mem::replace(&mut frame[(Part::NoRecord, 0, 0)], zero));
        for block in 0..shape.blocks {
            for k in shape.unknowns() {
                let change = (frame[(Part::Stages, block, k)] - frame[(Part::OldStages, block, k)]).abs();
                let (change, record) =
                    (zero.if_less(change, change, none), frame[(Part::Records, block, k)].max(least));
                gain = gain.max(record - change);
                frame[(Part::Records, block, k)] = match shape.variant {
                    Variant::Thesis => change.if_less(record, change, zero),
                    _ => record.min(change),
                };
            }
        }
        gain
    }
}

/// It answers whether the last round has changed any stage by more than a [share](Number::Share) of that stage, or of
/// the one half a step away; or any round has overflowed.
pub(super) struct Moves;

impl Routine for Moves {
    const NEEDS: Needs = Needs::Workspace;

    #[inline(always)]
    fn run<V: Vector>(&self, frame: Frame<V>, _: Ends<V::Number>, _: &impl Answers<V>) -> V {
        let overflow = frame[(Part::LargestChange, 0, 0)].if_less(V::of(f64::INFINITY), V::zero(), V::one());
        let (mut is_moving, share) = (overflow, frame.number(Number::Share));
        // Above zero, so that no change counts as none where the stage is zero.
        let least = V::of(least_normal::<V::Scalar>());
        for block in 0..frame.shape.blocks {
            for k in frame.shape.unknowns() {
                let (old, new) = (frame[(Part::OldStages, block, k)], frame[(Part::Stages, block, k)]);
                let size = new.abs().max(new.abs().exchanged(4));
                is_moving = (new - old).abs().if_less((size * share).max(least), is_moving, V::one());
            }
        }
        is_moving
    }
}
