//! Radau IIA, with simplified Newton iteration in the eigenbasis of its matrix (Hairer and Wanner, "Solving Ordinary
//! Differential Equations II", section IV.8).

use fparith::Scalar;

use super::defect::Interior;
use super::iterate_to_round_off;
use super::newton::Contraction;
use crate::archive::Archive;
use crate::control::{Gauge, Noise, Place, Tolerance};
use crate::linear::{Complex, Factors, Jacobian};
use crate::state::{State, largest};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error, Statistics};

/// A step counts as foreseen if that puts its interpolant within this share of the tolerance, and the guess was right
/// to the next share of the solution: a worse one says nothing.
const FORESEEN_ERROR: f64 = 0.7;
const FORESEEN_SHARE: f64 = 0.03;
/// Nor does a step that was shorter by more than this factor.
const FORESEEN_GROWTH: f64 = 2.0;

/// One vector for each stage.
type Vectors<S> = Vec<Vec<S>>;

/// `out = Σ weights_j vectors_j`.
#[inline(never)]
fn combine<S: Scalar>(weights: &[S], vectors: &Vectors<S>, out: &mut [S]) {
    #[inline(always)]
    fn unrolled<S: Scalar, const N: usize>(weights: &[S], vectors: &Vectors<S>, out: &mut [S]) {
        let terms: [(S, &[S]); N] = std::array::from_fn(|j| (weights[j], &vectors[j][..out.len()]));
        for (k, out) in out.iter_mut().enumerate() {
            *out =
                terms[1..].iter().fold(terms[0].0 * terms[0].1[k], |sum, (weight, vector)| sum + *weight * vector[k]);
        }
    }
    match weights.len() {
        3 => unrolled::<S, 3>(weights, vectors, out),
        5 => unrolled::<S, 5>(weights, vectors, out),
        _ => unrolled::<S, 7>(weights, vectors, out),
    }
}

pub(crate) struct Radau<S: Scalar> {
    equations: Equations<S>,
    table: tableaux::Radau<S>,
    /// For each stage, the leading factor of its Lagrange polynomial on 0 and the nodes.
    barycentric: Vec<S>,
    tolerance: Option<Tolerance>,
    noise: Noise<S>,
    /// The fraction of the step at which the interpolant is worst; the stages' weights in its value and slope.
    probe: S,
    probe_weights: [[S; 7]; 2],
    interior: Interior<S>,
    jacobian: Jacobian<S>,
    real: Factors<S>,
    complex: Vec<Factors<Complex<S>>>,
    /// The step that the factors are for; 0 if there are none.
    factored: S,

    /// `Y - y`; the residuals of the stages' equations; and Newton's correction in the eigenbasis.
    z: Vectors<S>,
    residuals: Vectors<S>,
    correction: Vectors<S>,
    /// After an iteration: the largest change of each component over the stages, and the last stage. Until then both
    /// serve as room for other vectors, as `point` does.
    largest_change: Vec<S>,
    last_stage: Vec<S>,
    point: Vec<S>,
    complex_correction: Vec<Complex<S>>,
    h: S,
    rate: f64,
    has_contracted: bool,
    /// The norm of the first correction, which is the error of the guess.
    surprise: f64,
    /// The largest size of the polynomial that vanishes at 0 and the nodes, between them.
    bulge: f64,

    /// `f` at the start of the step, for the error estimate.
    first_slope: Vec<S>,
    has_first_slope: bool,
    last_h: S,
    last_z: Vectors<S>,
}

