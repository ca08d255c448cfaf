//! A method that is symplectic only in positions and momenta, for a system whose state has velocities.

use std::sync::Arc;

use fparith::Scalar;

use crate::Cause;
use crate::archive::Archive;
use crate::state::State;
use crate::stepper::{Step, Stepper};
use crate::system::CanonicalForm;

pub(crate) struct InMomenta<S: Scalar> {
    canonical: Arc<CanonicalForm<S>>,
    /// For its equations.
    stepper: Box<dyn Stepper<S>>,
}

impl<S: Scalar> InMomenta<S> {
    pub fn new(canonical: Arc<CanonicalForm<S>>, stepper: Box<dyn Stepper<S>>) -> Self {
        Self { canonical, stepper }
    }
}

/// Takes the positions of one state, and the first half of `converted` for the rest.
fn with_second_half<S: Scalar>(from: &State<S>, converted: &[S], to: &mut State<S>) {
    let n = from.y.len() / 2;
    to.assign(from);
    to.y[n..].copy_from_slice(&converted[..n]);
    to.e[n..].fill(S::zero());
}

impl<S: Scalar> Stepper<S> for InMomenta<S> {
    fn forget(&mut self) {
        self.stepper.forget();
    }

    fn attempt(&mut self, step: Step<S>) -> Result<f64, Cause> {
        self.stepper.attempt(step)
    }

    fn accept(&mut self) {
        self.stepper.accept();
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        self.stepper.persist(archive);
    }

    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        let mut momenta = outer.y.clone();
        self.canonical.momenta.derivative(S::zero(), &outer.y, &mut momenta);
        with_second_half(outer, &momenta, inner);
    }

    fn leave(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        let mut rates = inner.y.clone();
        self.canonical.equations.derivative(t, &inner.y, &mut rates);
        with_second_half(inner, &rates, outer);
    }
}
