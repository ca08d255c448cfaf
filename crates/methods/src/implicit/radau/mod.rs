//! Radau IIA, with simplified Newton iteration in the eigenbasis of its matrix (Hairer and Wanner, "Solving Ordinary
//! Differential Equations II", section IV.8).

mod stages;

use fparith::{Lanes, Real, Scalar};

use super::defect::Interior;
use super::iterate_to_round_off;
use super::newton::Contraction;
use crate::archive::Archive;
use crate::control::{Gauge, Noise, Place, Tolerance};
use crate::linear::{Jacobian, Pencil, Solves};
use crate::state::{State, largest};
use crate::stepper::{Span, Step, Stepper};
use crate::system::{Equations, Use};
use crate::{Cause, Error, Statistics};
use stages::{MAX_STAGES, Stages, Weights};

/// A step counts as foreseen if that puts its interpolant within this share of the tolerance, and the guess was right
/// to the next share of the solution: a worse one says nothing.
const FORESEEN_ERROR: f64 = 0.7;
const FORESEEN_SHARE: f64 = 0.03;
/// Nor does a step that was shorter by more than this factor.
const FORESEEN_GROWTH: f64 = 2.0;

/// The polynomial through 0 and the stages.
struct Collocation<S> {
    c: Vec<S>,
    /// For each stage, the leading factor of its Lagrange polynomial.
    leading: Vec<S>,
}

impl<S: Scalar> Collocation<S> {
    fn new(c: Vec<S>) -> Self {
        let others = |j: usize| (0..c.len()).filter(move |&k| k != j);
        let leading = |j: usize| others(j).fold(c[j], |product, k| product * (c[j] - c[k])).recip();
        Self { leading: (0..c.len()).map(leading).collect(), c }
    }

    /// The weights of the stages in it at `theta`.
    #[inline(always)]
    fn weights<R: Real>(&self, theta: R) -> Weights<R> {
        let (s, mut weights) = (self.c.len(), [R::zero(); MAX_STAGES]);
        let (mut below, mut above) = (theta, R::one());
        for j in 0..s {
            weights[j] = below * R::of(self.leading[j]);
            below *= theta - R::of(self.c[j]);
        }
        for j in (0..s).rev() {
            weights[j] *= above;
            above *= theta - R::of(self.c[j]);
        }
        weights
    }
}

pub(crate) struct Radau<S: Scalar> {
    equations: Equations<S>,
    collocation: Collocation<S>,
    /// The stages' weights in the defect at the start of the step.
    error_weights: Weights<S>,
    tolerance: Option<Box<Tolerance>>,
    noise: Noise<S>,
    /// The fraction of the step at which the interpolant is worst; the stages' weights in its value and slope.
    probe: S,
    probe_weights: [Weights<S>; 2],
    interior: Interior<S>,
    jacobian: Jacobian<S>,
    factors: Pencil<S>,
    /// The step that the factors are for; 0 if there are none.
    factored: S,

    stages: Box<Stages<S>>,
    /// Room for the estimate.
    error: Vec<S>,
    defect: Vec<S>,
    point: Vec<S>,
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
}

impl<S: Scalar> Radau<S> {
    pub fn new(equations: &Equations<S>, s: usize, tolerance: Option<&Tolerance>) -> Result<Self, Error> {
        let (table, jacobian) = (tableaux::Radau::<S>::new(s)?, Jacobian::new(equations)?);
        equations.prepare(Use::Lanes);
        let (collocation, c, zeros) =
            (Collocation::new(table.c.clone()), &table.c, || vec![S::zero(); equations.dimension]);
        let bulge = |theta: f64| c.iter().fold(theta, |product, c| product * (theta - c.to_f64())).abs();
        let probe =
            (1..64).map(|n| f64::from(n) / 64.0).fold(0.0, |best, x| if bulge(x) > bulge(best) { x } else { best });
        let (theta, values) = (S::of(probe), collocation.weights(S::of(probe)));
        let growth = |j: usize| (0..s).filter(|&k| k != j).fold(theta.recip(), |sum, k| sum + (theta - c[k]).recip());
        Ok(Self {
            equations: equations.clone(),
            collocation,
            error_weights: std::array::from_fn(|j| table.error.get(j).copied().unwrap_or(S::zero())),
            tolerance: tolerance.cloned().map(Box::new),
            noise: Noise::new(equations),
            probe: theta,
            probe_weights: [values, std::array::from_fn(|j| values[j] * growth(j))],
            interior: Interior::new(equations.dimension),
            factors: Pencil::new(&jacobian, s / 2),
            jacobian,
            factored: S::zero(),
            stages: Box::new(Stages::new(&table, equations.dimension)),
            error: zeros(),
            defect: zeros(),
            point: zeros(),
            h: S::zero(),
            rate: 0.0,
            has_contracted: false,
            surprise: f64::INFINITY,
            bulge: bulge(probe),
            first_slope: zeros(),
            has_first_slope: false,
            last_h: S::zero(),
        })
    }

    /// The number of stages.
    fn s(&self) -> usize {
        self.collocation.c.len()
    }