impl<S: Scalar> Radau<S> {
    pub fn new(equations: &Equations<S>, s: usize, tolerance: Option<&Tolerance>) -> Result<Self, Error> {
        let (table, jacobian) = (tableaux::Radau::<S>::new(s)?, Jacobian::new(equations)?);
        let (c, zeros) = (&table.c, || vec![S::zero(); equations.dimension]);
        let leading = |j: usize| (0..s).filter(|&k| k != j).fold(c[j], |product, k| product * (c[j] - c[k])).recip();
        let bulge = |theta: f64| c.iter().fold(theta, |product, c| product * (theta - c.to_f64())).abs();
        let probe =
            (1..64).map(|n| f64::from(n) / 64.0).fold(0.0, |best, x| if bulge(x) > bulge(best) { x } else { best });
        let mut radau = Self {
            equations: equations.clone(),
            noise: Noise::new(equations),
            probe: S::of(probe),
            probe_weights: [[S::zero(); 7]; 2],
            interior: Interior::new(equations.dimension),
            barycentric: (0..s).map(leading).collect(),
            tolerance: tolerance.cloned(),
            real: Factors::like(&jacobian),
            complex: (0..s / 2).map(|_| Factors::like(&jacobian)).collect(),
            jacobian,
            factored: S::zero(),
            z: vec![zeros(); s],
            residuals: vec![zeros(); s],
            correction: vec![zeros(); s],
            largest_change: zeros(),
            last_stage: zeros(),
            point: zeros(),
            complex_correction: vec![Complex(S::zero(), S::zero()); equations.dimension],
            h: S::zero(),
            rate: 0.0,
            has_contracted: false,
            surprise: f64::INFINITY,
            bulge: bulge(probe),
            first_slope: zeros(),
            has_first_slope: false,
            last_h: S::zero(),
            last_z: vec![zeros(); s],
            table,
        };
        let (theta, c, values) = (radau.probe, &radau.table.c, radau.weights(radau.probe));
        let growth = |j: usize| (0..s).filter(|&k| k != j).fold(theta.recip(), |sum, k| sum + (theta - c[k]).recip());
        radau.probe_weights = [values, std::array::from_fn(|j| values[j] * growth(j))];
        Ok(radau)
    }

    /// The weights of the stages in the collocation polynomial at `theta`.
    fn weights(&self, theta: S) -> [S; 7] {
        let (c, mut weights) = (&self.table.c, [S::zero(); 7]);
        let mut below = theta;
        for j in 0..c.len() {
            weights[j] = below * self.barycentric[j];
            below *= theta - c[j];
        }
        let mut above = S::one();
        for j in (0..c.len()).rev() {
            weights[j] *= above;
            above *= theta - c[j];
        }
        weights
    }

    fn factor(&mut self, h: S) -> Result<(), Cause> {
        self.factored = S::zero();
        self.real.factor_shifted(self.table.eigenvalues[0] / h, &self.jacobian)?;
        for (factors, pair) in self.complex.iter_mut().zip(self.table.eigenvalues[1..].chunks_exact(2)) {
            factors.factor_shifted(Complex(pair[0] / h, pair[1] / h), &self.jacobian)?;
        }
        self.factored = h;
        Ok(())
    }

    fn ensure_factors(&mut self, h: S, work: &mut Statistics) -> Result<(), Cause> {
        if self.factored == h {
            return Ok(());
        }
        work.factorizations += 1;
        self.factor(h)
    }

    fn refresh(&mut self, t: S, y: &[S], work: &mut Statistics) {
        work.jacobians += 1;
        self.jacobian.evaluate(t, y);
        self.factored = S::zero();
    }

    fn guess(&mut self, extrapolate: bool) {
        let s = self.table.c.len();
        for i in 0..s {
            let mut weights = [S::zero(); 7];
            if extrapolate && self.last_h != S::zero() {
                weights = self.weights(self.table.c[i] * self.h / self.last_h + 1.0);
                weights[s - 1] -= S::one();
            }
            combine(&weights[..s], &self.last_z, &mut self.z[i]);
        }
    }

    /// Puts the slope of each stage in the place of its residual.
    fn evaluate_stages(&mut self, span: &Span<S>, y: &[S]) {
        if let Some(batch) = &self.equations.batch {
            let times: Vec<S> = self.table.c.iter().map(|&c| span.at(c)).collect();
            let slopes = self.equations.evaluate_batch(batch, &times, &|i, k| y[k] + self.z[i][k]);
            self.residuals.iter_mut().zip(slopes.chunks(y.len())).for_each(|(out, slope)| out.copy_from_slice(slope));
            return;
        }
        for ((slope, z), &c) in self.residuals.iter_mut().zip(&self.z).zip(&self.table.c) {
            self.point.iter_mut().zip(y.iter().zip(z)).for_each(|(point, (&y, &z))| *point = y + z);
            self.equations.derivative(span.at(c), &self.point, slope);
        }
    }

