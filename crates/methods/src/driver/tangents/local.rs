//! The motion at one point, as parked tangents need it.

use fparith::Scalar;

use super::follower::Follower;
use crate::driver::solver::Solver;
use crate::linear::Constraints;
use crate::state::State;
use crate::system::{Equations, Frozen};
use crate::tangent::Formula;

/// A parked tangent: the derivatives of the state and of the time.
#[derive(Clone)]
pub(super) struct Shift<S> {
    pub change: Vec<S>,
    pub delay: S,
}

impl<S: Scalar> Shift<S> {
    pub fn of(follower: &Follower<S>) -> Self {
        Self { change: follower.state.y.clone(), delay: follower.delay }
    }

    pub fn give_to(self, follower: &mut Follower<S>) {
        (follower.state, follower.delay) = (State::new(&self.change), self.delay);
    }

    /// Takes it to a time that is later by this derivative, where the state has these `rates`.
    pub fn postpone(&mut self, by: S, rates: &[S]) {
        if by != S::zero() {
            self.change.iter_mut().zip(rates).for_each(|(change, &rate)| *change += by * rate);
            self.delay += by;
        }
    }
}

/// The changes of all levels along `(dt, direction)`, and with the parameter of a follower if there is one.
pub(super) fn changes_of_levels<S: Scalar>(
    frozen: &Frozen<S>,
    (t, y): (S, &[S]),
    (dt, direction): (S, &[S]),
    follower: Option<&Follower<S>>,
) -> Vec<S> {
    let mut changes = frozen.changes_of_levels(t, dt, y, direction);
    let variation = follower.and_then(|follower| follower.variation.as_ref());
    if let Some(partial) = variation.and_then(|by| by.partial(Formula::Levels, Some(&frozen.branches))) {
        let slopes = partial.at(t, y, changes.len());
        changes.iter_mut().zip(slopes).for_each(|(change, slope)| *change += slope);
    }
    changes
}

pub(super) struct Local<'a, S: Scalar> {
    equations: &'a Equations<S>,
    pub t: S,
    pub y: Vec<S>,
    /// The derivative of the state, algebraic unknowns too; NaN where those are not determined.
    pub rates: Vec<S>,
    constraints: Option<Constraints<S>>,
}

impl<'a, S: Scalar> Local<'a, S> {
    /// With the branches that the switches are held on now.
    #[inline(never)]
    pub fn new(equations: &'a Equations<S>, t: S, y: &[S]) -> Self {
        let (mut rates, mut slopes) = (y.to_vec(), y.to_vec());
        equations.derivative(t, y, &mut rates);
        let mut constraints = equations.mass.as_ref().and_then(|mass| Constraints::new(equations, mass, t, y));
        if let Some(constraints) = &mut constraints {
            rates = constraints.rates(&rates);
            equations.directional(t, S::one(), y, &rates, &mut slopes);
            constraints.keep(&mut rates, &slopes);
        } else if equations.mass.is_some() {
            rates.fill(S::of(f64::NAN));
        }
        Self { equations, t, y: y.to_vec(), rates, constraints }
    }

    /// Where the run stands. Until the switches have settled there, the equations choose their own branches.
    pub fn of_settled(run: &'a Solver<S>) -> Self {
        let unsettled = run.equations.held.as_ref().filter(|_| run.is_afresh);
        Self::new(unsettled.map_or(&run.equations, |frozen| &frozen.given), run.t.value, &run.to_outer(&run.state).y)
    }

    /// Makes the algebraic part of a tangent agree with the rest.
    pub fn complete(&mut self, follower: &Follower<S>, shift: &mut Shift<S>) {
        if let Some(constraints) = &mut self.constraints {
            let slopes = follower.slopes.along(self.t, shift.delay, &self.y, &shift.change);
            constraints.keep(&mut shift.change, &slopes);
        }
    }

    /// Both sides of a slide lead back to its surface, so that a `tangent` loses at once what would leave that.
    fn keep_on_surfaces(&self, follower: &Follower<S>, tangent: &mut [S]) {
        let Some(frozen) = self.equations.held.as_ref().filter(|frozen| frozen.is_sliding()) else { return };
        let (sliding, n) = (frozen.sliding(), self.equations.main_part().start);
        let mixture = frozen.mixture(self.t, &self.y, &sliding);
        let apart = changes_of_levels(frozen, (self.t, &self.y), (S::zero(), tangent), Some(follower));
        mixture.add(&mixture.cancel(&apart, &sliding).unwrap_or_default(), &mut tangent[n..]);
    }

    /// Writes the `tangent` of a parked follower: at a fixed time, unless it `follows_the_time`.
    pub fn resolve(&mut self, follower: &Follower<S>, follows_the_time: bool, tangent: &mut Vec<S>) {
        let mut shift = Shift::of(follower);
        if !follows_the_time {
            shift.postpone(-shift.delay, &self.rates);
            self.keep_on_surfaces(follower, &mut shift.change);
        }
        self.complete(follower, &mut shift);
        *tangent = shift.change;
    }
}
