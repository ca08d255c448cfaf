//! The error of a stiff method's interpolant.
//!
//! A stiff component ends each step on its slow path however long the step is, and the usual estimate rightly sees no
//! error there. But rows and events come from between the ends.

use fparith::Scalar;

use crate::control::Tolerance;
use crate::linear::Solves;
use crate::state::uneven;
use crate::system::Equations;

/// A defect may be so many times the largest effect of an error within the tolerance: through the equations, which may
/// add up many; and through the rates.
const LEEWAY_OF_TERMS: f64 = 1e3;
const LEEWAY_OF_RATES: f64 = 20.0;

/// A point of the interpolant inside the step.
pub(super) struct Interior<S> {
    pub value: Vec<S>,
    /// Its derivative.
    pub rate: Vec<S>,
    defect: Vec<S>,
    error: Vec<S>,
}

impl<S: Scalar> Interior<S> {
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![S::zero(); dimension];
        Self { value: zeros(), rate: zeros(), defect: zeros(), error: zeros() }
    }

    /// By how much the point, at the time `t`, misses the equations; turned into an error of the state by the `factors`
    /// of Newton's matrix. For a stiff or algebraic component, that is its distance from its path.
    pub fn error(&mut self, equations: &Equations<S>, t: S, factors: &mut dyn Solves<S>) -> &[S] {
        equations.derivative(t, &self.value, &mut self.defect);
        equations.mass_times(&self.rate, &mut self.error);
        for (defect, error) in self.defect.iter_mut().zip(&mut self.error) {
            *defect -= *error;
            *error = *defect;
        }
        factors.solve_for(&mut self.error);
        &self.error
    }

    /// Whether errors within the tolerance explain that miss, in a step of size `h`. They do not if the Jacobian is far
    /// stiffer than the equations have become: it then makes every correction and every estimate look small.
    #[inline(never)]
    pub fn is_explained(&mut self, equations: &Equations<S>, t: S, h: S, tolerance: &Tolerance) -> bool {
        let (d, epsilon) = (self.value.len(), equations.epsilon);
        let allowed = |k: usize| tolerance.bound(k, self.value[k].abs() + (h * self.rate[k]).abs());
        if !(0..d).all(|k| allowed(k).is_finite()) {
            return true;
        }
        let (sizes, mut terms) = ((0..d).map(|k| allowed(k) / epsilon).collect::<Vec<f64>>(), vec![0.0; d]);
        equations.terms(t, S::zero(), &self.value, &sizes, &mut terms);
        let through_rates: Vec<S> = (0..d).map(|k| S::of(allowed(k) * uneven(k, 0)) / h).collect();
        equations.mass_times(&through_rates, &mut self.error);
        let share = if tolerance.is_per_component { 1.0 } else { (d as f64).sqrt() };
        let explained =
            |k: usize| LEEWAY_OF_TERMS * epsilon * terms[k] + LEEWAY_OF_RATES * self.error[k].to_f64().abs();
        (0..d).all(|k| self.defect[k].to_f64().abs() <= share * explained(k))
    }
}
