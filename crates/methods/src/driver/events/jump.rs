//! Conditions that jump across zero, as with `sign`, `floor` or `atan2`. At such a root a condition is not small, its
//! slope says nothing, and round-off can flip it back and forth.

use fparith::Scalar;

use super::Event;
use super::condition::Condition;
use super::crossing::Crossing;
use crate::driver::solver::Solver;
use crate::driver::{Cut, roots};

/// Right beside a jump, a condition has most of the size that it has so many times further off.
const SURROUNDINGS: f64 = 1e3;
/// If no text says that a condition may jump, a smaller share of its largest value is taken for rounding.
const LEAST_JUMP: f64 = 0.01;
/// A jump is over when each component has moved by so many rounding errors.
const ROUNDING_ERRORS: f64 = 16.0;

/// The share of a step that is right beside a point.
fn beside<S: Scalar>() -> S {
    S::of(libm::pow(S::epsilon().to_f64(), 2.0 / 3.0))
}

/// The time for which round-off may blur a jump. The steps after one may themselves be that short.
fn blur<S: Scalar>(t: S, y: &[S], rates: &[S], solver: &Solver<S>) -> S {
    let h = solver.trial.span.h.abs();
    let most = h.max(S::of(solver.controller.gauge.longest)) * S::epsilon().sqrt();
    // Algebraic equations hold only as well as Newton's method has met them.
    if solver.equations.mass.is_some() {
        return most;
    }
    let moving = y.iter().zip(rates).filter(|(_, rate)| **rate != S::zero());
    let slowest = moving.map(|(&y, &rate)| (y / rate).abs()).fold(t.abs(), S::max);
    (slowest * S::epsilon() * ROUNDING_ERRORS).max(h * beside::<S>()).min(most)
}

/// A condition as the motion goes on from `(t, y)`, once a jump there is no longer blurred.
pub(super) fn value_after<S: Scalar>(event: &Event<S>, t: S, y: &[S], solver: &Solver<S>) -> S {
    let mut rates = solver.rates_at(t, y);
    rates.iter_mut().filter(|rate| !rate.is_finite()).for_each(|rate| *rate = S::zero());
    let dt = blur(t, y, &rates, solver) * solver.direction;
    let moved: Vec<S> = y.iter().zip(rates).map(|(&y, rate)| y + dt * rate).collect();
    event.consistent_condition(&solver.equations, t + dt, &moved)
}

impl<S: Scalar> Condition<'_, S> {
    /// Whether its root at `theta` is a jump. It has been as large as `largest`.
    pub fn jumps_at(&mut self, theta: S, largest: S) -> bool {
        let least = if self.event.may_jump { S::zero() } else { largest * LEAST_JUMP };
        let mut size = |offset: S| self.value((theta + offset).max(S::zero()).min(S::one())).abs();
        [-beside::<S>(), beside()].into_iter().any(|offset| {
            let near = size(offset);
            near > least && near * 2.0 > size(offset * SURROUNDINGS)
        })
    }

    /// Whether the `sign` at `theta` is only round-off beside a jump. Windows close in on the jumps of a text that far.
    pub fn flickers(&mut self, theta: S, sign: S) -> bool {
        if !self.event.may_jump {
            return false;
        }
        self.dense.interpolate(self.solver, theta);
        let after = value_after(self.event, self.solver.trial.span.at(theta), &self.dense.point.y, self.solver);
        after.is_finite() && after.signum() != sign
    }

    /// The first place beyond a jump that the interpolant shows at `crossing`.
    pub fn locate_jump(&mut self, crossing: Crossing<S>) -> Cut<S> {
        let (event, equations) = (self.event, self.solver.equations.clone());
        let condition = |t: S, y: &[S]| -crossing.sign * event.consistent_condition(&equations, t, y);
        roots::refine_jump(&condition, self.solver, self.dense, crossing.theta)
    }
}