    fn factor(&mut self, h: S) -> Result<(), Cause> {
        self.factored = S::zero();
        self.factors.factor(&(self.stages.eigenvalues * Lanes::of(h.recip())), &self.jacobian)?;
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

    fn guess(&mut self, span: &Span<S>, y: &[S], extrapolates: bool) {
        let (s, ratio) = (self.s(), (extrapolates && self.last_h != S::zero()).then(|| span.h / self.last_h));
        self.stages.start(
            span,
            y,
            #[inline(always)]
            |nodes| {
                let mut weights = self.collocation.weights(nodes * Lanes::of(ratio?) + 1.0);
                weights[s - 1] -= Lanes::one();
                Some(weights)
            },
        );
    }

    /// One Newton iteration.
    fn correct(&mut self, span: &Span<S>, y: &[S], work: &mut Statistics) -> Result<(), Cause> {
        self.ensure_factors(span.h, work)?;
        work.iterations += 1;
        work.evaluations += self.s() as u64;
        self.stages.correct(&self.equations, &mut self.factors, span.h, y);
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
            self.noise.measure_stiff(Place::start(span, y, gauge), &self.jacobian, &mut self.factors);
            tolerance.set_floors(span.h, y, &self.noise.reach, gauge);
        }
        let most = (4 + 2 * self.s() as u32) * S::BITS.div_ceil(53);
        let aim = tolerance.newton_aim();
        let mut contraction = Contraction::new(aim, 0.1, most);
        self.guess(span, y, true);
        for round in 0.. {
            self.correct(span, y, work)?;
            let norm = tolerance.norm_aiming_at(aim, &self.stages.largest_change, y, &self.stages.last_stage);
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
        self.guess(span, y, false);
        let mut last = f64::INFINITY;
        iterate_to_round_off(self.equations.epsilon, || {
            self.correct(span, y, work)?;
            if last.is_infinite() {
                self.noise.measure_stiff(
                    Place::iterate(span.last, &self.stages.last_stage, span.h),
                    &self.jacobian,
                    &mut self.factors,
                );
            }
            let change = largest(
                (0..y.len())
                    .map(|k| self.noise.relative(k, self.stages.largest_change[k], y[k], self.stages.last_stage[k])),
            );
            if change > 0.2 * last && change > 1e3 * self.equations.epsilon {
                let middle = self.s() / 2;
                let mut point = std::mem::take(&mut self.point);
                (0..y.len()).for_each(|k| point[k] = y[k] + self.stages.z[k].lane(middle));
                self.refresh(span.at(self.collocation.c[middle]), &point, work);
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
        let beyond =
            self.collocation.c.iter().fold(1.0 + back, |product, c| product * (1.0 + back * (1.0 - c.to_f64())));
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
        let (Interior { value, rate, .. }, per_time) = (&mut self.interior, span.h.recip());
        self.stages.combine(&self.probe_weights[0], value);
        self.stages.combine(&self.probe_weights[1].map(|weight| weight * per_time), rate);
        value.iter_mut().zip(from).for_each(|(value, &y)| *value += y);
        work.evaluations += 1;
        let t = span.at(self.probe);
        let inside = tolerance.norm(self.interior.error(&self.equations, t, &mut self.factors), from, to);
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
        let (error, defect, point, d) = (&mut self.error, &mut self.defect, &mut self.point, from.len());
        let per_time = span.h.recip();
        self.stages.combine(&self.error_weights.map(|weight| weight * per_time), point);
        self.equations.mass_times(point, defect);
        (0..d).for_each(|k| error[k] = self.first_slope[k] + defect[k]);
        self.factors.solve_for(error);
        let norm = tolerance.norm(error, from, to);
        if norm <= 1.0 {
            return norm;
        }
        // A second pass keeps very stiff components that are slightly off their path from forcing tiny steps.
        work.evaluations += 1;
        (0..d).for_each(|k| point[k] = from[k] + error[k]);
        self.equations.derivative(span.first, point, error);
        (0..d).for_each(|k| error[k] += defect[k]);
        self.factors.solve_for(error);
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
            to.advance(from, |k| self.stages.z[k].lane(self.s() - 1));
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
        std::mem::swap(&mut self.stages.z, &mut self.stages.last_z);
        if self.rate > GOOD_RATE {
            self.jacobian.forget();
        }
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_first_slope", &mut self.has_first_slope);
        archive.reals("first_slope", &mut self.first_slope);
        archive.real("last_h", &mut self.last_h);
        let mut stages: Vec<Vec<S>> =
            (0..self.s()).map(|i| self.stages.last_z.iter().map(|z| z.lane(i)).collect()).collect();
        stages.iter_mut().for_each(|stage| archive.reals("last_stage", stage));
        for (k, z) in self.stages.last_z.iter_mut().enumerate() {
            *z = Lanes::from_fn(|i| stages[i.min(stages.len() - 1)][k]);
        }
        self.jacobian.persist(archive);
        archive.real("factored", &mut self.factored);
    }

    fn interpolate(&mut self, _: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        self.stages.combine(&self.collocation.weights(theta), out);
        (0..out.len()).for_each(|k| out[k] = from.y[k] + (from.e[k] + out[k]));
        true
    }

    fn accurate_degree(&self) -> Option<usize> {
        self.tolerance.is_some().then_some(self.s())
    }

    fn amend_factor(&self, factor: f64) -> f64 {
        // A longer step would slow a slow iteration further. And a slightly longer one is not worth new factors.
        let factor = factor.min((0.25 / self.rate).max(0.8));
        if self.rate <= GOOD_RATE && (1.0..1.2).contains(&factor) { 1.0 } else { factor }
    }
}
