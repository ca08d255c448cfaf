//! The two-step backward differentiation formula, for any ratio of steps. It starts with backward Euler.

use fparith::Scalar;

use super::newton::{Stage, StageSolver};
use crate::archive::Archive;
use crate::state::State;
use crate::stepper::{Span, Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error};

pub(crate) struct Bdf2<S: Scalar> {
    equations: Equations<S>,
    solver: StageSolver<S>,
    known: Vec<S>,
    h: S,
    change: Vec<S>,
    /// 0 if there was no step yet.
    last_h: S,
    last_change: Vec<S>,
}

impl<S: Scalar> Bdf2<S> {
    pub fn new(equations: &Equations<S>) -> Result<Self, Error> {
        let (solver, zeros) = (StageSolver::new(equations, None)?, || vec![S::zero(); equations.dimension]);
        Ok(Self {
            equations: equations.clone(),
            solver,
            known: zeros(),
            h: S::zero(),
            change: zeros(),
            last_h: S::zero(),
            last_change: zeros(),
        })
    }

    fn ratio(&self) -> S {
        if self.last_h == S::zero() { S::zero() } else { self.h / self.last_h }
    }
}

impl<S: Scalar> Stepper<S> for Bdf2<S> {
    fn forget(&mut self) {
        self.last_h = S::zero();
        self.solver.forget();
    }

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        self.h = span.h;
        let ratio = self.ratio();
        let divisor = ratio * 2.0 + 1.0;
        self.change.iter_mut().zip(&self.last_change).for_each(|(guess, &last)| *guess = ratio * last);
        self.equations.mass_times(&self.change, &mut self.known);
        self.known.iter_mut().for_each(|known| *known *= ratio / divisor);
        let gain = span.h * (ratio + 1.0) / divisor;
        let stage = Stage { t: span.last, span: &span, gain, y: &from.y, known: &self.known, gauge };
        self.solver.solve(&stage, &mut self.change, work)?;
        to.advance(from, |k| self.change[k]);
        Ok(0.0)
    }

    fn accept(&mut self) {
        self.last_h = self.h;
        std::mem::swap(&mut self.change, &mut self.last_change);
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("last_h", &mut self.last_h);
        archive.reals("last_change", &mut self.last_change);
        self.solver.persist(archive);
    }

    /// The parabola through the last three points.
    fn interpolate(&mut self, _: &Span<S>, from: &State<S>, _: &State<S>, theta: S, out: &mut [S]) -> bool {
        let ratio = self.ratio();
        for (k, out) in out.iter_mut().enumerate() {
            let bend = (ratio * self.last_change[k] - self.change[k]) * ratio / (ratio + 1.0);
            *out = from.y[k] + theta * (self.change[k] + (S::one() - theta) * bend);
        }
        ratio != S::zero() || self.equations.mass.is_some()
    }
}
