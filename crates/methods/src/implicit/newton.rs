//! When an iteration has converged, and simplified Newton for one implicit stage.

use fparith::Scalar;

use crate::archive::Archive;
use crate::control::{Gauge, Noise, Place, Tolerance};
use crate::linear::{Factors, Jacobian};
use crate::state::{largest, loose_tolerance};
use crate::stepper::Span;
use crate::system::Equations;
use crate::{Cause, Error, Statistics};

/// Repeats `iterate`, which returns its change relative to the solution, until only round-off changes it.
pub(crate) fn iterate_to_round_off(epsilon: f64, mut iterate: impl FnMut() -> Result<f64, Cause>) -> Result<(), Cause> {
    let (mut best, mut stalls) = (f64::INFINITY, 0);
    for _ in 0..(-20.0 * libm::log2(epsilon)) as usize {
        let change = iterate()?;
        stalls = if change < best { 0 } else { stalls + 1 };
        best = best.min(change);
        if change <= 0.1 * epsilon
            || (stalls >= 1 && change <= 4.0 * epsilon)
            || (stalls >= 3 && change <= loose_tolerance(epsilon))
        {
            return Ok(());
        }
        if stalls >= 20 || !change.is_finite() {
            break;
        }
    }
    Err(Cause::Diverged)
}

/// Watches the corrections of a Newton iteration that needs to be only as good as the tolerance.
pub(super) struct Contraction {
    /// The error to reach, as a fraction of the tolerance.
    aim: f64,
    /// Corrections up to this size that no longer shrink are good enough.
    noise: f64,
    left: u32,
    last: Option<f64>,
    /// The last ratio of two corrections.
    pub rate: f64,
    /// Whether the corrections have been seen to shrink, and are not just small.
    pub has_contracted: bool,
}

impl Contraction {
    pub fn new(aim: f64, noise: f64, iterations: u32) -> Self {
        Self { aim, noise, left: iterations, last: None, rate: 0.0, has_contracted: false }
    }

    /// Whether the iteration is done after a correction of this norm. It fails as soon as there is no hope.
    pub fn is_done(&mut self, norm: f64) -> Result<bool, Cause> {
        self.left -= 1;
        self.has_contracted = self.last.is_some_and(|last| norm < 0.5 * last);
        // Corrections this small may be round-off, whose rate means nothing.
        if norm <= self.aim * if self.last.is_some() { 0.3 } else { 0.01 } {
            self.rate = self.last.map_or(0.0, |last| (norm / last).min(1.0));
            return Ok(true);
        }
        let Some(last) = self.last.replace(norm) else {
            return if norm.is_finite() { Ok(false) } else { Err(Cause::Diverged) };
        };
        self.rate = norm / last;
        let remaining = self.rate / (1.0 - self.rate) * norm;
        if self.rate < 1.0 && remaining * fparith::Real::powi(self.rate, self.left as i32) <= self.aim {
            Ok(remaining <= self.aim)
        } else if self.rate > 0.5 && norm <= self.noise {
            // The equations magnify round-off, and no shorter step would help.
            self.rate = 0.01;
            Ok(true)
        } else {
            Err(Cause::Diverged)
        }
    }
}

/// The share of the tolerance to which a stage is solved.
const STAGE_AIM: f64 = 0.01;

/// Solves `M z - gain f(t, y + z) = known`, and keeps its Jacobian and factors for as long as they serve.
pub(super) struct StageSolver<S: Scalar> {
    equations: Equations<S>,
    pub tolerance: Option<Tolerance>,
    noise: Noise<S>,
    /// Whether the noise is that of the stage at hand.
    has_noise: bool,
    /// See [`Contraction`].
    pub has_contracted: bool,
    jacobian: Jacobian<S>,
    pub factors: Factors<S>,
    /// The gain that the factors are for; 0 if there are none.
    factored: S,
    point: Vec<S>,
    slope: Vec<S>,
    correction: Vec<S>,
    guess: Vec<S>,
}

/// The equation of one stage.
pub(super) struct Stage<'a, S> {
    pub t: S,
    pub span: &'a Span<S>,
    pub gain: S,
    pub y: &'a [S],
    pub known: &'a [S],
    pub gauge: &'a Gauge,
}

impl<S: Scalar> StageSolver<S> {
    pub fn new(equations: &Equations<S>, tolerance: Option<Tolerance>) -> Result<Self, Error> {
        let (jacobian, zeros) = (Jacobian::new(equations)?, || vec![S::zero(); equations.dimension]);
        let (factors, equations) = (Factors::like(&jacobian), equations.clone());
        Ok(Self {
            noise: Noise::new(&equations),
            has_noise: false,
            has_contracted: false,
            equations,
            tolerance,
            jacobian,
            factors,
            factored: S::zero(),
            point: zeros(),
            slope: zeros(),
            correction: zeros(),
            guess: zeros(),
        })
    }

