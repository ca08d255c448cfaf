//! Explicit Runge-Kutta methods, from a table.

use fparith::Scalar;
use tableaux::Butcher;

use crate::Cause;
use crate::archive::Archive;
use crate::control::{Noise, Place, Tolerance};
use crate::state::{State, all_finite, largest};
use crate::stepper::{Span, Step, Stepper, hermite};
use crate::system::Equations;

/// The weights that are not zero, with their stages.
type Row<S> = Vec<(usize, S)>;

/// `out = h Σ weight slope`.
#[inline(always)]
fn combine<S: Scalar>(row: &Row<S>, h: S, slopes: &[Vec<S>], out: &mut [S]) {
    // Four components at a time keep their sums in registers.
    let (groups, rest) = out.as_chunks_mut::<4>();
    for (n, group) in groups.iter_mut().enumerate() {
        let mut sum = [S::zero(); 4];
        for &(j, weight) in row {
            let slope = &slopes[j][4 * n..][..4];
            (0..4).for_each(|k| sum[k] += weight * slope[k]);
        }
        *group = sum.map(|sum| h * sum);
    }
    for (k, out) in rest.iter_mut().enumerate() {
        *out = h * row.iter().fold(S::zero(), |sum, &(j, weight)| sum + weight * slopes[j][4 * groups.len() + k]);
    }
}

