//! The trapezoid rule with part of its arithmetic mean replaced by the harmonic one (Zaiats).

use fparith::{Dual, Real, Scalar};

use super::iterate_to_round_off;
use crate::archive::Archive;
use crate::control::{Noise, Place};
use crate::state::{State, largest};
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Statistics};

pub(crate) struct Harmonic<S: Scalar> {
    equations: Equations<S>,
    /// The share of the harmonic mean.
    weight: S,
    noise: Noise<S>,
    first: Vec<S>,
    last: Vec<S>,
}

impl<S: Scalar> Harmonic<S> {
    pub fn new(equations: &Equations<S>, weight: S) -> Self {
        let zeros = vec![S::zero(); equations.dimension];
        Self { equations: equations.clone(), weight, noise: Noise::new(equations), first: zeros.clone(), last: zeros }
    }

    fn mean(&self, k: usize) -> S {
        let (a, b) = (self.equations.pair_at(&self.first, k), self.equations.pair_at(&self.last, k));
        let (has_one_sign, weight) = (a.value().signum() * b.value().signum() > S::zero(), Dual::constant(self.weight));
        // Across a change of sign the harmonic mean has a pole. Zero continues it continuously.
        let harmonic = if has_one_sign { a * 2.0 * (b / (a + b)) } else { Dual::zero() };
        self.equations.share_of(weight * harmonic + (Dual::one() - weight) * (a + b) * 0.5, k)
    }

    /// The harmonic mean is bounded whatever the slope at the end, so its iteration can settle in a step that is far
    /// too long. If the arithmetic mean would lead somewhere else altogether, its iteration is the judge of that.
    fn check_resolved(
        &mut self,
        span: &Span<S>,
        from: &State<S>,
        to: &State<S>,
        work: &mut Statistics,
    ) -> Result<(), Cause> {
        let d = from.y.len();
        let trapezoid = |this: &Self, k: usize| from.y[k] + span.h * (this.first[k] + this.last[k]) * 0.5;
        if (0..d).all(|k| (trapezoid(self, k) - to.y[k]).abs() <= from.y[k].abs().max(to.y[k].abs())) {
            return Ok(());
        }
        let mut point: Vec<S> = (0..d).map(|k| trapezoid(self, k)).collect();
        let sizes: Vec<S> = (0..d).map(|k| point[k].abs().max(to.y[k].abs())).collect();
        iterate_to_round_off(self.equations.epsilon, || {
            work.evaluations += 1;
            self.equations.derivative(span.last, &point, &mut self.last);
            Ok(largest((0..d).map(|k| {
                let change = trapezoid(self, k) - std::mem::replace(&mut point[k], trapezoid(self, k));
                self.noise.relative(k, change, from.y[k], sizes[k])
            })))
        })
    }
}

impl<S: Scalar> Stepper<S> for Harmonic<S> {
    fn forget(&mut self) {}

    fn attempt(&mut self, Step { span, from, to, work, .. }: Step<S>) -> Result<f64, Cause> {
        work.evaluations += 1;
        self.equations.derivative(span.first, &from.y, &mut self.first);
        to.advance(from, |k| span.h * self.first[k]);
        self.noise.measure(Place::iterate(span.last, &to.y, span.h));
        iterate_to_round_off(self.equations.epsilon, || {
            work.iterations += 1;
            work.evaluations += 1;
            self.equations.derivative(span.last, &to.y, &mut self.last);
            let change = largest((0..from.y.len()).map(|k| {
                let new = from.y[k] + (span.h * self.mean(k) + from.e[k]);
                self.noise.relative(k, new - to.y[k], from.y[k], new)
            }));
            to.advance(from, |k| span.h * self.mean(k));
            Ok(change)
        })?;
        self.check_resolved(&span, from, to, work)?;
        Ok(0.0)
    }

    fn accept(&mut self) {}

    fn persist(&mut self, _: &mut Archive<S>) {}
}
