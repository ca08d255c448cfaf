//! The centred difference schemes for `q'' = a(t, q, q')` of Langtangen and Linge, "Finite Difference Computing for
//! Oscillatory Phenomena".
//!
//! They are carried in summed form: with the second difference `A = (q₊ - 2q + q₋)/h²` and the central difference
//! `v = (q₊ - q₋)/2h`, the velocities on the staggered mesh are `v ± hA/2`. That rounds far better than the
//! recursion in `q` alone, and lets the last step be shorter.

use fparith::{Dual, Real, Scalar};

use crate::archive::Archive;
use crate::control::{Noise, Place};
use crate::implicit::iterate_to_round_off;
use crate::state::largest;
use crate::stepper::{Step, Stepper};
use crate::system::Equations;
use crate::{Cause, Damping, Statistics, Structure};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    /// Damping by the central difference; quadratic damping by the geometric mean of the staggered velocities.
    Centered,
    /// Damping by the backward difference.
    BackwardDamping,
    /// The frequency lowered by just what the scheme raises it.
    AdjustedFrequency,
}

pub(crate) struct Centered<S: Scalar> {
    equations: Equations<S>,
    scheme: Scheme,
    noise: Noise<S>,
    point: Vec<S>,
    slope: Vec<S>,
    next: Vec<S>,
    /// `A` at the start of the step.
    current: Vec<S>,
    has_current: bool,
    /// The squared frequency, for the adjusted scheme; and its tangent, if there is one.
    stiffness: Vec<S>,
}

impl<S: Scalar> Centered<S> {
    pub fn new(equations: &Equations<S>, scheme: Scheme) -> Self {
        let (zeros, n) = (|len| vec![S::zero(); len], equations.dimension / 2);
        let equations = equations.clone();
        Self {
            noise: Noise::new(&equations),
            stiffness: zeros(1 + usize::from(equations.paired.is_some())),
            equations,
            scheme,
            point: zeros(2 * n),
            slope: zeros(2 * n),
            next: zeros(n),
            current: zeros(n),
            has_current: false,
        }
    }

    #[inline(always)]
    fn times(&self, factor: Dual<S>, values: &[S], k: usize) -> S {
        self.equations.share_of(factor * self.equations.pair_at(values, k), k)
    }

    /// Solves for `next`. `point` holds the new positions and the staggered velocities behind them.
    fn second_difference(&mut self, t: S, h: S, behind: &[S], work: &mut Statistics) -> Result<(), Cause> {
        let n = self.next.len();
        work.evaluations += 1;
        self.equations.evaluate(t, &self.point, &mut self.next);
        if self.scheme != Scheme::Centered || self.equations.structure == Structure::Newtonian {
            return Ok(());
        }
        match self.equations.damping {
            Some(damping @ (Damping::Linear(c) | Damping::Quadratic(c))) => {
                let (equations, h) = (&self.equations, Dual::constant(h));
                let c = Dual::new(c, equations.paired.unwrap_or(S::zero()));
                // Backwards, since a tangent reads the value before it.
                for k in (0..n).rev() {
                    let is_linear = matches!(damping, Damping::Linear(_));
                    let speed = if is_linear { Dual::of(0.5) } else { equations.pair_at(behind, k).abs() };
                    self.next[k] = equations.share_of(equations.pair_at(&self.next, k) / (c * h * speed + 1.0), k);
                }
            }
            None => {
                self.noise.measure(Place::iterate(t, &self.point, h));
                iterate_to_round_off(self.equations.epsilon, || {
                    work.iterations += 1;
                    work.evaluations += 1;
                    let change = largest((0..n).map(|k| {
                        let central = behind[k] + h * 0.5 * self.next[k];
                        let change = central - std::mem::replace(&mut self.point[n + k], central);
                        self.noise.relative(n + k, change, behind[k], central)
                    }));
                    self.equations.evaluate(t, &self.point, &mut self.next);
                    Ok(change)
                })?
            }
        }
        Ok(())
    }
}

impl<S: Scalar> Stepper<S> for Centered<S> {
    fn forget(&mut self) {
        self.has_current = false;
    }

    fn attempt(&mut self, Step { span, from, to, work, .. }: Step<S>) -> Result<f64, Cause> {
        let (n, h) = (self.next.len(), span.h);
        if !std::mem::replace(&mut self.has_current, true) {
            work.evaluations += 1;
            self.equations.evaluate(span.first, &from.y, &mut self.current);
            if self.scheme == Scheme::AdjustedFrequency {
                let along = [S::one(), S::zero(), S::zero(), S::zero()];
                self.equations.directional(span.first, S::zero(), &from.y, &along[..2 * n], &mut self.slope);
                (0..n).for_each(|k| self.stiffness[k] = -self.slope[n + k]);
            }
        }
        // The adjusted scheme scales the force; and the central difference falls short of the velocity by `slip`.
        let (p2, step) = (self.equations.pair_at(&self.stiffness, 0) * Dual::of(h) * Dual::of(h), Dual::of(h));
        let slip = Dual::one() - p2 / 6.0;
        let kick = step * 0.5 * (Dual::one() - p2 / 24.0).powi(2) / slip;
        to.assign(from);
        (0..n).for_each(|k| to.add(n + k, self.times(kick, &self.current, k)));
        (0..n).for_each(|k| to.add(k, self.times(step * slip, &to.y[n..], k)));
        self.point.copy_from_slice(&to.y);
        self.second_difference(span.last, h, &to.y[n..], work)?;
        (0..n).for_each(|k| to.add(n + k, self.times(kick, &self.next, k)));
        Ok(0.0)
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.current, &mut self.next);
    }

    fn persist(&mut self, archive: &mut Archive<S>) {
        archive.flag("has_second_difference", &mut self.has_current);
        archive.reals("second_difference", &mut self.current);
        archive.reals("stiffness", &mut self.stiffness);
    }
}
