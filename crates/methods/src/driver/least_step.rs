//! Steps that shrink to nothing: when they have, and why.

use fparith::Scalar;

use super::breakpoints::Target;
use super::solver::Solver;
use crate::{Cause, Error};

/// Attempts at one step: enough to halve it through the whole range of `f64`.
const MAX_FAILURES: u64 = 1000;
/// Time has two words, so that single precision can pass a close encounter; but more than the digits of `f64` are not
/// spent on closing in on a singularity. This is the least step, as a share of the time elapsed.
const LEAST_RELATIVE_STEP: f64 = 4.0 * f64::EPSILON;
/// Yet so many attempts below it may be made for the sake of an event, which may come on a steep rise.
const MAX_OVERTIME: u64 = 20_000;
/// To name what they are closing in on, the guard is shown a step this many times as long.
const LOOK_PAST_LEAST_STEP: f64 = 1e6;
/// And the equations are evaluated so many steps ahead.
const LOOK_FOR_A_FAULT: f64 = 8.0;

impl<S: Scalar> Solver<S> {
    /// Whether the step has fallen below the least that is allowed.
    #[inline]
    pub fn is_too_small(&mut self, target: Target<S>) -> bool {
        let (steps, size) = (self.controller.steps(), self.controller.size());
        if steps.fixed_size().is_some() {
            return false;
        }
        let least = S::of(LEAST_RELATIVE_STEP) * self.until(self.t0).abs();
        let least = steps.smallest.map_or(least, |smallest| smallest.max(least));
        let is_enough = (size >= least || size >= self.until(target.t).abs()) && self.can_try();
        self.overtime = if is_enough { 0 } else { self.overtime + 1 };
        !is_enough
    }

    /// No longer step is too small, from now to the time `due`.
    pub fn surely_not_too_small(&self, due: S) -> S {
        let elapsed = self.until(self.t0).abs().max((due - self.t0).abs());
        (elapsed * LEAST_RELATIVE_STEP).max(self.controller.steps().smallest.unwrap_or(S::zero()))
    }

    fn can_try(&self) -> bool {
        self.controller.size() > S::zero() && self.controller.failures() < MAX_FAILURES
    }

    /// Whether such a step may be tried all the same, on the way to an event.
    pub fn has_overtime(&self) -> bool {
        let is_ours_to_judge = self.controller.adapts() && self.controller.steps().smallest.is_none();
        is_ours_to_judge && self.overtime <= MAX_OVERTIME && self.can_try()
    }

    /// Why the steps have shrunk to nothing. `last_cause` is why the last attempt gave no result, if it gave none.
    pub fn give_up(&mut self, last_cause: Option<Cause>) -> Error {
        let size = self.controller.size();
        let cause = self.unresolved(size * LOOK_PAST_LEAST_STEP).or_else(|| {
            let Some(last_cause) = last_cause else { return self.fault_ahead(size * LOOK_FOR_A_FAULT) };
            self.fault_in_equations().or((last_cause != Cause::Diverged).then_some(last_cause))
        });
        self.failure(cause.unwrap_or(Cause::StepTooSmall(size.to_f64())))
    }

    /// Steps may close in on the edge of a function's domain, and never cross it.
    fn fault_ahead(&self, distance: S) -> Option<Cause> {
        let (t, y, h) = (self.t.value, self.to_outer(&self.state).y, distance * self.direction);
        let ahead: Vec<S> = y.iter().zip(self.rates_at(t, &y)).map(|(&y, rate)| y + h * rate).collect();
        self.not_finite_at(t + h, &ahead).filter(|_| self.equations.text.is_some())
    }
}
