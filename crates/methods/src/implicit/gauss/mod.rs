//! Gauss collocation with unbiased round-off, with all stages evaluated at once in lanes.
//!
//! The method is that of Antoñana, Makazaga and Murua, "Reducing and monitoring round-off error propagation for
//! symplectic implicit Runge-Kutta schemes".

mod blocks;
mod coefficients;
mod iteration;
mod monitor;
mod newton;
mod options;
mod origin;
mod phase;
mod rounding;
mod sweep;
mod update;

use std::ops::Range;

use fparith::{LANES, Lanes, Real, Scalar};

use crate::archive::Archive;
use crate::control::{Accuracy, Noise};
use crate::state::{State, largest, on_lanes};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error, Statistics, Structure};
use coefficients::{Coefficients, DensePoint, MAX_STAGES, Tiles};
use monitor::{Monitor, Taken};
use newton::Newton;
pub(crate) use options::Options;
pub use options::{Iteration, Start, Variant};
use phase::Phase;
use sweep::{Stages, Sweep};

/// With fewer stages there are too few coefficients to estimate the error from.
pub(crate) const FEWEST_ADAPTIVE_STAGES: usize = 3;
/// Under a tolerance of more than so many epsilons, the rounding of the coefficients is lost in the truncation error.
const COARSE: f64 = 1e4;

pub(crate) struct Gauss<S: Scalar> {
    equations: Equations<S>,
    coefficients: Coefficients<S>,
    iteration: Iteration,
    start: Start,
    variant: Variant,
    newton: Option<Box<Newton<S>>>,
    monitor: Option<Monitor<S>>,
    phase: Phase,
    /// The points at which every step is sketched.
    thirds: [DensePoint<S>; 2],
    noise: Noise<S>,
    /// For bodies with steps that adapt: room for the state as seen from a nearer origin.
    shifted: Option<State<S>>,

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
        let adapts = !matches!(accuracy, Accuracy::Unchecked);
        let is_coarse = accuracy.tolerance().is_some_and(|tolerance| tolerance.finest > COARSE * equations.epsilon);
        let coefficients = Coefficients::new(s, iteration, variant, adapts && !is_coarse)?;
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
        let is_of_second_order = iteration != Iteration::FixedPoint && equations.structure != Structure::SecondOrder;
        let may_shift =
            equations.is_of_bodies && adapts && (iteration, start) == (Iteration::Positions, Start::Extrapolation);
        let stages = || Stages::new(coefficients.blocks, equations.dimension);
        Ok(Self {
            equations: equations.clone(),
            iteration,
            start,
            variant,
            monitor: Monitor::new(accuracy, &coefficients, equations, newton.is_some()),
            newton,
            phase: Phase::new(&coefficients, equations.dimension, 1 + usize::from(is_of_second_order)),
            thirds: [1.0, 2.0].map(|n| coefficients.dense_point(S::of(n / 3.0))),
            noise: Noise::new(equations),
            shifted: may_shift.then(|| State::zeros(0)),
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
            self.coefficients.resize(span.h, &mut self.weights);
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

    fn dense(&self, point: &DensePoint<S>, h: S, from: &State<S>, out: &mut [S]) -> bool {
        let (s, n) = (self.coefficients.s, self.unknowns().1);
        let sum =
            |weights: &[S; MAX_STAGES], k| (0..s).fold(S::zero(), |sum, j| sum + weights[j] * self.slopes.get(j, k));
        (n..out.len()).for_each(|k| out[k] = from.y[k] + (from.e[k] + h * sum(&point.weights, k)));
        for k in 0..n {
            out[k] =
                from.y[k] + (from.e[k] + h * (point.theta * from.y[n + k] + h * sum(&point.through_velocities, n + k)));
        }
        true
    }

    fn solve_stages(&mut self, span: &Span<S>, from: &State<S>, work: &mut Statistics) -> Result<(), Cause> {
        self.prepare(span, from);
        if let Some(newton) = &mut self.newton {
            self.increments.lanes.fill(Lanes::zero());
            newton.factor(span, &from.y, work)?;
        }
        if !std::mem::take(&mut self.started) {
            self.guess(self.start, span, &from.y);
        }
        self.iterate(span, &from.y, work)?;
        self.finish_newton(from, work);
        Ok(())
    }
}

impl<S: Scalar> Stepper<S> for Gauss<S> {
    fn forget(&mut self) {
        self.last_h = S::zero();
    }

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        let mut room = self.shifted.take();
        let start = room.as_mut().and_then(|shifted| {
            origin::shift(from, &self.last_slopes, self.coefficients.s, shifted).then_some(&*shifted)
        });
        let solved = self.solve_stages(&span, start.unwrap_or(from), work);
        self.shifted = room;
        solved?;
        self.update(span.h, from, to);
        let step = Taken { span: &span, from, to, slopes: &self.slopes, phase: &self.phase, gauge };
        Ok(self.monitor.as_mut().map_or(0.0, |monitor| monitor.error(&step, &mut self.noise, &mut work.evaluations)))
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
        // Hermite's cubic is better than a line or a parabola.
        self.coefficients.s >= 3 && self.dense(&self.coefficients.dense_point(theta), span.h, from, out)
    }

    fn sketch(&mut self, span: &Span<S>, from: &State<S>, to: &State<S>, theta: S, out: &mut [S]) -> bool {
        match self.thirds.iter().find(|point| point.theta == theta) {
            Some(point) => self.dense(point, span.h, from, out),
            None => self.interpolate(span, from, to, theta, out),
        }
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
