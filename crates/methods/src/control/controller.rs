//! The laws that accept a step and size the next.

use fparith::{Scalar, Scratch};

use super::first_step::first_step;
use super::{Accuracy, Mode, Rule, Steps};
use crate::archive::Archive;
use crate::stepper::Span;
use crate::system::Equations;
use crate::{Cause, Statistics};

pub(crate) enum Verdict {
    Accept,
    Reject,
    /// The step was a trial of an implicit step rule.
    Repeat,
}

/// Steps for which a held size must have been too short before it grows.
const PATIENCE: u64 = 32;

/// At equal steps the errors of a symplectic method do not add up, so each may be this much larger.
const SETTLED_ALLOWANCE: f64 = 1000.0;

pub(crate) struct Controller<S> {
    pub steps: Steps<S>,
    /// A step's error grows as its size to the power `1 / exponent`.
    pub exponent: f64,
    /// Whether to keep the size for as long as it fits, as a symplectic method wants.
    pub holds: bool,

    /// The size of the next attempt; 0 until it is chosen.
    pub size: S,
    pub last_size: S,
    last_error: f64,
    /// Attempts that failed since the last step.
    pub failures: u64,
    /// For held steps: how many there were at this size, and the least factor that they allowed.
    held: u64,
    headroom: f64,
    /// Whether the size has stayed nearly the same for a while.
    settled: bool,
    /// For step rules: the time scale at the start of the step, and the last trial with its misfit.
    scale: S,
    trial: [S; 2],
}

impl<S: Scalar> Controller<S> {
    pub fn new(steps: Steps<S>, exponent: f64, holds: bool) -> Self {
        let zero = S::zero();
        let size = steps.fixed_size().unwrap_or(zero);
        Self {
            steps,
            exponent,
            holds,
            size,
            last_size: zero,
            last_error: 0.0,
            failures: 0,
            held: 0,
            headroom: f64::INFINITY,
            settled: false,
            scale: zero,
            trial: [zero; 2],
        }
    }

    /// Whether a failed step can be tried again shorter.
    pub fn adapts(&self) -> bool {
        !matches!(self.steps.mode, Mode::Fixed(_) | Mode::Scaled { .. })
    }

    pub fn forget(&mut self) {
        (self.last_size, self.last_error) = (S::zero(), 0.0);
        if matches!(self.steps.mode, Mode::Scaled { .. }) {
            self.size = S::zero();
        }
    }

    fn resize(&mut self, size: S) {
        self.size = self.steps.largest.map_or(size, |largest| size.min(largest));
    }

    /// Sizes a step that no earlier one has sized. `room` reaches to the next stop.
    pub fn choose(
        &mut self,
        equations: &Equations<S>,
        accuracy: &Accuracy,
        room: &Span<S>,
        y: &[S],
        work: &mut Statistics,
    ) -> Result<(), Cause> {
        let (Mode::Scaled { factor, rule }, Some(time_scale)) = (&self.steps.mode, &equations.time_scale) else {
            let estimate = || S::of(first_step(equations, accuracy, self.exponent, room, y, work));
            let size = self.steps.first.unwrap_or_else(estimate);
            self.resize(self.steps.smallest.map_or(size, |smallest| size.max(smallest)));
            return Ok(());
        };
        self.scale = time_scale(room.first, y);
        let (plain, is_first) = (*factor * self.scale, self.last_size == S::zero());
        let size = match rule {
            Rule::Reciprocal if !is_first => (plain.recip() * 2.0 - self.last_size.recip()).recip(),
            Rule::Integrating => {
                // d(1/h) = -d(ln τ)/dt in each step, and half of that in the first.
                let (delta, mut scratch) = (plain * 1e-4 * room.h.signum(), Scratch::new(2 * y.len()));
                let (slope, point) = scratch.split_at_mut(y.len());
                equations.derivative(room.first, y, slope);
                work.evaluations += 1;
                let [ahead, behind] = [delta, -delta].map(|delta| {
                    (0..y.len()).for_each(|k| point[k] = y[k] + delta * slope[k]);
                    time_scale(room.first + delta, point)
                });
                let rate = (behind - ahead) / (self.scale * delta.abs() * 2.0);
                (if is_first { plain.recip() + rate * 0.5 } else { self.last_size.recip() + rate }).recip()
            }
            _ => plain,
        };
        self.resize(size);
        if size > S::zero() && size.is_finite() { Ok(()) } else { Err(Cause::BadTimeScale) }
    }

    /// Shortens the step after an attempt of size `h` that gave no result.
    pub fn fail(&mut self, h: S) {
        self.failures += 1;
        self.resize(h * 0.5);
    }

    /// Judges an attempt of size `h`, and sizes the next if it is not accepted.
    pub fn judge(&mut self, h: S, error: f64) -> Verdict {
        // A held step that is a little too long stays: the next one will be shorter.
        let allowed = if matches!(self.steps.mode, Mode::RoundOff(_)) { 10.0 } else { 1.0 };
        if self.adjusted(error) <= allowed {
            return Verdict::Accept;
        }
        (self.failures, self.settled) = (self.failures + 1, false);
        let factor =
            self.hall(error).unwrap_or((0.9 * self.ideal_factor(error)).max(0.2) * if self.holds { 0.9 } else { 1.0 });
        self.resize(h * factor);
        Verdict::Reject
    }

