//! Coefficients of integration methods.
//!
//! They are stored as decimal text, with enough digits for 256-bit arithmetic, and rounded straight to the type
//! that is asked for. `cargo xtask gen-coeffs` computes them; using them needs no MPFR.
//!
//! ```
//! let gauss = tableaux::Gauss::<f64>::new(2)?;
//! assert!((gauss.c[0] - (0.5 - 3f64.sqrt() / 6.0)).abs() < 1e-16);
//! // Symplectic after rounding, exactly.
//! assert_eq!(gauss.mu[0][1] + gauss.mu[1][0], 1.0);
//! # Ok::<(), tableaux::Error>(())
//! ```

mod butcher;
mod gauss;
mod radau;
mod splitting;
mod store;

pub use butcher::Butcher;
pub use gauss::{Gauss, GaussBlocks};
pub use radau::Radau;
pub use splitting::{Flows, Splitting};

/// A table that does not exist, or coefficients that do not make a method.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no such table.
    #[error("there is no table `{name}`; choose from {available}")]
    #[non_exhaustive]
    Unknown {
        /// What was asked for.
        name: String,
        /// What there is.
        available: String,
    },
    /// The coefficients or parameters are not admissible.
    #[error("{0}")]
    Invalid(String),
    /// A coefficient is not a number.
    #[error(transparent)]
    Number(#[from] fparith::Error),
}
