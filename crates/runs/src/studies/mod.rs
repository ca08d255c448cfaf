//! Questions that take several runs, or a look at the equations. Each takes the problem, precision, end and method
//! from a [`Spec`](crate::Spec), and checks its `derived` files before it begins.

mod compare;
mod ensemble;
mod fit;
mod order;
mod oscillation;
mod stiffness;
mod sweep;

pub use compare::{Comparison, compare};
pub use ensemble::{EnsemblePlan, ensemble, ensemble_states, merge_ensembles};
pub use fit::{Estimate, Fit, FitPlan, FittedPoint, FittedSeries, fit};
pub use order::{Convergence, order};
pub use oscillation::{ResonanceCurve, oscillation, resonance_curve};
pub use stiffness::{CatalogueEntry, StepLimit, Stiffness, catalogue, stiffness};
pub use sweep::Sweep;
