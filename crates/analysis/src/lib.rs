//! Judging integrations: the errors of invariants, round-off statistics over ensembles, convergence, oscillations
//! and linear stability.
//!
//! ```
//! use analysis::Drift;
//! use methods::{Method, Outputs, Sample, Steps};
//! use problems::Settings;
//!
//! let planets = problems::named::<f64>("outer-solar-system", &mut Settings::new())?;
//! let mut drift = Drift::new(&planets);
//! let mut run = planets.integrator(&Method::gauss(16), Steps::fixed(300.0))?;
//! run.run(1e5, &Outputs::steps(10), &mut |sample: &Sample| drift.record(sample))?;
//! assert_eq!(drift.errors()[0].name, "energy");
//! assert!(drift.errors()[0].largest < 2e-15);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accuracy;
mod convergence;
mod drift;
mod ensemble;
mod fit;
mod oscillation;
mod stability;

pub use accuracy::{Trial, digits, distance, reference_states, trial, truncation_error};
pub use convergence::{Level, convergence};
pub use drift::{Drift, InvariantError};
pub use ensemble::{Arithmetic, Axis, DriftVerdict, Ensemble, EnsembleResult, Member, Moments, Setup, Snapshot};
pub use fit::growth_exponent;
pub use oscillation::{Oscillation, differenced_energy_error, steady_amplitude};
pub use stability::{OscillatorError, Stability, oscillator_error, oscillator_limit, step_limit, stiffness_ratio};
pub use {methods, problems};

/// An analysis that cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument was refused.
    #[error("{what}: {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The argument.
        what: String,
        /// What is wrong with it, and what would be right.
        problem: String,
    },
    /// An integration was refused, or failed.
    #[error(transparent)]
    Integration(#[from] methods::Error),
}

impl Error {
    fn invalid(what: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Invalid { what: what.into(), problem: problem.into() }
    }
}

/// The largest magnitude; NaN if there is one.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(0.0, |most, x| if x > most || x.is_nan() { x } else { most })
}

/// The Euclidean norm, safe from overflow and underflow.
fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, libm::hypot)
}
