//! Explicit Runge-Kutta methods, from a table.

use fparith::Scalar;
use tableaux::Butcher;

use crate::Cause;
use crate::archive::Archive;
use crate::control::Tolerance;
use crate::state::State;
use crate::stepper::{Span, Step, Stepper};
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

    /// The last stage and the new state have the same time, so their slopes show the largest eigenvalue.
    fn watch_stiffness(&mut self, h: S, y: &[S]) {
        let distance =
            |a: &[S], b: &[S]| a.iter().zip(b).map(|(&a, &b)| (a - b).to_f64()).map(|x| x * x).sum::<f64>().sqrt();
        let spread = distance(&self.slopes[self.stages], &self.slopes[self.stages - 1]);
        self.on_the_edge = h.to_f64().abs() * spread > 0.9 * self.reach * distance(y, &self.point);
    }
}

impl<S: Scalar> Stepper<S> for RungeKutta<S> {
    fn forget(&mut self) {
        self.has_first_slope = false;
    }

    fn attempt(&mut self, Step { span, from, to, work }: Step<S>) -> Result<f64, Cause> {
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
        let Some(tolerance) = &self.tolerance else { return Ok(0.0) };
        let mut norms = self.error.iter().map(|row| {
            combine(row, span.h, &self.slopes, &mut self.terms[0]);
            tolerance.norm(span.h, &self.terms[0], &from.y, &to.y)
        });
        let error = match (norms.next().unwrap_or(0.0), norms.next()) {
            // Estimates of orders 5 and 3 make one that behaves as of order 8.
            (high, Some(low)) if high != 0.0 => high * high / (high * high + 0.01 * low * low).sqrt(),
            (only, _) => only,
        };
        self.watch_stiffness(span.h, &to.y);
        // The next step could not start from a state at which the equations fail.
        Ok(if self.slopes[self.stages].iter().all(|slope| slope.is_finite()) { error } else { f64::NAN })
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

    fn accurate_degree(&self) -> Option<usize> {
        self.tolerance.is_some().then_some(self.terms.len())
    }

    fn is_stiff(&self) -> bool {
        self.stiff_steps >= STIFF_STEPS
    }
}
