//! The motion of some bodies as polynomials, which are good to round-off.

use std::sync::Arc;

use fparith::{Compensated, Real, Scalar};

use crate::celestial::vector::{Vector, plus};
use crate::celestial::with_best_instructions;

/// The motion over one stretch of time: a series for each position, and then for each velocity. Their variable runs
/// from -1 to 1, and their terms fall so fast that plain powers lose nothing.
#[derive(Clone)]
pub(super) struct Piece<S> {
    pub start: Compensated<S>,
    /// With the sign of the run.
    pub length: S,
    /// The size of the step that it belongs to; infinite if nothing was accelerated.
    pub step: f64,
    /// What each series is added to.
    pub origins: Vec<Vector<S>>,
    /// The terms of all series, and where each of them ends.
    pub terms: Vec<Vector<S>>,
    pub ends: Vec<usize>,
}

impl<S: Scalar> Piece<S> {
    pub fn bodies(&self) -> usize {
        self.origins.len() / 2
    }

    /// The share of it that has passed at the time `t + offset`.
    #[inline(always)]
    pub fn share<R: Real>(&self, t: Compensated<S>, offset: R) -> R {
        let elapsed = (offset + R::of(t.value - self.start.value)) + R::of(t.error - self.start.error);
        elapsed * R::of(self.length.recip())
    }

    pub fn time(&self, share: S) -> S {
        self.start.value + (self.start.error + share * self.length)
    }

    /// What a series adds to its origin.
    #[inline(always)]
    pub fn change<R: Real>(&self, share: R, series: usize) -> Vector<R> {
        let first = if series == 0 { 0 } else { self.ends[series - 1] };
        let (x, mut sum) = (share * 2.0 - 1.0, [R::zero(); 3]);
        for term in self.terms[first..self.ends[series]].iter().rev() {
            sum = [
                sum[0].mul_add(x, R::of(term[0])),
                sum[1].mul_add(x, R::of(term[1])),
                sum[2].mul_add(x, R::of(term[2])),
            ];
        }
        sum
    }

    #[inline(always)]
    pub fn value<R: Real>(&self, share: R, series: usize) -> Vector<R> {
        let origin = self.origins[series];
        plus([R::of(origin[0]), R::of(origin[1]), R::of(origin[2])], self.change(share, series))
    }

    /// All positions and velocities.
    #[inline(never)]
    pub fn state(&self, t: Compensated<S>) -> Vec<S> {
        let (share, mut state) = (self.share(t, S::zero()), vec![[S::zero(); 3]; self.origins.len()]);
        with_best_instructions::<S, _>(
            #[inline(always)]
            || {
                for (series, vector) in state.iter_mut().enumerate() {
                    *vector = self.value(share, series);
                }
            },
        );
        state.into_flattened()
    }
}

/// Pieces that follow each other.
#[derive(Clone)]
pub(super) struct Motion<S>(pub Vec<Arc<Piece<S>>>);

impl<S: Scalar> Motion<S> {
    /// The last piece that has begun in all lanes, or else the first.
    #[inline(always)]
    pub fn first_at<R: Real>(&self, t: Compensated<S>, offset: R) -> usize {
        self.0.partition_point(|piece| !piece.share(t, offset).any_less(R::zero())).saturating_sub(1)
    }

    /// The same for one time, which is most likely in the piece `near` or in the next.
    #[inline(always)]
    pub fn piece_near(&self, near: usize, t: Compensated<S>, offset: S) -> usize {
        let has_begun = |n: usize| self.0.get(n).is_some_and(|piece| piece.share(t, offset) >= S::zero());
        if has_begun(near) && !has_begun(near + 2) {
            near + usize::from(has_begun(near + 1))
        } else {
            self.first_at(t, offset)
        }
    }

    /// Writes the first series for the times `t + offset`, which lie in the piece `first` or later. It returns the
    /// shortest step among the pieces that it has used.
    #[inline(always)]
    pub fn evaluate<R: Real>(&self, first: usize, t: Compensated<S>, offset: R, out: &mut [Vector<R>]) -> f64 {
        let mut shortest = f64::INFINITY;
        for (later, piece) in self.0[first..].iter().enumerate() {
            let share = piece.share(t, offset);
            let has_begun = share.if_less(R::zero(), R::zero(), R::one());
            if later > 0 && !R::zero().any_less(has_begun) {
                break;
            }
            for (series, out) in out.iter_mut().enumerate() {
                let value = piece.value(share, series);
                for axis in 0..3 {
                    out[axis] = if later == 0 { value[axis] } else { share.if_less(R::zero(), out[axis], value[axis]) };
                }
            }
            shortest = shortest.min(piece.step);
        }
        shortest
    }

    /// All positions and velocities; `None` if there is no piece.
    pub fn state(&self, t: Compensated<S>) -> Option<Vec<S>> {
        Some(self.0.get(self.first_at(t, S::zero()))?.state(t))
    }

    /// Drops the pieces that begin at `t` or later.
    pub fn forget_from(&mut self, t: Compensated<S>) {
        self.0.truncate(self.0.partition_point(|piece| piece.share(t, S::zero()) > S::zero()));
    }

    /// Drops those that are well over by the time `t`.
    pub fn forget_before(&mut self, t: S) {
        self.0.drain(..self.first_at(Compensated::new(t), S::zero()).saturating_sub(1));
    }
}