    /// One Newton iteration.
    fn correct(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        self.ensure_factors(span.h, work)?;
        let (s, d, rate) = (self.table.c.len(), y.len(), span.h.recip());
        work.iterations += 1;
        work.evaluations += s as u64;
        self.evaluate_stages(span, y);
        let (table, first, second) = (&self.table, &mut self.largest_change, &mut self.last_stage);
        // The residual is formed before the change of basis, whose rounding would otherwise enter the solution.
        for (i, residual) in self.residuals.iter_mut().enumerate() {
            combine(&table.inverse_matrix[i], &self.z, first);
            let slope = if self.equations.mass.is_some() {
                self.equations.mass_times(first, second);
                &*second
            } else {
                &*first
            };
            residual.iter_mut().zip(slope).for_each(|(residual, &slope)| *residual -= rate * slope);
        }
        (0..s).for_each(|i| combine(&table.inverse_transform[i], &self.residuals, &mut self.correction[i]));
        let (real, pairs) = self.correction.split_at_mut(1);
        self.real.solve(&mut real[0]);
        for (pair, factors) in pairs.chunks_exact_mut(2).zip(&mut self.complex) {
            (0..d).for_each(|k| self.complex_correction[k] = Complex(pair[0][k], pair[1][k]));
            factors.solve(&mut self.complex_correction);
            (0..d).for_each(|k| Complex(pair[0][k], pair[1][k]) = self.complex_correction[k]);
        }
        first.fill(S::zero());
        for (row, z) in table.transform.iter().zip(&mut self.z) {
            combine(row, &self.correction, second);
            for ((z, most), &change) in z.iter_mut().zip(first.iter_mut()).zip(&*second) {
                (*z, *most) = (*z + change, change.abs().max(*most));
            }
        }
        second.iter_mut().zip(y.iter().zip(&self.z[s - 1])).for_each(|(end, (&y, &z))| *end = y + z);
        Ok(())
    }

    fn solve_to_tolerance(
        &mut self,
        tolerance: &mut Tolerance,
        span: &Span<S>,
        y: &[S],
        gauge: &Gauge,
        work: &mut Statistics,
    ) -> Result<(), Cause> {
        if tolerance.has_floors {
            self.ensure_factors(span.h, work)?;
            self.noise.measure_stiff(Place::start(span, y, gauge), &self.jacobian, &mut self.real);
            tolerance.set_floors(span.h, y, &self.noise.reach, gauge);
        }
        let most = (4 + 2 * self.table.c.len() as u32) * S::BITS.div_ceil(53);
        let aim = tolerance.newton_aim();
        let mut contraction = Contraction::new(aim, 0.1, most);
        self.guess(true);
        for round in 0.. {
            self.correct(span, y, work)?;
            let norm = tolerance.norm_aiming_at(aim, &self.largest_change, y, &self.last_stage);
            if round == 0 {
                self.surprise = norm;
            }
            if contraction.is_done(norm)? {
                (self.rate, self.has_contracted) = (contraction.rate, contraction.has_contracted);
                break;
            }
        }
        Ok(())
    }

    /// For fixed steps. A slow iteration moves the Jacobian to the middle stage.
    fn solve_to_round_off(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        self.guess(false);
        let mut last = f64::INFINITY;
        iterate_to_round_off(self.equations.epsilon, || {
            self.correct(span, y, work)?;
            if last.is_infinite() {
                self.noise.measure_stiff(
                    Place::iterate(span.last, &self.last_stage, span.h),
                    &self.jacobian,
                    &mut self.real,
                );
            }
            let change =
                largest((0..y.len()).map(|k| self.noise.relative(k, self.largest_change[k], y[k], self.last_stage[k])));
            if change > 0.2 * last && change > 1e3 * self.equations.epsilon {
                let middle = self.table.c.len() / 2;
                let mut point = std::mem::take(&mut self.point);
                (0..y.len()).for_each(|k| point[k] = y[k] + self.z[middle][k]);
                self.refresh(span.at(self.table.c[middle]), &point, work);
                self.point = point;
            }
            last = change;
            Ok(change)
        })
    }

    /// Whether the last step's polynomial has foretold this step so well that the interpolant needs no test. Its error
    /// beyond a step is a known multiple of that inside.
    fn was_foreseen(&self, tolerance: &Tolerance) -> bool {
        let back = (self.last_h / self.h).to_f64();
        let beyond = self.table.c.iter().fold(1.0 + back, |product, c| product * (1.0 + back * (1.0 - c.to_f64())));
        let is_close =
            self.surprise * self.bulge <= FORESEEN_ERROR * beyond && self.surprise * tolerance.finest <= FORESEEN_SHARE;
        back * FORESEEN_GROWTH >= 1.0 && self.has_contracted && is_close
    }

