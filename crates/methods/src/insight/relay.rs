//! For one integrator that takes many small systems in turn, through surroundings whose motion is known.

use std::sync::Arc;

use fparith::{Compensated, Lanes, Scalar};

pub use crate::archive::Parked;
use crate::control::Mode;
use crate::state::State;
use crate::system::{Surrounded, on_lanes_only};
use crate::{Cause, Error, FirstOrder, Integrator, Sample, Steps, System};

/// What equations depend on that depends only on the time. Gauss then works it out once for a step, not in each round.
pub trait Surroundings<S: Scalar>: Send + Sync {
    /// How many numbers they are.
    fn count(&self) -> usize;

    /// Writes them for the times `t + offsets`. It returns the shortest step that they themselves have needed there.
    fn fill(&self, t: Compensated<S>, offsets: &Lanes<S>, out: &mut [Lanes<S>]) -> f64;
}

/// Gives a smooth system its surroundings. The "derivative" of `formula` is the system's accelerations, from its state
/// followed by those.
pub fn with_surroundings<S: Scalar, K>(
    mut system: System<S, K>,
    surroundings: Arc<dyn Surroundings<S>>,
    formula: impl FirstOrder,
) -> System<S, K> {
    let (count, source) = (surroundings.count(), Some(surroundings));
    system.equations.surrounded =
        on_lanes_only(formula).map(|function| Surrounded { count, source, function, near_enough: 0.0 });
    super::of_bodies(system)
}

/// All that a longer run needs. A last step that was cut is undone for it.
///
/// # Errors
/// The run was restored from a damaged checkpoint.
pub fn park<S: Scalar>(run: &mut Integrator<S>) -> Result<Parked<S>, Error> {
    run.park()
}

/// Puts a run in the place of one that was set up like it.
///
/// # Errors
/// That was set up otherwise.
pub fn unpark<S: Scalar>(run: &mut Integrator<S>, parked: &Parked<S>) -> Result<(), Error> {
    run.unpark(parked)
}

/// Gives a run that has not begun another start, which is `y + compensation`.
pub fn move_start<S: Scalar>(run: &mut Integrator<S>, t: S, y: &[S], compensation: &[S]) {
    run.move_start(t, &State { y: y.into(), e: compensation.into() });
}

/// Where a run stands, in two words.
#[derive(Clone)]
pub struct Moment<S> {
    /// The time.
    pub t: Compensated<S>,
    /// The state.
    pub y: Vec<S>,
    /// What rounding has left out of it.
    pub compensation: Vec<S>,
}

/// That of a run, at little cost: a method that changes coordinates loses a few bits on the way back.
pub fn glimpse<S: Scalar>(run: &Integrator<S>) -> Moment<S> {
    run.glimpse()
}

/// A sample with no compensation.
pub fn sample<S: Scalar>(t: S, y: Vec<S>) -> Sample<S> {
    Sample { t, compensation: vec![S::zero(); y.len()], y, ..Sample::empty(t) }
}

/// Whether these settings mean the same for a part of a system as for the whole.
pub fn suit_parts<S>(steps: &Steps<S>) -> bool {
    match &steps.mode {
        Mode::Scaled { .. } | Mode::Hall { .. } => false,
        Mode::Tolerance { rtol, atol } => rtol.len() == 1 && atol.len() == 1,
        _ => true,
    }
}

/// The failure of a step from the time `t`, in words.
pub fn unresolved(t: f64, problem: String) -> Error {
    Error::Step { t, cause: Cause::Unresolved(problem) }
}
