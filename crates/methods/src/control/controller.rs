//! Accepts a step and sizes the next, by whichever law the steps follow.

use fparith::Scalar;

use super::first_step::FirstStep;
use super::held::Held;
use super::time_scale::{Memory, TimeScaleRule};
use super::{Accuracy, Floor, Gauge, Mode, Steps, hall, predictive};
use crate::archive::Archive;
use crate::stepper::Span;
use crate::system::Equations;
use crate::{Cause, Statistics};

/// After a step that was ended before this share of its way, but not at once, the next is shorter by this factor.
const EARLY: f64 = 0.5;
const EARLY_IF_HELD: f64 = 0.02;
const AFTER_EARLY_END: f64 = 0.7;
/// The first step on a floor, as a share of the time elapsed.
const AFTER_FLOOR: f64 = 1e-6;

pub(crate) enum Verdict {
    Accept,
    Reject,
    /// The step was a trial of an implicit step rule.
    Repeat,
}

/// An attempt at a step that gave a result.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<S> {
    pub size: S,
    /// Its estimated error, as a fraction of what is allowed; 0 if there is no estimate.
    pub error: f64,
    /// Whether it was shortened to end at a given time, so that it says nothing about the next step.
    pub is_cut: bool,
}

enum Law<S: Scalar> {
    Fixed,
    Predictive,
    Hall { power: f64 },
    Held(Held),
    TimeScale(TimeScaleRule<S>),
}

pub(crate) struct Controller<S: Scalar> {
    steps: Steps<S>,
    law: Law<S>,
    /// A step's error grows as its size to the power `1 / exponent`.
    exponent: f64,
    /// The size of the next attempt; 0 until it is chosen.
    size: S,
    /// The last accepted step; of size 0 if there is none.
    last: Attempt<S>,
    /// Attempts that failed since then.
    failures: u64,
    pub gauge: Gauge,
}

impl<S: Scalar> Controller<S> {
    /// With `holds`, a size is kept for as long as it fits, as a symplectic method wants.
    pub fn new(steps: Steps<S>, equations: &Equations<S>, exponent: f64, holds: bool) -> Self {
        let law = match (&steps.mode, &equations.time_scale) {
            (Mode::Fixed(_), _) => Law::Fixed,
            (&Mode::Scaled { factor, rule }, Some(scale)) => {
                Law::TimeScale(TimeScaleRule::new(scale.clone(), S::of(equations.time_scale_epsilon), factor, rule))
            }
            (&Mode::Hall { power, .. }, _) => Law::Hall { power },
            (&Mode::RoundOff(fraction), _) => {
                Law::Held(Held::new(Some(fraction), exponent).nimble_if(equations.surrounded.is_some()))
            }
            _ if holds => Law::Held(Held::new(None, exponent)),
            _ => Law::Predictive,
        };
        let last = Attempt { size: S::zero(), error: 0.0, is_cut: false };
        let size = steps.fixed_size().unwrap_or(S::zero());
        Self { size, steps, law, exponent, last, failures: 0, gauge: Gauge::new() }
    }

    pub fn steps(&self) -> &Steps<S> {
        &self.steps
    }

    /// The size of the next attempt; 0 until [`Controller::choose`] has chosen it.
    pub fn size(&self) -> S {
        self.size
    }

    pub fn last_size(&self) -> S {
        self.last.size
    }

    pub fn failures(&self) -> u64 {
        self.failures
    }

    /// For a change of method. The arguments are those of [`Controller::new`].
    pub fn change_law(&mut self, steps: Steps<S>, equations: &Equations<S>, exponent: f64, holds: bool) {
        let new = Self::new(steps, equations, exponent, holds);
        (self.steps, self.law, self.exponent) = (new.steps, new.law, exponent);
    }

    /// Whether a failed step can be tried again shorter.
    pub fn adapts(&self) -> bool {
        !matches!(self.law, Law::Fixed | Law::TimeScale(_))
    }

    pub fn forget(&mut self) {
        (self.last.size, self.last.error) = (S::zero(), 0.0);
        // Steps that have closed in on something say nothing about what comes after it.
        if matches!(self.law, Law::TimeScale(_)) || (self.adapts() && self.gauge.is_brief(self.size)) {
            self.size = S::zero();
        }
    }

    /// Makes the next step a brief one.
    pub fn be_brief(&mut self) {
        self.resize(S::of(self.gauge.brief_size::<S>()));
    }

    /// Starts over from a step that has shrunk to nothing, or crawls.
    pub fn lay_floor(&mut self, floor: Floor) {
        self.gauge.floor = floor;
        self.start_over(S::of(self.gauge.longest.min(self.gauge.elapsed.max(self.gauge.longest) * AFTER_FLOOR)));
    }

    /// Forgets the attempts so far, and tries this size.
    pub fn start_over(&mut self, size: S) {
        (self.last.size, self.last.error, self.failures) = (S::zero(), 0.0, 0);
        self.resize(size);
    }

    /// Brings the gauge up to date for an attempt, so long after the start.
    #[inline]
    pub fn prepare(&mut self, elapsed: S) {
        self.gauge.elapsed = elapsed.to_f64();
        (self.gauge.allowance, self.gauge.least_discount) = match &self.law {
            Law::Held(held) => (held.allowance(), held.least_discount()),
            _ => (1.0, 1.0),
        };
    }

