//! An event's condition along the accepted step.

use fparith::Scalar;

use super::Event;
use crate::driver::Cut;
use crate::driver::dense::DenseOutput;
use crate::driver::roots::BLURRED;
use crate::driver::solver::Solver;
use crate::driver::windows::{SAMPLES, Shape, Window};
use crate::insight::Finding;

/// At a root of the interpolant, a step on the side may not have crossed yet. One that is this much longer has.
const BEYOND: f64 = 1.01;
/// A condition that leaves zero at a slant is first sampled after this share of the step. One that is sampled before
/// may start from rest, and is not taken on trust.
const SLOW_TO_LEAVE: f64 = 0.1;

pub(super) struct Condition<'a, S: Scalar> {
    pub event: &'a Event<S>,
    pub solver: &'a mut Solver<S>,
    pub dense: &'a mut DenseOutput<S>,
    /// A fraction of the step at which a scan has found it turning back very close to zero.
    pub near_miss: Option<S>,
}

impl<'a, S: Scalar> Condition<'a, S> {
    pub fn new(event: &'a Event<S>, solver: &'a mut Solver<S>, dense: &'a mut DenseOutput<S>) -> Self {
        Self { event, solver, dense, near_miss: None }
    }

    /// At a fraction of the step, on the interpolant.
    pub fn value(&mut self, theta: S) -> S {
        self.dense.interpolate(self.solver, theta);
        self.at_point(theta)
    }

    fn at_point(&self, theta: S) -> S {
        // The user's condition is spared the NaN of equations that have failed.
        if self.solver.equations.has_failed() {
            S::of(f64::NAN)
        } else {
            self.event.condition(self.solver.trial.span.at(theta), &self.dense.point.y)
        }
    }

    /// Whether the event's guard lets it fire there.
    pub fn is_allowed(&mut self, theta: S) -> bool {
        if self.event.guard.is_none() {
            return true;
        }
        let t = self.solver.trial.span.at(theta);
        self.dense.move_to(self.solver, t);
        self.event.is_allowed(t, &self.dense.point.y)
    }

    /// Whether it has truly left zero for the `sign` that the interpolant shows at `theta`.
    pub fn has_left_zero(&mut self, theta: S, sign: S) -> bool {
        !self.solver.controller.gauge.is_no_time(theta * self.solver.trial.span.h)
            && (theta >= S::of(SLOW_TO_LEAVE) || self.sign_aside(theta).is_none_or(|aside| aside == sign))
    }

    /// Whether it has truly lost the `sign` that the interpolant no longer shows at `theta`.
    pub fn has_lost(&mut self, theta: S, sign: S) -> bool {
        theta >= S::of(BLURRED) || [theta, theta * BEYOND].into_iter().any(|theta| self.sign_aside(theta) != Some(sign))
    }

    /// Its sign after a step on the side, whose error is small beside its own change, however short it is.
    fn sign_aside(&mut self, theta: S) -> Option<S> {
        let span = self.solver.trial.start.span(theta * self.solver.trial.span.h, None);
        self.dense.step_to(self.solver, span).then(|| self.at_point(theta).signum())
    }

    /// Moves a cut that is a rounding error short of the root on to the side with this `sign`. An action that stops the
    /// motion would otherwise leave a switch with the same level on its old branch.
    pub fn cross_over(&self, cut: &mut Cut<S>, sign: S) {
        let (t, solver) = (cut.t.value, &*self.solver);
        if self.event.condition(t, &cut.state.y) * sign >= S::zero() {
            return;
        }
        let (rates, h) = (solver.rates_at(t, &cut.state.y), solver.trial.span.h);
        let moved = |dt: S| {
            let mut moved = Cut { t: cut.t, state: cut.state.clone() };
            moved.t += dt;
            rates.iter().enumerate().for_each(|(k, &rate)| moved.state.add(k, dt * rate));
            moved
        };
        // Over this long, a line is right to round-off.
        let longest = (h * S::epsilon().sqrt()).abs().min(solver.trial.end_time.minus(cut.t).abs());
        let lengths = std::iter::successors(Some(cut.t.minus(solver.t) * S::epsilon()), |&dt| Some(dt * 2.0));
        let mut tries = lengths.take_while(|dt| dt.abs() > S::zero() && dt.abs() < longest).map(moved);
        if let Some(over) = tries.find(|cut| self.event.condition(cut.t.value, &cut.state.y) * sign >= S::zero()) {
            *cut = over;
        }
    }

    /// Whether samples can follow it through a window.
    pub fn is_tame(&mut self, window: Window<S>) -> bool {
        if let Some(inspect) = &self.event.inspection {
            return inspect(&self.dense.stretch(self.solver, window, false)) == Finding::Smooth;
        }
        let mut shape = Shape::new();
        SAMPLES.into_iter().for_each(|share| shape.push(self.value(window.at(share)).to_f64()));
        shape.is_tame()
    }
}
