//! Explicit Runge-Kutta methods, from a table.

mod stages;

use fparith::Scalar;
use tableaux::Butcher;

use crate::Cause;
use crate::archive::Archive;
use crate::control::{Noise, Place, Tolerance};
use crate::state::{State, all_finite, largest};
use crate::stepper::{Span, Step, Stepper, hermite};
use crate::system::Equations;
use stages::{Row, Stages, Vector, combine, sparse};

/// Estimates of orders 5 and 3 make one that behaves as of order 8: from their sums of squares over so many components.
/// A `low` of zero leaves the root mean square of the other.
fn blend_squares(high: f64, low: f64, count: usize) -> f64 {
    let blend = (high + 0.01 * low) * count as f64;
    if blend.is_normal() { high / blend.sqrt() } else { blend }
}

/// The share of the region of stability from which a step is on its edge. At a fine tolerance a fast mode that was
/// being followed would allow far less, and a forced stiff component can keep the steps well inside.
const EDGE: f64 = 0.9;
const EDGE_AT_FINE_TOLERANCE: f64 = 0.5;
const FINE_TOLERANCE: f64 = 1e-9;
/// From this stiffness on, the round-off in a step is large only because the step is far too long; it is no excuse.
const UNSTABLE: f64 = 1e3;
/// A step of this share of the longest may be held back by noise, though it passes.
const UNUSUALLY_SHORT: f64 = 1e-3;

/// Steps on the edge of stability that mean stiffness, and steps in a row inside it that clear the count.
const STIFF_STEPS: u64 = 15;
const CALM_STEPS: u64 = 6;

/// What the estimates of a step show.
struct Verdict {
    error: f64,
    /// The step times the largest eigenvalue.
    stiffness: f64,
}

pub(crate) struct RungeKutta<S: Scalar> {
    equations: Equations<S>,
    stages: Stages<S>,
    dense: Vec<Row<S>>,
    /// How far the region of stability reaches along the negative axis.
    reach: f64,
    tolerance: Option<Tolerance>,
    noise: Noise<S>,
    /// The terms of the interpolant, once they are asked for.
    terms: Vec<Vec<S>>,
    has_terms: bool,
    on_the_edge: bool,

    has_first_slope: bool,
    stiff_steps: u64,
    calm_steps: u64,
}

impl<S: Scalar> RungeKutta<S> {
    pub fn new(equations: &Equations<S>, table: &Butcher<S>, tolerance: Option<&Tolerance>) -> Self {
        Self {
            equations: equations.clone(),
            stages: Stages::new(equations, table, tolerance.is_some()),
            dense: table.dense.iter().map(|row| sparse(row)).collect(),
            reach: if table.order > 5 { 6.1 } else { 3.25 },
            tolerance: tolerance.cloned(),
            noise: Noise::new(equations),
            terms: vec![vec![S::zero(); equations.dimension]; table.dense.len() + 3],
            has_terms: false,
            on_the_edge: false,
            has_first_slope: false,
            stiff_steps: 0,
            calm_steps: 0,
        }
    }
}

/// The stiffness shows in the last stage and the new state, which have the same time.
#[inline(never)]
fn judge<S: Scalar>(stages: &Stages<S>, tolerance: &Tolerance, h: S, from: &[S], to: &[S]) -> Verdict {
    let d = to.len();
    let [high, low, point] = [Vector::Error, Vector::LowError, Vector::Point].map(|vector| &stages.vector(vector)[..d]);
    let [last, before] = [stages.count(), stages.count() - 1].map(|stage| &stages.slope(stage)[..d]);
    let (mut squares, mut worst) = ([0.0; 4], 0.0);
    for k in 0..d {
        let weight = tolerance.weight(k, from[k], to[k]);
        let ratios = [high[k], low[k], h * (last[k] - before[k]), to[k] - point[k]].map(|x| x.to_f64() * weight);
        (0..4).for_each(|n| squares[n] += ratios[n] * ratios[n]);
        if tolerance.is_per_component {
            worst = largest([worst, blend_squares(ratios[0] * ratios[0], ratios[1] * ratios[1], 1)]);
        }
    }
    let [high, low, spread, distance] = squares;
    Verdict {
        error: if tolerance.is_per_component { worst } else { blend_squares(high, low, d) },
        stiffness: if spread > 0.0 { (spread / distance).sqrt() } else { 0.0 },
    }
}

