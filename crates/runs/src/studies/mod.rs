//! Questions that take several runs, or a look at the equations. Each takes the problem, precision, end and method
//! from a [`Spec`], and checks its `derived` files before it begins.

mod compare;
mod ensemble;
mod order;
mod oscillation;
mod stiffness;
mod sweep;

use std::path::PathBuf;

use crate::source::Loader;
use crate::{Result, Spec, check_outputs};
pub use compare::{Comparison, compare};
pub use ensemble::{EnsemblePlan, ensemble, ensemble_states, merge_ensembles};
pub use order::{Convergence, order};
pub use oscillation::{ResonanceCurve, oscillation, resonance_curve};
pub use stiffness::{CatalogueEntry, StepLimit, Stiffness, catalogue, stiffness};
pub use sweep::Sweep;

/// To be called once the problem has been built, when its files are known.
fn check_derived(spec: &Spec, loader: &Loader) -> Result {
    check_outputs(loader.inputs(), spec.outputs.derived.iter().map(PathBuf::as_path))
}
