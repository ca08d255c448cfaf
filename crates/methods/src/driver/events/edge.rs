//! An event where the equations end, as `h = 0` is for `h' = -sqrt(h)`. No step can cross it, and a straight line goes
//! the last of the way.

use fparith::Scalar;

use super::Events;
use crate::driver::breakpoints::Target;
use crate::driver::solver::Solver;

/// A condition has as good as arrived at this share of the largest value that it has had.
const ARRIVED: f64 = 1e-6;
/// The line is lengthened by this factor until it crosses.
const LENGTHENING: f64 = 4.0;

impl<S: Scalar> Events<S> {
    /// Whether an event with a condition could end a step.
    pub fn may_end_a_step(&self) -> bool {
        self.all.iter().any(|tracked| tracked.event.ends_a_step() && tracked.event.has_condition())
    }

    /// For steps that have shrunk to nothing: lays a straight step across an event that ends it, if one is that near.
    #[inline(never)]
    pub fn reach_edge(&self, solver: &mut Solver<S>, target: Target<S>) -> bool {
        let (t, y, zero) = (solver.t.value, solver.to_outer(&solver.state).y, S::zero());
        let has_arrived = |tracked: &&super::Tracked<S>| {
            tracked.event.ends_a_step()
                && tracked.sign.sign != zero
                && tracked.event.wanted_sign(solver.direction) != tracked.sign.sign
                && tracked.event.condition(t, &y).abs() <= tracked.largest * ARRIVED.max(S::epsilon().sqrt().to_f64())
        };
        let near: Vec<_> = self.all.iter().filter(has_arrived).collect();
        if near.is_empty() {
            return false;
        }
        let slope = solver.rates_at(t, &y);
        // Over this long, a line is right to round-off.
        let longest = (solver.until(solver.t0).abs() * S::epsilon().sqrt()).min(solver.until(target.t).abs());
        let crosses = |&h: &S| {
            let end: Vec<S> = y.iter().zip(&slope).map(|(&y, &slope)| y + h * slope).collect();
            near.iter().any(|tracked| tracked.event.condition(t + h, &end) * tracked.sign.sign <= zero)
        };
        let first = solver.controller.size().max(longest * S::epsilon()) * solver.direction;
        let lengths = std::iter::successors(Some(first), |&h| Some(h * LENGTHENING));
        let found = lengths.take_while(|h| h.abs() > zero && h.abs() < longest).find(crosses);
        // A component that soars, like the speed in a fall to a point, is left to the steps for as long as they can go.
        let soars = |h: S| y.iter().zip(&slope).any(|(&y, &slope)| y != zero && h * slope / y > S::epsilon().sqrt());
        let can_step = solver.controller.size() > longest * S::epsilon();
        found.filter(|&h| !(can_step && soars(h))).inspect(|&h| solver.go_straight(h, &slope)).is_some()
    }
}
