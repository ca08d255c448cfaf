//! Gauss collocation with unbiased round-off, with all stages evaluated at once in lanes.
//!
//! The method is that of Antoñana, Makazaga and Murua, "Reducing and monitoring round-off error propagation for
//! symplectic implicit Runge-Kutta schemes".

mod blocks;
mod coefficients;
mod monitor;
mod newton;
mod options;
mod sweep;
mod update;

use std::ops::Range;

use fparith::{LANES, Lanes, Real, Scalar};

use crate::archive::Archive;
use crate::control::Accuracy;
use crate::state::{State, largest, loose_tolerance, on_lanes};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error, Statistics, Structure};
use coefficients::{Coefficients, MAX_STAGES, Tiles};
use monitor::Monitor;
use newton::Newton;
pub(crate) use options::Options;
pub use options::{Iteration, Start, Variant};
use sweep::{Stages, Sweep, improves};

/// With fewer stages there are too few coefficients to estimate the error from.
pub(crate) const FEWEST_ADAPTIVE_STAGES: usize = 3;

pub(crate) struct Gauss<S: Scalar> {
    equations: Equations<S>,
    coefficients: Coefficients<S>,
    iteration: Iteration,
    start: Start,
    variant: Variant,
    newton: Option<Box<Newton<S>>>,
    monitor: Option<Monitor<S>>,

    /// The step being tried; `h b`; and the same by block, or ones where the table has Butcher's form.
    h: S,
    weights: [S; MAX_STAGES],
    lane_weights: [Lanes<S>; 2],
    times: [Lanes<S>; 2],
    /// What `Y - y` is before any slope is added.
    base: Stages<S>,
    stages: Stages<S>,
    /// The stages before the last iteration.
    old_stages: Stages<S>,
    slopes: Stages<S>,
    increments: Stages<S>,
    records: Stages<S>,
    /// Whether `stages` already holds the start of the next attempt.
    started: bool,

    /// The history: the last step's size, 0 if there is none, and its slopes.
    last_h: S,
    last_slopes: Stages<S>,
    extrapolation: Tiles<S>,
    extrapolation_ratio: S,
}

fn choose_iteration<S: Scalar>(equations: &Equations<S>, options: Options) -> Result<Iteration, Error> {
    let (halved, variant) = (equations.main_part().start > 0, options.variant.unwrap_or_default());
    let newtonian = equations.structure == Structure::Newtonian;
    let refuse = |problem| Err(Error::invalid("the iteration", problem));
    match options.iteration {
        None if variant != Variant::Published || !halved => Ok(Iteration::FixedPoint),
        None if newtonian => Ok(Iteration::Positions),
        None => Ok(Iteration::Partitioned),
        Some(Iteration::Partitioned) if !halved => {
            refuse("`partitioned` needs a second-order or separable system; use `fixed-point`")
        }
        Some(Iteration::Positions) if !newtonian => {
            refuse("`positions` needs accelerations that are free of velocities; use `fixed-point`")
        }
        Some(iteration @ (Iteration::FixedPoint | Iteration::Partitioned)) => Ok(iteration),
        Some(_) if variant != Variant::Published => refuse("this variant has only `fixed-point` and `partitioned`"),
        Some(iteration) => Ok(iteration),
    }
}

impl<S: Scalar> Gauss<S> {
    pub fn new(equations: &Equations<S>, s: usize, options: Options, accuracy: &Accuracy) -> Result<Self, Error> {
        let (iteration, variant) = (choose_iteration(equations, options)?, options.variant.unwrap_or_default());
        let coefficients = Coefficients::new(s, iteration, variant)?;
        let newton = match iteration {
            Iteration::Newton | Iteration::RefinedNewton => {
                Some(Box::new(Newton::new(equations, &coefficients, iteration)?))
            }
            _ => None,
        };
        let start = match options.start {
            Some(Start::Extrapolation | Start::Flow) if newton.is_some() => {
                return Err(Error::invalid(
                    "the start",
                    "Newton's iteration starts from the last value; leave the start out",
                ));
            }
            Some(Start::Flow) if equations.split.is_none() => {
                return Err(Error::invalid(
                    "the start",
                    "this system has no exact flow to start from; use extrapolation",
                ));
            }
            _ if newton.is_some() => Start::LastValue,
            start => start.unwrap_or_default(),
        };
        let stages = || Stages::new(coefficients.blocks, equations.dimension);
        Ok(Self {
            equations: equations.clone(),
            iteration,
            start,
            variant,
            newton,
            monitor: Monitor::new(accuracy, &coefficients, equations),
            h: S::zero(),
            weights: [S::zero(); MAX_STAGES],
            lane_weights: [Lanes::one(); 2],
            times: [Lanes::zero(); 2],
            base: stages(),
            stages: stages(),
            old_stages: stages(),
            slopes: stages(),
            increments: stages(),
            records: stages(),
            started: false,
            last_h: S::zero(),
            last_slopes: stages(),
            extrapolation: Vec::new(),
            extrapolation_ratio: S::zero(),
            coefficients,
        })
    }