/// Estimates of orders 5 and 3 make one that behaves as of order 8.
fn blend(high: f64, low: f64) -> f64 {
    if high == 0.0 { 0.0 } else { high / (1.0 + 0.01 * (low / high) * (low / high)).sqrt() }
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

pub(crate) struct RungeKutta<S: Scalar> {
    equations: Equations<S>,
    c: Vec<S>,
    a: Vec<Row<S>>,
    b: Row<S>,
    error: Vec<Row<S>>,
    dense: Vec<Row<S>>,
    /// The stages that make a step. If there is one more, it is the slope at the new state.
    stages: usize,
    /// How far the region of stability reaches along the negative axis.
    reach: f64,
    tolerance: Option<Tolerance>,
    noise: Noise<S>,
    slopes: Vec<Vec<S>>,
    point: Vec<S>,
    change: Vec<S>,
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
        let sparse =
            |row: &Vec<S>| row.iter().copied().enumerate().filter(|(_, weight)| *weight != S::zero()).collect();
        let zeros = vec![S::zero(); equations.dimension];
        Self {
            equations: equations.clone(),
            c: table.c.clone(),
            a: table.a.iter().map(sparse).collect(),
            b: sparse(&table.b),
            error: table.error.iter().map(sparse).collect(),
            dense: table.dense.iter().map(sparse).collect(),
            stages: table.b.len(),
            reach: if table.order > 5 { 6.1 } else { 3.25 },
            tolerance: tolerance.cloned(),
            noise: Noise::new(equations),
            slopes: vec![zeros.clone(); table.c.len()],
            terms: vec![zeros.clone(); table.dense.len() + 3],
            point: zeros.clone(),
            change: zeros,
            has_terms: false,
            on_the_edge: false,
            has_first_slope: false,
            stiff_steps: 0,
            calm_steps: 0,
        }
    }

    fn evaluate_stage(&mut self, i: usize, span: &Span<S>, from: &State<S>) {
        combine(&self.a[i], span.h, &self.slopes, &mut self.point);
        self.point.iter_mut().zip(&from.y).for_each(|(point, &y)| *point += y);
        self.equations.derivative(span.at(self.c[i]), &self.point, &mut self.slopes[i]);
    }

    fn estimate(&mut self, tolerance: &Tolerance, h: S, from: &[S], to: &[S]) -> f64 {
        self.error.iter().zip(&mut self.terms).for_each(|(row, error)| combine(row, h, &self.slopes, error));
        let [high, low] = [&self.terms[0], &self.terms[1]];
        if self.error.len() < 2 {
            tolerance.norm(high, from, to)
        } else if tolerance.is_per_component {
            let ratio = |error: &[S], k: usize| tolerance.ratio(k, error[k], from[k], to[k]);
            largest((0..from.len()).map(|k| blend(ratio(high, k), ratio(low, k))))
        } else {
            blend(tolerance.norm(high, from, to), tolerance.norm(low, from, to))
        }
    }

    /// The step times the largest eigenvalue, which the last stage and the new state show: they have the same time.
    fn stiffness(&self, tolerance: &Tolerance, h: S, from: &[S], to: &[S]) -> f64 {
        let (mut spread, mut distance) = (0.0, 0.0);
        for k in 0..to.len() {
            let weight = tolerance.ratio(k, S::one(), from[k], to[k]);
            let slopes = h * (self.slopes[self.stages][k] - self.slopes[self.stages - 1][k]);
            spread += (slopes.to_f64() * weight).powi(2);
            distance += ((to[k] - self.point[k]).to_f64() * weight).powi(2);
        }
        if spread > 0.0 { (spread / distance).sqrt() } else { 0.0 }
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
            self.equations.derivative(span.first, &from.y, &mut self.slopes[0]);
        }
        (1..self.stages).for_each(|i| self.evaluate_stage(i, &span, from));
        work.evaluations += self.stages as u64 - 1;
        combine(&self.b, span.h, &self.slopes, &mut self.change);
        to.advance(from, |k| self.change[k]);
        if let Some(last) = self.slopes.get_mut(self.stages) {
            work.evaluations += 1;
            self.equations.derivative(span.last, &to.y, last);
        }
        let Some(mut tolerance) = self.tolerance.take() else { return Ok(0.0) };
        tolerance.clear_floors();
        let mut error = self.estimate(&tolerance, span.h, &from.y, &to.y);
        let mut stiffness = self.stiffness(&tolerance, span.h, &from.y, &to.y);
        // The floors cost an evaluation, and mostly change nothing.
        if tolerance.has_floors && (error > 1.0 || span.h.to_f64().abs() < UNUSUALLY_SHORT * gauge.longest) {
            self.noise.measure(Place::start(&span, &from.y, gauge));
            tolerance.set_floors(span.h, &from.y, &self.noise.reach, gauge);
            stiffness = self.stiffness(&tolerance, span.h, &from.y, &to.y);
            if stiffness < UNSTABLE {
                error = self.estimate(&tolerance, span.h, &from.y, &to.y);
            }
        }
        let edge = if tolerance.finest <= FINE_TOLERANCE { EDGE_AT_FINE_TOLERANCE } else { EDGE };
        self.on_the_edge = stiffness > edge * self.reach;
        self.tolerance = Some(tolerance);
        // The next step could not start from a state at which the equations fail.
        Ok(if all_finite(&self.slopes[self.stages]) { error } else { f64::NAN })
    }

    fn accept(&mut self) {
        self.has_first_slope = self.slopes.len() > self.stages;
        if self.has_first_slope {
            self.slopes.swap(0, self.stages);
        }
        self.calm_steps = if self.on_the_edge { 0 } else { self.calm_steps + 1 };
        self.stiff_steps =
            if self.calm_steps >= CALM_STEPS { 0 } else { self.stiff_steps + u64::from(self.on_the_edge) };
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_first_slope", &mut self.has_first_slope);
        archive.reals("first_slope", &mut self.slopes[0]);
        archive.count("stiff_steps", &mut self.stiff_steps);
        archive.count("calm_steps", &mut self.calm_steps);
    }

    fn interpolate(&mut self, span: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        if self.dense.is_empty() {
            return false;
        }
        if !std::mem::replace(&mut self.has_terms, true) {
            (self.stages + 1..self.c.len()).for_each(|i| self.evaluate_stage(i, span, from));
            for (k, &change) in self.change.iter().enumerate() {
                let (first, last) = (span.h * self.slopes[0][k], span.h * self.slopes[self.stages][k]);
                [self.terms[0][k], self.terms[1][k], self.terms[2][k]] =
                    [change, first - change, change * 2.0 - first - last];
            }
            self.dense
                .iter()
                .zip(&mut self.terms[3..])
                .for_each(|(row, term)| combine(row, span.h, &self.slopes, term));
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
        let Some(last) = self.slopes.get(self.stages) else { return false };
        for (k, out) in out.iter_mut().enumerate() {
            *out = from.y[k] + hermite(theta, self.change[k], span.h * self.slopes[0][k], span.h * last[k]);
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
