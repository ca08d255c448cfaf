//! Adams-Bashforth methods of orders 2 and 3, for any ratio of steps. Runge-Kutta steps start them.

use fparith::Scalar;
use tableaux::Butcher;

use super::RungeKutta;
use crate::archive::Archive;
use crate::stepper::{Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Error};

pub(crate) struct AdamsBashforth<S: Scalar> {
    equations: Equations<S>,
    starter: RungeKutta<S>,
    /// The slope at the start of each step and its size, from this step backwards.
    slopes: Vec<Vec<S>>,
    sizes: Vec<S>,
    taken: u64,
}

impl<S: Scalar> AdamsBashforth<S> {
    pub fn new(equations: &Equations<S>, order: usize) -> Result<Self, Error> {
        Ok(Self {
            equations: equations.clone(),
            starter: RungeKutta::new(equations, &Butcher::named(&format!("rk{order}"))?, None),
            slopes: vec![vec![S::zero(); equations.dimension]; order],
            sizes: vec![S::zero(); order],
            taken: 0,
        })
    }
}

impl<S: Scalar> Stepper<S> for AdamsBashforth<S> {
    fn forget(&mut self) {
        self.taken = 0;
    }

    fn attempt(&mut self, step: Step<S>) -> Result<f64, Cause> {
        let (h, f, sizes) = (step.span.h, &mut self.slopes, &mut self.sizes);
        sizes[0] = h;
        step.work.evaluations += 1;
        self.equations.derivative(step.span.first, &step.from.y, &mut f[0]);
        if self.taken + 1 < f.len() as u64 {
            self.starter.forget();
            return self.starter.attempt(step);
        }
        // The integral of Newton's interpolating polynomial.
        step.to.advance(step.from, |k| {
            let trend = (f[0][k] - f[1][k]) / sizes[1];
            let bend =
                f.get(2).map_or(S::zero(), |oldest| (trend - (f[1][k] - oldest[k]) / sizes[2]) / (sizes[1] + sizes[2]));
            h * (f[0][k] + h * (trend * 0.5 + bend * (h / 3.0 + sizes[1] * 0.5)))
        });
        Ok(0.0)
    }

    fn accept(&mut self) {
        self.taken += 1;
        self.slopes.rotate_right(1);
        self.sizes.rotate_right(1);
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.count("taken", &mut self.taken);
        archive.reals("sizes", &mut self.sizes[1..]);
        self.slopes[1..].iter_mut().for_each(|slope| archive.reals("slope", slope));
    }
}