impl<S: Scalar> Stepper<S> for RungeKutta<S> {
    fn forget(&mut self) {
        self.has_first_slope = false;
    }

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        self.has_terms = false;
        if !std::mem::replace(&mut self.has_first_slope, true) {
            work.evaluations += 1;
            self.equations.derivative(span.first, &from.y, self.stages.first_slope());
        }
        work.evaluations += self.stages.step(&self.equations, &span, from, to) as u64;
        let Some(tolerance) = &mut self.tolerance else { return Ok(0.0) };
        tolerance.clear_floors();
        let mut verdict = judge(&self.stages, tolerance, span.h, &from.y, &to.y);
        // The floors cost an evaluation, and mostly change nothing.
        if tolerance.has_floors && (verdict.error > 1.0 || span.h.to_f64().abs() < UNUSUALLY_SHORT * gauge.longest) {
            self.noise.measure(Place::start(&span, &from.y, gauge));
            tolerance.set_floors(span.h, &from.y, &self.noise.reach, gauge);
            let Verdict { error, stiffness } = judge(&self.stages, tolerance, span.h, &from.y, &to.y);
            verdict = Verdict { error: if stiffness < UNSTABLE { error } else { verdict.error }, stiffness };
        }
        let edge = if tolerance.finest <= FINE_TOLERANCE { EDGE_AT_FINE_TOLERANCE } else { EDGE };
        self.on_the_edge = verdict.stiffness > edge * self.reach;
        // The next step could not start from a state at which the equations fail.
        Ok(if self.stages.last_slope().is_none_or(all_finite) { verdict.error } else { f64::NAN })
    }

    fn accept(&mut self) {
        self.has_first_slope = self.stages.pass_on_slope();
        self.calm_steps = if self.on_the_edge { 0 } else { self.calm_steps + 1 };
        self.stiff_steps =
            if self.calm_steps >= CALM_STEPS { 0 } else { self.stiff_steps + u64::from(self.on_the_edge) };
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_first_slope", &mut self.has_first_slope);
        archive.reals("first_slope", self.stages.first_slope());
        archive.count("stiff_steps", &mut self.stiff_steps);
        archive.count("calm_steps", &mut self.calm_steps);
    }

    fn interpolate(&mut self, span: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        if self.dense.is_empty() {
            return false;
        }
        if !std::mem::replace(&mut self.has_terms, true) {
            self.stages.evaluate_extra(&self.equations, span, &from.y);
            for (k, &change) in self.stages.vector(Vector::Change).iter().enumerate() {
                let [first, last] = [0, self.stages.count()].map(|stage| span.h * self.stages.slope(stage)[k]);
                [self.terms[0][k], self.terms[1][k], self.terms[2][k]] =
                    [change, first - change, change * 2.0 - first - last];
            }
            self.dense
                .iter()
                .zip(&mut self.terms[3..])
                .for_each(|(row, term)| combine(row, span.h, self.stages.slopes(), term));
        }
        let factors = [theta, S::one() - theta];
        for (k, out) in out.iter_mut().enumerate() {
            let nested = self
                .terms
                .iter()
                .enumerate()
                .rev()
                .fold(S::zero(), |inner, (n, term)| factors[n % 2] * (term[k] + inner));
            *out = from.y[k] + (from.e[k] + nested);
        }
        true
    }

    fn sketch(&mut self, span: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        let Some(last) = self.stages.last_slope() else { return false };
        let (change, first) = (self.stages.vector(Vector::Change), self.stages.slope(0));
        for (k, out) in out.iter_mut().enumerate() {
            *out = from.y[k] + hermite(theta, change[k], span.h * first[k], span.h * last[k]);
        }
        true
    }

    fn accurate_degree(&self) -> Option<usize> {
        self.tolerance.is_some().then_some(self.terms.len())
    }

    fn is_on_the_edge(&self) -> bool {
        self.on_the_edge
    }

    fn is_stiff(&self) -> bool {
        self.stiff_steps >= STIFF_STEPS
    }
}
