//! The iteration for the stages, and when it stops.

use std::ops::Range;

use fparith::{LANES, Lanes, Real, Scalar};

use super::sweep::{Sweep, improves};
use super::{Gauss, Iteration, Start, Variant};
use crate::control::Place;
use crate::state::{largest, loose_tolerance, on_lanes};
use crate::stepper::Span;
use crate::{Cause, Statistics};

/// With steps that adapt, the iteration on positions keeps no records for so many rounds.
const ROUNDS_WITHOUT_RECORDS: u32 = 7;

impl<S: Scalar> Gauss<S> {
    /// The slopes of the positions, or of the rest.
    pub(super) fn evaluate(&mut self, positions: bool) {
        let n = self.equations.main_part().start;
        if self.equations.batch.is_some() && !positions {
            return self.evaluate_in_one_call();
        }
        for block in 0..self.coefficients.blocks {
            let (t, active) = (&self.times[block], (self.coefficients.s - block * LANES).min(LANES));
            let (stages, slopes) = (self.stages.block(block), self.slopes.block_mut(block));
            if !positions {
                self.equations.evaluate_lanes(t, stages, &mut slopes[n..], active);
            } else if n > 0 {
                self.equations.velocity_lanes(t, &stages[n..], &mut slopes[..n], active);
            }
        }
    }

    #[inline(never)]
    fn evaluate_in_one_call(&mut self) {
        let Some(batch) = &self.equations.batch else { return };
        let (s, d) = (self.coefficients.s, self.equations.dimension);
        let times: Vec<S> = (0..s).map(|i| self.times[i / LANES].lane(i % LANES)).collect();
        let slopes = self.equations.evaluate_batch(batch, &times, &|i, k| self.stages.get(i, k));
        for block in 0..self.coefficients.blocks {
            for (k, slope) in self.slopes.block_mut(block).iter_mut().enumerate() {
                *slope = Lanes::from_fn(|lane| slopes[(block * LANES + lane).min(s - 1) * d + k]);
            }
        }
    }

