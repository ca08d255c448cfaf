//! The one engine for splitting and composition methods.

use fparith::Scalar;

use crate::archive::Archive;
use crate::state::State;
use crate::stepper::{Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Statistics};

/// Two parts whose flows a [`Composition`] alternates. They add to the state with compensation.
pub(crate) trait Parts<S: Scalar>: Send {
    /// Whether a flow of A costs so much that the last of a step should wait for the first of the next. The state
    /// then has one more component: the time that A still owes.
    const DEFERS: bool;

    fn flow(&mut self, t: S, h: S, state: &mut State<S>);
    /// With `unmoved`, nothing has flowed since the last kick.
    fn kick(&mut self, t: S, h: S, unmoved: bool, state: &mut State<S>, work: &mut Statistics);
    /// Adds `weight g'(q) g(q)` to the velocities. A kick at this place has come just before, if `kicked`.
    fn gradient_kick(&mut self, t: S, weight: S, kicked: bool, state: &mut State<S>);

    /// The last force, if the next step can begin with it.
    fn force(&mut self) -> &mut [S];
    fn enter(&self, outer: &State<S>, inner: &mut State<S>);
    fn leave(&self, t: S, inner: &State<S>, outer: &mut State<S>);
    fn leave_roughly(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        self.leave(t, inner, outer);
    }
    fn guard(&self, inner: &State<S>, h: S) -> Result<S, String>;
}

pub(crate) struct Composition<S: Scalar, P> {
    parts: P,
    flows: tableaux::Flows<S>,
    /// The fraction of the step at which each kick happens: time advances with A.
    nodes: Vec<S>,
    /// The force at the end of the last step, where a step ends and begins with a kick.
    force: Vec<S>,
    has_force: bool,
}

impl<S: Scalar, P: Parts<S>> Composition<S, P> {
    pub fn new(mut parts: P, flows: tableaux::Flows<S>) -> Self {
        let mut elapsed = fparith::Compensated::new(S::zero());
        let mut node = |i: usize| {
            elapsed += flows.a[i];
            if flows.a[i + 1..].iter().all(|&a| a == S::zero()) { S::one() } else { elapsed.value }
        };
        let nodes = (0..flows.b.len()).map(&mut node).collect();
        let joins = flows.a[0] == S::zero() && flows.a[flows.b.len()] == S::zero();
        let force = if joins { parts.force().to_vec() } else { Vec::new() };
        Self { parts, flows, nodes, force, has_force: false }
    }
}

impl<S: Scalar, P: Parts<S>> Stepper<S> for Composition<S, P> {
    fn forget(&mut self) {
        self.has_force = false;
    }

    fn attempt(&mut self, Step { span, from, to, work, .. }: Step<S>) -> Result<f64, Cause> {
        let (flows, h, owed_at) = (&self.flows, span.h, from.y.len() - 1);
        to.assign(from);
        let mut unmoved = self.has_force;
        if unmoved {
            self.parts.force().copy_from_slice(&self.force);
        }
        let mut owed = if P::DEFERS { from.y[owed_at] } else { S::zero() };
        let mut t = span.first - owed;
        for (i, &node) in self.nodes.iter().enumerate() {
            let time = std::mem::replace(&mut owed, S::zero()) + flows.a[i] * h;
            if time != S::zero() {
                self.parts.flow(t, time, to);
                unmoved = false;
            }
            t = span.at(node);
            let kicked = flows.b[i] != S::zero();
            if kicked {
                self.parts.kick(t, flows.b[i] * h, unmoved, to, work);
                unmoved = true;
            }
            if let Some(&gradient) = flows.gradient.get(i).filter(|&&gradient| gradient != S::zero()) {
                work.evaluations += 1;
                self.parts.gradient_kick(t, gradient * h * h * h, kicked, to);
            }
        }
        let last = flows.a[self.nodes.len()] * h;
        if P::DEFERS {
            to.y[owed_at] = last;
        } else if last != S::zero() {
            self.parts.flow(t, last, to);
        }
        Ok(0.0)
    }

    fn accept(&mut self) {
        self.has_force = !self.force.is_empty();
        if self.has_force {
            self.force.copy_from_slice(self.parts.force());
        }
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_force", &mut self.has_force);
        archive.reals("force", &mut self.force);
    }

    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        self.parts.enter(outer, inner);
    }

    fn leave(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        self.parts.leave(t, inner, outer);
    }

    fn leave_roughly(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        self.parts.leave_roughly(t, inner, outer);
    }

    fn guard(&self, _: &Equations<S>, inner: &State<S>, h: S) -> Result<S, String> {
        self.parts.guard(inner, h)
    }
}
