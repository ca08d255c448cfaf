//! Counts of work.

/// The work of a run. What is done only for output or for the round-off estimate is left out, so that
/// neither changes it; [`Integrator::evaluations`](crate::Integrator::evaluations) leaves nothing out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps, whether for their error or for a failed iteration.
    pub rejected: u64,
    /// Evaluations of the equations, one for each stage. Those inside Jacobians are left out.
    pub evaluations: u64,
    /// Fixed-point or Newton iterations.
    pub iterations: u64,
    /// Accepted Gauss steps whose iteration ended at an exact fixed point.
    pub fixed_points: u64,
    /// Jacobians computed.
    pub jacobians: u64,
    /// Times that the Newton matrices were factored.
    pub factorizations: u64,
    /// The largest estimated local error of an accepted step, as a fraction of the tolerance.
    pub largest_error: f64,
}