    fn estimate(
        &mut self,
        tolerance: &Tolerance,
        span: &Span<S>,
        from: &[S],
        to: &[S],
        work: &mut Statistics,
    ) -> Result<f64, Cause> {
        let at_end = self.end_error(tolerance, span, from, to, work);
        if at_end > 1.0 || (!tolerance.is_per_component && self.was_foreseen(tolerance)) {
            return Ok(at_end);
        }
        let (Interior { value, rate, .. }, s) = (&mut self.interior, self.z.len());
        combine(&self.probe_weights[0][..s], &self.z, value);
        combine(&self.probe_weights[1].map(|weight| weight / span.h)[..s], &self.z, rate);
        value.iter_mut().zip(from).for_each(|(value, &y)| *value += y);
        work.evaluations += 1;
        let t = span.at(self.probe);
        let inside = tolerance.norm(self.interior.error(&self.equations, t, &mut self.real), from, to);
        let is_doubtful = inside <= 1.0 && (tolerance.is_per_component || !self.has_contracted);
        if is_doubtful && !self.interior.is_explained(&self.equations, t, span.h, tolerance) {
            return Err(Cause::Diverged);
        }
        Ok(largest([at_end, inside]))
    }

    /// The defect at the start of the step, filtered so that stiff components do not count.
    fn end_error(&mut self, tolerance: &Tolerance, span: &Span<S>, from: &[S], to: &[S], work: &mut Statistics) -> f64 {
        if !std::mem::replace(&mut self.has_first_slope, true) {
            work.evaluations += 1;
            self.equations.derivative(span.first, from, &mut self.first_slope);
        }
        let (error, defect, point, d) = (&mut self.largest_change, &mut self.last_stage, &mut self.point, from.len());
        combine(&self.table.error, &self.z, point);
        self.equations.mass_times(point, defect);
        defect.iter_mut().for_each(|defect| *defect /= span.h);
        (0..d).for_each(|k| error[k] = self.first_slope[k] + defect[k]);
        self.real.solve(error);
        let norm = tolerance.norm(error, from, to);
        if norm <= 1.0 {
            return norm;
        }
        // A second pass keeps very stiff components that are slightly off their path from forcing tiny steps.
        work.evaluations += 1;
        (0..d).for_each(|k| point[k] = from[k] + error[k]);
        self.equations.derivative(span.first, point, error);
        (0..d).for_each(|k| error[k] += defect[k]);
        self.real.solve(error);
        let second = tolerance.norm(error, from, to);
        if second < 0.1 * norm { second } else { norm }
    }
}

/// Below this rate of convergence the Jacobian is kept for the next step.
const GOOD_RATE: f64 = 0.003;

impl<S: Scalar> Stepper<S> for Radau<S> {
    fn forget(&mut self) {
        (self.has_first_slope, self.last_h) = (false, S::zero());
        self.jacobian.forget();
    }

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        if self.jacobian.recall() && self.factored != S::zero() {
            self.factor(self.factored)?;
        }
        if !self.jacobian.exists() {
            self.refresh(span.first, &from.y, work);
        }
        self.h = span.h;
        let mut tolerance = self.tolerance.take();
        let solved = match &mut tolerance {
            Some(tolerance) => self.solve_to_tolerance(tolerance, &span, &from.y, gauge, work),
            None => self.solve_to_round_off(&span, &from.y, work),
        };
        let error = solved.and_then(|()| {
            to.advance(from, |k| self.z[self.z.len() - 1][k]);
            tolerance.as_ref().map_or(Ok(0.0), |tolerance| self.estimate(tolerance, &span, &from.y, &to.y, work))
        });
        self.tolerance = tolerance;
        if !error.as_ref().is_ok_and(|&error| error <= 1.0) && !self.jacobian.is_at(span.first, &from.y) {
            self.jacobian.forget();
        }
        error
    }

    fn accept(&mut self) {
        (self.has_first_slope, self.last_h) = (false, self.h);
        std::mem::swap(&mut self.z, &mut self.last_z);
        if self.rate > GOOD_RATE {
            self.jacobian.forget();
        }
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_first_slope", &mut self.has_first_slope);
        archive.reals("first_slope", &mut self.first_slope);
        archive.real("last_h", &mut self.last_h);
        self.last_z.iter_mut().for_each(|z| archive.reals("last_stage", z));
        self.jacobian.persist(archive);
        archive.real("factored", &mut self.factored);
    }

    fn interpolate(&mut self, _: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        combine(&self.weights(theta)[..self.z.len()], &self.z, out);
        (0..out.len()).for_each(|k| out[k] = from.y[k] + (from.e[k] + out[k]));
        true
    }

    fn accurate_degree(&self) -> Option<usize> {
        self.tolerance.is_some().then_some(self.z.len())
    }

    fn amend_factor(&self, factor: f64) -> f64 {
        // A longer step would slow a slow iteration further. And a slightly longer one is not worth new factors.
        let factor = factor.min((0.25 / self.rate).max(0.8));
        if self.rate <= GOOD_RATE && (1.0..1.2).contains(&factor) { 1.0 } else { factor }
    }
}
