//! When an iteration has converged, and simplified Newton for one implicit stage.

use fparith::Scalar;

use crate::archive::Archive;
use crate::control::Tolerance;
use crate::linear::{Factors, Jacobian};
use crate::state::{largest, loose_tolerance};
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
}

impl Contraction {
    pub fn new(aim: f64, noise: f64, iterations: u32) -> Self {
        Self { aim, noise, left: iterations, last: None, rate: 0.0 }
    }

    /// Whether the iteration is done after a correction of this norm. It fails as soon as there is no hope.
    pub fn is_done(&mut self, norm: f64) -> Result<bool, Cause> {
        self.left -= 1;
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

/// Solves `M z - gain f(t, y + z) = known`, and keeps its Jacobian and factors for as long as they serve.
pub(super) struct StageSolver<S: Scalar> {
    equations: Equations<S>,
    /// Without one, it iterates to round-off.
    tolerance: Option<Tolerance>,
    jacobian: Jacobian<S>,
    factors: Factors<S>,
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
    pub h: S,
    pub gain: S,
    pub y: &'a [S],
    pub known: &'a [S],
}

impl<S: Scalar> StageSolver<S> {
    pub fn new(equations: &Equations<S>, tolerance: Option<Tolerance>) -> Result<Self, Error> {
        let (jacobian, zeros) = (Jacobian::new(equations)?, || vec![S::zero(); equations.dimension]);
        let (factors, equations) = (Factors::like(&jacobian), equations.clone());
        Ok(Self {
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
        self.guess.copy_from_slice(z);
        if self.jacobian.exists() && self.iterate(stage, z, work).is_ok() {
            return Ok(());
        }
        z.copy_from_slice(&self.guess);
        if self.tolerance.is_none() {
            // A fixed step cannot be shortened, so the guess must not lead the iteration astray.
            z.fill(S::zero());
        }
        self.refresh(stage, z, work);
        self.iterate(stage, z, work).or_else(|cause| {
            if self.tolerance.is_some() {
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
        self.factored = S::zero();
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
        Ok(match &self.tolerance {
            Some(tolerance) => tolerance.norm(stage.h, &self.correction, stage.y, &self.point),
            None => {
                // Unknowns of index 2 are determined only to the round-off over h.
                let algebraic = if self.equations.mass.is_some() { stage.h.to_f64().abs().min(1.0) } else { 1.0 };
                let size = largest(stage.y.iter().chain(&*z).copied()).max(f64::MIN_POSITIVE);
                algebraic * largest(self.correction.iter().copied()) / size
            }
        })
    }

    fn iterate(&mut self, stage: &Stage<S>, z: &mut [S], work: &mut Statistics) -> Result<(), Cause> {
        let mut contraction = match self.tolerance {
            Some(_) => Contraction::new(0.01, 0.05, 10),
            None => Contraction::new(0.1 * self.equations.epsilon, 0.0, S::BITS / 3),
        };
        let floor = if self.tolerance.is_some() { 0.0 } else { 2.0 * self.equations.epsilon };
        loop {
            let norm = self.correct(stage, z, work)?;
            if norm <= floor || contraction.is_done(norm)? {
                break;
            }
        }
        if contraction.rate > 0.05 {
            self.jacobian.forget();
        }
        Ok(())
    }
}
