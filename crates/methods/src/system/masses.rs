//! Which equations of `M y' = f` give a derivative by a mere division.

use fparith::Scalar;

use super::Equations;

/// The mass of each equation that has only its own derivative in it; 0 for the others.
pub(crate) struct Masses(pub Vec<f64>);

impl Masses {
    pub fn new<S: Scalar>(equations: &Equations<S>) -> Self {
        let mut masses = vec![f64::from(equations.mass.is_none()); equations.dimension];
        let entries = || equations.mass.iter().flat_map(|mass| mass.iter()).filter(|entry| entry.2 != S::zero());
        entries().filter(|(i, j, _)| i == j).for_each(|&(i, _, mass)| masses[i] += mass.to_f64());
        entries().filter(|(i, j, _)| i != j).for_each(|&(i, _, _)| masses[i] = 0.0);
        Self(masses)
    }

    /// The factor on the derivative in equation `k`, if it has no other.
    pub fn of(&self, k: usize) -> Option<f64> {
        Some(self.0[k]).filter(|&mass| mass != 0.0)
    }
}
