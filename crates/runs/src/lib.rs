//! A run as a value: what the `brouwer` command does, for any program.
//!
//! A [`Spec`] says what to integrate, and how. A [`Run`] does it, in any precision, and writes its rows and
//! checkpoints. A [`Report`] says what came of it.
//!
//! ```
//! use runs::{Run, Spec};
//!
//! let spec = Spec::named("solar-system").until("10yr");
//! let report = Run::new(&spec)?.finish(&mut ())?;
//! assert!(report.energy_error().is_some_and(|error| error < 1e-15));
//! println!("{:?}", report.value("Jupiter.x"));
//! # Ok::<(), runs::Error>(())
//! ```
//!
//! Nothing here is generic, so the numerical code is compiled once, in this crate.

#[macro_use]
mod precision;

mod derivatives;
#[doc(hidden)]
pub mod embedding;
mod error;
mod observer;
mod report;
mod run;
mod source;
mod spec;
mod storage;
pub mod studies;

pub use error::Error;
pub use observer::{Detail, Note, Observer, Point, PointKind};
pub use precision::Precision;
pub use report::{
    Component, Dominant, KnownError, Meeting, Number, Occurrence, Report, Sensitivity, Status, Units, Verification,
};
pub use run::Run;
pub use spec::{BodySpec, DerivativeSpec, MethodSpec, OutputSpec, Source, Spec, StepSpec, TimeUnit};
pub use storage::check_outputs;
pub use {analysis, methods, problems};

type Result<T = ()> = std::result::Result<T, Error>;
