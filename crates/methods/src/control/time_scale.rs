//! Steps that follow the system's time scale `τ`, by one of the [rules](Rule).

use fparith::{Scalar, Scratch};

use super::{Attempt, Rule, Steps};
use crate::archive::Archive;
use crate::stepper::Span;
use crate::system::{Equations, Measure};
use crate::{Cause, Statistics};

/// The rate of change of `τ` is a central difference over this share of a step.
const DIFFERENCE_SHARE: f64 = 1e-4;
/// Trials of the symmetric rule for one step. The secant method needs about six.
const MAX_TRIALS: u64 = 100;
/// A misfit of this many rounding errors of the step is none.
const ROUNDINGS: f64 = 4.0;
/// A step that is cut to a given time cannot obey the rule. It stands unless it is too long by this share.
const EXCESS_OF_A_CUT_STEP: f64 = 0.1;
/// The secant is trusted if it moves no further than this many times the misfit.
const SECANT_REACH: f64 = 4.0;

pub(super) struct Memory<S> {
    /// `τ` at the start of the step.
    start_scale: S,
    /// The size of the symmetric rule's last trial, and by how much the rule then wanted it longer.
    trial_size: S,
    trial_misfit: S,
}

impl<S: Scalar> Memory<S> {
    pub fn new() -> Self {
        Self { start_scale: S::zero(), trial_size: S::zero(), trial_misfit: S::zero() }
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("scale", &mut self.start_scale);
        archive.group("trial", [&mut self.trial_size, &mut self.trial_misfit]);
    }
}

pub(super) struct TimeScaleRule<S> {
    time_scale: Measure<S>,
    /// Its relative rounding error.
    epsilon: S,
    factor: S,
    rule: Rule,
    pub memory: Memory<S>,
}

impl<S: Scalar> TimeScaleRule<S> {
    pub fn new(time_scale: Measure<S>, epsilon: S, factor: S, rule: Rule) -> Self {
        Self { time_scale, epsilon, factor, rule, memory: Memory::new() }
    }

    /// Whether the size depends on the end of the step, and is found by trials.
    pub fn is_implicit(&self) -> bool {
        self.rule == Rule::Symmetric
    }

    /// The size of the step from `y`, or of its first trial. `last_size` is 0 for a first step.
    pub fn size(
        &mut self,
        equations: &Equations<S>,
        room: &Span<S>,
        y: &[S],
        last_size: S,
        work: &mut Statistics,
    ) -> S {
        self.memory.start_scale = (self.time_scale)(room.first, y);
        let (plain, is_first) = (self.factor * self.memory.start_scale, last_size == S::zero());
        match self.rule {
            Rule::Reciprocal if !is_first => (plain.recip() * 2.0 - last_size.recip()).recip(),
            Rule::Integrating => {
                work.evaluations += 1;
                let rate = self.shrinking_rate(equations, room.first, y, plain * DIFFERENCE_SHARE * room.h.signum());
                // d(1/h) = -d(ln τ)/dt in each step, and half of that in the first.
                (if is_first { plain.recip() + rate * 0.5 } else { last_size.recip() + rate }).recip()
            }
            _ => plain,
        }
    }

    /// `-d(ln τ)/dt` in the direction of `delta`.
    fn shrinking_rate(&self, equations: &Equations<S>, t: S, y: &[S], delta: S) -> S {
        let mut scratch = Scratch::new(2 * y.len());
        let (slope, point) = scratch.split_at_mut(y.len());
        equations.derivative(t, y, slope);
        let [ahead, behind] = [delta, -delta].map(|delta| {
            (0..y.len()).for_each(|k| point[k] = y[k] + delta * slope[k]);
            (self.time_scale)(t + delta, point)
        });
        (behind - ahead) / (self.memory.start_scale * delta.abs() * 2.0)
    }

    /// For the symmetric rule: a better size than that of the trial which ended at `(t, y)`, by the secant method.
    /// `None` if the trial obeys the rule as well as it can.
    pub fn improve(&mut self, trial: Attempt<S>, t: S, y: &[S], steps: &Steps<S>, earlier_trials: u64) -> Option<S> {
        let Memory { start_scale, trial_size: last_size, trial_misfit: last_misfit } = self.memory;
        let h = trial.size;
        let misfit = steps.capped(self.factor * (start_scale + (self.time_scale)(t, y)) * 0.5) - h;
        let has_stalled =
            earlier_trials > 0 && misfit.abs() >= last_misfit.abs() && misfit.abs() < h * self.epsilon.sqrt();
        let fits = misfit.abs() <= h * self.epsilon * ROUNDINGS || (trial.is_cut && misfit > -h * EXCESS_OF_A_CUT_STEP);
        if has_stalled || fits {
            return None;
        }
        (self.memory.trial_size, self.memory.trial_misfit) = (h, misfit);
        let secant = h - misfit * (h - last_size) / (misfit - last_misfit);
        let is_trusted = earlier_trials > 0 && (secant - h).abs() < misfit.abs() * SECANT_REACH && secant > S::zero();
        Some(if is_trusted { secant } else { h + misfit })
    }

    /// Fails if the trials lead nowhere.
    pub fn check_trial(&self, size: S, trials: u64) -> Result<(), Cause> {
        if trials < MAX_TRIALS && size > S::zero() { Ok(()) } else { Err(Cause::BadTimeScale) }
    }
}