    /// New values for some components of the stages, from the slopes.
    fn advance_stages(&mut self, y: &[S], components: Range<usize>, offset: usize) -> f64 {
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                for block in 0..self.coefficients.blocks {
                    let (weights, part) =
                        (self.lane_weights[block], components.start + offset..components.end + offset);
                    let slopes = &self.slopes.block(block)[part.clone()];
                    for (increment, &slope) in self.increments.block_mut(block)[part].iter_mut().zip(slopes) {
                        *increment = weights * slope;
                    }
                }
            },
        );
        let blocks = self.coefficients.blocks;
        for (block, tiles) in self.coefficients.low_matrix.chunks_exact(blocks).enumerate() {
            for k in components.clone() {
                self.base.block_mut(block)[k] = self.slopes.combine(tiles, k) * Lanes::of(self.h);
            }
        }
        self.sweep(y, components, offset)
    }

    /// New values for some components of the stages, from the increments.
    pub(super) fn sweep(&mut self, y: &[S], components: Range<usize>, offset: usize) -> f64 {
        let scale = if offset > 0 || self.has_butcher_form() { self.h } else { S::one() };
        let (matrix, source) = (&self.coefficients.matrix, &self.increments);
        std::mem::swap(&mut self.stages, &mut self.old_stages);
        Sweep { y, base: &self.base, scale, matrix, source, components, offset }.run(&self.old_stages, &mut self.stages)
    }

    /// Swaps a part of the stages with the old ones, so that a sweep of the other part leaves it as it is.
    fn swap_part(&mut self, part: Range<usize>) {
        for block in 0..self.coefficients.blocks {
            self.stages.block_mut(block)[part.clone()]
                .swap_with_slice(&mut self.old_stages.block_mut(block)[part.clone()]);
        }
    }

    /// One iteration; it returns the largest change of the stages.
    fn iterate_once(&mut self, y: &[S], work: &mut Statistics) -> f64 {
        work.iterations += 1;
        work.evaluations += self.coefficients.s as u64;
        let (n, d) = (self.equations.main_part().start, self.equations.dimension);
        if self.iteration != Iteration::Positions {
            self.evaluate(true);
        }
        if self.iteration == Iteration::Partitioned {
            self.swap_part(n..d);
            let positions = self.advance_stages(y, 0..n, 0);
            self.evaluate(false);
            self.swap_part(0..n);
            return positions.max(self.advance_stages(y, n..d, 0));
        }
        self.evaluate(false);
        if let Some(newton) = &mut self.newton {
            newton.improve(&self.lane_weights, &self.slopes, &mut self.increments);
            return self.sweep(y, 0..d, 0);
        }
        let (components, offset) = self.unknowns();
        self.advance_stages(y, components, offset)
    }

    /// Whether the last iteration has changed no component by more than a `share` of its size, or of its noise.
    fn has_settled(&mut self, share: f64, span: &Span<S>, y: &[S]) -> bool {
        let overall = self.stage_size();
        let is_settled = |this: &Self| {
            this.unknowns().0.all(|k| {
                let stages = 0..this.coefficients.s;
                let change = largest(stages.clone().map(|i| this.stages.get(i, k) - this.old_stages.get(i, k)));
                let size = largest(stages.map(|i| this.stages.get(i, k)));
                // One that leaves zero may be all round-off, which the start cannot show. A step that adapts is
                // shortened then; a fixed one goes by the others.
                let is_excused = y[k] == S::zero() && this.monitor.is_none() && change <= share * overall;
                this.noise.relative(k, S::of(change), S::of(size), y[k]) <= share || is_excused
            })
        };
        // The terms cost an evaluation, and mostly are not needed.
        self.noise.reach.fill(0.0);
        is_settled(self) || {
            // At the start: stages that have run wild have terms that would excuse anything.
            self.noise.measure(Place::iterate(span.first, y, span.h));
            is_settled(self)
        }
    }

    fn stage_size(&self) -> f64 {
        largest(self.unknowns().0.flat_map(|k| [0, self.coefficients.s - 1].map(|stage| self.stages.get(stage, k))))
    }

    /// Compares the last iteration with the records of each component, which `is_first` starts.
    fn has_improved(&mut self, is_first: bool) -> bool {
        let (part, mut improved) = (self.unknowns().0, false);
        for block in 0..self.coefficients.blocks {
            let records = &mut self.records.block_mut(block)[part.clone()];
            if is_first {
                records.fill(Lanes::of(f64::INFINITY));
            }
            let (old, new) = (&self.old_stages.block(block)[part.clone()], &self.stages.block(block)[part.clone()]);
            improved |= improves(old, new, records, self.variant == Variant::Thesis);
        }
        improved
    }

    pub(super) fn iterate(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        let epsilon = self.equations.epsilon;
        let (mut stalls, mut last_change, mut has_records) = (0, f64::INFINITY, false);
        let is_extrapolated = self.start == Start::Extrapolation && self.coefficients.can_extrapolate;
        let shows_phase = self.monitor.is_some() && is_extrapolated && span.h == self.last_h;
        self.phase.is_measured = false;
        for round in 0..100.max(2 * S::BITS) {
            let change = self.iterate_once(y, work);
            if round == self.phase.round && shows_phase {
                self.phase.measure([&self.old_stages, &self.stages], self.unknowns(), span.h, epsilon);
            }
            if change == 0.0 {
                work.fixed_points += 1;
                return Ok(());
            }
            // The refinement that follows doubles the digits twice.
            if self.iteration == Iteration::RefinedNewton && self.has_settled(epsilon.sqrt(), span, y) {
                return Ok(());
            }
            // The largest change depends on the units, which steps that adapt must not.
            let is_early = if self.monitor.is_some() { round < ROUNDS_WITHOUT_RECORDS } else { change < last_change };
            let stop = match self.variant {
                // Records cost as much as the sweep. Positions converge evenly, and mostly need none.
                Variant::Published if is_early && !has_records && self.iteration == Iteration::Positions => false,
                Variant::Published | Variant::Thesis => {
                    stalls = if self.has_improved(!std::mem::replace(&mut has_records, true)) { 0 } else { stalls + 1 };
                    stalls >= if self.variant == Variant::Thesis { 1 } else { 2 }
                }
                Variant::Hairer => change >= last_change,
                Variant::Classic => change >= last_change || change <= epsilon * self.stage_size(),
            };
            if stop && change.is_finite() && self.has_settled(loose_tolerance(epsilon), span, y) {
                return Ok(());
            } else if !change.is_finite() || (stop && self.variant == Variant::Published) {
                break;
            }
            last_change = change;
        }
        Err(Cause::Diverged)
    }
}
