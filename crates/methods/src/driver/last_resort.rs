//! An absolute tolerance, for a run that would otherwise fail because a component that leaves zero cannot be held to
//! its own digits. An empty tank with `h' = t^2 - sqrt(h)` is one: it is infinitely stiff at the start. That tolerance
//! has a unit, so the user is told.

use fparith::Scalar;

use super::solver::Solver;
use crate::Notice;
use crate::control::{Floor, Mode};

/// The absolute tolerance is this share of the relative one.
const ATOL_RATIO: f64 = 1e-3;
/// The trouble must come within this share of the rest of the run after a component has left zero. Later, it is more
/// likely a singularity of a solution in small units, which the tolerance would let a step cross.
const SOON: f64 = 1e-3;
/// A run that fails has got past the place if it has gone on by this share of its time.
const PAST: f64 = 1e-3;

impl<S: Scalar> Solver<S> {
    /// Says whether it is worth trying on the way to `end`, and then does.
    #[inline(never)]
    pub fn try_absolute_tolerance(&mut self, end: S) -> bool {
        let steps = self.controller.steps();
        let atol = match steps.mode {
            Mode::Relative(rtol) => ATOL_RATIO * rtol,
            Mode::RoundOff(_) => self.equations.epsilon,
            _ => return false,
        };
        let gauge = &self.controller.gauge;
        let way = Some(self.until(end).to_f64().abs()).filter(|way| way.is_finite()).unwrap_or(1.0);
        let is_soon = gauge.elapsed - gauge.left_zero <= SOON * way;
        let is_any_below = gauge.peaks.iter().any(|&peak| peak < atol);
        let is_new = gauge.floor.atol == 0.0;
        if !(is_soon && is_any_below && is_new) || steps.smallest.is_some() || self.equations.is_of_bodies {
            return false;
        }
        self.controller.lay_floor(Floor { atol, since: self.t.value.to_f64() });
        self.stepper.forget();
        true
    }

    /// Nothing, if the run has failed there all the same.
    pub fn notice_of_floor(&self) -> Option<Notice> {
        let Floor { atol, since } = self.controller.gauge.floor;
        let is_past = self.until(S::of(since)).abs() > self.until(self.t0).abs() * PAST;
        (atol > 0.0 && (is_past || self.overtime == 0)).then_some(Notice::AbsoluteTolerance { t: since, atol })
    }
}