    fn has_butcher_form(&self) -> bool {
        matches!(self.variant, Variant::Classic | Variant::Hairer)
    }

    /// The components that are iterated, and how far behind them their slopes lie.
    fn unknowns(&self) -> (Range<usize>, usize) {
        let d = self.equations.dimension;
        if self.iteration == Iteration::Positions { (0..d / 2, d / 2) } else { (0..d, 0) }
    }

    fn prepare(&mut self, span: &Span<S>, from: &State<S>) {
        if span.h != self.h {
            self.h = span.h;
            self.coefficients.step_weights(span.h, &mut self.weights);
            if !self.has_butcher_form() {
                self.lane_weights = [0, LANES].map(|first| Lanes::from_fn(|i| self.weights[first + i]));
            }
        }
        let ((unknowns, n), h) = (self.unknowns(), Lanes::of(span.h));
        let with_error = !self.has_butcher_form() && self.iteration != Iteration::RefinedNewton;
        on_lanes::<S, _>(
            #[inline(always)]
            || {
                for (block, &c) in self.coefficients.c.iter().enumerate() {
                    self.times[block] = Lanes::of(span.t.value) + (Lanes::of(span.t.error) + c * h);
                    let base = self.base.block_mut(block);
                    for k in unknowns.clone() {
                        let e = Lanes::of(if with_error { from.e[k] } else { S::zero() });
                        // Not (h c) v: the rounding of h c would be the same in every step, and add up.
                        let drift = || c.mul_add(Lanes::of(from.y[n + k]), c * Lanes::of(from.e[n + k]));
                        base[k] = if n > 0 { h.mul_add(drift(), e) } else { e };
                    }
                }
            },
        );
    }

    /// Fills the stages with a first guess.
    fn guess(&mut self, start: Start, span: &Span<S>, y: &[S]) {
        let ((components, offset), ratio) = (self.unknowns(), span.h / self.last_h);
        if start == Start::Extrapolation && self.coefficients.can_extrapolate && ratio > S::zero() && ratio < S::of(3.0)
        {
            if ratio != self.extrapolation_ratio {
                self.extrapolation_ratio = ratio;
                self.coefficients.extrapolation(ratio, &mut self.extrapolation);
            }
            let scale = if offset > 0 { self.last_h * span.h } else { self.last_h };
            let (matrix, source) = (&self.extrapolation, &self.last_slopes);
            Sweep { y, base: &self.base, scale, matrix, source, components, offset }
                .run(&self.old_stages, &mut self.stages);
            return;
        }
        for (block, &c) in self.coefficients.c.iter().enumerate() {
            let stages = self.stages.block_mut(block);
            stages.iter_mut().zip(y).for_each(|(stage, &y)| *stage = Lanes::of(y));
            match &self.equations.split {
                Some(split) if start == Start::Flow => split.follow_lanes(span.first, &(c * Lanes::of(span.h)), stages),
                _ => (0..offset).for_each(|k| stages[k] += self.base.block(block)[k]),
            }
        }
    }

