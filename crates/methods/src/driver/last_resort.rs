//! What is tried for a run whose step has shrunk to nothing, before it fails.

use fparith::Scalar;

use super::solver::Solver;
use crate::Notice;
use crate::control::{Floor, Mode};
use crate::linear::make_consistent;
use crate::state::State;

/// A correction of fewer tolerances cannot have been the trouble. One of more, or of more than the next share of a
/// component's peak, may lead to another solution.
const MENDED: std::ops::Range<f64> = 0.1..1e3;
const MENDED_SHARE: f64 = 0.05;
/// The first step after that, as a share of the longest.
const AFTER_MENDING: f64 = 1e-3;
/// The absolute tolerance is this share of the relative one.
const ATOL_RATIO: f64 = 1e-3;
/// The trouble must come within this share of the rest of the run after a component has left zero. Later, it is more
/// likely a singularity of a solution in small units, which the tolerance would let a step cross.
const SOON: f64 = 1e-3;
/// A run that fails has got past the place if it has gone on by this share of its time.
const PAST: f64 = 1e-3;

impl<S: Scalar> Solver<S> {
    /// A step under a loose tolerance may leave steep algebraic equations so far off that no next step, however short,
    /// meets it. This says whether that is the case, and then solves them anew.
    #[inline(never)]
    pub fn try_mending_constraints(&mut self) -> bool {
        let Some(tolerance) = self.accuracy.tolerance().filter(|_| self.equations.mass.is_some()) else { return false };
        let (given, mut y) = (&self.state.y, self.state.y.clone());
        if make_consistent(&self.equations, self.t.value, &mut y).is_err() {
            return false;
        }
        let change: Vec<S> = y.iter().zip(given).map(|(&new, &old)| new - old).collect();
        let is_small = |(change, peak): (&S, &f64)| change.to_f64().abs() <= MENDED_SHARE * peak;
        let is_near = change.iter().zip(&self.controller.gauge.peaks).all(is_small);
        if !(is_near && MENDED.contains(&tolerance.norm(&change, given, &y))) {
            return false;
        }
        self.jump(&State::new(&y));
        self.controller.start_over(S::of(self.controller.gauge.longest * AFTER_MENDING));
        true
    }

    /// An absolute tolerance, for a component that leaves zero and cannot be held to its own digits. An empty tank with
    /// `h' = t^2 - sqrt(h)` is one: it is infinitely stiff at the start. That tolerance has a unit, so the user is
    /// told. This says whether it is worth trying on the way to `end`, and then does.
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