    pub fn is_implicit(&self) -> bool {
        matches!(self.steps.mode, Mode::Scaled { rule: Rule::Symmetric, .. })
    }

    /// Solves the symmetric rule by the secant method, from the time scale at the end of a trial of size `h`.
    pub fn judge_trial(&mut self, h: S, cut: bool, end_scale: S) -> Result<Verdict, Cause> {
        let Mode::Scaled { factor, .. } = self.steps.mode else { return Ok(Verdict::Accept) };
        let wanted = factor * (self.scale + end_scale) * 0.5;
        let misfit = self.steps.largest.map_or(wanted, |largest| wanted.min(largest)) - h;
        let [last_h, last_misfit] = self.trial;
        let stalled = self.failures > 0 && misfit.abs() >= last_misfit.abs() && misfit.abs() < h * S::epsilon().sqrt();
        if stalled || misfit.abs() <= h * S::epsilon() * 4.0 || (cut && misfit > -h * 0.1) {
            return Ok(Verdict::Accept);
        }
        let secant = h - misfit * (h - last_h) / (misfit - last_misfit);
        let trusted = self.failures > 0 && (secant - h).abs() < misfit.abs() * 4.0 && secant > S::zero();
        (self.size, self.trial) = (if trusted { secant } else { h + misfit }, [h, misfit]);
        self.failures += 1;
        if self.failures < 100 && self.size > S::zero() { Ok(Verdict::Repeat) } else { Err(Cause::BadTimeScale) }
    }

    fn adjusted(&self, error: f64) -> f64 {
        match self.steps.mode {
            Mode::RoundOff(fraction) => {
                let stricter = if fraction == 1.0 { 1.0 } else { libm::pow(fraction, -1.0 / self.exponent) };
                error * stricter / if self.settled { SETTLED_ALLOWANCE } else { 1.0 }
            }
            _ => error,
        }
    }

    fn ideal_factor(&self, error: f64) -> f64 {
        fparith::Real::powf(self.adjusted(error).max(1e-200), -self.exponent)
    }

    fn hall(&self, error: f64) -> Option<f64> {
        let Mode::Hall { power, .. } = self.steps.mode else { return None };
        Some(0.825 * libm::pow(0.5 / error.max(1e-30), power))
    }

    /// Sizes the step after an accepted one. A step that was `cut` to meet a stop says nothing about the next.
    pub fn accept(&mut self, h: S, cut: bool, error: f64, amend: impl FnOnce(f64) -> f64) {
        match self.steps.mode {
            Mode::Fixed(_) => {}
            Mode::Scaled { .. } => self.size = S::zero(),
            _ if cut => {}
            _ => {
                let factor = match self.hall(error) {
                    Some(factor) => factor,
                    None if self.holds => self.held_factor(error),
                    None => amend(self.following_factor(h, error)),
                };
                self.resize(h * factor);
            }
        }
        (self.last_size, self.last_error, self.failures) = (h, error, 0);
    }

    /// The usual law, made more careful where the error is rising (Gustafsson).
    fn following_factor(&self, h: S, error: f64) -> f64 {
        let mut factor = 0.9 * self.ideal_factor(error);
        if self.last_error > 0.0 && error > 0.0 {
            let trend = (h / self.last_size).to_f64() * self.ideal_factor(error / self.last_error.max(0.01));
            factor *= trend.min(1.0);
        }
        factor.clamp(0.2, if self.failures > 0 { 1.0 } else { 8.0 })
    }

    /// Shrinks the step at once, but lets it grow only if it is far too short, or has been short for a while.
    fn held_factor(&mut self, error: f64) -> f64 {
        let ideal = self.ideal_factor(error);
        (self.held, self.headroom) = (self.held + 1, self.headroom.min(ideal));
        let factor = match ideal {
            // A step that must shrink twice in a row is closing in on something.
            ..1.0 => ideal * if self.held == 1 { 0.75 } else { 0.92 },
            4.0.. if self.failures == 0 && !(self.settled && ideal < 6.0) => (ideal / 1.5).min(2.9),
            _ if self.held < PATIENCE => return 1.0,
            _ if self.headroom > 1.2 => self.headroom * 0.92,
            _ => 1.0,
        };
        self.settled = self.held >= PATIENCE || (self.settled && (0.85..1.0).contains(&factor));
        (self.held, self.headroom) = (0, f64::INFINITY);
        factor
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("size", &mut self.size);
        archive.real("last_size", &mut self.last_size);
        archive.float("last_error", &mut self.last_error);
        archive.count("failures", &mut self.failures);
        archive.count("held", &mut self.held);
        archive.float("headroom", &mut self.headroom);
        archive.flag("settled", &mut self.settled);
        archive.real("scale", &mut self.scale);
        archive.reals("trial", &mut self.trial);
    }
}
