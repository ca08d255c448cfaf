//! The two ways in which a system falls into parts.

use std::sync::Arc;

use fparith::{Compensated, Scalar};

use super::splitting::Parts;
use crate::state::{State, kahan, on_many};
use crate::system::{Calls, Equations, Flows};
use crate::{Statistics, Structure};

/// Adds `factor * change` to the components from `first` on.
#[inline(always)]
fn add<S: Scalar>(state: &mut State<S>, first: usize, factor: S, change: &[S]) {
    for ((y, e), &change) in state.y[first..].iter_mut().zip(&mut state.e[first..]).zip(change) {
        (*y, *e) = kahan(*y, *e, factor * change);
    }
}

/// The same for a factor of 1 and all components.
#[inline(always)]
fn add_all<S: Scalar>(state: &mut State<S>, change: &[S]) {
    on_many::<S, _>(
        change.len(),
        #[inline(always)]
        || add(state, 0, S::one(), change),
    );
}

/// A moves the positions, and B the velocities or momenta.
pub(crate) struct DriftKick<S: Scalar> {
    equations: Equations<S>,
    force: Vec<S>,
    point: Vec<S>,
    slope: Vec<S>,
}

impl<S: Scalar> DriftKick<S> {
    pub fn new(equations: &Equations<S>) -> Self {
        let zeros = vec![S::zero(); equations.dimension];
        Self {
            equations: equations.clone(),
            force: zeros[zeros.len() / 2..].to_vec(),
            point: zeros.clone(),
            slope: zeros,
        }
    }
}

impl<S: Scalar> Parts<S> for DriftKick<S> {
    const DEFERS: bool = false;

    fn flow(&mut self, t: S, h: S, state: &mut State<S>) {
        let n = self.force.len();
        self.equations.velocity(t, &state.y[n..], &mut self.slope[..n]);
        add(state, 0, h, &self.slope[..n]);
    }

    fn kick(&mut self, t: S, h: S, unmoved: bool, state: &mut State<S>, work: &mut Statistics) {
        if !unmoved || self.equations.structure == Structure::SecondOrder {
            work.evaluations += 1;
            self.equations.evaluate(t, &state.y, &mut self.force);
        }
        add(state, self.force.len(), h, &self.force);
    }

    fn gradient_kick(&mut self, t: S, weight: S, kicked: bool, state: &mut State<S>) {
        let n = self.force.len();
        if !kicked {
            self.equations.evaluate(t, &state.y, &mut self.force);
        }
        let (first, second) = self.point.split_at_mut(n);
        if let Some(gradient) = &self.equations.gradient {
            first.copy_from_slice(&state.y[..n]);
            second.copy_from_slice(&self.force);
            self.equations.calls.count(1);
            gradient(t, &self.point, &mut self.slope[n..]);
        } else {
            // The positions move as if the force were the momentum.
            self.equations.velocity(t, &self.force, first);
            second.fill(S::zero());
            self.equations.directional(t, S::zero(), &state.y, &self.point, &mut self.slope);
        }
        add(state, n, weight, &self.slope[n..]);
    }

    fn force(&mut self) -> &mut [S] {
        &mut self.force
    }

    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        inner.assign(outer);
    }

    fn leave(&self, _: S, inner: &State<S>, outer: &mut State<S>) {
        outer.assign(inner);
    }

    fn guard(&self, inner: &State<S>, h: S) -> Result<S, String> {
        self.equations.ask_guard(&inner.y, h)
    }
}

/// The parts of a system's [`Split`](crate::Split).
pub(crate) struct ExactFlows<S: Scalar> {
    pub(super) flows: Arc<dyn Flows<S>>,
    calls: Arc<Calls>,
    change: Vec<S>,
}

impl<S: Scalar> ExactFlows<S> {
    pub fn new(flows: Arc<dyn Flows<S>>, equations: &Equations<S>) -> Self {
        Self { flows, calls: equations.calls.clone(), change: vec![S::zero(); equations.dimension] }
    }
}

impl<S: Scalar> Parts<S> for ExactFlows<S> {
    const DEFERS: bool = true;

    fn flow(&mut self, t: S, h: S, state: &mut State<S>) {
        self.flows.flow(t, h, &state.y[..self.change.len()], &mut self.change);
        add_all(state, &self.change);
    }

    fn kick(&mut self, t: S, h: S, _: bool, state: &mut State<S>, work: &mut Statistics) {
        work.evaluations += 1;
        self.calls.count(1);
        self.flows.kick(t, h, &state.y[..self.change.len()], &mut self.change);
        add_all(state, &self.change);
    }

    fn gradient_kick(&mut self, t: S, weight: S, _: bool, state: &mut State<S>) {
        // One evaluation for the force, and one for its derivative.
        self.calls.count(2);
        self.flows.gradient(t, &state.y[..self.change.len()], &mut self.change);
        add(state, 0, weight, &self.change);
    }

    fn force(&mut self) -> &mut [S] {
        &mut []
    }

    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        inner.assign(outer);
        self.flows.enter(inner, self.change.len());
        inner.y.push(S::zero());
        inner.e.push(S::zero());
    }

    fn leave(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        let d = self.change.len();
        outer.assign(inner);
        outer.y.truncate(d);
        outer.e.truncate(d);
        if inner.y[d] != S::zero() {
            self.flows.flow_wide(t - inner.y[d], Compensated::new(inner.y[d]), outer, d);
        }
        self.flows.leave(outer, d);
    }

    fn leave_roughly(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        let (d, owed) = (self.change.len(), inner.y[self.change.len()]);
        *outer = State::zeros(d);
        self.flows.flow(t - owed, owed, &inner.y[..d], &mut outer.y);
        outer.y.iter_mut().zip(&inner.y).for_each(|(change, &y)| *change += y);
        self.flows.leave_roughly(&mut outer.y);
    }

    fn guard(&self, inner: &State<S>, h: S) -> Result<S, String> {
        self.flows.guard(&inner.y[..self.change.len()], h)
    }
}
