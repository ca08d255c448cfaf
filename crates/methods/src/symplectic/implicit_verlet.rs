//! The Störmer-Verlet method for Hamiltonians that are not separable, where its half steps are implicit.

use std::ops::Range;

use fparith::Scalar;

use crate::archive::Archive;
use crate::control::{Noise, Place};
use crate::implicit::iterate_to_round_off;
use crate::state::{State, kahan, largest};
use crate::stepper::{Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Statistics};

pub(crate) struct ImplicitVerlet<S: Scalar> {
    equations: Equations<S>,
    slope: Vec<S>,
    before: State<S>,
    noise: Noise<S>,
}

impl<S: Scalar> ImplicitVerlet<S> {
    pub fn new(equations: &Equations<S>) -> Self {
        Self {
            equations: equations.clone(),
            slope: vec![S::zero(); equations.dimension],
            noise: Noise::new(equations),
            before: State::zeros(equations.dimension),
        }
    }

    /// Adds `h` times the known slope to a part of the state.
    fn explicit(&self, h: S, part: Range<usize>, state: &mut State<S>) {
        part.for_each(|k| state.add(k, h * self.slope[k]));
    }

    /// Adds `h` times the slope at the result to a part of the state.
    fn implicit(
        &mut self,
        t: S,
        h: S,
        part: Range<usize>,
        state: &mut State<S>,
        work: &mut Statistics,
    ) -> Result<(), Cause> {
        self.before.assign(state);
        self.noise.measure(Place::iterate(t, &state.y, h));
        iterate_to_round_off(self.equations.epsilon, || {
            work.iterations += 1;
            work.evaluations += 1;
            self.equations.derivative(t, &state.y, &mut self.slope);
            let change = largest(part.clone().map(|k| {
                let old = state.y[k];
                (state.y[k], state.e[k]) = kahan(self.before.y[k], self.before.e[k], h * self.slope[k]);
                self.noise.relative(k, state.y[k] - old, self.before.y[k], state.y[k])
            }));
            Ok(change)
        })
    }
}

impl<S: Scalar> Stepper<S> for ImplicitVerlet<S> {
    fn forget(&mut self) {}

    /// Symplectic Euler over half the step, then its adjoint.
    fn attempt(&mut self, Step { span, from, to, work, .. }: Step<S>) -> Result<f64, Cause> {
        let (d, half) = (from.y.len(), span.h * 0.5);
        let (positions, momenta) = (0..d / 2, d / 2..d);
        to.assign(from);
        self.implicit(span.first, half, momenta.clone(), to, work)?;
        self.explicit(half, positions.clone(), to);
        self.implicit(span.last, half, positions, to, work)?;
        self.explicit(half, momenta, to);
        Ok(0.0)
    }

    fn accept(&mut self) {}

    fn persist(&mut self, _: &mut Archive<S>) {}
}
