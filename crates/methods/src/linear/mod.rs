//! The Jacobians and linear algebra of all implicit methods.

mod complex;
mod consistency;
mod factors;
mod jacobian;
mod lane_lu;
#[cfg(feature = "faer")]
mod large;
mod lu;
mod pencil;

use complex::Complex;
pub(crate) use consistency::{Constraints, corrected, make_consistent};
pub(crate) use factors::{Factors, Solves};
pub(crate) use jacobian::Jacobian;
pub(crate) use pencil::Pencil;

/// From this size on, faer is faster than the plain loops.
const LARGE: usize = 64;

/// The most unknowns for which a dense matrix is made.
pub(crate) const MAX_DENSE: usize = 5000;