    /// The slopes of the positions, or of the rest.
    fn evaluate(&mut self, positions: bool) {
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
    fn sweep(&mut self, y: &[S], components: Range<usize>, offset: usize) -> f64 {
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

    fn iterate(&mut self, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        let epsilon = self.equations.epsilon;
        let (mut stalls, mut last_change, mut has_records) = (0, f64::INFINITY, false);
        for _ in 0..100.max(2 * S::BITS) {
            let change = self.iterate_once(y, work);
            if change == 0.0 {
                work.fixed_points += 1;
                return Ok(());
            }
            // The refinement that follows doubles the digits twice.
            if self.iteration == Iteration::RefinedNewton && change <= epsilon.sqrt() * self.stage_size() {
                return Ok(());
            }
            let stop = match self.variant {
                // Records cost as much as the sweep. Positions converge evenly, and mostly need none.
                Variant::Published
                    if change < last_change && !has_records && self.iteration == Iteration::Positions =>
                {
                    false
                }
                Variant::Published | Variant::Thesis => {
                    stalls = if self.has_improved(!std::mem::replace(&mut has_records, true)) { 0 } else { stalls + 1 };
                    stalls >= if self.variant == Variant::Thesis { 1 } else { 2 }
                }
                Variant::Hairer => change >= last_change,
                Variant::Classic => change >= last_change || change <= epsilon * self.stage_size(),
            };
            if stop && change <= loose_tolerance(epsilon) * self.stage_size() && change.is_finite() {
                return Ok(());
            } else if !change.is_finite() || (stop && self.variant == Variant::Published) {
                break;
            }
            last_change = change;
        }
        Err(Cause::Diverged)
    }
}

impl<S: Scalar> Stepper<S> for Gauss<S> {
    fn forget(&mut self) {
        self.last_h = S::zero();
    }

    fn attempt(&mut self, Step { span, from, to, work }: Step<S>) -> Result<f64, Cause> {
        self.prepare(&span, from);
        if let Some(newton) = &mut self.newton {
            self.increments.lanes.fill(Lanes::zero());
            newton.factor(&span, &from.y, work)?;
        }
        if !std::mem::take(&mut self.started) {
            self.guess(self.start, &span, &from.y);
        }
        self.iterate(&from.y, work)?;
        self.finish_newton(from, work);
        self.update(span.h, from, to);
        Ok(self.monitor.as_ref().map_or(0.0, |monitor| monitor.error(&self.equations, span.h, from, to)))
    }

    fn accept(&mut self) {
        self.last_h = self.h;
        std::mem::swap(&mut self.slopes, &mut self.last_slopes);
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("last_h", &mut self.last_h);
        let (d, n) = (self.equations.dimension, self.unknowns().1);
        for block in 0..self.coefficients.blocks {
            archive.lanes("last_slopes", &mut self.last_slopes.block_mut(block)[n..d]);
        }
    }

    fn interpolate(&mut self, span: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        let (table, n, h) = (&self.coefficients, self.unknowns().1, span.h);
        // Hermite's cubic is better than a line or a parabola.
        if table.s < 3 {
            return false;
        }
        let sum = |weights: &[S; MAX_STAGES], k| {
            (0..table.s).fold(S::zero(), |sum, j| sum + weights[j] * self.slopes.get(j, k))
        };
        let weights = table.dense_weights(theta);
        (n..out.len()).for_each(|k| out[k] = from.y[k] + (from.e[k] + h * sum(&weights, k)));
        if n > 0 {
            let weights = table.through_velocities(&weights);
            (0..n).for_each(|k| {
                out[k] = from.y[k] + (from.e[k] + h * (theta * from.y[n + k] + h * sum(&weights, n + k)))
            });
        }
        true
    }

    fn stages(&self) -> &[Lanes<S>] {
        &self.stages.lanes
    }

    fn follow(&mut self, stages: &[Lanes<S>], other: &State<S>, own: &State<S>, h: S) {
        let ((unknowns, n), d) = (self.unknowns(), self.equations.dimension);
        let apart = largest((0..d).map(|k| own.y[k] - other.y[k]));
        // Once the runs have parted, extrapolation is the better guess.
        self.started = self.newton.is_none() && apart < self.equations.epsilon.sqrt() * largest(own.y.iter().copied());
        if !self.started {
            return;
        }
        for (block, &c) in self.coefficients.c.iter().enumerate() {
            for k in unknowns.clone() {
                let drift = if n > 0 { h * own.minus(other, n + k) } else { S::zero() };
                self.stages.lanes[block * d + k] =
                    stages[block * d + k] + (Lanes::of(own.minus(other, k)) + c * Lanes::of(drift));
            }
        }
    }
}
