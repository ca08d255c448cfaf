//! For a caller that takes a run's solution away, or compares its equations with their original.

use std::hash::{DefaultHasher, Hasher};

use fparith::Scalar;

pub use crate::driver::Polynomials;
use crate::{Error, Event, Integrator, Solution, System};

/// A solution that needs its equations no more.
///
/// # Errors
/// A shorter step fails.
pub fn polynomials<S: Scalar>(solution: &Solution<S>) -> Result<Polynomials, Error> {
    solution.polynomials()
}

/// The size of the terms that make each slope. Its round-off is epsilon times that.
pub fn terms<S: Scalar>(system: &System<S>, t: S, y: &[S]) -> Vec<f64> {
    let (sizes, mut terms) = (y.iter().map(|y| y.to_f64().abs()).collect::<Vec<_>>(), vec![0.0; y.len()]);
    system.equations.terms(t, S::zero(), y, &sizes, &mut terms);
    terms
}

/// The value of an event's condition; 0 if it is timed.
pub fn condition<S: Scalar>(event: &Event<S>, t: S, y: &[S]) -> S {
    event.condition(t, y)
}

/// A digest of the branches that a run's switches are on; `None` if it holds none.
pub fn branches<S: Scalar>(run: &Integrator<S>) -> Option<u64> {
    let (held, mut hasher) = (run.equations().held.as_ref()?, DefaultHasher::new());
    (0..held.switching.count()).for_each(|k| hasher.write_u64(held.branches.get(k)));
    Some(hasher.finish())
}