    fn resize(&mut self, size: S) {
        self.size = self.steps.capped(size);
    }

    /// Sizes a step that no earlier one has sized. `room` reaches to the next breakpoint or the end.
    pub fn choose(
        &mut self,
        equations: &Equations<S>,
        accuracy: &Accuracy,
        room: &Span<S>,
        y: &[S],
        work: &mut Statistics,
    ) -> Result<(), Cause> {
        if let Law::TimeScale(rule) = &mut self.law {
            let size = rule.size(equations, room, y, self.last.size, work);
            self.resize(size);
            return if size > S::zero() && size.is_finite() { Ok(()) } else { Err(Cause::BadTimeScale) };
        }
        let estimate = S::of(FirstStep { equations, room, y, work }.size(accuracy, self.exponent, &mut self.gauge));
        let size = self.steps.first.filter(|_| self.gauge.longest == 0.0).unwrap_or(estimate);
        self.resize(self.steps.smallest.map_or(size, |smallest| size.max(smallest)));
        if self.gauge.longest == 0.0 {
            self.gauge.longest = self.size.min(room.h.abs()).to_f64();
        }
        Ok(())
    }

    /// Tries this `size` next, after an attempt that gave no result or may have missed something.
    pub fn retry_with(&mut self, size: S) {
        self.failures += 1;
        self.resize(size);
    }

    pub fn follows_time_scale(&self) -> bool {
        matches!(self.law, Law::TimeScale(_))
    }

    /// Whether an attempt with this error is good enough.
    #[inline(always)]
    pub fn accepts(&self, error: f64) -> bool {
        match &self.law {
            Law::Held(held) => held.accepts(error),
            Law::Predictive | Law::Hall { .. } => error <= 1.0,
            Law::Fixed | Law::TimeScale(_) => true,
        }
    }

    /// Judges an attempt, and sizes the next if it is not accepted. `end` gives its last time and state, for a law
    /// that needs them.
    #[inline]
    pub fn judge<'a>(&mut self, attempt: Attempt<S>, end: impl FnOnce() -> (S, &'a [S])) -> Result<Verdict, Cause> {
        let Attempt { size, error, .. } = attempt;
        let is_good = self.accepts(error);
        let factor = match &mut self.law {
            Law::TimeScale(rule) if rule.is_implicit() => {
                let (t, y) = end();
                let Some(better) = rule.improve(attempt, t, y, &self.steps, self.failures) else {
                    return Ok(Verdict::Accept);
                };
                (self.size, self.failures) = (better, self.failures + 1);
                return rule.check_trial(better, self.failures).map(|()| Verdict::Repeat);
            }
            Law::Held(held) if !is_good => held.after_rejection(error),
            Law::Predictive if !is_good => predictive::after_rejection(error, self.exponent),
            Law::Hall { power } if !is_good => hall::factor(error, *power),
            _ => return Ok(Verdict::Accept),
        };
        self.failures += 1;
        self.resize(size * factor);
        Ok(Verdict::Reject)
    }

    /// Sizes the step after an accepted one, of which an event or a switch has `kept` a share. The method may `amend`
    /// the factor of the predictive law.
    #[inline(always)]
    pub fn accept(&mut self, step: Attempt<S>, kept: f64, amend: impl FnOnce(f64) -> f64) {
        let was_rejected = self.failures > 0;
        let early = if matches!(self.law, Law::Held(_)) { EARLY_IF_HELD } else { EARLY };
        let has_ended_early = kept < early && !self.gauge.is_brief(step.size * kept);
        let factor = match &mut self.law {
            Law::Fixed => None,
            Law::TimeScale(_) => {
                self.size = S::zero();
                None
            }
            // Its error was relative to the far end, which may be much larger than what the solution came to.
            Law::Predictive | Law::Held(_) if has_ended_early => {
                Some(AFTER_EARLY_END * (self.size / step.size).to_f64())
            }
            _ if step.is_cut => None,
            Law::Hall { power } => Some(hall::factor(step.error, *power)),
            Law::Held(held) => held.after_step(step, self.last, was_rejected),
            Law::Predictive => {
                // Errors that are noise do not fall with the step, and a trend in them would feed on itself.
                let last = Attempt {
                    error: if self.gauge.is_closing_in(step.size) { 0.0 } else { self.last.error },
                    ..self.last
                };
                Some(amend(predictive::after_step(step, last, self.exponent, was_rejected)))
            }
        };
        if let Some(factor) = factor {
            self.resize(step.size * factor);
        }
        (self.last, self.failures) = (step, 0);
    }

    /// The fields that the first release did not have.
    pub fn persist_gauge(&mut self, archive: &mut Archive<S>) {
        self.gauge.persist(archive);
        if let Law::Held(held) = &mut self.law {
            held.persist_later(archive);
        }
    }

    /// A checkpoint has the fields of every law, whichever is in use.
    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("size", &mut self.size);
        archive.real("last_size", &mut self.last.size);
        archive.float("last_error", &mut self.last.error);
        archive.count("failures", &mut self.failures);
        match &mut self.law {
            Law::Held(held) => held.persist(archive),
            _ => Held::new(None, 1.0).persist(archive),
        }
        match &mut self.law {
            Law::TimeScale(rule) => rule.memory.persist(archive),
            _ => Memory::new().persist(archive),
        }
    }
}
