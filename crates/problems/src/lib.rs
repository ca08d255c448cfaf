//! Physical problems, ready to integrate: gravitating bodies, oscillators and the stiff test set, with their
//! invariants and exact or reference solutions; and readers for bodies files and tables.
//!
//! ```
//! use methods::{Method, Steps};
//! use problems::Settings;
//!
//! let orbit = problems::named::<f64>("kepler", &mut Settings::new().with("e", "0.6"))?;
//! let mut run = orbit.integrator(&Method::automatic(), Steps::automatic())?;
//! run.advance_to(100.0)?;
//! let exact = orbit.exact(100.0).expect("the Kepler problem has a solution in closed form");
//! assert!((run.state()[0] - exact[0]).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalogue;
mod celestial;
mod error;
mod files;
mod mechanics;
mod order;
#[doc(hidden)]
pub mod population;
mod problem;
mod settings;
#[doc(hidden)]
pub mod sky;
mod stiff;
mod table;
mod units;
mod variable;

pub use catalogue::{Entry, catalogue, named};
pub use celestial::{Body, Configuration, Coordinates, Elements, Force, KeplerFlow, Law, NBody};
pub use error::Error;
#[doc(hidden)]
pub use files::{Measurement, Measurements};
pub use files::{Sheet, read_text};
pub use mechanics::DoublePendulum;
pub use methods;
pub use problem::{Invariant, Problem, Quantity, Reference};
pub use settings::Settings;
pub use table::Table;
#[doc(hidden)]
pub use table::TableNotes;
pub use units::Unit;
#[doc(hidden)]
pub use variable::Variable;