    /// The tolerance for the iteration. Without one, as with Hall's controller, it goes on to round-off.
    fn aim(&self) -> Option<&Tolerance> {
        self.tolerance.as_ref().filter(|tolerance| !tolerance.is_hall)
    }

    pub fn forget(&mut self) {
        self.jacobian.forget();
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        self.jacobian.persist(archive);
        archive.real("factored", &mut self.factored);
    }

    /// `z` holds a guess, and then the solution.
    pub fn solve(&mut self, stage: &Stage<S>, z: &mut [S], work: &mut Statistics) -> Result<(), Cause> {
        if self.jacobian.recall() && self.factored != S::zero() {
            self.factors.factor_shifted(self.factored.recip(), &self.jacobian)?;
        }
        self.has_noise = false;
        self.guess.copy_from_slice(z);
        if self.jacobian.exists() && self.iterate(stage, z, work).is_ok() {
            return Ok(());
        }
        z.copy_from_slice(&self.guess);
        if self.aim().is_none() {
            // A fixed step cannot be shortened, so the guess must not lead the iteration astray.
            z.fill(S::zero());
        }
        self.refresh(stage, z, work);
        self.iterate(stage, z, work).or_else(|cause| {
            if self.aim().is_some() {
                return Err(cause);
            }
            z.fill(S::zero());
            iterate_to_round_off(self.equations.epsilon, || {
                self.refresh(stage, z, work);
                self.correct(stage, z, work)
            })
        })
    }

    fn refresh(&mut self, stage: &Stage<S>, z: &[S], work: &mut Statistics) {
        (0..z.len()).for_each(|k| self.point[k] = stage.y[k] + z[k]);
        self.jacobian.evaluate(stage.t, &self.point);
        (self.factored, self.has_noise) = (S::zero(), false);
        work.jacobians += 1;
    }

    /// One iteration. It returns the norm of its correction.
    fn correct(&mut self, stage: &Stage<S>, z: &mut [S], work: &mut Statistics) -> Result<f64, Cause> {
        let shift = stage.gain.recip();
        if self.factored != stage.gain {
            work.factorizations += 1;
            self.factored = S::zero();
            self.factors.factor_shifted(shift, &self.jacobian)?;
            self.factored = stage.gain;
        }
        work.iterations += 1;
        work.evaluations += 1;
        (0..z.len()).for_each(|k| self.point[k] = stage.y[k] + z[k]);
        self.equations.derivative(stage.t, &self.point, &mut self.slope);
        self.equations.mass_times(z, &mut self.correction);
        (0..z.len()).for_each(|k| self.correction[k] = self.slope[k] + (stage.known[k] - self.correction[k]) * shift);
        self.factors.solve(&mut self.correction);
        (0..z.len()).for_each(|k| z[k] += self.correction[k]);
        if !std::mem::replace(&mut self.has_noise, true) {
            self.measure_noise(stage, z);
        }
        Ok(match self.aim() {
            Some(tolerance) => tolerance.norm_aiming_at(STAGE_AIM, &self.correction, stage.y, &self.point),
            None => largest((0..z.len()).map(|k| self.noise.relative(k, self.correction[k], stage.y[k], z[k]))),
        })
    }

    fn measure_noise(&mut self, stage: &Stage<S>, z: &[S]) {
        let to_round_off = self.aim().is_none();
        if to_round_off {
            (0..z.len()).for_each(|k| self.point[k] = stage.y[k] + z[k]);
        }
        if self.aim().is_none_or(|tolerance| tolerance.has_floors) {
            let place = match to_round_off {
                true => Place::iterate(stage.t, &self.point, stage.span.h),
                false => Place::start(stage.span, stage.y, stage.gauge),
            };
            self.noise.measure_stiff(place, &self.jacobian, &mut self.factors);
            if let Some(tolerance) = &mut self.tolerance {
                tolerance.set_floors(stage.span.h, stage.y, &self.noise.reach, stage.gauge);
            }
        }
    }

    fn iterate(&mut self, stage: &Stage<S>, z: &mut [S], work: &mut Statistics) -> Result<(), Cause> {
        let mut contraction = match self.aim() {
            Some(_) => Contraction::new(STAGE_AIM, 0.05, 10),
            None => Contraction::new(0.1 * self.equations.epsilon, 0.0, S::BITS / 3),
        };
        let floor = if self.aim().is_some() { 0.0 } else { 2.0 * self.equations.epsilon };
        loop {
            let norm = self.correct(stage, z, work)?;
            if norm <= floor || contraction.is_done(norm)? {
                break;
            }
        }
        self.has_contracted = contraction.has_contracted;
        if contraction.rate > 0.05 {
            self.jacobian.forget();
        }
        Ok(())
    }
}
